"""DICOM objects are valid, and other people's readers find the bundles where they are."""

import ctypes
import json
import subprocess
from pathlib import Path

import highdicom
import nibabel as nib
import numpy as np
import pydicom
import pytest
from dicom_series import LPS, errors, unpack, write_series
from nibabel.affines import apply_affine
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

KINDS = ("series", "seg", "tracts")
# Two bent bars of different lengths, so that no flip or swap of axes maps either onto itself or the other.
CORNERS = {"CST_L": [(-20, -9, -15), (-20, -9, 14), (-9, -9, 14)], "AF_R": [(15, -16, 3), (15, 18, 3), (15, 18, -6)]}


def streamlines(name):
    shifts = np.random.default_rng(1).uniform(-1.5, 1.5, (40, 1, 3))
    return (np.array(CORNERS[name]) + shifts).astype("float32")


def samples(name):
    lines = streamlines(name)
    return np.linspace(lines[:, :-1], lines[:, 1:], 300).reshape(-1, 3)


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundles")
    for name, lines in {**{name: streamlines(name) for name in CORNERS}, "OR_L": []}.items():
        nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), folder / f"{name}.tck")
    return folder


def oblique_t1(folder, **attributes):
    """Odd sides, so that a segmentation's frames end within a byte, and pixels that are not square."""
    shape, affine = np.array([51, 43, 41]), np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", [17, -11, 160], degrees=True).as_matrix() * [1.3, 1.6, 1.5]
    affine[:3, 3] = -affine[:3, :3] @ (shape - 1) / 2
    return write_series(folder, np.random.default_rng(0).integers(100, 900, shape), affine, **attributes)


