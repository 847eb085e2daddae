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


def warnings_of(fascicle, *arguments):
    return " ".join(fascicle(*arguments)["warnings"])


def test_images_that_are_lost_at_either_end_are_noticed(fascicle, tmp_path):
    def warned(name, lost, keep=None, **attributes):
        folder = write_series(tmp_path / name, np.full((6, 6, 12), 5), AFFINE, **attributes)
        for file in files_of(folder, 5)[lost]:
            file.unlink() if keep is None else file.write_bytes(file.read_bytes()[:keep])
        return warnings_of(fascicle, "info", folder)

    assert not warned("whole", slice(0), ImagesInAcquisition=12)
    assert "no images numbered 1 to 3" in warned("first", slice(3))
    assert "10 of the 12 images" in warned("last", slice(10, 12), ImagesInAcquisition=12)
    for keep in (0, 200):
        assert "is damaged, and may belong to series 5" in warned(f"cut{keep}", slice(11, 12), keep)


def test_a_scan_that_lacks_its_last_volumes_is_noticed(fascicle, tmp_path):
    scan = write_scan(tmp_path / "scan", 7, "dti", NumberOfTemporalPositions=9)
    assert "7 of the 9 volumes" in warnings_of(fascicle, "info", scan)


def test_a_scan_that_is_passed_over_is_named_without_its_folder(fascicle, study):
    file = files_of(write_scan(study / "Doe_Jane", 9, "dti_again"), 9)[3]
    file.write_bytes(file.read_bytes()[:-20])
    warned = warnings_of(fascicle, "info", study)
    assert f"series 9 was passed over: {file.name} is damaged" in warned and "Doe_Jane" not in warned


def test_what_else_a_visit_holds_opens_no_choice(fascicle, study):
    stroke = ([0] + [500] * 3 + [1000] * 3, DIRECTIONS[[0, 1, 2, 3, 1, 2, 3]])
    write_series(study, np.full((6, 6, 4, 7), 2), AFFINE, 2, "dwi_stroke", stroke)
    write_scan(study, 9, "dti", ImageType=["ORIGINAL", "PRIMARY", "P"])
    write_series(study, np.full((6, 6, 40), 6), AFFINE, 6, "t1_mprage", ImageType=["ORIGINAL", "PRIMARY", "P"])
    write_series(study, np.full((6, 6, 40), 4), AFFINE, 4, "t2_space_pat1")
    assert (taken(fascicle, study), taken(fascicle, study, "--series", "T1")) == (7, 5)


T1_FORMS = {
    "known by its sequence": {"description": "anat", "SequenceName": "*tfl3d1_16ns"},
    "in GE's protocol": {"description": "Ax BRAVO", "Manufacturer": "GE MEDICAL SYSTEMS", "ProtocolName": "Brain DTI"},
    "with a word for its UID": {"SOPInstanceUID": "removed"},
    "with no series UID or number": {"SeriesInstanceUID": "", "SeriesNumber": ""},
}


@pytest.mark.parametrize("form", T1_FORMS)
def test_a_t1_is_found_as_makers_and_anonymisers_leave_it(fascicle, tmp_path, form):
    study = write_scan(tmp_path / "study", 7, "dti", SeriesInstanceUID="", SeriesNumber="")
    write_series(study, np.full((6, 6, 40), 5), AFFINE, **T1_FORMS[form])
    assert taken(fascicle, study, "--series", "T1") == 5


def test_a_picture_of_the_planning_is_no_slice(fascicle, study):
    inset = {"SOPInstanceUID": "2.25.888", "InstanceNumber": 41}
    write_series(study / "inset", np.full((8, 8, 1), 9), AFFINE[:, [2, 1, 0, 3]], **inset)
    assert taken(fascicle, study, "--series", "T1") == 5


def test_a_number_that_two_visits_share_decides_nothing(fascicle, study):
    write_scan(study / "earlier", 7, "dti", StudyInstanceUID="2.25.9", SeriesInstanceUID="2.25.99")
    assert "--series 7 fits 2 series" in fascicle.refuses("info", study, "--series", 7)


@pytest.mark.parametrize(
    ("description", "slices", "words"),
    [
        ("b0_rev", 4, "without series 9, which has the opposite phase direction"),
        ("b0_rev", 3, "series 9 was not used as the reversed scan. It has the opposite"),
        ("b0_PA", 4, "series 9 was not used as the reversed scan. It may have"),
    ],
)
def test_a_reversed_series_is_known_or_else_named(fascicle, tmp_path, description, slices, words):
    study = write_series(tmp_path / "study", np.full((6, 6, 4, 7), [900] + [400] * 6), AFFINE, 7, "dti", GRADIENTS)
    write_series(study, np.full((6, 6, slices), 9), AFFINE, 9, description)
    assert words in warnings_of(fascicle, "fit", study, "--fa", tmp_path / "fa.nii")


def test_a_t1_that_is_not_taken_is_pointed_out(fascicle, tmp_path):
    study = write_scan(tmp_path / "study", 7, "dti")
    write_series(study, np.full((6, 6, 40), 5), AFFINE, ImageType=["DERIVED", "PRIMARY"])
    assert "If it is series 5, name it" in warnings_of(fascicle, "correct", study, "-o", tmp_path / "out")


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
