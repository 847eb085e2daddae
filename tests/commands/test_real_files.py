"""Every real file opens as other people's readers, or its known truth, have it."""

import zipfile

import nibabel as nib
import nrrd
import numpy as np
from file_tools import (
    LPS,
    TENSOR,
    arrays_of,
    assert_same_lines,
    load_lines,
    load_polydata,
    load_transform,
    our_lines,
    our_tensors,
)

REFUSED = {
    "dpsv.trx": "459 streamlines end at point",
    "itktflist.tfm": "9 separate transforms",
    "mni152.SLF1_R.tsf": "without their points",
}


def files(data, *patterns):
    found = sorted(path for pattern in patterns for path in data.rglob(pattern) if path.name not in REFUSED)
    assert found
    return found


def test_the_files_that_are_refused_are_refused_for_their_own_fault(fascicle, data):
    for name, cause in REFUSED.items():
        assert cause in fascicle.refuses("info", next(data.rglob(name)))


def test_trk_and_tck(fascicle, data, tmp_path):
    for path in files(data, "*.trk", "*.trk.gz", "*.tck"):
        assert_same_lines(our_lines(fascicle, path, tmp_path), load_lines(path))


def test_trx(fascicle, data, tmp_path):
    for path in files(data, "*.trx"):
        fascicle("convert", path, tmp_path / "out.trx")
        with zipfile.ZipFile(path) as theirs, zipfile.ZipFile(tmp_path / "out.trx") as ours:
            expected, found = (
                {
                    name.split(".")[0].strip(): np.frombuffer(archive.read(name), name.rsplit(".", 1)[1])
                    for name in archive.namelist()
                    if not name.endswith((".json", "/"))
                }
                for archive in (theirs, ours)
            )
        found["offsets"] = found["offsets"][: len(expected["offsets"])]
        assert all(np.array_equal(found[name], values) for name, values in expected.items()), path


def test_vtk_and_vtp(fascicle, data, tmp_path):
    for path in files(data, "*.vtk", "*.vtp"):
        fascicle("convert", path, tmp_path / "out.vtp")
        turn = LPS if "lps" in path.name else np.eye(3)
        assert_same_lines(load_lines(tmp_path / "out.vtp"), [line @ turn for line in load_lines(path)])
        theirs, ours = load_polydata(path), load_polydata(tmp_path / "out.vtp")
        order = theirs.GetLines().GetConnectivityArray()
        for name, values in arrays_of(theirs.GetPointData()).items():
            assert np.allclose(arrays_of(ours.GetPointData())[name], values[np.asarray(order)], equal_nan=True), path


def test_the_atlas_equals_its_decoding(fascicle, data, tmp_path):
    packed, decoded = data / "hcp1065/ICBM152_adult.tt.gz", data / "hcp1065/hcp1065.trx"
    assert_same_lines(our_lines(fascicle, packed, tmp_path), load_lines(decoded))
    assert fascicle("info", packed)["groups"] == fascicle("info", decoded)["groups"]
    assert fascicle("info", data / "formats/niivue/TR_S_R.tt.gz")["bounds_mm"][0][0] > -5


def test_nifti(fascicle, data, tmp_path):
    for path in files(data, "*.nii.gz"):
        if path.parent.name != "ants":
            fascicle("convert", path, tmp_path / "out.nii")
            theirs, ours = nib.load(path), nib.load(tmp_path / "out.nii")
            last = (..., -1) if theirs.ndim > 3 else ...
            assert np.allclose(ours.affine, theirs.affine, atol=1e-5), path
            assert np.allclose(ours.dataobj[last], theirs.dataobj[last], rtol=1e-6, atol=0, equal_nan=True), path


