"""`smooth`, `resample`, `fuse` and `regions`, on multi-fibre volumes."""

import csv

import nibabel as nib
import numpy as np
import pytest
from scan_helpers import accuracy, phantoms
from scipy import ndimage
from scipy.spatial.transform import Rotation

TURN = Rotation.from_euler("xyz", [15, -10, 40], degrees=True).as_matrix()
PAIR = np.array([[0.4, 0, 0], [0.1, 0.15, 0.1]])


def jittered(peaks, spread, seed=0):
    lengths = np.linalg.norm(peaks, axis=-1, keepdims=True)
    return lengths * phantoms.unit(phantoms.unit(peaks) + np.random.default_rng(seed).normal(0, spread, peaks.shape))


def posed(linear):
    """The grid of the phantoms after `linear`."""
    return nib.affines.from_matvec(linear) @ phantoms.AFFINE


def itk_transform(path, linear):
    """ITK stores the map that takes the moved points back, in LPS."""
    lps = np.diag([-1, -1, 1])
    numbers = " ".join(map(str, [*(lps @ np.linalg.inv(linear) @ lps).ravel(), 0, 0, 0]))
    header = "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3"
    path.write_text(f"{header}\nParameters: {numbers}\nFixedParameters: 0 0 0\n")
    return path


@pytest.mark.parametrize("snr", [10, 20, 40])
def test_smoothing_halves_the_error_and_the_bilateral_form_keeps_the_interface(fascicle, tmp_path, snr):
    errors = accuracy.smoothing_errors(fascicle, tmp_path, snr)
    assert max(errors["linear"][0], errors["bilateral"][0]) < errors["fit"][0] / 2
    assert errors["bilateral"][1] < min(errors["linear"][1], errors["fit"][1])


def test_smoothing_ignores_the_order_and_sign_of_fibres_and_takes_nan_as_none(fascicle, tmp_path):
    peaks = np.tile(np.vstack([PAIR, [np.nan] * 3]), (6, 6, 6, 1, 1))
    peaks[::2] = -peaks[::2, :, :, ::-1]
    peaks[0] = np.nan
    fascicle("smooth", phantoms.save(tmp_path / "in.nii", peaks), "-o", tmp_path / "out.nii")
    found = phantoms.load_peaks(tmp_path / "out.nii")
    assert not found[0].any() and np.abs(found[1:] - np.vstack([PAIR, [0, 0, 0]])).max() < 1e-5


def test_resampling_in_place_keeps_even_close_fibres(fascicle, tmp_path):
    peaks = phantoms.voxels([0.5, 0.15], 28, (5, 6, 7))
    fascicle("resample", phantoms.save(tmp_path / "in.nii", peaks, posed(TURN)), "-o", tmp_path / "out.nii")
    assert phantoms.hausdorff(peaks, phantoms.load_peaks(tmp_path / "out.nii")).max() < 0.1


def test_resampling_to_smaller_voxels_interpolates_the_direction(fascicle, tmp_path):
    def bend(x):
        return 0.5 * np.stack([np.cos(x / 12), np.sin(x / 12), 0 * x], -1)[..., None, :]

    source = phantoms.save(tmp_path / "in.nii", bend(2.0 * np.indices((12, 3, 3))[0]))
    fascicle("resample", source, "--voxel-size", 1, "-o", tmp_path / "out.nii")
    np.testing.assert_allclose(nib.load(tmp_path / "out.nii").affine, nib.affines.from_matvec(np.eye(3), [-0.5] * 3))
    errors = phantoms.hausdorff(bend(np.indices((24, 6, 6))[0] - 0.5), phantoms.load_peaks(tmp_path / "out.nii"))
    assert errors[1:-1].max() < 0.1


def test_fibres_move_and_turn_with_a_transform(fascicle, tmp_path):
    linear, peaks = TURN @ np.diag([1.3, 1, 0.8]), phantoms.interface()
    source = phantoms.save(tmp_path / "in.nii", peaks)
    reference = phantoms.save(tmp_path / "reference.nii", peaks[..., 0, 0], posed(linear))
    transform, there, back = itk_transform(tmp_path / "x.tfm", linear), tmp_path / "there.nii", tmp_path / "back.nii"
    fascicle("resample", source, "--transform", transform, "--reference", reference, "-o", there)
    fascicle("resample", there, "--transform", transform, "--inverse", "--reference", source, "-o", back)
    assert phantoms.hausdorff(peaks @ linear.T, phantoms.load_peaks(there)).max() < 0.1
    np.testing.assert_allclose(np.abs(phantoms.load_peaks(back)[..., :2, :]), peaks, atol=1e-3)


def test_fusion_of_turned_subjects_is_nearer_the_truth_than_any(fascicle, tmp_path):
    truth, arguments = phantoms.interface(), []
    for subject in range(6):
        turn = np.linalg.matrix_power(TURN, subject)
        arguments += [phantoms.save(tmp_path / f"{subject}.nii", jittered(truth, 0.1, subject) @ turn.T, posed(turn))]
        arguments += ["--transform", itk_transform(tmp_path / f"{subject}.tfm", turn.T)]
    fascicle("fuse", *arguments, "-o", tmp_path / "atlas.nii")
    found = phantoms.load_peaks(tmp_path / "atlas.nii")
    assert (phantoms.counts(found) == phantoms.counts(truth)).all()
    assert phantoms.hausdorff(truth, found).mean() < phantoms.hausdorff(truth, jittered(truth, 0.1)).mean() / 2
    np.testing.assert_allclose(np.linalg.norm(found, axis=-1)[..., :2], np.linalg.norm(truth, axis=-1), atol=1e-3)


