"""Spherical deconvolution, against known fibres and against MRtrix3."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

needs_mrtrix = pytest.mark.skipif(not shutil.which("dwi2fod"), reason="MRtrix3 is not installed")
FIRST, SECOND = np.array([2, 3, 6]) / 7, np.array([3, -6, 2]) / 7
AFFINE = nib.affines.from_matvec(Rotation.from_rotvec([0.2, -0.3, 0.4]).as_matrix() @ np.diag([-2, 2, 2]), [9, -7, 4])


def mrtrix(*words):
    subprocess.run([*map(str, words), "-quiet"], check=True)


def degrees(one, other):
    cosines = np.abs((one * other).sum(-1)) / np.linalg.norm(one, axis=-1) / np.linalg.norm(other, axis=-1)
    return np.degrees(np.arccos(cosines.clip(0, 1)))


def crossing(folder, shells, count):
    """An oblique block in thirds along its first axis: one fibre, two, and one in 60% free water."""
    index = np.arange(count * len(shells))
    z, turn = (index + 0.5) / len(index), index * np.pi * (3 - np.sqrt(5))
    ways = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    ways, b = np.r_[[[0, 0, 0]], ways], np.r_[0, np.tile(shells, count)]
    one, other = (np.exp(-b * (0.3 + 1.4 * (ways @ axis) ** 2) * 1e-3) for axis in (FIRST, SECOND))
    kinds = np.repeat([one, 0.55 * one + 0.45 * other, 0.4 * one + 1.2 * np.exp(-b * 3e-3)], 6, axis=0)
    values = 1000 * kinds[:, None, None] + np.random.default_rng(0).normal(scale=10, size=(18, 8, 8, len(b)))
    nib.Nifti1Image(np.abs(values).astype("f4"), AFFINE).to_filename(folder / "dwi.nii")
    nib.Nifti1Image(np.ones((18, 8, 8), "u1"), AFFINE).to_filename(folder / "all.nii")
    np.savetxt(folder / "dwi.bval", b[None])
    np.savetxt(folder / "dwi.bvec", (ways @ AFFINE[:3, :3] / 2).T)
    return folder / "dwi.nii", "--mask", folder / "all.nii", "--model", "csd"


@pytest.mark.parametrize(("shells", "count", "limit"), [([1500], 12, 15), ([1000], 30, 5), ([1000, 2500], 30, 3)])
def test_known_fibres_are_found_in_a_crossing_and_in_free_water(fascicle, tmp_path, shells, count, limit):
    fascicle("fit", *crossing(tmp_path, shells, count), "-o", tmp_path / "fit")
    peaks = nib.load(tmp_path / "fit/peaks.nii.gz").get_fdata().reshape(3, -1, 3, 3)
    assert np.median(degrees(peaks[0, :, 0], FIRST)) < limit
    assert np.median(degrees(peaks[2, :, 0], FIRST)) < limit
    for axis in (FIRST, SECOND):
        assert np.median(degrees(peaks[1, :, :2] + 1e-9, axis).min(1)) < limit
    single, wet = (np.median(np.linalg.norm(peaks[third, :, 0], axis=1)) for third in (0, 2))
    assert 0.25 < wet / single < 0.55


def test_a_response_is_taken_back_and_a_wrong_one_refused(fascicle, tmp_path):
    scan = crossing(tmp_path, [1000], 30)
    fascicle("fit", *scan, "-o", tmp_path / "own")
    fascicle("fit", *scan, "--response", tmp_path / "own/response.txt", "-o", tmp_path / "given")
    own, given = (nib.load(tmp_path / name / "fod.nii.gz").get_fdata() for name in ("own", "given"))
    assert own.shape[3] == 28 and np.allclose(own, given, atol=1e-3)
    (tmp_path / "three.txt").write_text("900 0\n500 -200\n300 -100\n")
    assert "three.txt" in fascicle.refuses("fit", *scan, "--response", tmp_path / "three.txt", "-o", tmp_path / "no")
    assert "even" in fascicle.refuses("fit", *scan, "--order", 5, "-o", tmp_path / "no", code=2)


@needs_mrtrix
def test_mrtrix_reads_our_fod_and_we_track_its_own(fascicle, tmp_path):
    fascicle("fit", *crossing(tmp_path, [2000], 45), "-o", tmp_path)
    mrtrix("sh2peaks", tmp_path / "fod.nii.gz", tmp_path / "read.nii", "-num", 1)
    assert np.median(degrees(nib.load(tmp_path / "read.nii").get_fdata(), FIRST)) < 2
    np.savetxt(tmp_path / "shell.txt", np.loadtxt(tmp_path / "response.txt")[1:])
    table = ("-fslgrad", tmp_path / "dwi.bvec", tmp_path / "dwi.bval")
    mrtrix("dwi2fod", "csd", tmp_path / "dwi.nii", tmp_path / "shell.txt", tmp_path / "theirs.nii", *table)
    flags = ("--seed-count", 300, "--min-length", 8, "-o", tmp_path / "lines.tck")
    fascicle("track", tmp_path / "theirs.nii", *flags)
    chords = np.array([line[-1] - line[0] for line in nib.streamlines.load(tmp_path / "lines.tck").streamlines])
    assert np.quantile(np.minimum(degrees(chords, FIRST), degrees(chords, SECOND)), 0.9) < 5
