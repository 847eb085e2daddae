"""`query` and `select`: streamlines found by regions, names, lengths and shapes."""

import json
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from drawn_tracts import ODD_LINES, Read, arc, bundle, centres, save, save_image, straight

AAL = Path("/usr/share/mricron/templates/aal.nii.gz")
# Ten streamlines each: along the left, along the right, across the front, and down from the front left.
SHAPES = [
    straight([-30, -40, 0], [-30, 40, 0]),
    straight([30, -40, 0], [30, 40, 0]),
    straight([-30, 40, 0], [30, 40, 0]),
    straight([-30, 40, 0], [-30, 40, -40]),
]
LEFT, RIGHT, ACROSS, DOWN = (list(range(start, start + 10)) for start in range(0, 40, 10))
REGIONS = {"Front_L": [-30, 40, 0], "Front_R": [30, 40, 0], "Back_L": [-30, -40, 0], "Back_R": [30, -40, 0]}
REGIONS |= {"Middle_L": [-30, 0, 0]}


@pytest.fixture
def brain(tmp_path):
    lines = [line for seed, shape in enumerate(SHAPES) for line in bundle(shape, 10, seed)]
    groups = {"long_left": LEFT, "long_right": RIGHT, "across": ACROSS}
    return save(tmp_path / "brain.trx", lines, groups, {"number": range(len(lines))})


@pytest.fixture
def labels(tmp_path):
    values = np.zeros((50, 52, 20), np.int16)
    for number, centre in enumerate(REGIONS.values(), 1):
        values[np.linalg.norm(centres(values.shape) - centre, axis=-1) < 8] = number
    (tmp_path / "labels.nii.txt").write_text("".join(f"{n} {name}\n" for n, name in enumerate(REGIONS, 1)))
    return save_image(tmp_path / "labels.nii.gz", values)


def numbers(path):
    found = Read(path)
    return {name: found.line_data["number"][members].tolist() for name, members in found.groups.items()}


def test_equation_7_is_the_overlap_of_a_node_s_probability_map_with_the_regions(fascicle, brain, labels, tmp_path):
    asking = [brain, "--labels", labels, "--score", "probability", "--tree", tmp_path / "tree.json"]
    found = fascicle("query", *asking, "--through", "Middle_L,Back_L", "-o", tmp_path / "out.trx")["tracts"]["tract"]
    assert len(found["nodes"]) == 1 and 2 < found["count"] and set(numbers(tmp_path / "out.trx")["tract"]) <= set(LEFT)
    node = ["--from-tree", tmp_path / "tree.json", "--node", *found["nodes"]]
    fascicle("map", brain, *node, "--reference", labels, "-o", tmp_path / "map.nii")
    probability, regions = (nib.load(path).get_fdata() for path in (tmp_path / "map.nii", labels))
    cosines = [probability[regions == n].sum() / np.sqrt((probability**2).sum() * (regions == n).sum()) for n in (3, 5)]
    assert found["score"] == pytest.approx(np.sqrt(np.prod(cosines)), rel=0.1)


@pytest.mark.parametrize("score", ["joint", "separate"])
def test_every_kind_of_condition(fascicle, brain, labels, tmp_path, score):
    queries, output = tmp_path / "queries.txt", tmp_path / "out.trx"
    text = """
        [long_{side}]
        ends: Front_{side}
        through: back_{side}  # in any case
        [across]
        ends: 1
        ends: Front_R
        [down]
        through: Front_*
        below: *_L
        [not_middle]
        ends: Back_*
        avoid: Middle_L
    """
    queries.write_text(text, "utf-16", newline="\r\n")
    fascicle("query", brain, "--labels", labels, "--queries", queries, "--score", score, "-o", output)
    assert numbers(output) == {"long_L": LEFT, "long_R": RIGHT, "across": ACROSS, "down": DOWN, "not_middle": RIGHT}


def test_a_tract_in_two_branches_takes_two_nodes_unless_one_is_asked_for(fascicle, brain, labels, tmp_path):
    queries, output = tmp_path / "queries.txt", tmp_path / "out.trx"
    queries.write_text("[long]\nends: Back_*")
    ask = ["query", brain, "--labels", labels, "--queries", queries, "-o", output]
    assert len(fascicle(*ask)["tracts"]["long"]["nodes"]) == 2
    assert numbers(output) == {"long": LEFT + RIGHT}
    assert len(fascicle(*ask, "--nodes", 1)["tracts"]["long"]["nodes"]) == 1


def test_a_node_brings_its_short_streamlines_but_none_that_must_be_avoided(fascicle, labels, tmp_path):
    short, stray = SHAPES[0][:70], np.vstack([SHAPES[0], straight([-30, 40, 0], [-10, 40, 0]), [[26, 40, 0]]])
    lines = [line + [shift, 0, 0] for shift in (-3, 3) for line in (SHAPES[0], SHAPES[0], short, stray)]
    path, queries = save(tmp_path / "in.trx", lines, {}, {"number": range(8)}), tmp_path / "queries.txt"
    queries.write_text("[long]\nends: Back_L\nthrough: Front_L\navoid: Front_R")
    fascicle("query", path, "--labels", labels, "--queries", queries, "--nodes", 1, "-o", tmp_path / "out.trx")
    assert numbers(tmp_path / "out.trx") == {"long": [0, 1, 2, 4, 5, 6]}


