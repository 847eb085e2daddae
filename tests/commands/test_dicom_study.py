"""The right series are taken from a study, as a scanner or an archive leaves it."""

import nibabel as nib
import numpy as np
import pydicom
import pytest
from dicom_series import unpack, write_series

AFFINE = np.diag([-2.0, -2.0, 2.0, 1.0])
DIRECTIONS = np.vstack([[0, 0, 0], np.eye(3), (1 - np.eye(3)) / np.sqrt(2)])
GRADIENTS = ([0] + [1000] * 6, DIRECTIONS)


def write_scan(folder, number, description, **attributes):
    """Its voxels hold its number."""
    return write_series(folder, np.full((6, 6, 4, 7), number), AFFINE, number, description, GRADIENTS, **attributes)


@pytest.fixture
def study(tmp_path):
    """All in one folder, with series that are of no use."""
    folder = write_scan(tmp_path / "study", 7, "dti")
    write_series(folder, np.full((6, 6, 40), 5), AFFINE, 5, "t1_mprage")
    write_series(folder, np.full((6, 6, 3), 1), AFFINE, 1, "t1_localizer")
    write_scan(folder, 8, "dti_TENSOR", ImageType=["DERIVED", "PRIMARY", "DIFFUSION"])
    (folder / "README.TXT").write_text("Made by an archive.")
    return folder


def taken(fascicle, source, *more):
    """The number of the series, which is in its voxels."""
    output = source.parent.parent / "taken.nii" if source.is_file() else source.parent / "taken.nii"
    fascicle("convert", source, output, *more)
    (value,) = np.unique(nib.load(output).get_fdata())
    return value


def files_of(folder, number):
    return sorted(folder.glob(f"IM{number}_*"), key=lambda file: pydicom.dcmread(file).InstanceNumber)


def test_the_original_scan_is_taken_unless_another_series_is_named(fascicle, study):
    assert taken(fascicle, study) == 7
    assert taken(fascicle, study, "--series", "T1") == taken(fascicle, study, "--series", "7,T1") == 5
    assert taken(fascicle, study, "--series", "dti_tensor") == 8
    assert taken(fascicle, files_of(study, 5)[3]) == 5
    assert '"7_dti"' in fascicle.refuses("info", study, "--series", 9, code=2)


def test_an_open_choice_is_listed_and_decided_by_number(fascicle, study):
    write_scan(study, 9, "dti_again")
    write_series(study, np.full((6, 6, 40), 6), AFFINE, 6, "t1_mprage_contrast")
    assert '2 diffusion series: "7_dti", "9_dti_again"' in fascicle.refuses("info", study)
    assert '2 T1 series: "5_t1_mprage", "6_t1_mprage_contrast"' in fascicle.refuses("info", study, "--series", "T1")
    assert (taken(fascicle, study, "--series", 9), taken(fascicle, study, "--series", "9,6,T1")) == (9, 6)


def test_only_damage_to_the_series_that_is_needed_stops_the_work(fascicle, study):
    scan, t1 = files_of(study, 7), files_of(study, 5)
    t1[2].write_bytes(t1[2].read_bytes()[:-20])
    assert taken(fascicle, study) == 7
    assert f"{t1[2].name}: this DICOM file is cut short" in fascicle.refuses("info", study, "--series", "T1")
    scan[10].unlink()
    assert "series 7 lacks 1 of its images, numbered 11" in fascicle.refuses("info", study)


@pytest.mark.parametrize(
    ("archive", "converted", "more"),
    [
        ("xa30/dicom/dwi_ap.tar.xz", "xa30/dwi_ap.nii.gz", []),
        ("prisma5/ortho-dicom.tar.xz", "prisma5/ortho.nii.gz", []),
        ("canon12/dicom.tar.xz", "canon12/dwi_pa.nii.gz", ["--series", 9000]),
    ],
)
def test_real_series_have_the_grid_and_gradients_of_their_nifti(fascicle, data, tmp_path, archive, converted, more):
    ours, theirs = fascicle("info", unpack(tmp_path, data / archive), *more), fascicle("info", data / converted)
    assert ours["grid"]["size"] == theirs["grid"]["size"]
    np.testing.assert_allclose(ours["directions"], theirs["directions"], atol=1e-3)


def test_a_scan_and_a_t1_of_different_patients_are_refused(fascicle, study, tmp_path):
    other = write_series(tmp_path / "other", np.full((6, 6, 40), 5), AFFINE, PatientID="ID0815")
    message = fascicle.refuses("correct", study, "--anatomy", other, "-o", tmp_path / "out")
    assert "the scan and the T1 are of different patients" in message and "ID0815" not in message
