"""What an image is taken for, and which file beside it counts."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from dipy.reconst.shm import real_sh_descoteaux, real_sh_tournier
from file_tools import GRIDS, our_image, said, save_fsl_scan, save_nifti, save_nrrd, save_tck, some_gradients
from test_other_formats import mrtrix

# The voxel axes are those of the world in another order, so that every frame differs from the others.
AFFINE = nib.affines.from_matvec(2 * np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]), [-23] * 3)
PLACES = nib.affines.apply_affine(AFFINE, np.stack(np.indices((24, 24, 24)), -1))
# Straight, oblique tubes of fibres that meet in the middle.
TUBES = np.array([[1, 2, 3], [3, -1, 2], [-2, 3, 1], [3, 2, -1]]) / 14**0.5
DISTANCES = np.linalg.norm(np.cross(PLACES[..., None, :], TUBES), axis=-1)
FIBRES, INSIDE = TUBES[DISTANCES.argmin(-1)], DISTANCES.min(-1, keepdims=True) < 5
PEAKS = np.stack([0.6 * FIBRES, 0.2 * np.cross(FIBRES, [0, 0, 1]), 0 * FIBRES], 3).astype("f4") * INSIDE[..., None]
TENSORS = 1e-3 * (0.3 * np.eye(3) + 1.2 * FIBRES[..., None] * FIBRES[..., None, :]) * INSIDE[..., None]
ORDERS = {"fsl": ([0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]), "mrtrix": ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])}


def flat(peaks):
    return peaks.reshape(24, 24, 24, -1).astype("f4")


def harmonics(basis=real_sh_tournier, degree=8, legacy=False):
    x, y, z = FIBRES.reshape(-1, 3).T
    values, _, degrees = basis(degree, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x), legacy=legacy)
    return flat(values * np.exp(-0.025 * degrees * (degrees + 1))) * INSIDE


@pytest.fixture
def track(fascicle, tmp_path):
    def run(values, *flags, how=fascicle):
        path = save_nifti(tmp_path / "model.nii", values, AFFINE)
        return how("track", path, "--seed-count", 20, "--min-length", 2, "-o", tmp_path / "a.trx", *flags)

    return run


@pytest.mark.parametrize("degree", [4, 8])
def test_harmonics_are_known_by_their_values_and_are_never_peaks(fascicle, tmp_path, track, degree):
    path = save_nifti(tmp_path / "a.nii", harmonics(degree=degree), AFFINE)
    assert "spherical harmonics" in track(harmonics(degree=degree), "--kind", "peaks", how=fascicle.refuses)
    assert "spherical harmonics" in fascicle.refuses("smooth", path, "-o", tmp_path / "b.nii")
    info = fascicle("info", path)
    assert info["content"] == "fod" and "--kind fod" in said(info)
    mrtrix("mrconvert", path, tmp_path / "a.mif")
    mrtrix("sh2peaks", tmp_path / "a.mif", "-num", 5, "-fast", tmp_path / "peaks.mif")
    for name, content in (("a.mif", "fod"), ("peaks.mif", "peaks")):
        info = fascicle("info", tmp_path / name)
        assert (info["content"], info["warnings"]) == (content, [])


def test_five_peaks_and_a_scan_of_fifteen_volumes_are_no_harmonics(fascicle, tmp_path):
    peaks = np.pad(PEAKS * np.sign(PEAKS[..., :1]), [(0, 0)] * 3 + [(0, 2), (0, 0)])
    for values in (
        flat(peaks),
        flat(np.exp(-1000 * np.einsum("ni,...ij,nj->...n", *[some_gradients(14)[1], TENSORS, some_gradients(14)[1]]))),
    ):
        assert fascicle("info", save_nifti(tmp_path / "a.nii", values, AFFINE))["content"] == "image"


def test_harmonics_in_the_basis_of_dipy_get_a_warning(fascicle, track):
    def messages(basis, legacy=False):
        return track(harmonics(basis, legacy=legacy), "--kind", "fod", how=fascicle.attempt).stderr

    assert all("DIPY's basis" in messages(real_sh_descoteaux, legacy) for legacy in (False, True))
    assert "look flipped" not in messages(real_sh_tournier)


@pytest.mark.parametrize("layout", ["fibres, xyz", "xyz, fibres", "three fibres, xyz", "xyz, three fibres"])
def test_peaks_in_five_dimensions(fascicle, tmp_path, layout):
    peaks = PEAKS if "three" in layout else PEAKS[..., :2, :]
    path = save_nifti(tmp_path / "a.nii", peaks.swapaxes(3, 4) if layout.startswith("xyz") else peaks, AFFINE)
    assert np.array_equal(our_image(fascicle, path, tmp_path).get_fdata(), flat(peaks))
    assert not fascicle("info", path)["warnings"]


@pytest.mark.parametrize(("frame", "signs"), [("voxel", 1), ("fsl", [-1, 1, 1])])
def test_peaks_in_another_frame_get_the_flag_that_mends_them(track, frame, signs):
    along_voxels = flat(PEAKS @ AFFINE[:3, :3] / 2 * signs)
    assert f"--vector-frame {frame}" in said(track(along_voxels, "--kind", "peaks"))
    mended, right = (
        track(along_voxels, "--kind", "peaks", "--vector-frame", frame),
        track(flat(PEAKS), "--kind", "peaks"),
    )
    assert mended == right and not right["warnings"]
    assert "--vector-frame world" in said(track(flat(PEAKS), "--kind", "peaks", "--vector-frame", frame))


def test_tensors_in_another_order_or_frame(fascicle, tmp_path, track):
    as_fsl, as_mrtrix = (flat(TENSORS[..., *ORDERS[name]]) for name in ("fsl", "mrtrix"))
    assert "Give --tensor-layout fsl" in track(as_fsl, "--tensor-layout", "mrtrix", how=fascicle.refuses)
    assert "in the order of mrtrix" in track(as_mrtrix, "--kind", "tensor", how=fascicle.refuses)
    assert "look flipped or swapped" in said(track(as_fsl, "--tensor-layout", "fsl"))
    assert "look like tensors" in said(track(as_mrtrix, "--kind", "peaks"))
    assert not track(as_mrtrix, "--tensor-layout", "mrtrix")["warnings"]
    path = save_nrrd(tmp_path / "a.nrrd", as_mrtrix, AFFINE, kind="3D-symmetric-matrix")
    assert "positive definite" in fascicle.attempt("track", path, "-o", tmp_path / "a.trx", "--seed-count", 9).stderr


@pytest.mark.parametrize(
    ("scale", "flags", "kept", "words"),
    [
        (1, [], 12, "probabilities"),
        (1, ["--mask-threshold", 0.75], 6, ""),
        (255, [], 23, "--mask-threshold"),
        (255, ["--mask-threshold", 128], 12, ""),
    ],
)
def test_a_graded_mask_is_cut_at_a_level(fascicle, tmp_path, scale, flags, kept, words):
    ramp = np.broadcast_to(np.linspace(0, scale, 24)[:, None, None], (24, 2, 2))
    mask = save_nifti(tmp_path / "a.nii", ramp.astype("f4" if scale == 1 else "u1"), np.eye(4))
    lines = save_tck(tmp_path / "a.tck", [np.array([[x, 0, 0], [x, 1, 1]], "f4") for x in range(24)])
    summary = fascicle("select", lines, "--include", mask, "-o", tmp_path / "b.tck", *flags)
    assert summary["streamlines"] == kept and words in said(summary) and bool(words) == bool(summary["warnings"])


def blocks(labels, dtype):
    return np.repeat(np.array([0, *labels], dtype), 8).reshape(-1, 2, 2)


@pytest.fixture
def regions(fascicle, tmp_path):
    def run(path, *flags, output="out.csv"):
        summary = fascicle("measure", "--labels", path, "-o", tmp_path / output, *flags)
        return list(pd.read_csv(tmp_path / output, dtype=str).region), summary

    return run


@pytest.mark.parametrize("dtype", ["u4", "f8"])
def test_large_labels_keep_their_numbers(fascicle, tmp_path, regions, dtype):
    labels = [7, 2**24 - 1, 2**24, 2**24 + 1, 312782546, 312782547, 2**32 - 1]
    path = save_nifti(tmp_path / "a.nii", blocks(labels, dtype), np.eye(4))
    assert sorted(map(int, regions(path)[0])) == labels
    fascicle("convert", path, tmp_path / "b.nrrd")
    assert np.array_equal(our_image(fascicle, tmp_path / "b.nrrd", tmp_path).dataobj, blocks(labels, dtype))
    (tmp_path / "a.txt").write_text("".join(f"{label} area{label % 10}\n" for label in labels[3:]))
    lines = save_tck(tmp_path / "a.tck", [np.array([[x, 0, 0], [x, 1, 1]], "f4") for x in (10, 12, 13)])
    for label, count in (("312782546", 1), ("area7", 2)):
        flags = ["--include", path, "--include-labels", label, "-o", tmp_path / "b.tck"]
        assert fascicle("select", lines, *flags)["streamlines"] == count


def test_scaled_labels_are_whole_again(fascicle, tmp_path, regions):
    image = nib.Nifti1Image(blocks([3, 17, 1035], "f4"), np.eye(4), dtype="i2")
    nib.save(image, tmp_path / "a.nii")
    assert np.any(nib.load(tmp_path / "a.nii").get_fdata() % 1)
    assert regions(tmp_path / "a.nii")[0] == ["3", "17", "1035"]


FSL_ATLAS = """<?xml version="1.0"?><atlas><header><type>{}</type></header><data>
<label index="{}" x="1" y="2" z="3">Insula_L</label><label index="{}" x="1" y="2" z="3">Insula_R</label></data></atlas>"""


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("txt", "0 ??? Unknown 0 0 0 0\n1 L.IN  Insula_L 255 192 32 255\n2 R.IN  Insula_R 255 192 32 255\n"),
        ("txt", "#No. Label Name: R G B A\n1 Insula_L 255 192 32 0 3\n2 Insula_R 255 192 32 0 3\n"),
        ("lut", "1 0.0 0.5 1.0 Insula_L\n2 1.0 0.5 0.0 Insula_R\n"),
        ("tsv", "index\tabbreviation\tname\n1\t\tInsula_L\n2\tIR\tInsula_R\n"),
        ("csv", "LabelValue,Name,Color_R,Color_G,Color_B,Color_A\n1,Insula_L,1,2,3,255\n2,Insula_R,1,2,3,255\n"),
        ("xml", FSL_ATLAS.format("Probabilistic", 0, 1)),
        ("xml", FSL_ATLAS.format("Label", 1, 2)),
    ],
    ids=range(7),
)
def test_tables_of_names_in_every_programs_columns(tmp_path, regions, ending, text):
    (tmp_path / f"a.{ending}").write_text(text)
    names, summary = regions(save_nifti(tmp_path / "a.nii", blocks([1, 2], "u1"), np.eye(4)))
    assert names == ["Insula_L", "Insula_R"] and not summary["warnings"]
    assert summary["also_read"] == [str(tmp_path / f"a.{ending}")]


def test_our_own_table_names_nothing_and_tables_that_disagree_are_named(tmp_path, regions):
    path = save_nifti(tmp_path / "a.nii", blocks([1, 2], "u1"), np.eye(4))
    for _ in range(2):
        names, summary = regions(path, output="a.csv")
        assert names == ["1", "2"] and not summary["warnings"]
    (tmp_path / "a.txt").write_text("1 Front\n2 Back\n")
    (tmp_path / "a.tsv").write_text("index\tname\n1\tBack\n2\tFront\n")
    names, summary = regions(path)
    assert names == ["Front", "Back"] and 'from a.txt, and those in "a.tsv" disagree' in said(summary)
    (tmp_path / "a.txt").write_text("11 Front\n12 Back\n")
    assert "names only 0 of the 2 labels" in said(regions(path)[1])


def test_of_two_gradient_tables_the_one_beyond_doubt_counts(fascicle, tmp_path):
    b_values, directions = some_gradients()
    path = save_fsl_scan(tmp_path / "a.nii", np.ones((2, 2, 2, 13)), GRIDS["ras"], b_values, directions)

    def taken(table, *flags):
        np.savetxt(tmp_path / "a.b", table)
        info = fascicle("info", path, *flags)
        return np.array(info["directions"]), said(info)

    assert taken(np.c_[-directions, b_values])[1] == ""
    found, warning = taken(np.c_[directions * [-1, 1, 1], b_values])
    assert np.allclose(found, directions * [-1, 1, 1]) and "from a.b, and a.bvec disagrees" in warning
    found, warning = taken(np.c_[directions * [-1, 1, 1], b_values], "--bvec", tmp_path / "a.bvec")
    assert np.allclose(found, directions) and not warning
    found, warning = taken(np.c_[directions, 2 * b_values])
    assert np.allclose(found, directions) and "a.b disagrees in its b-values" in warning
    fascicle("convert", path, tmp_path / "a.nrrd")
    assert "from the header, and a.b disagrees" in said(fascicle("info", tmp_path / "a.nrrd"))


def test_a_region_that_is_asked_for_and_absent_is_named(fascicle, tmp_path):
    path = save_nifti(tmp_path / "a.nii", blocks([1, 2], "u1"), np.eye(4))
    lines = save_tck(tmp_path / "a.tck", [np.array([[x, 0, 0], [x, 1, 1]], "f4") for x in (2, 4)])
    summary = fascicle("select", lines, "--exclude", path, "--exclude-labels", "1,9", "-o", tmp_path / "b.tck")
    assert summary["streamlines"] == 1 and len(summary["warnings"]) == 1 and '"9"' in said(summary)


def test_a_query_names_its_empty_regions_and_the_tract_that_it_did_not_find(fascicle, tmp_path):
    path = save_nifti(tmp_path / "a.nii", blocks([1, 2], "u1"), np.eye(4))
    (tmp_path / "a.txt").write_text("1 Front\n2 Back\n3 Gone\n")
    lines = save_tck(tmp_path / "a.tck", [np.array([[2, y, 0], [5, y, 1]], "f4") for y in (0, 1)])
    warnings = said(fascicle("query", lines, "--labels", path, "--through", "Front,Gone", "-o", tmp_path / "b.trx"))
    assert '"Gone" has no voxels' in warnings and "asked for and not found" in warnings


def test_intensities_given_as_labels_get_a_warning(tmp_path, regions):
    path = save_nifti(tmp_path / "a.nii", np.random.default_rng(0).integers(1, 90, (6, 6, 6), "i2"), np.eye(4))
    assert "image of intensities" in said(regions(path)[1])


def test_sidecars_are_inherited_within_a_bids_dataset_and_only_there(fascicle, tmp_path, regions):
    folder = tmp_path / "sub-01/ses-2/dwi"
    folder.mkdir(parents=True)
    labels = save_nifti(folder / "sub-01_ses-2_desc-aseg_dseg.nii", blocks([1], "u1"), np.eye(4))
    for name, region in {"dseg": "Any", "desc-aseg_dseg": "Own", "ses-2_desc-aparc_dseg": "Other"}.items():
        (tmp_path / f"{name}.tsv").write_text(f"index\tname\n1\t{region}\n")
    assert regions(labels)[0] == ["1"]
    (tmp_path / "dataset_description.json").write_text("{}")
    assert regions(labels)[0] == ["Own"]
    b_values, directions = some_gradients()
    scan = save_fsl_scan(tmp_path / "dwi.nii", np.ones((2, 2, 2, 13)), GRIDS["ras"], b_values, directions)
    info = fascicle("info", scan.rename(folder / "sub-01_ses-2_dwi.nii"))
    assert np.allclose(info["directions"], directions)
    assert info["also_read"] == [str(tmp_path / "dwi.bval"), str(tmp_path / "dwi.bvec")]
