"""`map`: against the formulas, and against MRtrix3's density."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from drawn_tracts import ODD_LINES, arc, bundle, centres, save, save_image, straight

SHAPE = (36, 46, 30)


@pytest.fixture
def mapped(fascicle, tmp_path):
    reference = save_image(tmp_path / "reference.nii", np.zeros(SHAPE, np.uint8))

    def values(*arguments):
        fascicle("map", *arguments, "--reference", reference, "-o", tmp_path / "map.nii")
        return nib.load(tmp_path / "map.nii", mmap=False).get_fdata()

    return values


def test_the_mean_and_the_probability_follow_the_formulas(mapped, tmp_path):
    lines = bundle(straight([10, -20, 0], [10, 20, 0]), 3, spread=2)
    path = save(tmp_path / "in.trx", lines)

    def kernel(first, second):
        distance = np.linalg.norm(first[:, None] - second, axis=2) / 8
        return np.clip(1 - distance, 0, 1) ** 4 * (4 * distance + 1)

    means, variances = [], []
    for samples in (line[::2] for line in lines):
        across = kernel(centres(SHAPE).reshape(-1, 3), samples)
        weights = across @ np.linalg.inv(kernel(samples, samples))
        means.append(weights.sum(1))
        variances.append(1 - (weights * across).sum(1))
    assert np.allclose(mapped(path, "--radius", 8, "--quantity", "mean").ravel(), np.mean(means, 0), atol=1e-3)
    concentration = (0.5**2 + np.mean(variances, 0)) ** -0.5
    expected = (concentration - concentration.min()) / np.ptp(concentration)
    assert np.allclose(mapped(path, "--radius", 8, "--bandwidth", 0.5).ravel(), expected, atol=0.01)


def test_subjects_weigh_the_same_and_their_similarity_is_the_integral(fascicle, mapped, tmp_path):
    first = save(tmp_path / "first.trx", bundle(arc([0, 0, 10]), 40))
    second = save(tmp_path / "second.trx", bundle(arc([3, 0, 10]), 3))
    inputs = [first, second, save(tmp_path / "none.trx", [])]
    options = ["--quantity", "mean", "--radius", 10]
    one, two = mapped(first, *options), mapped(second, *options)
    assert np.allclose(mapped(*inputs, *options), (one + two) / 2, atol=1e-6)
    fascicle("map", *inputs, *options, "--similarities", tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv").set_index(["first", "second"])
    for other, field in [("first", one), ("second", two), ("(average)", (one + two) / 2)]:
        expected = [8 * (one * field).sum(), (one * field).sum() / np.linalg.norm(one) / np.linalg.norm(field)]
        assert np.allclose(table.loc["first", other], expected, rtol=0.01)
    assert table.loc["first", "none"].isna().all()


def test_a_node_and_a_name_give_the_map_of_their_streamlines(fascicle, mapped, tmp_path):
    wanted, tree = bundle(arc([-20, 0, 10]), 8), tmp_path / "tree.json"
    path = save(tmp_path / "in.trx", wanted + bundle(arc([20, 0, 10]), 4), {"left": range(8)})
    node = fascicle("cluster", path, "--clusters", 2, "--tree", tree)["clusters"][0]["node"]
    expected = mapped(save(tmp_path / "alone.trx", wanted), "--threads", 1)
    assert np.array_equal(mapped(path, "--from-tree", tree, "--node", node, "--threads", 3), expected)
    assert np.array_equal(mapped(path, "--bundle", "left"), expected)
    assert "23 nodes" in fascicle.refuses("map", path, "--from-tree", tree, "--node", 23, "-o", "x.nii", code=2)


@pytest.mark.skipif(not shutil.which("tckmap"), reason="MRtrix3 is not installed")
def test_density_agrees_with_tckmap(fascicle, mapped, tmp_path):
    path, tck = save(tmp_path / "in.trx", bundle(arc([8, 0, 10]), 300, spread=3)), tmp_path / "in.tck"
    fascicle("convert", path, tck)
    density, theirs = mapped(path, "--quantity", "density"), tmp_path / "theirs.nii"
    subprocess.run(["tckmap", "-quiet", tck, theirs, "-template", tmp_path / "map.nii", "-upsample", "3"], check=True)
    assert np.abs(density - nib.load(theirs).get_fdata()).sum() < 0.06 * density.sum()


def test_odd_streamlines_and_none(fascicle, mapped, tmp_path):
    path, output = tmp_path / "in.trx", tmp_path / "box.nii"
    for line in ODD_LINES:
        fascicle("map", save(path, [line, np.full((2, 3), np.nan)]), "-o", output)
        image = nib.load(output)
        peak = nib.affines.apply_affine(image.affine, np.argwhere(image.get_fdata() == 1)[0])
        assert np.linalg.norm(line - peak, axis=1).min() < 2.1
    assert not mapped(save(path, [])).any()
    assert "no streamlines" in fascicle.refuses("map", path, "-o", output)
    assert "millimetres" in fascicle.refuses(
        "map", save(path, [arc([0, 0, 0]) * 1000 + np.eye(60, 3) * 9e4]), "-o", output
    )


def test_the_population_arcuate_arches_through_the_left_hemisphere(fascicle, data, tmp_path):
    fascicle("map", *sorted(data.glob("af3/*left.vtk")), "-o", tmp_path / "map.nii")
    image = nib.load(tmp_path / "map.nii")
    x, y, z = nib.affines.apply_affine(image.affine, np.argwhere(image.get_fdata() > 0.2)).T
    assert -70 < x.min() < x.max() < -20
    frontal, temporal = y > -10, z < 5
    assert z[frontal].mean() > 12
    assert y[temporal].mean() < -30
