"""Slicer's own readers open what we write, and find it where it belongs."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from file_tools import (
    GRIDS,
    LPS,
    TENSOR,
    load_transform,
    save_fsl_scan,
    save_nifti,
    save_spline,
    save_tck,
    some_gradients,
    some_lines,
)

AFFINE = GRIDS["oblique"]
PROBE = np.array([7.0, -11.0, 5.0])


def slicer_reads(*pairs):
    if not importlib.util.find_spec("slicer_core"):
        pytest.skip("slicer-core is not installed")
    command = [sys.executable, Path(__file__).with_name("slicer_reader.py"), *(word for pair in pairs for word in pair)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_streamlines_are_not_turned_about(fascicle, tmp_path):
    lines, pairs = some_lines(AFFINE), []
    (tmp_path / "bundles").mkdir()
    save_tck(tmp_path / "bundles/one.tck", lines)
    for storage in ("binary", "compressed", "base64", "text"):
        for suffix in ("vtp", "vtk"):
            pairs.append(("model", tmp_path / f"{storage}.{suffix}"))
            fascicle("convert", tmp_path / "bundles", pairs[-1][1], "--storage", storage)
    assert np.abs(np.array(slicer_reads(*pairs)) - np.vstack(lines)).max() < 1e-3


def test_scans_tensors_and_segmentations(fascicle, tmp_path):
    (b_values, directions), values = some_gradients(), np.arange(60 * 13).reshape(5, 4, 3, 13)
    fascicle(
        "convert", save_fsl_scan(tmp_path / "scan.nii", values, AFFINE, b_values, directions), tmp_path / "scan.nrrd"
    )
    tensors = save_nifti(
        tmp_path / "dti.nii", np.tile(TENSOR[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]], (5, 4, 3, 1)), AFFINE
    )
    fascicle("convert", tensors, tmp_path / "dti.nrrd", "--tensor-layout", "mrtrix")
    (tmp_path / "labels.txt").write_text("1 left thalamus\n2 <b>\n")
    fascicle(
        "convert", save_nifti(tmp_path / "labels.nii", values[..., 0].astype("i2") % 3, AFFINE), tmp_path / "a.seg.nrrd"
    )
    scan, tensor, names = slicer_reads(
        ("scan", tmp_path / "scan.nrrd"), ("tensor", tmp_path / "dti.nrrd"), ("segments", tmp_path / "a.seg.nrrd")
    )
    assert np.allclose(scan["affine"], AFFINE, atol=1e-4)
    assert np.allclose(scan["b_values"], b_values, atol=0.01)
    assert np.allclose(scan["gradients"] @ np.array(scan["frame"])[:3, :3].T, directions, atol=1e-5)
    assert scan["voxel"] == values[1, 0, 0].tolist()
    frame = np.array(tensor["frame"])[:3, :3]
    assert np.allclose(frame @ np.reshape(tensor["voxel"], (3, 3)) @ frame.T, TENSOR, atol=1e-8)
    assert names == ["left thalamus", "<b>"]


def test_transforms_move_the_source_onto_the_target(fascicle, tmp_path):
    target = LPS @ load_transform(save_spline(tmp_path / "plain.tfm")).TransformPoint(LPS @ PROBE)
    moving, names = save_spline(tmp_path / "moving.tfm", "Inverse"), ["a.tfm", "a.nrrd", "a.nii.gz"]
    for name in names:
        fascicle("convert", moving, tmp_path / name)
    found = slicer_reads(("transform", moving), *[("transform", tmp_path / name) for name in names])
    assert np.abs(found - target).max() < 0.05 < np.abs(PROBE - target).max()


def test_vectors_and_peaks_are_not_mirrored(fascicle, tmp_path):
    affine = GRIDS["las"]
    path = save_nifti(tmp_path / "a.nii", np.tile([1.0, 2.0, 3.0], (5, 4, 3, 1)), affine)
    fascicle("convert", path, tmp_path / "vectors.nrrd", "--vector-frame", "fsl")
    fascicle("convert", path, tmp_path / "peaks.nrrd", "--kind", "peaks")
    assert slicer_reads(("vectors", tmp_path / "vectors.nrrd"), ("vectors", tmp_path / "peaks.nrrd")) == [
        [-1, 2, 3],
        [1, 2, 3],
    ]
