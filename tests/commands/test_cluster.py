"""`cluster`: known partitions, SciPy's tree, the saved tree, and odd input."""

import json
import os

import numpy as np
import pytest
from drawn_tracts import ODD_LINES, Read, arc, bundle, centres, save, save_image, straight
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.stats import contingency

METHODS = ["gp", "cosine"]


def three_bundles(count):
    """Two of them cross."""
    shapes = [arc([-40, 0, 0]), straight([0, -40, 0], [0, 40, 0]), straight([0, 0, -40], [0, 0, 40])]
    return [line for seed, shape in enumerate(shapes) for line in bundle(shape, count, seed)]


def thirds(count):
    return np.arange(3 * count).reshape(3, -1).tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [200, 2000])
def test_bundles_come_back_with_and_without_the_shortcut(fascicle, tmp_path, method, limit):
    path, output = save(tmp_path / "in.trx", three_bundles(400)), tmp_path / "out.trx"
    options = ["cluster", path, "--method", method, "--exact-limit", limit, "--clusters", 3]
    fascicle(*options, "-o", output, "--tree", tmp_path / "one.json", "--threads", 1)
    fascicle(*options, "--tree", tmp_path / "three.json", "--threads", 3)
    assert Read(output).partition() == thirds(400)
    assert (tmp_path / "one.json").read_bytes() == (tmp_path / "three.json").read_bytes()
    fascicle(*options, "-o", output, env=os.environ | {"FASCICLE_SIMD": "baseline"})
    assert Read(output).partition() == thirds(400)


def test_the_plain_tree_is_average_linkage_of_integrals(fascicle, tmp_path):
    radius, lines = 20, bundle(straight([-20, 0, 0], [20, 0, 0]), 12, spread=4)
    path, tree = save(tmp_path / "in.trx", lines), tmp_path / "tree.json"
    fascicle("cluster", path, "--product", "plain", "--radius", radius, "--tree", tree)

    def kernel(first, second):
        distance = np.linalg.norm(first[:, None] - second, axis=2) / radius
        return np.clip(1 - distance, 0, 1) ** 4 * (4 * distance + 1)

    grid, samples = centres((40, 26, 26), 2.5).reshape(-1, 3), [line[::10] for line in lines]
    means = np.array([kernel(grid, at) @ np.linalg.solve(kernel(at, at), np.ones(len(at))) for at in samples])
    products = (means @ means.T * 2.5**3)[np.triu_indices(len(lines), 1)]
    expected = linkage(products.max() - products, "average")
    merges = np.array(json.loads(tree.read_text())["merges"])
    assert np.array_equal(np.sort(merges[:, :2]), expected[:, :2])
    assert np.allclose(merges[:, 2], products.max() - expected[:, 2], rtol=0.01)


def test_the_cosine_tree_is_average_linkage_of_discrepancies(fascicle, tmp_path):
    lines, tree = bundle(arc([0, 0, 0]), 30, spread=5), tmp_path / "tree.json"
    fascicle("cluster", save(tmp_path / "in.trx", lines), "--method", "cosine", "--tree", tree)
    expected = linkage([line.mean(0) for line in lines], "average", "sqeuclidean")
    merges = np.array(json.loads(tree.read_text())["merges"])
    found = np.c_[merges[:, :2], merges[:, 2] ** 2, expected[:, 3]]
    assert np.allclose(cophenet(found), cophenet(expected), rtol=1e-3)


@pytest.mark.parametrize(("method", "cut"), [("gp", ["--similarity", 0.5]), ("cosine", ["--discrepancy", 10])])
def test_a_saved_tree_is_cut_again(fascicle, tmp_path, method, cut):
    path, output, tree = save(tmp_path / "in.trx", three_bundles(20)), tmp_path / "out.trx", tmp_path / "tree.json"
    fascicle("cluster", path, "--method", method, "--clusters", 7, "-o", tmp_path / "first.trx", "--tree", tree)
    fascicle("cluster", path, "--from-tree", tree, "--clusters", 7, "-o", output)
    assert output.read_bytes() == (tmp_path / "first.trx").read_bytes()
    assert fascicle("cluster", tmp_path / "first.trx", "--from-tree", tree, *cut, "-o", output)["method"] == method
    assert Read(output).partition() == thirds(20)

    others = save(tmp_path / "others.trx", three_bundles(20)[::-1])
    assert "other streamlines" in fascicle.refuses("cluster", others, "--from-tree", tree, "-o", output)
    assert "one way" in fascicle.refuses("cluster", path, *cut, "--clusters", 2, "-o", output, code=2)
    tree.write_text(tree.read_text()[:-40])
    assert "tree.json" in fascicle.refuses("cluster", path, "--from-tree", tree, "-o", output)


