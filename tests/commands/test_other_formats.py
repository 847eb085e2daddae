"""Images and transforms as MRtrix3, FreeSurfer, FSL, ANTs, SPM and NiftyReg write them, and what the specifications allow."""

import bz2
import gzip
import shutil
import subprocess

import h5py
import nibabel as nib
import nitransforms
import numpy as np
import pandas as pd
import pytest
import SimpleITK as sitk
import vtk
from file_tools import (
    GRIDS,
    LPS,
    assert_same_lines,
    load_lines,
    load_polydata,
    our_image,
    our_lines,
    polydata,
    said,
    save_fsl_scan,
    save_nifti,
    save_polydata,
    save_tck,
    some_gradients,
    some_lines,
)

AFFINE = GRIDS["oblique"]
VALUES = np.random.default_rng(0).integers(0, 200, (4, 5, 6, 13)).astype("f4")
POINTS = np.random.default_rng(1).uniform(-15, 15, (40, 3)).astype("f4")


def mrtrix(command, *arguments):
    if not shutil.which(command):
        pytest.skip("MRtrix3 is not installed")
    subprocess.run([command, "-quiet", "-force", "-nthreads", "0", *map(str, arguments)], check=True)


def assert_same_image(found, values, affine):
    found, wanted = nib.as_closest_canonical(found), nib.as_closest_canonical(nib.Nifti1Image(values, affine))
    assert np.allclose(found.get_fdata(), wanted.get_fdata(), atol=1e-4)
    assert np.abs((found.affine - wanted.affine) @ [*found.shape[:3], 1]).max() < 1e-3


def moved(fascicle, folder, transform, *options):
    summary = fascicle(
        "transform", save_tck(folder / "in.tck", [POINTS]), "--transform", transform, "-o", folder / "out.tck", *options
    )
    return load_lines(folder / "out.tck")[0], summary


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mif", []),
        ("a.mif.gz", ["-strides", "2,3,4,1", "-datatype", "int16be"]),
        ("a.mif", ["-strides", "4,-1,-3,-2", "-datatype", "float64"]),
        ("a.mih", ["-strides", "-3,1,2,4", "-datatype", "uint16", "-scaling", "-4,0.5"]),
    ],
)
def test_a_scan_from_mrtrix_keeps_its_place_and_gradients(fascicle, tmp_path, name, options):
    b_values, directions = some_gradients()
    scan, path = save_fsl_scan(tmp_path / "dwi.nii", VALUES, AFFINE, b_values, directions), tmp_path / name
    mrtrix("mrconvert", scan, "-fslgrad", tmp_path / "dwi.bvec", tmp_path / "dwi.bval", *options, path)
    assert_same_image(our_image(fascicle, path, tmp_path), VALUES, AFFINE)
    mrtrix("mrinfo", path, "-export_grad_fsl", tmp_path / "own.bvec", tmp_path / "own.bval")
    for flags in ([], ["--bvec", tmp_path / "own.bvec", "--bval", tmp_path / "own.bval"]):
        info = fascicle("info", path, *flags)
        assert np.allclose(info["directions"], directions, atol=1e-5) and np.allclose(info["b_values"], b_values)
        assert not info["warnings"]


def test_a_mask_of_bits_from_mrtrix(fascicle, tmp_path):
    mask = (VALUES[..., 0] > 100).astype("u1")
    source = save_nifti(tmp_path / "a.nii", mask, AFFINE)
    mrtrix("mrconvert", source, "-datatype", "bit", "-strides", "3,-1,2", tmp_path / "a.mif")
    assert_same_image(our_image(fascicle, tmp_path / "a.mif", tmp_path), mask, AFFINE)


@pytest.mark.parametrize(("name", "dtype"), [("a.mgz", "u1"), ("a.mgh", "i2"), ("a.mgz", "i4"), ("a.mgz", "f4")])
def test_freesurfer_images_lie_where_nibabel_puts_them(fascicle, tmp_path, name, dtype):
    values = (VALUES if dtype == "f4" else VALUES[..., 0]).astype(dtype)
    path = save_nifti(tmp_path / name, values, GRIDS["sagittal"], nib.MGHImage)
    assert_same_image(our_image(fascicle, path, tmp_path), values, nib.load(path).affine)


RAW = VALUES[..., 0].astype("<i2").tobytes("F")
USUAL = {
    "type": "short",
    "dimension": 3,
    "space": "LPS",
    "sizes": "4 5 6",
    "space directions": "(2,0,0) (0,2,0) (0,0,3)",
    "space origin": "(10,20,30)",
    "endian": "little",
    "encoding": "raw",
}
OLD = dict.fromkeys(["space", "space directions", "space origin"])
WITH_TIME = {
    "dimension": 4,
    "space": "LPST",
    "sizes": "1 4 5 6",
    "space directions": "(0,0,0,1) (2,0,0,0) (0,2,0,0) (0,0,3,0)",
    "space origin": "(10,20,30,5)",
    "space units": '"mm" "mm" "mm" "s"',
}
IN_CENTIMETRES = {
    "space directions": "(.2,0,0) (0,.2,0) (0,0,.3)",
    "space origin": "(1,2,3)",
    "space units": '"centimetres" "cm" "centimeter"',
}