def test_volumes_that_do_not_overlap_are_refused(fascicle, tmp_path):
    near = phantoms.save(tmp_path / "near.nii", phantoms.interface())
    far = phantoms.save(tmp_path / "far.nii", phantoms.interface(), nib.affines.from_matvec(np.eye(3), [300, 0, 0]))
    for arguments in (
        ["fuse", near, far],
        ["resample", far, "--reference", near],
        ["smooth", near, "--mask", far],
        ["regions", near, "--atlas", far],
    ):
        message = fascicle.refuses(*arguments, "-o", tmp_path / "out.nii")
        assert "far.nii" in message and "overlap" in message
    assert not (tmp_path / "out.nii").exists()


def two_halves(spread, seed=0):
    peaks = np.zeros((20, 12, 12, 1, 3))
    peaks[:, :5], peaks[:, 5:] = [0.5, 0, 0], [0, 0, 0.5]
    return jittered(peaks, spread, seed)


@pytest.mark.parametrize("method", ["em", "hard", "dp-means"])
def test_regions_keep_to_one_side_of_an_interface(fascicle, tmp_path, method):
    source, results = phantoms.save(tmp_path / "in.nii", two_halves(0.1)), []
    for threads in (1, 3):
        flags = ["--method", method, "--threads", threads, "--opening-cost", 14]
        summary = fascicle("regions", source, *flags, "-o", tmp_path / "out.nii")
        results.append((tmp_path / "out.nii").read_bytes())
    labels = phantoms.load(tmp_path / "out.nii")
    assert results[0] == results[1] and labels.min() == 1 and 2 < labels.max() <= summary["regions"] < 30
    assert not set(labels[:, :5].ravel()) & set(labels[:, 5:].ravel())


def test_the_field_takes_specks_out_of_regions(fascicle, tmp_path):
    source, pieces = phantoms.save(tmp_path / "in.nii", two_halves(0.35)), []
    for smoothing in (0, 3):
        flags = ["--count", 2, "--method", "dp-means", "--angle-cost", 30, "--smoothing", smoothing * 3]
        fascicle("regions", source, *flags, "-o", tmp_path / "out.nii")
        pieces.append(sum(ndimage.label(phantoms.load(tmp_path / "out.nii") == label)[1] for label in (1, 2)))
    assert pieces[1] < pieces[0] / 4


def test_an_atlas_gives_a_turned_subject_the_same_regions(fascicle, tmp_path):
    atlas, table = phantoms.save(tmp_path / "atlas.nii", two_halves(0.1)), tmp_path / "regions.csv"
    subject = phantoms.save(tmp_path / "subject.nii", two_halves(0.1, seed=1) @ TURN.T, posed(TURN))
    row = phantoms.save(tmp_path / "row.nii", np.indices((20, 12, 12))[1], posed(TURN))
    fascicle("regions", atlas, "--count", 2, "-o", tmp_path / "a.nii")
    carrying = ["--atlas", atlas, "--transform", itk_transform(tmp_path / "x.tfm", TURN), "--count", 2]
    fascicle("regions", subject, *carrying, "--map", f"row={row}", "--table", table, "-o", tmp_path / "s.nii")
    assert (phantoms.load(tmp_path / "a.nii") == phantoms.load(tmp_path / "s.nii")).all()
    rows = sorted(csv.DictReader(table.read_text().splitlines()), key=lambda row: int(row["voxels"]))
    assert [(int(row["voxels"]), round(float(row["row_mean"]), 2)) for row in rows] == [(1200, 2), (1680, 8)]
    assert float(rows[0]["axis_x"]) > 0.999 and float(rows[1]["concentration"]) == pytest.approx(50, rel=0.1)


def test_fibercup_streamlines_go_through_the_crossings(fascicle, data, tmp_path):
    folder = data / "fibercup"
    directions = np.loadtxt(folder / "grad64.txt")
    np.savetxt(tmp_path / "grad.b", np.c_[directions, 1500 * directions.any(1)])
    flags = ["--grad", tmp_path / "grad.b", "--mask", folder / "wm.nii.gz", "--seeds", folder / "wm.nii.gz"]
    dwi = folder / "acq-averaged_b-1500.nii.gz"
    fascicle("track", dwi, *flags, "--model", "sticks", "--seed-count", 10_000, "-o", tmp_path / "t.tck")
    to_voxel = np.linalg.inv(nib.load(dwi).affine)
    lines = [nib.affines.apply_affine(to_voxel, line)[:, :2] for line in phantoms.lines(tmp_path / "t.tck")]
    # The arms of the bundles, in voxels, read by a model off the phantom's picture of its true fibres.
    arms = {"1": (22, 46), "1'": (38, 46), "2": (16, 44), "2'": (37, 10), "3": (13, 39), "3'": (47, 39)}
    arms |= {"5": (49, 23), "6": (47, 34), "7": (44, 44), "567": (25, 10)}
    reach = {
        arm: np.array([np.linalg.norm(line - at, axis=1).min() < 2.5 for line in lines]) for arm, at in arms.items()
    }
    true = [("1", "1'"), ("2", "2'"), ("3", "3'"), ("5", "567"), ("6", "567"), ("7", "567")]
    joined = {(a, b): int((reach[a] & reach[b]).sum()) for a in arms for b in arms if a < b}
    right = [joined[min(pair), max(pair)] for pair in true]
    assert min(right) >= 10 and sum(right) > 0.8 * sum(joined.values()), joined
