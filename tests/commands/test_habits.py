"""Files as other people lay them out, and slips of the hand: each is read rightly, or the user is told."""

import gzip
import json

import numpy as np
import pytest
import SimpleITK as sitk
from file_tools import GRIDS, said, save_fsl_scan, save_nifti, save_tck, some_gradients
from test_recognition import AFFINE, ORDERS, TENSORS, blocks, flat

NAMES = ["Insula_L", "Insula_R", "Cuneus_L", "Cuneus_R"]


def table(titles, row, first=1):
    lines = [
        row.format(n=n, before=n - 1, name=name, stem=name[:-2], side=name[-1]) for n, name in enumerate(NAMES, first)
    ]
    return "\n".join([titles, *lines])


@pytest.fixture
def named(fascicle, tmp_path):
    def run(text):
        (tmp_path / "a.txt").write_text(text)
        info = fascicle("info", save_nifti(tmp_path / "a.nii", blocks([1, 2, 3, 4], "u1"), np.eye(4)))
        return [label["name"] for label in info["labels"]], said(info)

    return run


@pytest.fixture
def lines(tmp_path):
    return save_tck(tmp_path / "a.tck", [np.array([[x, 0, 0], [x, 1, 1]], "f4") for x in range(6)])


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("id,label,hemisphere,structure", "{n},{stem},{side},cortex"),
        ("roi_id,hemi,roi_name", "{n},{side},{name}"),
        (",ROI Label,ROI Name", "{before},{n},{name}"),
        ("regionName,LR,region,Lobe,regionID", "{name},{side},{stem},Any,{n}"),
        ("", "{name}\n{n} 10 20 30 255"),
        ("", "{n} {name} 10 20 30 0 # by hand"),
        ("", "{n}: {name}"),
        ("", "{n} = {name}"),
    ],
)
def test_names_come_from_the_column_that_tells_labels_apart(named, titles, row):
    assert named(table(titles, row)) == (NAMES, "")


def test_a_comma_may_be_part_of_every_name(named):
    assert named(table("", "{n} {stem}, {side}"))[0] == [name.replace("_", ", ") for name in NAMES]


def test_names_that_repeat_or_count_from_zero_get_a_warning(named):
    assert 'share the names "Cuneus", "Insula"' in named(table("", "{n} {stem}"))[1]
    assert 'If "Insula_L" is label 1' in named(table("index,name", "{n},{name}", first=0))[1]
    assert named("0 Background\n1 A\n2 B\n3 C\n")[1] == ""


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("l,p,s\n1,2,3\n", [-1, -2, 3]),
        ("label,l,p,s,defined,description\nF-1,1,2,3,1,\n", [-1, -2, 3]),
        ("label,r,a,s,defined,description\nF-1,1,2,3,1,\n", [1, 2, 3]),
        ("# in LPS\n1,2,3\n", [-1, -2, 3]),
    ],
)
def test_a_table_of_points_is_read_in_the_frame_that_it_names(fascicle, tmp_path, text, point):
    (tmp_path / "a.csv").write_text(text)
    fascicle("convert", "a.csv", "a.mrk.json", cwd=tmp_path)
    assert fascicle("info", tmp_path / "a.mrk.json")["points"] == [point]


def test_a_table_becomes_only_what_its_extension_names(fascicle, tmp_path):
    (tmp_path / "a.csv").write_text("i,j,k\n1,2,3\n")
    assert "count voxels" in fascicle.refuses("convert", "a.csv", "b.mrk.json", cwd=tmp_path)
    for name in ("b.pdf", "b.bvec"):
        assert name in fascicle.refuses("convert", "a.csv", name, cwd=tmp_path)
    fascicle("convert", "a.csv", "b.tsv.gz", cwd=tmp_path)
    assert gzip.decompress((tmp_path / "b.tsv.gz").read_bytes()) == b"i\tj\tk\n1\t2\t3\n"


def test_a_composite_that_lost_its_parts_is_no_identity(fascicle, tmp_path, lines):
    sitk.WriteTransform(sitk.CompositeTransform([sitk.TranslationTransform(3, (5, 0, 0))] * 2), tmp_path / "a.mat")
    flags = ["--transform", tmp_path / "a.mat", "-o", tmp_path / "b.tck"]
    assert "without its parts" in fascicle.refuses("transform", lines, *flags)