@pytest.mark.parametrize(
    ("fields", "data"),
    [
        ({"content": "a:=b", "0018:0080:=9": "x", "0018:0081:=8": "y"}, RAW),
        ({"encoding": "bzip2"}, bz2.compress(RAW)),
        ({"encoding": "hex"}, RAW.hex("\n", 35).encode()),
        ({"encoding": "gz"}, gzip.compress(RAW[:99]) + gzip.compress(RAW[99:]) + b"\r\n"),
        (WITH_TIME, RAW),
        (IN_CENTIMETRES, RAW),
        (OLD | {"spacings": "2 2 3", "axis mins": "9 19 28.5"}, RAW),
        (OLD | {"axis mins": "10 20 30", "axis maxs": "16 28 45", "centerings": "node node node"}, RAW),
    ],
    ids=range(8),
)
def test_every_spelling_of_a_nrrd_gives_the_same_image(fascicle, tmp_path, fields, data):
    lines = "".join(f"{name}: {value}\n" for name, value in (USUAL | fields).items() if value)
    (tmp_path / "a.nrrd").write_bytes(f"NRRD0005\n{lines}\n".encode() + data)
    affine = nib.affines.from_matvec(np.diag([-2, -2, 3]), [-10, -20, 30])
    assert_same_image(our_image(fascicle, tmp_path / "a.nrrd", tmp_path), VALUES[..., 0], affine)


def test_legacy_vtk_may_break_its_lines_anywhere(fascicle, tmp_path):
    path = tmp_path / "a.vtk"
    path.write_text(
        "# vtk DataFile Version 3.0\nSPACE=RAS\nascii dataset\npolydata points 3 float 0 0 0 1 2 3\n4 5 6 lines 1\n"
        "4 3 0 1 2 point_data 3 scalars fa float lookup_table default 1 2 3\n"
    )
    assert load_polydata(path).GetPointData().GetArray("fa").GetValue(2) == 3
    path.write_text(path.read_text() + "SCALARS md float 1\n4 5 6\n")
    assert_same_lines(our_lines(fascicle, path, tmp_path), [np.array([[0, 0, 0], [1, 2, 3], [4, 5, 6]])])
    assert [array["name"] for array in fascicle("info", path)["point_data"]] == ["fa", "md"]


@pytest.mark.parametrize("storage", ["SetFileTypeToASCII", "SetFileTypeToBinary"])
def test_legacy_vtk_with_unnamed_components_or_as_a_grid_of_lines(fascicle, tmp_path, storage):
    lines = some_lines(AFFINE)
    data = polydata(lines, {"a": np.ones((14, 4)), "b": np.ones(14)})
    data.GetPointData().GetArray("a").SetComponentName(2, "third")
    assert_same_lines(our_lines(fascicle, save_polydata(tmp_path / "a.vtk", data, storage), tmp_path), lines)
    grid, writer = vtk.vtkAppendFilter(), vtk.vtkUnstructuredGridWriter()
    grid.AddInputData(data)
    writer.SetInputConnection(grid.GetOutputPort())
    writer.SetFileName(str(tmp_path / "b.vtk"))
    getattr(writer, storage)()
    writer.Write()
    assert_same_lines(our_lines(fascicle, tmp_path / "b.vtk", tmp_path), lines)


def b_spline():
    spline = sitk.BSplineTransform(3)
    spline.SetTransformDomainOrigin((-45, -40, -50))
    spline.SetTransformDomainPhysicalDimensions((100, 90, 110))
    spline.SetTransformDomainMeshSize((4, 5, 3))
    spline.SetTransformDomainDirection(sitk.Euler3DTransform((0, 0, 0), 0.1, 0, -0.1).GetMatrix())
    spline.SetParameters(np.random.default_rng(3).uniform(-4, 4, spline.GetNumberOfParameters()))
    return spline


def itk_transforms():
    linear = sitk.ComposeScaleSkewVersor3DTransform(
        (1.1, 0.9, 1), (0.1, 0, -0.05), (0, 0.6, 0.8), 0.3, (1, 2, 3), (4, 5, 6)
    )
    field = sitk.TransformToDisplacementField(b_spline(), sitk.sitkVectorFloat64, (12,) * 3, (-44,) * 3, (8,) * 3)
    chain = sitk.CompositeTransform([linear, sitk.DisplacementFieldTransform(field), b_spline()])
    return {"linear": linear, "b-spline": b_spline(), "composite": chain}


