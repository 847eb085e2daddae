"""`transform` against ITK, VTK and known answers."""

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import vtk
from placed import LPS, bend, centres, cube, read_points, through_itk, write_affine, write_image, write_lines
from scipy.spatial.transform import Rotation
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

TURN = Rotation.from_rotvec([0.3, -0.2, 0.5]).as_matrix()
STICK = np.diag([1.7e-3, 0.5e-3, 0.2e-3])
POINTS = np.random.default_rng(1).uniform(-30, 30, (300, 3))


@pytest.fixture
def field(tmp_path):
    shape, affine = cube(31, 4.0)
    shifts = (bend(centres(shape, affine)) - centres(shape, affine)).reshape(*shape, 3).transpose(2, 1, 0, 3)
    image = sitk.GetImageFromArray(shifts, isVector=True)
    image.SetSpacing([4.0] * 3)
    image.SetOrigin(affine[:3, 3].tolist())
    turn = sitk.Euler3DTransform((3.0, 4.0, 5.0), 0.1, 0.2, -0.1, (2.0, -3.0, 1.0))
    sitk.WriteTransform(sitk.CompositeTransform([turn, sitk.DisplacementFieldTransform(image)]), tmp_path / "field.tfm")
    return tmp_path / "field.tfm"


def test_streamlines_move_both_ways_as_in_itk(fascicle, tmp_path, field):
    lines = write_lines(tmp_path / "in.tck", np.split(POINTS, 10))
    fascicle("transform", lines, "--transform", field, "-o", tmp_path / "forth.tck")
    fascicle("transform", lines, "--transform", field, "--inverse", "-o", tmp_path / "back.tck")
    assert np.abs(through_itk(field, read_points(tmp_path / "forth.tck")) - POINTS).max() < 0.01
    assert np.abs(through_itk(field, POINTS) - read_points(tmp_path / "back.tck")).max() < 0.01


def test_several_transforms_apply_in_order(fascicle, tmp_path):
    turn, shift = write_affine(tmp_path / "a.tfm", TURN), write_affine(tmp_path / "b.tfm", np.eye(3), (9, 0, 0))
    lines = write_lines(tmp_path / "in.tck", [POINTS])
    fascicle("transform", lines, "--transform", turn, "--transform", shift, "-o", tmp_path / "out.tck")
    assert np.allclose(read_points(tmp_path / "out.tck"), POINTS @ TURN.T + [9, 0, 0], atol=1e-3)


def test_an_image_is_resampled_as_itk_does(fascicle, tmp_path, field):
    shape, affine = cube(40, 2.0)
    image = write_image(tmp_path / "in.nii", np.sin(centres(shape, affine) @ [0.1, 0.2, 0.05]).reshape(shape), affine)
    fascicle("transform", image, "--transform", field, "--reference", image, "-o", tmp_path / "out.nii")
    expected = sitk.GetArrayFromImage(sitk.Resample(sitk.ReadImage(image), sitk.ReadTransform(field)))
    assert np.quantile(np.abs(sitk.GetArrayFromImage(sitk.ReadImage(tmp_path / "out.nii")) - expected), 0.999) < 1e-3


def test_labels_are_neither_blended_nor_cut_off(fascicle, tmp_path):
    shape, affine = cube(20, 2.0)
    labels = write_image(tmp_path / "in.nii", np.where(centres(shape, affine)[:, 0] < 0, 3, 70).reshape(shape), affine)
    move = write_affine(tmp_path / "x.tfm", TURN, (50, 0, 0))
    assert fascicle("transform", labels, "--transform", move, "-o", tmp_path / "out.nii")["interpolation"] == "labels"
    values, counts = np.unique(nibabel.load(tmp_path / "out.nii").get_fdata(), return_counts=True)
    assert values.tolist() == [0, 3, 70]
    assert np.allclose(counts[1:], 4000, rtol=0.03)


