"""`measure` against closed forms and MRtrix3."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from trx import trx_file_memmap

# Voxels of 2 mm whose first axis runs from right to left; their centres are at even millimetres.
AFFINE = np.array([[-2.0, 0, 0, 40], [0, 2, 0, -40], [0, 0, 2, -40], [0, 0, 0, 1]])
X, Y, Z = np.moveaxis(nib.affines.apply_affine(AFFINE, np.moveaxis(np.indices((41, 41, 41)), 0, -1)), -1, 0)


def image(path, values):
    nib.save(nib.Nifti1Image(np.asarray(values, np.float32), AFFINE), path)
    return path


def upright(x, heights, y=0.0):
    return np.array([[x, y, z] for z in heights], np.float32)


def bundles(path, named, labels=None):
    lines = [line for group in named.values() for line in group]
    data = {"part": [labels(line)[:, None] for line in lines]} if labels else {}
    tractogram = nib.streamlines.Tractogram(lines, data_per_point=data, affine_to_rasmm=np.eye(4))
    types = {"positions": np.float32, "offsets": np.uint32, "dpv": {}, "dps": {}}
    tracts = trx_file_memmap.TrxFile.from_tractogram(tractogram, nib.Nifti1Image(np.float32(X), AFFINE), types)
    ends = np.cumsum([len(group) for group in named.values()])
    for (name, group), end in zip(named.items(), ends, strict=True):
        tracts.groups[name] = np.arange(end - len(group), end, dtype=np.uint32)
    trx_file_memmap.save(tracts, str(path))
    return path


@pytest.fixture
def measure(fascicle, tmp_path):
    def call(*arguments):
        call.warnings = fascicle("measure", *arguments, "-o", tmp_path / "out.csv")["warnings"]
        return pd.read_csv(tmp_path / "out.csv", index_col=0)

    return call


def test_means_are_weighted_by_length_and_an_absent_bundle_is_empty(measure, tmp_path):
    uneven = upright(-10, [0, *np.arange(18, 20.01, 0.125)])
    named = {"rod_L": [uneven, upright(-12, [10, 0])], "rod_R": [upright(10, range(21))], "gone_L": []}
    table = measure(bundles(tmp_path / "b.trx", named), "--map", f"z={image(tmp_path / 'map.nii', Z)}")
    left = table.loc["rod_L"]
    assert list(table.columns[:4]) == ["count", "length_mm", "volume_mm3", "z_mean"]
    assert_allclose([left["count"], left.length_mm, left.length_sd_mm, left.z_mean], [2, 15, 50**0.5, 25 / 3], 1e-6)
    assert left.volume_mm3 == 8 * (11 + 6) and abs(left.z_median - 7.5) < 1
    assert_allclose(table.z_sd["rod_R"], 20 / 12**0.5, 0.01)
    assert_allclose(table.z_asymmetry[["rod_L", "rod_R"]], (25 / 3 - 10) / (25 / 3 + 10), 1e-5)
    assert table.loc["gone_L"].isna().all()


def test_what_lies_outside_a_map_is_left_out_and_reported(measure, tmp_path):
    tracts = bundles(tmp_path / "b.trx", {"half": [upright(0, range(83))], "out": [upright(90, range(2))]})
    table = measure(tracts, "--map", image(tmp_path / "fa.nii", 0 * Z + 0.5))
    assert table.fa_mean["half"] == 0.5 and np.isnan(table.fa_mean["out"])
    assert "no value along 50%" in measure.warnings[-1]


def test_profiles_follow_the_moved_template_whatever_the_streamlines_cover(measure, tmp_path):
    template = bundles(tmp_path / "t.trx", {"rod": [upright(0, range(20, -21, -1))], "gone": [upright(9, [0, 9])]})
    # An ITK file holds the way back.
    shift = "Transform: AffineTransform_double_3_3\nParameters: 1 0 0 0 1 0 0 0 1 0 0 -10\nFixedParameters: 0 0 0\n"
    (tmp_path / "up.tfm").write_text("#Insight Transform File V1.0\n#Transform 0\n" + shift)
    named = {"rod": [upright(2, range(30, 9, -1)), upright(-2, range(-2, 40))], "gone": []}
    options = ["--map", image(tmp_path / "z.nii", Z), "--profiles", tmp_path / "p.csv", "--profile-points", 10]
    measure(bundles(tmp_path / "b.trx", named), "--template", template, "--transform", tmp_path / "up.tfm", *options)
    (_, gone), (_, rod) = pd.read_csv(tmp_path / "p.csv").groupby("bundle")
    assert list(rod.point) == list(range(1, 11)) and set(rod.direction) == {"inferior to superior"}
    assert_allclose(rod.z_mean, [np.nan, np.nan, *range(0, 30, 4)], atol=1e-3)
    assert list(rod["count"][2:]) == [1, 1, 1, 2, 2, 2, 2, 2]
    assert len(gone) == 10 and gone.z_mean.isna().all()


def test_a_template_that_does_not_lie_on_the_subject_is_told(fascicle, measure, tmp_path):
    def options(shift):
        template = bundles(tmp_path / "t.trx", {"rod": [upright(shift, range(-30, 31))]})
        tracts = bundles(tmp_path / "b.trx", {"rod": [upright(0, range(-30, 11))]})
        return [tracts, "--template", template, "--profiles", tmp_path / "p.csv"]

    message = fascicle.refuses("measure", *options(12), "-o", tmp_path / "out.csv")
    assert "t.trx" in message and "12.0 mm away" in message and "transform" in message
    for shift, warnings in [(3, 1), (0, 0)]:
        measure(*options(shift))
        assert sum("does not lie on" in warning for warning in measure.warnings) == warnings


def test_parts_of_one_number_at_different_places_have_no_asymmetry(measure, tmp_path):
    named = {"rod_L": [upright(-8, range(-30, 30))], "rod_R": [upright(8, range(-30, 30))]}
    tracts = bundles(tmp_path / "b.trx", named, lambda line: np.float32((line[:, 2] * np.sign(line[:, 0]) + 31) // 21))
    table = measure(tracts, "--parts", "part").loc["rod_L"]
    assert list(table.volume_asymmetry.isna()) == [False, True, False, True]
    assert "other side" in measure.warnings[0]


def test_the_parts_of_a_pair_of_bundles_are_mirror_images(fascicle, measure, tmp_path):
    fascicle("phantom", "--voxel-size", 4, "--directions", 6, "-o", tmp_path)
    naming = [tmp_path / "truth.trx", "--template", tmp_path / "template.trx", "--parts", 5, "--only", "surgical"]
    fascicle("bundle", *naming, "-o", tmp_path / "named.trx")
    tracts = trx_file_memmap.load(str(tmp_path / "named.trx"))

    def middles(name):
        points = tracts.streamlines[tracts.groups[name]].get_data()
        parts = tracts.data_per_vertex["part"][tracts.groups[name]].get_data().ravel()
        return np.array([points[parts == part].mean(0) for part in range(1, 6)])

    lefts = [name for name in tracts.groups if name.endswith("_L")]
    assert len(lefts) == 3
    for name in lefts:
        assert list(cdist(middles(name) * [-1, 1, 1], middles(name[:-1] + "R")).argmin(1)) == list(range(5)), name
    assert not measure(tmp_path / "named.trx", "--parts", "part").loc[lefts].volume_asymmetry.isna().any()


def test_distance_to_a_lesion_equals_brute_force(measure, tmp_path):
    lesion = ((X - 12) ** 2 + (Y / 2) ** 2 + Z**2 < 70) | ((X == -20) & (Y == 6) & (Z == 0))
    ends = np.random.default_rng(0).uniform(-38, 38, (60, 2, 3)).astype(np.float32)
    named = {f"line{index}": [line] for index, line in enumerate(ends)}
    named["mixed"] = [upright(-20, [-30, 30], y) for y in (0, 6, 12, 18)]
    table = measure(bundles(tmp_path / "b.trx", named), "--lesion", image(tmp_path / "lesion.nii", lesion))
    voxels = np.c_[X[lesion], Y[lesion], Z[lesion]]
    for index, (start, end) in enumerate(ends):
        points = np.linspace(start, end, 1200)
        squares = sum(np.maximum(cdist(points[:, [axis]], voxels[:, [axis]]) - 1, 0) ** 2 for axis in range(3))
        assert abs(table.lesion_distance_mm[f"line{index}"] - squares.min() ** 0.5) < 0.06
    assert (table.lesion_distance_mm["mixed"], table.lesion_share["mixed"]) == (0, 0.25)


def test_parts_divide_a_bundle_at_its_labels(measure, tmp_path):
    named = {"rod_L": [upright(-8, range(21))] * 2, "rod_R": [upright(8, range(20, 4, -1))]}
    tracts = bundles(tmp_path / "b.trx", named, lambda line: np.float32(line[:, 2] > 10))
    table = measure(tracts, "--parts", "part", "--map", image(tmp_path / "z.nii", Z)).sort_index(kind="stable")
    assert list(table.length_mm[table.part.isna()]) == [20, 15]
    table = table[table.part.notna()]
    expected = [[0, 2, 10.5, 5.25], [1, 2, 9.5, 15.25], [0, 1, 5.5, 7.75], [1, 1, 9.5, 15.25]]
    assert_allclose(table[["part", "count", "length_mm", "z_mean"]], expected, 1e-6)
    assert_allclose(table.z_asymmetry, [-2.5 / 13, 0] * 2, atol=1e-6)


def test_central_fibres_are_the_mean_and_covariance_of_each_bundle(measure, tmp_path):
    offsets = np.random.default_rng(2).normal(size=(40, 2)) @ [[2, 1], [0, 1]]
    rods = [upright(x, [20, -20], y)[:: (-1) ** index] for index, (x, y) in enumerate(offsets)]
    tracts = bundles(tmp_path / "b.trx", {"rod": rods, "lone": [upright(9, [0, 29])]})
    measure(tracts, "--central-fibres", tmp_path / "central.trx")
    central = trx_file_memmap.load(str(tmp_path / "central.trx"))
    (rod,), (lone,) = central.groups["rod"], central.groups["lone"]
    x, y = offsets.mean(0)
    assert_allclose(central.streamlines[rod], upright(x, np.linspace(-20, 20, 30), y), atol=1e-4)
    covariances = central.data_per_vertex["covariance_mm2"]
    assert_allclose(covariances[rod], [np.pad(np.cov(offsets.T, ddof=0), (0, 1)).ravel()] * 30, atol=1e-4)
    assert not covariances[lone].any()


def test_regions_equal_numpy(measure, tmp_path):
    values = np.float32(np.random.default_rng(1).gamma(2, size=X.shape))
    labels = (abs(Y) < 9) * (abs(Z) < 7) * np.where(X < 0, 3, 41)
    values[labels == 0] = np.nan
    table = measure("--labels", image(tmp_path / "l.nii", labels), "--map", image(tmp_path / "v.nii", values))
    for label in (3, 41):
        own = np.float64(values[labels == label])
        expected = [len(own), 8 * len(own), own.mean(), np.median(own), own.std()]
        assert_allclose(table.loc[label, ["count", "volume_mm3", "v_mean", "v_median", "v_sd"]], expected, 1e-6)


def test_unfit_inputs_are_named(fascicle, tmp_path):
    tracts = ["measure", bundles(tmp_path / "b.trx", {"rod": [upright(0, [0, 9])]}), "-o", tmp_path / "out.csv"]
    assert "4d.nii" in fascicle.refuses(*tracts, "--map", image(tmp_path / "4d.nii", np.stack([X, Y], -1)))
    assert "none.nii" in fascicle.refuses(*tracts, "--lesion", image(tmp_path / "none.nii", 0 * X))
    assert "none_mean" in fascicle.refuses(*tracts, "--map", tmp_path / "none.nii", tmp_path / "none.nii", code=2)
    assert "b.trx" in fascicle.refuses(*tracts, "--parts", "part")
    bundles(tmp_path / "b.trx", {"rod": [upright(0, [0, 3e7])]})
    assert "b.trx" in fascicle.refuses(*tracts)
    assert not (tmp_path / "out.csv").exists()


def test_real_streamlines_measure_as_in_mrtrix(fascicle, measure, data, tmp_path):
    if not shutil.which("tcksample"):
        pytest.skip("MRtrix3 is not installed")
    fa, tracts = data / "bedpostx/dti_FA.nii.gz", tmp_path / "all.tck"
    fascicle("convert", data / "bedpostx/wm2gm.trk", tracts)
    ours = measure(tracts, "--map", f"fa={fa}").loc["all"]
    for command in (
        ["tcksample", tracts, fa, "means.txt", "-stat_tck", "mean"],
        ["tckstats", tracts, "-dump", "lengths.txt"],
        ["tckmap", tracts, "density.nii", "-template", fa, "-upsample", "10"],
    ):
        subprocess.run([*command, "-quiet"], cwd=tmp_path, check=True)
    means, lengths, density = (
        *(np.loadtxt(tmp_path / f"{n}.txt") for n in ("means", "lengths")),
        nib.load(tmp_path / "density.nii"),
    )
    assert_allclose(
        [ours["count"], ours.length_mm, ours.length_sd_mm], [len(lengths), lengths.mean(), lengths.std(ddof=1)], 1e-4
    )
    assert_allclose(ours.fa_mean, np.average(means, weights=lengths), 1e-3)
    assert_allclose(ours.volume_mm3, np.count_nonzero(density.get_fdata()) * np.prod(density.header.get_zooms()), 0.03)