def by_itk(transform, points):
    return np.array([transform.TransformPoint(point.tolist()) for point in points @ LPS]) @ LPS


@pytest.mark.parametrize("suffix", ["h5", "tfm"])
@pytest.mark.parametrize("name", ["linear", "b-spline", "composite"])
def test_itk_transforms_move_points_as_itk_does(fascicle, tmp_path, name, suffix):
    transform, path = itk_transforms()[name], tmp_path / f"a.{suffix}"
    sitk.WriteTransform(transform, str(path))
    assert np.abs(moved(fascicle, tmp_path, path, "--inverse")[0] - by_itk(transform, POINTS)).max() < 1e-3
    assert np.abs(by_itk(transform, moved(fascicle, tmp_path, path)[0]) - POINTS).max() < 1e-3
    fascicle("convert", path, tmp_path / "ours.tfm")
    ours = sitk.ReadTransform(str(tmp_path / "ours.tfm"))
    assert np.abs(by_itk(ours, POINTS) - by_itk(transform, POINTS)).max() < 1e-3


def test_an_old_b_spline_is_added_to_its_bulk_transform(fascicle, tmp_path):
    spline, bulk = b_spline(), sitk.AffineTransform((1.1, 0, 0, 0.1, 1, 0, 0, 0, 0.9), (1, 2, 3))
    text = "#Insight Transform File V1.0\n"
    for name, part in [("BSplineDeformableTransform", spline), ("AffineTransform", bulk)]:
        text += f"Transform: {name}_double_3_3\nParameters: {' '.join(map(str, part.GetParameters()))}\n"
        text += f"FixedParameters: {' '.join(map(str, part.GetFixedParameters()))}\n"
    (tmp_path / "a.tfm").write_text(text)
    wanted = by_itk(bulk, POINTS) + by_itk(spline, POINTS) - POINTS
    assert np.abs(moved(fascicle, tmp_path, tmp_path / "a.tfm", "--inverse")[0] - wanted).max() < 1e-3