def test_nrrd(fascicle, data, tmp_path):
    for path in files(data, "*.nrrd", "*.nhdr"):
        if fascicle("info", path)["content"] in ("tensor", "transform"):
            continue
        fascicle("convert", path, tmp_path / "out.nii")
        (values, header), ours = nrrd.read(str(path)), nib.load(tmp_path / "out.nii")
        in_space = np.isfinite(np.array(header["space directions"], float)[:, 0])
        turn = LPS if header["space"].startswith("left") else np.eye(3)
        placement = turn @ np.r_[header["space directions"][in_space], [header["space origin"]]].T
        assert np.allclose(ours.affine[:3], placement, atol=1e-4), path
        assert np.array_equal(ours.dataobj, values if in_space[0] else np.moveaxis(values, 0, 3)), path


def test_one_scan_has_the_same_gradients_as_nifti_and_as_nrrd(fascicle, data):
    for one, other in [
        ("prisma5/axis.nii.gz", "prisma5/nrrd/6_dti_nopf_x2_2axis.nhdr"),
        ("formats/pnl-nhdr/WIP_dti_ax_601.nii.gz", "formats/pnl-nhdr/WIP_dti_ax_601.nhdr"),
    ]:
        one, other = fascicle("info", data / one), fascicle("info", data / other)
        assert np.allclose(one["directions"], other["directions"], atol=1e-4)
        assert np.allclose(one["b_values"], other["b_values"], atol=1)


def test_fsl_and_ants_tensors_of_one_scan_agree(fascicle, data, tmp_path):
    fsl = our_tensors(fascicle, data / "prisma5/fsl/axis_tensor.nii.gz", tmp_path, "--tensor-layout", "fsl")
    ants = our_tensors(fascicle, data / "prisma5/ants/axis_DT.nii.gz", tmp_path)
    assert np.abs(ants - fsl).max() < 1e-8 < np.abs(fsl).max()


def test_linear_transforms(fascicle, data):
    for path in files(data / "formats", "*.tfm", "*.mat", "*.h5"):
        source = load_transform(path).TransformPoint((10, 20, 30))
        matrix = np.array(fascicle("info", path)["steps"][0]["matrix"])
        assert np.allclose(matrix @ [*LPS @ source, 1], [-10, -20, 30], atol=1e-3), path


def test_the_truths_of_the_slicer_samples(fascicle, data, tmp_path):
    folder = data / "slicer-samples"
    assert np.allclose(our_tensors(fascicle, folder / "dti.nrrd", tmp_path), TENSOR, atol=1e-9)
    scan = fascicle("info", folder / "dwi.nrrd")
    signal = 1000 * np.exp(
        -np.einsum("v,vi,ij,vj->v", scan["b_values"], scan["directions"], TENSOR, scan["directions"])
    )
    assert np.allclose(nrrd.read(str(folder / "dwi.nrrd"))[0][:, 0, 0, 0], signal, atol=1)
    labels = fascicle("info", folder / "overlap.seg.nrrd")["labels"]
    assert [tuple(label.values()) for label in labels] == [("A", 1, 0), ("B", 1, 1)]
    assert fascicle("info", folder / "points.mrk.json")["points"] == [[10, 20, 30], [1.23456789, 2, 3], [7, 8, 9]]
    box = fascicle("info", folder / "roi.mrk.json")["boxes"][0]
    assert (box["centre"], box["size"]) == ([10, 20, 30], [2, 4, 6])
    assert np.allclose(np.array(fascicle("info", folder / "linear.tfm")["steps"][0]["matrix"])[:, 3], [1, 2, 3])
    for name, target, source in [
        ("tps.tfm", (20, 20, 20), (24, 22, 23)),
        ("tps-inverse.tfm", (24, 22, 23), (20, 20, 20)),
        ("displacement.nrrd", (0, 0, 0), (-1, -2, 3)),
    ]:
        fascicle("convert", folder / name, tmp_path / "out.tfm")
        found = load_transform(tmp_path / "out.tfm").TransformPoint(LPS @ target)
        assert np.allclose(LPS @ found, source, atol=1e-3), name
