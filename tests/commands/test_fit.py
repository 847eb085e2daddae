"""`fit`: tensors, the mask, sticks and the gradient check."""

import os

import nibabel as nib
import numpy as np
import pytest
from scan_helpers import SCANS, accuracy, mrtrix, phantoms
from scipy import ndimage
from scipy.spatial.transform import Rotation

OBLIQUE = np.eye(4)
OBLIQUE[:3, :3] = Rotation.from_euler("xyz", [20, -35, 50], degrees=True).as_matrix() * [2, 1.5, 3]
AXES = Rotation.from_euler("xyz", [10, 40, 70], degrees=True).as_matrix()
EIGENVALUES = np.array([1.6e-3, 0.5e-3, 0.3e-3])


def uniform_scan(folder, gradients, affine=OBLIQUE):
    signal = 900 * np.exp(-gradients[:, 3] * ((gradients[:, :3] @ AXES) ** 2 @ EIGENVALUES))
    return phantoms.save_scan(folder / "dwi.nii", np.tile(signal, (5, 4, 3, 1)), gradients, affine)


def degrees(a, b):
    return np.degrees(np.arccos(np.minimum(1, np.abs((phantoms.unit(a) * phantoms.unit(b)).sum(-1)))))


@pytest.mark.parametrize("method", ["ols", "wls"])
@pytest.mark.parametrize("handedness", [1, -1])
def test_a_known_tensor_comes_back_in_the_world_frame(fascicle, tmp_path, method, handedness):
    dwi = uniform_scan(tmp_path, phantoms.table(12, (1000, 2000)), OBLIQUE * [handedness, 1, 1, 1])
    summary = fascicle("fit", dwi, "-o", tmp_path, "--method", method)
    assert [(shell["b_value"], shell["volumes"]) for shell in summary["shells"]] == [(0, 1), (1000, 12), (2000, 12)]
    anisotropy = 1.5**0.5 * np.linalg.norm(EIGENVALUES - EIGENVALUES.mean()) / np.linalg.norm(EIGENVALUES)
    for name, value in {"mask": 1, "fa": anisotropy, "md": 0.8e-3, "ad": 1.6e-3, "rd": 0.4e-3}.items():
        np.testing.assert_allclose(phantoms.load(tmp_path / f"{name}.nii.gz"), value, rtol=1e-4)
    assert degrees(phantoms.load(tmp_path / "v1.nii.gz"), AXES[:, 0]).max() < 0.05


def test_damaged_voxels_are_left_out_and_spoil_no_other(fascicle, tmp_path):
    gradients = phantoms.table(30)
    scan = phantoms.load(uniform_scan(tmp_path, gradients)).copy()
    scan[0, 0, 0, 3], scan[1, 0, 0, 4], scan[2, 0, 0], scan[3, 0, 0, 5], scan[4, 0, 0, 0] = np.nan, np.inf, 0, -7, 0
    dwi = phantoms.save_scan(tmp_path / "damaged.nii", scan, gradients, OBLIQUE)
    mask = phantoms.save(tmp_path / "all.nii", np.ones(scan.shape[:3]), OBLIQUE)
    fascicle("fit", dwi, "--mask", mask, "--model", "sticks", "-o", tmp_path)
    assert list(phantoms.load(tmp_path / "mask.nii.gz")[:, 0, 0]) == [0, 0, 0, 1, 1]
    assert all(np.isfinite(phantoms.load(path)).all() for path in tmp_path.glob("*.nii.gz"))
    assert np.ptp(phantoms.load(tmp_path / "fa.nii.gz")[:, 1:]) == 0


def test_a_trace_image_is_left_out_with_a_warning(fascicle, tmp_path):
    dwi = uniform_scan(tmp_path, np.vstack([phantoms.table(6), [0, 0, 0, 1500]]))
    assert "no direction" in " ".join(fascicle("fit", dwi, "-o", tmp_path)["warnings"])
    np.testing.assert_allclose(phantoms.load(tmp_path / "md.nii.gz"), 0.8e-3, rtol=1e-3)


def in_a_plane():
    turns = np.arange(12) * np.pi / 12
    return np.vstack([np.zeros(4), np.c_[np.cos(turns), np.sin(turns), 0 * turns, np.full(12, 1000)]])


@pytest.mark.parametrize(
    ("gradients", "flags", "cause"),
    [
        (phantoms.table(5), [], "5 gradient directions"),
        (phantoms.table(20)[1:], [], "none is unweighted"),
        (in_a_plane(), [], "one plane"),
        (phantoms.table(12), ["--model", "sticks"], "too few for 2 sticks"),
        (np.vstack([phantoms.table(20)] * 2), ["--model", "sticks", "--max-fibres", 3], "20 gradient directions"),
    ],
)
def test_a_table_that_fixes_no_model_is_refused(fascicle, tmp_path, gradients, flags, cause):
    message = fascicle.refuses("fit", uniform_scan(tmp_path, gradients), "-o", tmp_path / "out", *flags)
    assert "dwi.nii" in message and cause in message
    assert not (tmp_path / "out").exists()