def test_streamlines_that_miss_their_other_input_get_a_warning(fascicle, tmp_path, lines):
    sitk.WriteTransform(sitk.TranslationTransform(3, (50, 0, 0)), tmp_path / "a.tfm")
    image = save_nifti(tmp_path / "a.nii", np.ones((6, 2, 2), "u1"), np.eye(4))
    moved = fascicle("transform", lines, "--transform", "a.tfm", "--reference", image, "-o", "b.trx", cwd=tmp_path)
    assert "6 of the 6 moved streamlines reach outside" in said(moved)
    assert "one space" in said(fascicle("select", "b.trx", "--exclude", image, "-o", "c.trx", cwd=tmp_path))


@pytest.mark.parametrize(("levels", "threshold"), [([-1, -1, -1, 1, 1, 1], 0.5), ([0, 20, 40, 60, 80, 100], 50)])
def test_a_mask_of_signs_or_of_a_few_percentages(fascicle, tmp_path, lines, levels, threshold):
    mask = save_nifti(tmp_path / "a.nii", np.tile(np.array(levels, "i2")[:, None, None], (1, 2, 2)), np.eye(4))
    select = ["select", lines, "--include", mask, "-o", tmp_path / "b.tck"]
    assert "--mask-threshold" in said(fascicle(*select))
    cut = fascicle(*select, "--mask-threshold", threshold)
    assert (cut["streamlines"], cut["warnings"]) == (3, [])


def test_a_colour_map_is_no_image_of_peaks(fascicle, tmp_path):
    vectors = np.random.default_rng(0).normal(size=(6, 6, 6, 3)).astype("f4")
    for values, is_colour in ((abs(vectors), True), (vectors, False)):
        info = fascicle("info", save_nifti(tmp_path / "a.nii", values, AFFINE), "--kind", "peaks")
        assert ("colour FA" in said(info)) == is_colour


def test_the_order_of_tensors_shows_through_the_air_of_an_unmasked_fit(fascicle, tmp_path):
    values = flat(TENSORS[..., *ORDERS["mrtrix"]])
    inside = values[values.any(-1)][:1000]
    inside[:190] = 0.01 * np.random.default_rng(0).normal(size=(190, 6))
    path = save_nifti(tmp_path / "a.nii", inside.reshape(10, 10, 10, 6), AFFINE)
    assert "Give --tensor-layout mrtrix" in fascicle.refuses("info", path, "--tensor-layout", "fsl")


@pytest.fixture
def scan(tmp_path):
    values = np.broadcast_to(1000 * np.exp(-1e-3 * some_gradients()[0]), (4, 4, 4, 13))
    return save_fsl_scan(tmp_path / "a.nii", values, GRIDS["ras"], *some_gradients())


def test_other_programs_gradients_given_as_those_of_mrtrix(fascicle, tmp_path, scan):
    assert "give them as --bvec" in said(fascicle("info", scan, "--grad", tmp_path / "a.bvec"))
    b_values, directions = some_gradients()
    np.savetxt(tmp_path / "table.txt", np.c_[b_values, abs(directions)])
    assert "b-values come first" in fascicle.refuses("info", scan, "--grad", tmp_path / "table.txt")


def test_a_second_file_for_a_flag_that_takes_one(fascicle, tmp_path, scan):
    bval = tmp_path / "a.bval"
    assert "--bval takes one file" in said(fascicle("info", scan, "--bval", tmp_path / "other.bval", "--bval", bval))
    assert not said(fascicle("info", scan, "--bval", bval, "--bval", bval))


def test_a_command_says_when_it_replaces_part_of_anothers_results(fascicle, tmp_path):
    fascicle("phantom", "--voxel-size", 4, "--directions", 12, "-o", tmp_path)
    select = ["select", tmp_path / "template.trx", "--bundle", "CST_L", "-o"]
    assert not said(fascicle(*select, tmp_path / "mine.trx"))
    assert '"truth.trx" of an earlier "phantom"' in said(fascicle(*select, tmp_path / "truth.trx"))


def test_the_sidecar_of_the_phase_axis_is_inherited_and_recorded(fascicle, tmp_path):
    head = tmp_path / "sub-01/dwi"
    fascicle("phantom", "--voxel-size", 4, "--directions", 12, "-o", head)
    for ending in ("nii.gz", "bval", "bvec"):
        (head / f"dwi.{ending}").rename(head / f"sub-01_dwi.{ending}")
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "dwi.json").write_text(json.dumps({"PhaseEncodingDirection": "i-"}))
    flags = ["--template", head / "template.trx", "--tracking", "whole-brain", "--correct", "off", "--seed-count", 500]
    fascicle("run", head / "sub-01_dwi.nii.gz", *flags, "-o", tmp_path / "out")
    assert "dwi.json" in [each["name"] for each in json.loads((tmp_path / "out/run.json").read_text())["inputs"]]