def test_hdf5_in_single_precision_with_misspelt_names_and_without_transforms(fascicle, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", libver="latest") as file:
        file["TransformGroup/0/TransformType"] = [b"TranslationTransform_float_3_3"]
        file.create_dataset("TransformGroup/0/TranformParameters", data=[1, 2, 3], dtype=">f4", compression="gzip")
    assert np.allclose(moved(fascicle, tmp_path, tmp_path / "a.h5")[0], POINTS + [1, 2, -3], atol=1e-4)
    whole = (tmp_path / "a.h5").read_bytes()
    for length in range(0, len(whole) - 1, len(whole) // 12):
        (tmp_path / "cut.h5").write_bytes(whole[:length])
        assert "cut.h5" in fascicle.refuses("info", tmp_path / "cut.h5")
    h5py.File(tmp_path / "b.h5", "w").close()
    assert "no TransformGroup" in fascicle.refuses("info", tmp_path / "b.h5")


@pytest.mark.parametrize("seed", range(12))
def test_any_hdf5_layout_is_read_and_damage_is_an_error_at_worst(fascicle, tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "a.h5"
    matrix, shift = np.eye(3) + random.normal(0, 0.1, (3, 3)), random.normal(0, 9, 3)
    layout = [{}, {"chunks": (5,)}, {"compression": "gzip", "shuffle": True}, {"fletcher32": True}][seed % 4]
    with h5py.File(path, "w", libver=random.choice(["earliest", "latest"])) as file:
        group, number = file.create_group("TransformGroup/0"), random.choice(["<f4", ">f4", "<f8", ">f8"])
        group["TransformType"], group["TransformFixedParameters"] = [b"AffineTransform_double_3_3"], np.zeros(3)
        group.create_dataset("TransformParameters", data=[*matrix.ravel(), *shift], dtype=number, **layout)
    wanted = by_itk(sitk.AffineTransform(matrix.ravel(), shift), POINTS)
    assert np.abs(moved(fascicle, tmp_path, path, "--inverse")[0] - wanted).max() < 1e-3
    content = np.fromfile(path, "u1")
    for place in random.choice(np.flatnonzero(content), 8):
        content[place] = random.integers(256)
        content.tofile(path)
        done = fascicle.attempt("info", path)
        assert done.returncode == 0 or (done.returncode == 1 and done.stderr.startswith(f"error: {path}"))


PULL = nib.affines.from_matvec(np.array([[1.05, 0.1, 0], [-0.1, 0.95, 0.05], [0, -0.05, 1]]), [3, -2, 4])


@pytest.mark.parametrize(("source", "target"), [("las", "ras"), ("ras", "sagittal"), ("oblique", "oblique")])
def test_a_flirt_matrix_with_its_two_images(fascicle, tmp_path, source, target):
    moving = save_nifti(tmp_path / "in.nii", VALUES[..., 0], GRIDS[source])
    fixed = save_nifti(tmp_path / "ref.nii", VALUES[0], GRIDS[target])
    path = tmp_path / "a.mat"
    nitransforms.Affine(PULL, reference=fixed).to_filename(path, fmt="fsl", moving=nib.load(moving))
    assert "--flirt-in and --flirt-ref" in fascicle.refuses("info", path)
    images = ["--flirt-in", moving, "--flirt-ref", fixed]
    points, summary = moved(fascicle, tmp_path, path, *images)
    assert np.abs(nib.affines.apply_affine(PULL, points) - POINTS).max() < 1e-3 and not summary["warnings"]
    both = ["--transform", path, "--transform", shutil.copy(path, tmp_path / "b.mat")]
    assert "several" in fascicle.refuses("transform", moving, *both, *images, "-o", tmp_path / "x.nii", code=2)


def test_a_matrix_and_a_deformation_from_mrtrix(fascicle, tmp_path):
    np.savetxt(tmp_path / "push.txt", np.linalg.inv(PULL))
    mrtrix("transformcalc", tmp_path / "push.txt", "invert", tmp_path / "pull.txt")
    grid = save_nifti(
        tmp_path / "grid.nii", np.ones((9, 9, 9), "f4"), nib.affines.from_matvec(np.eye(3) * 10, [-40] * 3)
    )
    mrtrix("transformcompose", tmp_path / "pull.txt", "-template", grid, tmp_path / "warp.mif")
    mrtrix("warpconvert", tmp_path / "warp.mif", "deformation2displacement", tmp_path / "shifts.mif")
    for name, *flags in (["pull.txt"], ["warp.mif"], ["shifts.mif", "--transform-convention", "ras"]):
        points, _ = moved(fascicle, tmp_path, tmp_path / name, *flags)
        assert np.abs(nib.affines.apply_affine(PULL, points) - POINTS).max() < 1e-3
    assert "--transform-convention" in fascicle.refuses("convert", tmp_path / "shifts.mif", "a.tfm", "--as-transform")


@pytest.mark.parametrize(("name", "parameter"), [("Mapping", 0), ("NREG_TRANS", 0), ("NREG_TRANS", 1), ("", 0)])
def test_the_warps_of_spm_and_niftyreg(fascicle, tmp_path, name, parameter):
    affine = nib.affines.from_matvec(np.diag([-10, 10, 10]), [40, -40, -40])
    places = nib.affines.apply_affine(affine, np.stack(np.indices((9, 9, 9)), -1))
    field = nib.Nifti1Image((nib.affines.apply_affine(PULL, places) - parameter * places)[:, :, :, None], affine)
    field.header.set_intent("vector", name=name)
    field.header["intent_p1"] = parameter
    nib.save(field, tmp_path / "a.nii")
    points, summary = moved(fascicle, tmp_path, tmp_path / "a.nii")
    assert np.abs(nib.affines.apply_affine(PULL, points) - POINTS).max() < 1e-3
    assert ("absolute positions" in said(summary)) == (not name)
    field.header["intent_code"], field.header["intent_name"] = 2006, ""
    nib.save(field, tmp_path / "a.nii")
    assert "FSL" in fascicle.refuses("convert", tmp_path / "a.nii", tmp_path / "a.tfm", "--as-transform")


def test_convert_makes_of_a_text_what_the_extension_names_or_refuses(fascicle, tmp_path):
    for name, text in {"points.txt": "1 2 3\n4 5 6\n", "names.txt": "1 Insula_L\n2 Area 4\n"}.items():
        (tmp_path / name).write_text(text)
    np.savetxt(tmp_path / "matrix.txt", PULL)
    fascicle("convert", "points.txt", "a.mrk.json", cwd=tmp_path)
    assert fascicle("info", tmp_path / "a.mrk.json")["points"] == [[1, 2, 3], [4, 5, 6]]
    fascicle("convert", "names.txt", "a.tsv", cwd=tmp_path)
    assert list(pd.read_csv(tmp_path / "a.tsv", sep="\t").name) == ["Insula_L", "Area 4"]
    fascicle("convert", "matrix.txt", "a.tfm", "--transform-convention", "ras", cwd=tmp_path)
    assert np.allclose(
        by_itk(sitk.ReadTransform(str(tmp_path / "a.tfm")), POINTS), nib.affines.apply_affine(PULL, POINTS)
    )
    for pair in ["matrix.txt b.tfm", "points.txt b.nii", "points.txt b.csv", "names.txt b.json", "a.tsv b.xlsx"]:
        fascicle.refuses("convert", *pair.split(), cwd=tmp_path)
    assert not list(tmp_path.glob("b.*"))