def test_a_mask_elsewhere_is_refused(fascicle, tmp_path):
    mask = phantoms.save(tmp_path / "far.nii", np.ones((3, 3, 3)), nib.affines.from_matvec(np.eye(3), [500, 0, 0]))
    message = fascicle.refuses("fit", uniform_scan(tmp_path, phantoms.table(6)), "--mask", mask, "-o", tmp_path / "out")
    assert "far.nii" in message and "overlap" in message


def test_the_mask_keeps_brainstem_and_ventricle_but_not_scalp_or_eye(fascicle, tmp_path):
    x, y, z = (np.indices((56, 64, 60)).T - [28, 30, 34]).T * 3.0
    radius = np.sqrt(x**2 + y**2 + z**2)
    ventricle, eye = radius < 15, np.sqrt(x**2 + (y - 80) ** 2 + (z + 30) ** 2) < 12
    stem = (np.hypot(x, y + 10) < 9) & (z < 0)
    brain = (radius < 60) | stem
    scalp = (np.abs(radius - 70) < 3) & ~ndimage.binary_dilation(stem, iterations=3)
    fluid, gradients = ventricle | eye, phantoms.table(8, (1000,))
    unweighted = np.select([fluid, brain, scalp], [2000, 1000, 600]) * (1 + z / 250)
    clean = unweighted[..., None] * np.exp(-gradients[:, 3] * np.where(fluid, 3e-3, 0.8e-3)[..., None])
    dwi = phantoms.save_scan(tmp_path / "dwi.nii", phantoms.noisy(clean, 40), gradients, np.diag([3.0, 3, 3, 1]))
    fascicle("fit", dwi, "--brain-mask", tmp_path / "mask.nii")
    mask = phantoms.load(tmp_path / "mask.nii") > 0
    assert phantoms.dice(mask, brain) > 0.98 and mask[stem].mean() > 0.95 and mask[ventricle].all()
    assert not mask[scalp | eye].any()


@pytest.mark.parametrize(("fractions", "angle"), [([0.6], 0), ([0.3, 0.3], 60), ([0.4, 0.2], 90)])
def test_sticks_at_snr_25(fascicle, tmp_path, fractions, angle):
    error, right_count = accuracy.fit_accuracy(fascicle, tmp_path, fractions, angle)
    assert error <= 3.5 and right_count >= 0.9


@pytest.mark.parametrize("level", ["best", "avx2", "baseline"])
def test_sticks_are_exact_without_noise_on_any_processor(fascicle, tmp_path, level):
    def run(*arguments):
        return fascicle(*arguments, env={**os.environ, "FASCICLE_SIMD": level})

    gradients = phantoms.table()
    for fractions in ([0.5], [0.4, 0.25], [0.35, 0.25, 0.15]):
        truth = phantoms.voxels(fractions, 70, (4, 4, 3))
        found = phantoms.load_peaks(accuracy.fitted(run, tmp_path, phantoms.signal(truth, gradients), gradients))
        assert phantoms.hausdorff(truth, found).max() < 0.5
        assert np.abs(np.linalg.norm(found, axis=-1)[..., : len(fractions)] - fractions).max() < 0.005


def test_a_decay_that_curves_over_shells_adds_no_stick(fascicle, tmp_path):
    gradients = phantoms.table(30, (700, 1500, 3000))
    for fractions in ([0.6], [0.35, 0.3]):
        truth = phantoms.voxels(fractions, 70, (6, 6, 6))
        clean = sum(phantoms.signal(truth, gradients * [1, 1, 1, speed]) for speed in (0.4, 1, 1.8)) / 3
        found = phantoms.load_peaks(accuracy.fitted(fascicle, tmp_path, phantoms.noisy(clean, 40), gradients))
        assert (phantoms.counts(found) == len(fractions)).mean() > 0.9
        assert np.median(phantoms.angles(truth, found)) < 2.5


def test_free_water_gets_no_stick(fascicle, tmp_path):
    found = phantoms.load_peaks(accuracy.acquired(fascicle, tmp_path, phantoms.voxels([0.0], 0), 25))
    assert (phantoms.counts(found) == 0).mean() > 0.9