@pytest.fixture(scope="module", params=["oblique", "xa30"])
def t1(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("t1")
    if request.param == "oblique":
        return oblique_t1(folder)
    return unpack(folder, request.getfixturevalue("data") / "xa30/dicom/t1.tar.xz") / "t1"


def export(fascicle, bundles, t1, kind, folder, *more):
    summary = fascicle("export", bundles, "--anatomy", t1, "--as", kind, "-o", folder, *more)
    return summary, sorted(folder.iterdir())


def through_dcm2niix(folder, into):
    into.mkdir()
    subprocess.run(["dcm2niix", "-g", "i", "-f", "image", "-o", into, folder], capture_output=True, check=True)
    return nib.load(into / "image.nii")


def assert_covers(mask, affine, name):
    """Each voxel is within half a voxel of a streamline along every axis, and the streamlines are in the mask."""
    voxels, along = np.argwhere(mask), apply_affine(np.linalg.inv(affine), samples(name))
    assert KDTree(along).query(voxels, p=np.inf)[0].max() < 0.55
    assert (KDTree(voxels).query(along, p=np.inf)[0] < 0.501).mean() > 0.998
    assert np.sign(apply_affine(affine, voxels)[:, 0].mean()) == (-1 if name.endswith("L") else 1)


def segments(file):
    """Each label with its mask and the mask's place in RAS, as highdicom reads them."""
    read = highdicom.seg.segread(file)
    volume = read.get_volume()
    return {s.SegmentLabel: (volume.array[..., n], LPS @ volume.affine) for n, s in enumerate(read.SegmentSequence)}


@pytest.mark.parametrize("kind", KINDS)
def test_objects_are_valid_and_join_the_t1s_study(fascicle, bundles, t1, tmp_path, kind):
    summary, files = export(fascicle, bundles, t1, kind, tmp_path / "out")
    assert [error for file in files[:: max(1, len(files) // 4)] for error in errors("dciodvfy", file)] == []
    # The scanner's own T1 refers to files that are not there.
    assert errors("dcentvfy", *files, *t1.iterdir()) == errors("dcentvfy", *t1.iterdir())
    source, ours = pydicom.dcmread(next(t1.iterdir())), [pydicom.dcmread(file) for file in files]
    for name in ("PatientName", "PatientID", "StudyInstanceUID", "FrameOfReferenceUID"):
        assert {str(file[name].value) for file in ours} == {str(source[name].value)}
    assert len({file.SOPInstanceUID for file in ours}) == len(ours)
    assert {file.SeriesInstanceUID for file in ours} == {ours[0].SeriesInstanceUID} != {source.SeriesInstanceUID}
    assert ours[0].SeriesDescription.startswith("RESEARCH ONLY, derived")
    assert not any(element.is_private for element in ours[0].iterall())
    assert any("not exported: Left OR" in warning for warning in summary["warnings"])
    assert not any(str(source[name].value) in json.dumps(summary) for name in ("PatientName", "PatientID", "StudyDate"))


def test_dcm2niix_reads_the_burned_series_on_the_t1s_own_grid(fascicle, bundles, t1, tmp_path):
    summary, _ = export(fascicle, bundles, t1, "series", tmp_path / "out")
    ours, source = through_dcm2niix(tmp_path / "out", tmp_path / "a"), through_dcm2niix(t1, tmp_path / "b")
    np.testing.assert_allclose(ours.affine, source.affine, atol=0.02)
    values, anatomy = ours.get_fdata(), source.get_fdata()
    for name in CORNERS:
        assert_covers(values == summary["pixel_values"][name], ours.affine, name)
    unclipped = values < 2600
    assert unclipped.mean() > 0.97 and np.corrcoef(values[unclipped], anatomy[unclipped])[0, 1] > 0.9999


def test_highdicom_reads_named_coloured_segments(fascicle, bundles, t1, tmp_path):
    _, (file,) = export(fascicle, bundles, t1, "seg", tmp_path)
    found = segments(file)
    assert_covers(*found["Left CST"], "CST_L")
    assert_covers(*found["Right AF"], "AF_R")
    (segment,) = (s for s in pydicom.dcmread(file).SegmentSequence if s.SegmentLabel == "Left CST")
    (kind,) = segment.SegmentedPropertyTypeCodeSequence
    assert (kind.CodeValue, kind.SegmentedPropertyTypeModifierCodeSequence[0].CodeMeaning) == ("1320", "Left")
    colour = highdicom.color.CIELabColor.from_dicom_value(segment.RecommendedDisplayCIELabValue).to_rgb()
    library, ours = ctypes.CDLL(str(Path(fascicle.path).with_name("libfascicle.so"))), (ctypes.c_uint8 * 3)()
    assert library.fsc_bundle_colour(b"CST_L", ours, None) == 0
    np.testing.assert_allclose(colour, list(ours), atol=1)


def test_tracts_hold_every_point_in_lps(fascicle, bundles, t1, tmp_path):
    _, files = export(fascicle, bundles, t1, "tracts", tmp_path)
    assert [file.name for file in files] == ["tracts-AF_R.dcm", "tracts-CST_L.dcm"]
    for file in files:
        (tracks,) = pydicom.dcmread(file).TrackSetSequence
        points = [np.frombuffer(track.PointCoordinatesData, "<f4").reshape(-1, 3) for track in tracks.TrackSequence]
        np.testing.assert_array_equal(np.array(points) * [-1, -1, 1], streamlines(file.stem.removeprefix("tracts-")))


@pytest.fixture(scope="module")
def oblique(tmp_path_factory):
    return oblique_t1(tmp_path_factory.mktemp("oblique"))


def test_a_margin_is_in_millimetres_and_an_outline_is_hollow(fascicle, bundles, oblique, tmp_path):
    def centres(folder, *more):
        ((mask, affine),) = segments(export(fascicle, bundles, oblique, "seg", folder, *more)[1][0]).values()
        return apply_affine(affine, np.argwhere(mask))

    plain, wide = centres(tmp_path / "a", "--only", "AF_R"), centres(tmp_path / "b", "--only", "AF_R", "--margin", 4)
    counts = []
    for more in ([], ["--outline"]):
        folder = tmp_path / f"series{len(more)}"
        export(fascicle, bundles, oblique, "series", folder, "--only", "AF_R", "--margin", 4, *more)
        image = through_dcm2niix(folder, tmp_path / f"nifti{len(more)}")
        counts.append((image.get_fdata() == 4095).sum())
    everywhere = apply_affine(image.affine, np.argwhere(np.ones(image.shape)))
    assert len(wide) == counts[0] == (KDTree(plain).query(everywhere)[0] <= 4).sum()
    assert 0 < counts[1] < 0.5 * counts[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_input_gives_the_same_bytes_and_another_new_uids(fascicle, bundles, oblique, tmp_path, kind):
    first, again, other = (
        export(fascicle, bundles, anatomy, kind, tmp_path / name, *more)[1]
        for name, anatomy, more in [
            ("first", oblique, ["--threads", 1]),
            ("again", next(oblique.iterdir()), ["--threads", 3]),
            ("other", oblique, ["--only", "AF_R"]),
        ]
    )
    assert [file.read_bytes() for file in first] == [file.read_bytes() for file in again]
    for name in ("SeriesInstanceUID", "SOPInstanceUID"):
        assert pydicom.dcmread(first[0])[name].value != pydicom.dcmread(other[0])[name].value


SPOILED = {
    "empty": dict.fromkeys(["PatientName", "PatientID", "StudyDate", "StudyTime", "FrameOfReferenceUID"], ""),
    "invalid": {
        "PatientName": "a^b^c^d^e^f",
        "PatientID": "x" * 70,
        "PatientBirthDate": "00000000",
        "PatientSex": "anon",
        "StudyDate": "2024-05-06",
        "StudyTime": "256161",
        "AccessionNumber": "far too long to be a number",
        "StudyInstanceUID": "1.02.abc",
        "SeriesInstanceUID": "removed",
        "PatientPosition": "n/a",
    },
    "one UID for all": dict.fromkeys(["StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID"], "2.25.1"),
    "unassigned roots": {"StudyInstanceUID": "1.77.1", "FrameOfReferenceUID": "2.999.1"},
    "turkish": {"SpecificCharacterSet": "ISO_IR 148", "PatientName": "Işık^Doğan"},
    "unicode": {"SpecificCharacterSet": "ISO_IR 192", "PatientName": "Фантом^测试"},
}


@pytest.mark.parametrize("how", SPOILED)
def test_an_anonymised_t1_still_gives_valid_objects(fascicle, bundles, tmp_path, how):
    t1 = oblique_t1(tmp_path / "t1", **SPOILED[how])
    for kind in KINDS:
        summary, files = export(fascicle, bundles, t1, kind, tmp_path / kind)
        assert errors("dciodvfy", files[0]) == []
    assert any("birth date, sex" in warning for warning in summary["warnings"]) == (how == "invalid")
    name = "" if how == "invalid" else SPOILED[how].get("PatientName", "Phantöm^Digital")
    assert pydicom.dcmread(files[0]).PatientName == name


def test_axes_that_were_rounded_are_written_at_right_angles(fascicle, bundles, tmp_path):
    affine = nib.affines.from_matvec(np.diag([-2, -2, 2]), [30, 30, -20])
    t1 = write_series(tmp_path / "t1", np.ones((30, 30, 20)), affine, ImageOrientationPatient=[1, 0, 0, 0.001, 1, 0])
    _, (file,) = export(fascicle, bundles, t1, "seg", tmp_path / "out")
    assert errors("dciodvfy", file) == []
    (plane,) = pydicom.dcmread(file).SharedFunctionalGroupsSequence[0].PlaneOrientationSequence
    np.testing.assert_allclose(plane.ImageOrientationPatient, [1, -0.0005, 0, 0.0005, 1, 0], atol=1e-5)


def test_tracts_name_the_model_and_algorithm_that_the_run_came_to(fascicle, bundles, oblique, tmp_path):
    record = tmp_path / "run.json"
    record.write_text(json.dumps({"model": "csd", "settings": {"model": "auto", "algorithm": "probabilistic"}}))
    _, files = export(fascicle, bundles, oblique, "tracts", tmp_path / "out", "--record", record)
    (tracks,) = pydicom.dcmread(files[0]).TrackSetSequence
    assert tracks.DiffusionModelCodeSequence[0].CodeMeaning == "Spherical Deconvolution"
    assert (
        tracks.TrackingAlgorithmIdentificationSequence[0].AlgorithmFamilyCodeSequence[0].CodeMeaning == "Probabilistic"
    )


def test_the_validator_does_find_errors(oblique):
    assert errors("dciodvfy", next(oblique.iterdir()))


def test_what_cannot_be_exported_is_refused(fascicle, bundles, oblique, tmp_path):
    def refusal(tracts, anatomy, *more, code=1):
        message = fascicle.refuses("export", tracts, "--anatomy", anatomy, "-o", tmp_path / "out", *more, code=code)
        assert not (tmp_path / "out").exists()
        return message

    fascicle("convert", oblique, tmp_path / "t1.nii")
    assert "it is not DICOM" in refusal(bundles, tmp_path / "t1.nii")
    assert "have no streamlines" in refusal(bundles, oblique, "--only", "OR_L")
    assert "no margin" in refusal(bundles, oblique, "--as", "tracts", "--margin", 2, code=2)
    far = nib.streamlines.Tractogram(streamlines("CST_L") + 90, affine_to_rasmm=np.eye(4))
    nib.streamlines.save(far, tmp_path / "far.tck")
    assert "outside the T1" in refusal(tmp_path / "far.tck", oblique)
    t1 = oblique_t1(tmp_path / "t1")
    files = sorted(t1.iterdir(), key=lambda file: pydicom.dcmread(file).InstanceNumber)
    files[9].write_bytes(files[9].read_bytes()[:-50])
    assert f"{files[9].name}: this DICOM file is cut short" in refusal(bundles, t1)
    files[9].unlink()
    assert "lacks 1 of its images, numbered 10" in refusal(bundles, t1)
    for file in files[:9]:
        file.unlink()
    summary, _ = export(fascicle, bundles, t1, "seg", tmp_path / "out")
    assert "The T1: series 5 has no images numbered 1 to 10." in summary["warnings"]


def test_files_of_an_earlier_export_are_pointed_out(fascicle, bundles, oblique, tmp_path):
    export(fascicle, bundles, oblique, "tracts", tmp_path)
    summary, _ = export(fascicle, bundles, oblique, "tracts", tmp_path, "--only", "CST_L")
    assert any("1 files of an earlier export" in warning for warning in summary["warnings"])


def test_the_typed_call_gives_the_file_of_the_shell(fascicle, bundles, tmp_path):
    t1 = oblique_t1(tmp_path / "t1")
    _, (file,) = export(fascicle, bundles, t1, "seg", tmp_path / "shell")
    library = ctypes.CDLL(str(Path(fascicle.path).with_name("libfascicle.so")))
    tracts, options = ctypes.c_void_p(), ctypes.c_void_p()
    assert library.fsc_read(bytes(bundles), None, ctypes.byref(tracts), None) == 0
    assert library.fsc_options_new(b"export", ctypes.byref(options), None) == 0
    settings = json.dumps({"as": "seg", "output": str(tmp_path / "c")})
    assert library.fsc_options_set_json(options, settings.encode(), None) == 0
    assert library.fsc_export(tracts, None, options, None, None) == 2
    assert library.fsc_export(tracts, bytes(t1), options, None, None) == 0
    assert pydicom.dcmread(tmp_path / "c" / file.name).PixelData == pydicom.dcmread(file).PixelData
    library.fsc_options_free(options)
    library.fsc_data_free(tracts)
