"""ITK transforms and Slicer markups. SimpleITK reads what we make of each file, and must find the same map."""

import json

import numpy as np
import pytest
import SimpleITK as sitk
from file_tools import GRIDS, LPS, SHAPE, axes_of, load_transform, said, save_nifti, save_spline

POINTS = np.random.default_rng(3).uniform(-12, 12, (20, 3))
VERSOR = (0.1, -0.2, 0.3)


def made(kind, parameters, fixed=(4, -7, 9)):
    transform = kind(3) if kind in (sitk.AffineTransform, sitk.TranslationTransform, sitk.ScaleTransform) else kind()
    transform.SetFixedParameters(fixed)
    transform.SetParameters(parameters)
    return transform


def affine():
    return made(sitk.AffineTransform, (1.1, 0.2, 0, -0.1, 0.9, 0.1, 0.05, 0, 1.2, 3, -4, 5))


def field_image():
    x, y, z = np.mgrid[:12, :13, :14]
    image = sitk.GetImageFromArray(np.stack([np.sin(y / 5), np.cos(z / 4), x / 9], -1), isVector=True)
    image.SetSpacing((5, 6, 7))
    image.SetDirection(axes_of(GRIDS["sagittal"]).ravel().tolist())
    image.SetOrigin(-np.array(image.TransformIndexToPhysicalPoint((7, 6, 6))))
    return image


LINEAR = {
    "affine": affine(),
    "translation": made(sitk.TranslationTransform, (1, 2, 3), ()),
    "scale": made(sitk.ScaleTransform, (1.1, 0.8, 1.3)),
    "euler": made(sitk.Euler3DTransform, (*VERSOR, 1, 2, 3), (4, -7, 9, 0)),
    "euler zyx": made(sitk.Euler3DTransform, (*VERSOR, 1, 2, 3), (4, -7, 9, 1)),
    "versor": made(sitk.VersorTransform, VERSOR),
    "rigid": made(sitk.VersorRigid3DTransform, (*VERSOR, 1, 2, 3)),
    "similarity": made(sitk.Similarity3DTransform, (*VERSOR, 1, 2, 3, 1.2)),
    "scale versor": made(sitk.ScaleVersor3DTransform, (*VERSOR, 1, 2, 3, 1.2, 0.9, 1.1)),
    "skew": made(sitk.ScaleSkewVersor3DTransform, (*VERSOR, 1, 2, 3, 1.2, 0.9, 1.1, *np.arange(6) / 50)),
}


def moved(transform, points=POINTS):
    return np.array([transform.TransformPoint(point) for point in points.tolist()])


@pytest.mark.parametrize("name", ["a.tfm", "a.mat"])
@pytest.mark.parametrize("kind", LINEAR)
def test_a_linear_file_moves_points_by_its_inverse_in_ras(fascicle, tmp_path, kind, name):
    sitk.WriteTransform(LINEAR[kind], str(tmp_path / name))
    matrix = np.array(fascicle("info", tmp_path / name)["steps"][0]["matrix"])
    assert np.allclose(moved(LINEAR[kind]) @ LPS @ matrix[:, :3].T + matrix[:, 3], POINTS @ LPS)
    fascicle("convert", tmp_path / name, tmp_path / f"out.{name}")
    assert np.allclose(moved(load_transform(tmp_path / f"out.{name}")), moved(LINEAR[kind]))


@pytest.mark.parametrize(("name", "mm"), [("out.tfm", 1e-4), ("out.nrrd", 0.05), ("out.nii.gz", 0.05)])
def test_a_composite_keeps_its_order(fascicle, tmp_path, name, mm):
    composite = sitk.CompositeTransform([affine(), sitk.DisplacementFieldTransform(field_image())])
    sitk.WriteTransform(composite, str(tmp_path / "a.txt"))
    fascicle("convert", tmp_path / "a.txt", tmp_path / name)
    assert np.abs(moved(load_transform(tmp_path / name)) - moved(composite)).max() < mm