@pytest.mark.parametrize("scan", SCANS)
def test_tensors_agree_with_mrtrix(fascicle, data, tmp_path, scan):
    dwi, bvec, bval = (data / f"{scan}.{ending}" for ending in ("nii.gz", "bvec", "bval"))
    fa, v1, mask, tensor = (tmp_path / f"{name}.nii" for name in ("fa", "v1", "mask", "tensor"))
    summary = fascicle("fit", dwi, "--fa", fa, "--v1", v1, "--brain-mask", mask)
    assert 1.1e6 < summary["mask_volume_mm3"] < 1.6e6 and summary["gradient_check"]["verdict"] == "passed"
    mrtrix("dwi2tensor", dwi, tensor, "-fslgrad", bvec, bval, "-mask", mask)
    mrtrix("tensor2metric", tensor, "-fa", tmp_path / "a.nii", "-vector", tmp_path / "b.nii")
    inside, ours, axes, theirs, their_axes = (
        nib.as_closest_canonical(nib.load(path)).get_fdata()
        for path in (mask, fa, v1, tmp_path / "a.nii", tmp_path / "b.nii")
    )
    assert np.nanmedian(np.abs(ours - theirs)[inside > 0]) < 1e-4
    assert np.nanmedian(degrees(axes, their_axes)[inside > 0]) < 0.1


@pytest.mark.parametrize("scan", ["ortho", "axis"])
def test_ordinary_least_squares_and_the_mask_agree_with_fsl(fascicle, data, tmp_path, scan):
    folder = data / "prisma5"
    fascicle("fit", folder / f"{scan}.nii.gz", "--method", "ols", "-o", tmp_path)
    ours, theirs = phantoms.load(tmp_path / "mask.nii.gz") > 0, phantoms.load(folder / f"{scan}_mask.nii.gz") > 0
    assert phantoms.dice(ours, theirs) > 0.88
    gaps = phantoms.load(tmp_path / "fa.nii.gz") - phantoms.load(folder / f"fsl/{scan}_FA.nii.gz")
    in_world = phantoms.load(folder / f"fsl/{scan}_V1.nii.gz") @ nib.load(folder / f"{scan}.nii.gz").affine[:3, :3].T
    assert np.median(np.abs(gaps)[ours & theirs]) < 1e-4
    assert np.median(degrees(phantoms.load(tmp_path / "v1.nii.gz"), in_world)[ours & theirs]) < 0.1


def checked(fascicle, folder, *arguments):
    summary = fascicle("fit", *arguments, "--fa", folder / "fa.nii")
    correction = summary["gradient_check"]["correction"]
    warnings = [warning for warning in summary["warnings"] if "--fix-gradients" in warning]
    assert len(warnings) == bool(correction) and all(f"--fix-gradients={correction}" in text for text in warnings)
    return correction


@pytest.mark.parametrize("scan", SCANS)
def test_the_gradient_check_names_each_flip_of_a_real_scan(fascicle, data, tmp_path, scan):
    vectors, dwi = np.loadtxt(data / f"{scan}.bvec"), data / f"{scan}.nii.gz"
    for axis, correction in enumerate(["-x,y,z", "x,-y,z", "x,y,-z"]):
        np.savetxt(tmp_path / "flipped.bvec", vectors * np.where(np.arange(3) == axis, -1, 1)[:, None])
        assert checked(fascicle, tmp_path, dwi, "--bvec", tmp_path / "flipped.bvec") == correction


def test_the_correction_repairs_a_converters_wrong_table(fascicle, data, tmp_path):
    dwi = data / "siemens-sag/nrrd-wrong-gradients/4_DWI_SagAPmosaic.nhdr"
    correction = checked(fascicle, tmp_path, dwi)
    assert correction and not checked(fascicle, tmp_path, dwi, f"--fix-gradients={correction}")


def test_the_correction_of_a_generated_head_allows_for_the_one_in_force(fascicle, tmp_path):
    fascicle("phantom", "-o", tmp_path, "--voxel-size", 3, "--directions", 12)
    dwi = tmp_path / "dwi.nii.gz"
    assert not checked(fascicle, tmp_path, dwi)
    np.savetxt(tmp_path / "dwi.bvec", np.loadtxt(tmp_path / "dwi.bvec")[[1, 2, 0]] * [[1], [-1], [1]])
    assert checked(fascicle, tmp_path, dwi) == checked(fascicle, tmp_path, dwi, "--fix-gradients=y,x,z") == "z,x,-y"


def test_the_mask_of_a_phantom_keeps_its_thin_bundles(fascicle, tmp_path):
    peaks = np.zeros((30, 24, 14, 1, 3))
    peaks[:, 1:12, 1:12] = peaks[:, 18:20, 5:7] = [0.6, 0, 0]
    inside, gradients = peaks.any((3, 4)), phantoms.table(12, (1000,))
    scan = phantoms.noisy(phantoms.signal(peaks, gradients) * inside[..., None], 30)
    fascicle("fit", phantoms.save_scan(tmp_path / "dwi.nii", scan, gradients), "-o", tmp_path)
    assert (phantoms.load(tmp_path / "mask.nii.gz") == inside).all()


def test_fibres_that_run_through_a_thin_slab_raise_no_alarm(fascicle, tmp_path):
    gradients = phantoms.table(12, (1000,))
    scan = phantoms.noisy(phantoms.signal(np.tile([0, 0, 0.6], (20, 20, 4, 1, 1)), gradients), 30)
    assert not checked(fascicle, tmp_path, phantoms.save_scan(tmp_path / "dwi.nii", scan, gradients))