def test_an_absent_tract_is_not_found_and_an_unknown_region_is_answered(fascicle, brain, labels, tmp_path):
    ask = ["query", brain, "--labels", labels, "-o", tmp_path / "out.trx"]
    summary = fascicle(*ask, "--through", "Back_L,Back_R")
    assert summary["not_found"] == ["tract"]
    assert summary["tracts"]["tract"]["nodes"] == []
    assert 'nearest known name is "Middle_L"' in fascicle.refuses(*ask, "--through", "Midle_L")
    far = save(tmp_path / "far.trx", [SHAPES[0] + 500])
    assert "one space" in fascicle.refuses("query", far, *ask[2:], "--through", "Back_L")
    for lines in ([], [*ODD_LINES, SHAPES[1]]):
        assert fascicle("query", save(far, lines), *ask[2:], "--through", "Back_L")["not_found"] == ["tract"]


def test_the_transform_takes_the_regions_onto_the_streamlines(fascicle, brain, labels, tmp_path):
    moved = save(tmp_path / "moved.trx", [line + [0, 0, 100] for line in Read(brain).lines])
    transform, output, tree = tmp_path / "up.tfm", tmp_path / "out.trx", tmp_path / "tree.json"
    transform.write_text(
        "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
        "Parameters: 1 0 0 0 1 0 0 0 1 0 0 -100\nFixedParameters: 0 0 0\n"
    )
    fascicle("cluster", brain, "--tree", tree)
    ask = ["--labels", labels, "--transform", transform, "--from-tree", tree, "--through", "Middle_L"]
    fascicle("query", moved, *ask, "-o", output)
    assert Read(output).line_data["input_index"].tolist() == LEFT
    assert np.array_equal(Read(output).lines[0], Read(moved).lines[0])


@pytest.mark.skipif(not AAL.exists(), reason="mricron-data is not installed")
def test_the_built_in_queries_find_the_atlas_tracts(fascicle, data, tmp_path):
    atlas, output = Read(data / "hcp1065/hcp1065.trx"), tmp_path / "out.trx"
    fascicle("query", save(tmp_path / "in.trx", atlas.lines), "--labels", AAL, "-o", output)
    found = Read(output)
    sided = {
        "arcuate_": "ArcuateFasciculus",
        "uncinate_": "UncinateFasciculus",
        "corticospinal_": "CorticospinalTract",
        "inferior_fronto_occipital_": "InferiorFrontoOccipitalFasciculus",
    }
    pairs = [(query + side, label + side) for query, label in sided.items() for side in "LR"]
    for query, label in [*pairs, ("forceps_minor", "ForcepsMinor"), ("forceps_major", "ForcepsMajor")]:
        wanted = next(set(members) for name, members in atlas.groups.items() if name.endswith(label))
        given = set(found.line_data["input_index"][found.groups[query]].tolist())
        assert 2 * len(wanted & given) / (len(wanted) + len(given)) > (
            0.5 if query.startswith("corticospinal") else 0.7
        ), query


def test_select_by_each_condition(fascicle, brain, labels, tmp_path):
    output, box = tmp_path / "out.trx", tmp_path / "box.mrk.json"
    region = {"type": "ROI", "coordinateSystem": "RAS", "center": [0, 40, 0], "size": [0.4, 12, 12]}
    box.write_text(json.dumps({"markups": [region]}))
    like = save(tmp_path / "like.trx", [SHAPES[1][::-1]])
    for options, expected in [
        (["--include", labels, "--include-labels", "Front_L,Front_R"], ACROSS),
        (["--exclude", labels, "--exclude-labels", "Front_L"], RIGHT),
        (["--include-box", box], ACROSS),
        (["--min-length", 60, "--max-length", 60], ACROSS),
        (["--bundle", "long*", "--invert"], ACROSS + DOWN),
        (["--like", like], RIGHT),
        (["--like-index", 35, "--discrepancy", 8], DOWN),
        (["--bundle", "long*", "--include", labels, "--include-labels", "Front_R"], RIGHT),
    ]:
        fascicle("select", brain, *options, "-o", output)
        assert Read(output).line_data["number"].tolist() == expected, options
    assert numbers(output) == {"long_left": [], "long_right": RIGHT}
    assert "across" in fascicle.refuses("select", brain, "--bundle", "acros", "-o", output, code=2)
    assert "Count from 0" in fascicle.refuses("select", brain, "--like-index", 40, "-o", output, code=2)


def test_select_sees_between_far_points_and_measures_the_discrepancy(fascicle, labels, tmp_path):
    path, output = save(tmp_path / "in.trx", [SHAPES[0][[0, -1]], *ODD_LINES]), tmp_path / "out.trx"
    assert fascicle("select", path, "--include", labels, "--include-labels", 5, "-o", output)["streamlines"] == 1
    save(path, [arc([0, 0, 0]), arc([3, 4, 0])[::-1], arc([11, 0, 0])])
    fascicle("select", path, "--like-index", 0, "-o", output)
    assert np.allclose(Read(output).line_data["discrepancy_mm"], [0, 5], atol=1e-3)
    assert fascicle("select", save(path, []), "-o", output)["warnings"] == ["No streamline was selected."]
    assert "no streamline to compare" in fascicle.refuses("select", path, "--like", path, "-o", output)
