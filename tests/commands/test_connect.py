"""`connect` on regions and bundles whose connections are known."""

import csv
import shutil
import subprocess
from itertools import combinations
from pathlib import Path

import nibabel
import numpy as np
import pytest
from placed import arc, bend, centres, cube, read_trx, write_affine, write_bundles, write_image, write_lines

TEMPLATES = Path("/usr/share/mricron/templates")
# B and C touch, so an end that strays from one lands in the other.
PLACES = {"A": (-40, 0, 0), "B": (40, 0, 0), "C": (40, 14, 0), "D": (0, -40, 20), "E": (0, 40, -30), "F": (0, 0, 45)}
NAMES = list(PLACES)


@pytest.fixture(scope="module")
def labels(tmp_path_factory):
    folder, (shape, affine) = tmp_path_factory.mktemp("labels"), cube(60, 2.0)
    distances = np.linalg.norm(centres(shape, affine)[:, None] - np.array(list(PLACES.values())), axis=2)
    (folder / "atlas.nii.txt").write_text("".join(f"{i} {name} {2000 + i}\r\n" for i, name in enumerate(NAMES, 1)))
    return write_image(
        folder / "atlas.nii", ((distances.argmin(1) + 1) * (distances.min(1) < 8)).reshape(shape), affine
    )


def known(seed=1):
    """Forty streamlines for each pair of regions but B and C, each pair by a way of its own."""
    pairs = [pair for pair in combinations(NAMES, 2) if pair != ("B", "C")]
    ways, random = np.random.default_rng(0).uniform(-45, 45, (len(pairs), 3)), np.random.default_rng(seed)
    return {f"{a}--{b}": arc(PLACES[a], via, PLACES[b], random) for (a, b), via in zip(pairs, ways, strict=True)}


def flat(bundles):
    return [line for lines in bundles.values() for line in lines]