@pytest.mark.parametrize("name", ["a.nrrd", "a.nii.gz"])
def test_a_field_that_itk_wrote(fascicle, tmp_path, name):
    sitk.WriteImage(field_image(), tmp_path / name)
    assert "--as-transform" in said(fascicle("info", tmp_path / name))
    fascicle("convert", tmp_path / name, tmp_path / "out.tfm", "--as-transform")
    assert np.allclose(moved(load_transform(tmp_path / "out.tfm")), moved(load_transform(tmp_path / name)), atol=1e-4)


@pytest.mark.parametrize("name", ["out.tfm", "out.nrrd"])
def test_splines_in_both_directions(fascicle, tmp_path, name):
    forward = load_transform(save_spline(tmp_path / "forward.tfm"))
    fascicle("convert", tmp_path / "forward.tfm", tmp_path / name)
    assert np.abs(moved(load_transform(tmp_path / name)) - moved(forward)).max() < (1e-6 if name == "out.tfm" else 0.05)
    fascicle("convert", save_spline(tmp_path / "inverse.tfm", "Inverse"), tmp_path / name)
    assert np.abs(moved(load_transform(tmp_path / name), moved(forward)) - POINTS).max() < 0.05


def test_a_field_in_the_other_direction_is_inverted(fascicle, tmp_path):
    image = field_image()
    image.SetMetaData("displacement field type", "modeling")
    sitk.WriteImage(image, tmp_path / "a.nrrd")
    fascicle("convert", tmp_path / "a.nrrd", tmp_path / "out.nii")
    there = moved(load_transform(tmp_path / "a.nrrd"))
    assert np.abs(moved(load_transform(tmp_path / "out.nii"), there) - POINTS).max() < 0.1


def test_what_cannot_be_read_or_written_is_refused_with_its_cure(fascicle, tmp_path):
    sitk.WriteTransform(affine(), str(tmp_path / "a.tfm"))
    assert "--reference" in fascicle.refuses("convert", tmp_path / "a.tfm", tmp_path / "out.nrrd")
    image = save_nifti(tmp_path / "image.nii", np.zeros(SHAPE, "u1"), GRIDS["oblique"])
    assert not said(fascicle("convert", tmp_path / "a.tfm", tmp_path / "out.nrrd", "--reference", image))
    assert "not linear" in fascicle.refuses("convert", save_spline(tmp_path / "b.tfm"), tmp_path / "out.mat")
    (tmp_path / "a.tfm").write_text((tmp_path / "b.tfm").read_text().replace("ThinPlate", "ElasticBody"))
    assert "displacement field" in fascicle.refuses("info", tmp_path / "a.tfm")
    np.savetxt(tmp_path / "flirt.mat", np.eye(4))
    assert "FSL" in fascicle.refuses("info", tmp_path / "flirt.mat")


@pytest.mark.parametrize("system", ["LPS", "RAS"])
def test_markups_obey_their_coordinate_system(fascicle, tmp_path, system):
    turn, axes = LPS if system == "LPS" else np.eye(3), axes_of(GRIDS["sagittal"])
    position = (turn @ [10, 20, 30]).tolist()
    points = {"type": "Fiducial", "controlPoints": [{"position": position}, {"positionStatus": "undefined"}]}
    box = {"type": "ROI", "center": position, "size": [2, 4, 6], "orientation": (turn @ axes).ravel().tolist()}
    markups = [markup | {"coordinateSystem": system} for markup in (points, box)]
    (tmp_path / "a.mrk.json").write_text(json.dumps({"markups": markups}))
    summary = fascicle("info", tmp_path / "a.mrk.json")
    assert summary["points"] == [summary["boxes"][0]["centre"]] == [[10, 20, 30]]
    assert np.allclose(summary["boxes"][0]["axes"], axes.T)
    rows = [f"# CoordinateSystem = {system}", "# columns = id,x,y,z,label", f'1,{",".join(map(str, position))},"a, b"']
    (tmp_path / "a.fcsv").write_text("\n".join(rows))
    assert fascicle("info", tmp_path / "a.fcsv")["points"] == [[10, 20, 30]]