def test_a_tensor_volume_is_turned(fascicle, tmp_path):
    order = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
    tensors = write_image(tmp_path / "in.nii", np.tile(STICK[order], (9, 9, 9, 1)), cube(9, 2.0)[1])
    options = ["--kind", "tensor", "--tensor-layout", "mrtrix", "--reference", tensors]
    fascicle(
        "transform",
        tensors,
        "--transform",
        write_affine(tmp_path / "x.tfm", TURN * 1.2),
        *options,
        "-o",
        tmp_path / "out.nii",
    )
    assert np.allclose(
        nibabel.load(tmp_path / "out.nii").get_fdata()[4, 4, 4].ravel(), (TURN @ STICK @ TURN.T)[order], atol=1e-8
    )


def test_the_tensors_of_streamlines_follow_them(fascicle, tmp_path):
    source = vtk.vtkLineSource()
    source.SetResolution(4)
    source.Update()
    line, tensors = source.GetOutput(), numpy_to_vtk(np.tile(STICK.ravel(), (5, 1)), deep=True)
    tensors.SetName("tensors")
    line.GetPointData().Initialize()
    line.GetPointData().SetTensors(tensors)
    writer, reader = vtk.vtkXMLPolyDataWriter(), vtk.vtkXMLPolyDataReader()
    writer.SetInputData(line)
    writer.SetFileName(tmp_path / "in.vtp")
    writer.Write()
    shear = write_affine(tmp_path / "x.tfm", TURN @ [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]])
    fascicle("transform", tmp_path / "in.vtp", "--transform", shear, "-o", tmp_path / "out.vtp")
    reader.SetFileName(tmp_path / "out.vtp")
    reader.Update()
    points = vtk_to_numpy(reader.GetOutput().GetPoints().GetData())
    values, axes = np.linalg.eigh(vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("tensors"))[2].reshape(3, 3))
    assert np.allclose(values[::-1], np.diag(STICK))
    assert abs(axes[:, 2] @ (points[4] - points[0])) == pytest.approx(np.linalg.norm(points[4] - points[0]), rel=1e-4)


def test_a_scan_keeps_its_gradients_under_a_turn_and_is_refused_under_a_bend(fascicle, tmp_path, field):
    scan = write_image(tmp_path / "dwi.nii", np.ones((6, 6, 6, 2)), np.diag([-2.0, 2, 2, 1]))
    (tmp_path / "dwi.bval").write_text("0 1000\n")
    (tmp_path / "dwi.bvec").write_text("0 0\n0 1\n0 0\n")
    fascicle("transform", scan, "--transform", write_affine(tmp_path / "x.tfm", TURN), "-o", tmp_path / "out.nii")
    assert np.allclose(np.loadtxt(tmp_path / "out.bvec")[:, 1] * [-1, 1, 1], TURN[:, 1], atol=1e-4)
    assert "Fit the scan first" in fascicle.refuses("transform", scan, "--transform", field, "-o", tmp_path / "no.nii")


def test_a_volume_moved_off_the_reference_is_an_error(fascicle, tmp_path):
    image = write_image(tmp_path / "in.nii", np.ones((6, 6, 6)), np.eye(4))
    far = write_affine(tmp_path / "x.tfm", np.eye(3), (500, 0, 0))
    assert "outside" in fascicle.refuses(
        "transform", image, "--transform", far, "--reference", image, "-o", tmp_path / "o.nii"
    )


def test_slicers_spline_passes_through_its_landmarks(fascicle, tmp_path, data):
    spline = data / "slicer-samples/tps.tfm"
    rows = dict(line.split(":") for line in spline.read_text().splitlines() if "Parameters" in line)
    target, source = (
        np.array(rows[key].split(), float).reshape(-1, 3) * LPS for key in ("Parameters", "FixedParameters")
    )
    fascicle("transform", write_lines(tmp_path / "in.tck", [source]), "--transform", spline, "-o", tmp_path / "out.tck")
    assert np.allclose(read_points(tmp_path / "out.tck"), target, atol=0.01)