def matrix(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header[1:] == [row[0] for row in rows]
    return np.array([[float(cell) if cell not in ("", "NA") else np.nan for cell in row[1:]] for row in rows])


@pytest.mark.parametrize("method", ["balanced", "constrained", "nearest", "cluster"])
def test_known_connections_are_named_counted_and_measured(fascicle, tmp_path, labels, method):
    bundles, (shape, affine) = known(), cube(30, 5.0)
    lines = write_lines(tmp_path / "sub.01.tck", [*flat(bundles), np.array([[200.0, 0, 0], [250, 0, 0]])])
    ramp = write_image(tmp_path / "ramp.nii", centres(shape, affine)[:, 2].reshape(shape), affine)
    found = fascicle(
        "connect", lines, "--labels", labels, "--method", method, "--map", f"Z={ramp}", "-o", tmp_path / "out"
    )
    assert (found["assigned"], found["converged"]) == (560, True)
    assert found["miv_mm"] == pytest.approx(1.5 * np.sqrt(8 / np.pi), rel=0.1)
    _, groups, arrays = read_trx(tmp_path / "out/sub.01.trx")
    assert all(groups[name].tolist() == list(range(40 * i, 40 * i + 40)) for i, name in enumerate(bundles))
    assert arrays["membership"][:-1].min() > 0.9 and arrays["membership"][-1] == 0
    counts, lengths, heights = (matrix(tmp_path / f"out/{name}.csv") for name in ("count", "length", "Z_mean"))
    assert counts[0, 1] == counts[1, 0] == 40 and counts[1, 2] == 0 and np.isnan(lengths[1, 2])
    lines = np.array(bundles["A--F"])
    steps = np.linalg.norm(np.diff(lines, axis=1), axis=2)
    assert lengths[0, 5] == pytest.approx(steps.sum(1).mean(), rel=1e-4)
    assert heights[0, 5] == pytest.approx(np.average((lines[:, 1:, 2] + lines[:, :-1, 2]) / 2, weights=steps), abs=0.01)


def test_an_end_that_strays_into_the_next_region_stays_with_its_bundle(fascicle, tmp_path, labels):
    bundles, random = known(), np.random.default_rng(2)
    via = np.random.default_rng(0).uniform(-45, 45, 3)
    lines = write_lines(tmp_path / "s.tck", arc(PLACES["A"], via, (40, 9, 0), random, 3, 0.1) + flat(bundles))
    for method, home in [("nearest", "A--C"), ("constrained", "A--B"), ("balanced", "A--B")]:
        fascicle("connect", lines, "--labels", labels, "--method", method, "-o", tmp_path / method)
        assert read_trx(tmp_path / method / "s.trx")[1][home][:3].tolist() == [0, 1, 2]


def test_a_thick_bundle_is_not_shared_out_among_the_names_of_its_neighbours(fascicle, tmp_path, labels):
    random, via = np.random.default_rng(4), np.array([0, 0, 30])
    thick = [arc(PLACES["A"], via + [0, y, 0], (40, 2, 0), random, 1, 0.5)[0] for y in np.linspace(-20, 20, 300)]
    lines = write_lines(tmp_path / "s.tck", thick + arc(PLACES["A"], via + [0, 20, 0], PLACES["C"], random, 20, 0.5))

    def taken(*flags):
        fascicle("connect", lines, "--labels", labels, "--regions", "1-3", *flags, "-o", tmp_path / "out")
        return matrix(tmp_path / "out/count.csv")[0, 2] - 20

    assert taken("--method", "constrained") > 60
    assert 0 <= taken() < taken("--method", "constrained") / 1.5


def test_nearest_counts_as_mrtrix_does(fascicle, tmp_path, labels):
    if not shutil.which("tck2connectome"):
        pytest.skip("MRtrix3 is not installed")
    random = np.random.default_rng(3)
    ends = np.array(list(PLACES.values()))[random.integers(6, size=(900, 2))] + random.uniform(-6, 6, (900, 2, 3))
    lines = write_lines(tmp_path / "s.tck", list(ends))
    fascicle("connect", lines, "--labels", labels, "--method", "nearest", "-o", tmp_path / "out")
    flags = ["-symmetric", "-zero_diagonal", "-quiet", "-assignment_radial_search", "12"]
    subprocess.run(["tck2connectome", lines, labels, tmp_path / "peer.csv", *flags], check=True)
    assert np.array_equal(matrix(tmp_path / "out/count.csv"), np.loadtxt(tmp_path / "peer.csv", delimiter=","))


def test_a_transform_brings_the_labels_and_regions_can_be_chosen(fascicle, tmp_path, labels):
    lines = write_lines(tmp_path / "s.tck", [line + [300, 0, 0] for line in flat(known())])
    assert "miss the streamlines" in fascicle.refuses("connect", lines, "--labels", labels, "-o", tmp_path / "out")
    onto = write_affine(tmp_path / "x.tfm", np.eye(3), (300, 0, 0))
    fascicle("connect", lines, "--labels", labels, "--transform", onto, "--regions", "4-5,a", "-o", tmp_path / "out")
    assert np.array_equal(matrix(tmp_path / "out/count.csv"), 40 * (1 - np.eye(3)))


def test_a_template_of_bundles_brings_the_labels_onto_the_subject(fascicle, tmp_path, labels):
    shift, template = np.array([300, 20, -10]), write_bundles(tmp_path / "template", known(2))
    lines = write_lines(tmp_path / "s.tck", [line + shift for line in flat(known())])
    moved = ("--subject-labels", tmp_path / "moved.nii")
    fascicle("connect", lines, "--labels", labels, "--template", template, *moved, "-o", tmp_path / "out")
    assert matrix(tmp_path / "out/count.csv")[0].tolist() == [0, 40, 40, 40, 40, 40]
    image = nibabel.load(tmp_path / "moved.nii")
    found = centres(image.shape, image.affine)[image.get_fdata().ravel() == 1].mean(0)
    assert np.linalg.norm(found - shift - PLACES["A"]) < 1.5


def test_unfit_labels_get_a_message_and_no_matrix(fascicle, tmp_path, labels):
    lines, out = write_lines(tmp_path / "s.tck", flat(known())), tmp_path / "out"
    for name, values, cause in [
        ("soft.nii", np.random.default_rng(1).random((9, 9, 9)), "whole numbers"),
        ("one.nii", np.ones((9, 9, 9)), "fewer than two"),
    ]:
        message = fascicle.refuses(
            "connect", lines, "--labels", write_image(tmp_path / name, values, np.eye(4)), "-o", out
        )
        assert cause in message and name in message
    assert "empty" in fascicle.refuses("connect", lines, "--labels", labels, "--regions", "1,2,77", "-o", out)
    assert not (out / "count.csv").exists()
    (tmp_path / "names.txt").write_text("".join(f"{i} {name}\n" for i, name in enumerate([*NAMES, "Gone"], 1)))
    found = fascicle("connect", lines, "--labels", labels, "--label-names", tmp_path / "names.txt", "-o", out)
    assert any("Gone" in warning for warning in found["warnings"]) and matrix(out / "count.csv").shape == (7, 7)


def test_a_group_is_drawn_together_and_keeps_its_size(fascicle, tmp_path, labels):
    subjects = [known(seed) for seed in range(3)]
    del subjects[0]["A--D"]
    bent = [[bend(line, phase=2 * np.pi * i / 3) for line in flat(subject)] for i, subject in enumerate(subjects)]
    paths = [write_lines(tmp_path / f"s{i}/tracts.tck", lines) for i, lines in enumerate(bent)]

    def connect(out, *flags):
        return fascicle("connect", *paths, "--labels", labels, "-o", tmp_path / out, *flags)

    joint, separate = connect("one", "--threads", 1), connect("separate", "--group-method", "separate")
    assert joint["mbcd_mm"] < 0.47 * separate["mbcd_mm"] and joint["gmiv_mm"] < 0.75 * separate["gmiv_mm"]
    assert joint["size_ratio"] == pytest.approx(1, abs=0.02) and joint["least_jacobian"] > 0
    connect("three", "--threads", 3)
    assert all(
        path.read_bytes() == (tmp_path / "three" / path.name).read_bytes() for path in (tmp_path / "one").iterdir()
    )
    assert connect("kept", "--consistent-only")["bundles"] == 13
    assert [matrix(tmp_path / out / "s1_tracts_count.csv")[0, 3] for out in ("one", "kept")] == [40, 0]


def test_one_call_goes_from_a_scan_its_t1_and_an_atlas_to_a_connectome(fascicle, tmp_path, data):
    if not TEMPLATES.exists():
        pytest.skip("mricron-data is not installed")
    images = [
        "--scan",
        data / "xa30/dwi_ap.nii.gz",
        "--t1",
        data / "xa30/t1.nii.gz",
        "--labels-t1",
        TEMPLATES / "ch2.nii.gz",
    ]
    atlas = ["--labels", TEMPLATES / "aal.nii.gz", "--regions", "1-90"]
    found = fascicle("connect", *images, *atlas, "--seed-count", 20_000, "-o", tmp_path)
    assert found["assigned"] > 0.7 * found["streamlines"]
    rows = list(csv.DictReader((tmp_path / "connections.csv").read_text().splitlines()))
    assert 0.3 < np.average([float(row["FA_mean"]) for row in rows], weights=[int(row["count"]) for row in rows]) < 0.6
    lines, groups, _ = read_trx(tmp_path / "dwi_ap.trx")

    def middle(word):
        return np.vstack([lines[i] for name in groups if name.count(word) == 2 for i in groups[name]]).mean(0)

    assert middle("_L")[0] + 30 < middle("_R")[0] and middle("Occipital")[1] + 50 < middle("Frontal")[1]