def test_pieces_of_a_tract_stay_with_it(fascicle, tmp_path):
    line = straight([0, -50, 0], [0, 50, 0])
    lines = [*bundle(line, 10), *bundle(line[:40], 5), *bundle(line[60:], 5), *bundle(line + [22, 0, 0], 10)]
    fascicle("cluster", save(tmp_path / "in.trx", lines), "--clusters", 2, "-o", tmp_path / "out.trx")
    assert Read(tmp_path / "out.trx").partition() == [list(range(20)), list(range(20, 30))]


def test_tensors_from_a_volume_and_from_points_agree(fascicle, tmp_path):
    lines, diagonal = three_bundles(5), [3e-4, 1.7e-3, 3e-4]
    at_points = np.tile(np.diag(diagonal).ravel(), sum(map(len, lines)))
    path, tree = save(tmp_path / "in.trx", lines, point_data={"tensors.9": at_points}), tmp_path / "tree.json"
    volume = save_image(tmp_path / "tensor.nii", np.tile(np.float32([*diagonal, 0, 0, 0]), (8, 8, 8, 1)), 15)

    def heights(*options):
        fascicle("cluster", path, "--product", "plain", "--tree", tree, *options)
        return np.array(json.loads(tree.read_text())["merges"])[:12, 2]

    from_points = heights("--point-tensors")
    assert np.allclose(from_points, heights("--tensor", volume, "--tensor-layout", "mrtrix"), rtol=1e-4)
    assert (from_points < 0.8 * heights()).all()
    assert "no tensors" in fascicle.refuses("cluster", save(path, lines), "--point-tensors", "--tree", tree)


@pytest.mark.parametrize("method", METHODS)
def test_odd_streamlines_and_few_of_them(fascicle, tmp_path, method):
    path, output, tree = tmp_path / "in.trx", tmp_path / "out.trx", tmp_path / "tree.json"
    broken = [np.array([[0, 0, 0], [np.nan, 0, 0]]), np.array([[0, 0, 0], [1e30, 0, 0]]), np.empty((0, 3))]
    for lines, counts in [
        ([], []),
        (broken, []),
        ([arc([0, 0, 0])], [1]),
        ([*broken, *ODD_LINES, arc([90, 0, 0])], [4, 1]),
    ]:
        for source in (["--tree", tree], ["--from-tree", tree]):
            summary = fascicle("cluster", save(path, lines), "--method", method, "--clusters", 2, "-o", output, *source)
            assert [cluster["count"] for cluster in summary["clusters"]] == counts
            assert any("3 streamlines were left out" in text for text in summary["warnings"]) == (len(lines) > 1)
    same = save(path, [arc([0, 0, 0])] * 700)
    summary = fascicle("cluster", same, "--method", method, "--exact-limit", 200, "--clusters", 5, "-o", output)
    assert sum(cluster["count"] for cluster in summary["clusters"]) == 700


def adjusted_rand(first, second):
    table = contingency.crosstab(first, second).count
    both, rows, columns, total = ((n * (n - 1) / 2).sum() for n in (table, table.sum(0), table.sum(1), table.sum()))
    chance = rows * columns / total
    return (both - chance) / ((rows + columns) / 2 - chance)


@pytest.mark.parametrize(("shortest", "least"), [(1.0, 0.56), (0.3, 0.48)])
def test_clusters_follow_the_atlas_labels(fascicle, data, tmp_path, shortest, least):
    atlas, random = Read(data / "hcp1065/hcp1065.trx"), np.random.default_rng(5)
    truth, lines = np.zeros(len(atlas.lines), int), []
    for number, members in enumerate(atlas.groups.values()):
        truth[members] = number
    for line in atlas.lines:
        count = round(len(line) * random.uniform(shortest, 1))
        lines.append(line[random.integers(len(line) - count + 1) :][:count])
    fascicle("cluster", save(tmp_path / "in.trx", lines), "-o", tmp_path / "out.trx")
    assert adjusted_rand(truth, Read(tmp_path / "out.trx").line_data["bundle"]) >= least
