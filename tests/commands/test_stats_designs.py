"""Permutations, networks, repeated visits and single patients, against SciPy, statsmodels and closed forms."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import ndimage, stats


def people(count, seed=0):
    age = np.random.default_rng(seed).uniform(20, 70, count).round(1)
    group = np.resize(["control", "patient"], count)
    names = [f"sub-{index:03}" for index in range(count)]
    return pd.DataFrame({"participant_id": names, "group": group, "age": age + 10 * (group == "patient")})


def visits(subjects, counts):
    return [
        f"{name}_ses-{n + 1}" for name, count in zip(subjects.participant_id, counts, strict=True) for n in range(count)
    ]


def assert_rate(hits, trials, rate=0.05):
    assert stats.binom.ppf(0.0005, trials, rate) <= hits <= stats.binom.ppf(0.9995, trials, rate)


@pytest.fixture
def analyse(fascicle, tmp_path):
    """`values` is scans by points of one bundle, or by those and measures."""

    def call(subjects, values, *options, scans=None, how=fascicle):
        values = np.atleast_3d(values)
        measures = [f"m{index}" for index in range(values.shape[2])]
        keys = [subjects.participant_id if scans is None else scans, ["tract"], range(1, values.shape[1] + 1)]
        rows = pd.MultiIndex.from_product(keys, names=["subject", "bundle", "point"])
        pd.DataFrame(values.reshape(len(rows), -1), rows, measures).to_csv(tmp_path / "all.csv")
        subjects.to_csv(tmp_path / "people.csv", index=False)
        files = [tmp_path / "all.csv", "--subjects", tmp_path / "people.csv", "--statistics", tmp_path / "out.csv"]
        call.answer = how("stats", *files, "--measure", ",".join(measures), *options)
        return pd.read_csv(tmp_path / "out.csv") if how is fascicle else call.answer

    return call


def heaviest_cluster(t, threshold):
    runs = [ndimage.label(sign * t > threshold) for sign in (1, -1)]
    return max([abs(t[labels == n + 1].sum()) for labels, count in runs for n in range(count)], default=0)


@pytest.mark.parametrize("test", ["linear", "two-group", "paired"])
def test_familywise_p_values_equal_those_of_every_relabelling(analyse, test):
    values = np.random.default_rng(1).normal(size=(10 + 6 * (test == "paired"), 12))
    values[1::2, 4:8] += 1.8
    subjects = people(len(values))
    if test == "paired":
        subjects["pair"] = np.arange(len(values)) // 2
    options = ["--test", test, "--effect", "group", "--permutations", 20_000, "--cluster-p", 0.1]
    ours = analyse(subjects, values, *options, *(["--person", "pair"] if test == "paired" else []))

    def t(patients, controls):
        if test == "paired":
            return stats.ttest_rel(values[patients], values[controls]).statistic
        return stats.ttest_ind(values[patients], values[controls], equal_var=test == "linear").statistic

    def every(statistic):
        indices = np.arange(len(values))
        kind = "samples" if test == "paired" else "independent"
        done = stats.permutation_test((indices[1::2], indices[::2]), statistic, permutation_type=kind)
        return done.null_distribution

    greatest = every(lambda a, b: abs(t(a, b)).max())
    assert_allclose(ours.p_fwe, [np.mean(greatest >= abs(own) - 1e-9) for own in ours.statistic], atol=0.012)
    thresholds = stats.t.ppf(0.95, ours.df)
    heaviest = every(lambda a, b: heaviest_cluster(t(a, b), thresholds))
    found = ours.dropna(subset="cluster")
    assert len(found) >= 2 and list(found.index) == list(ours.index[ours.p < 0.1])
    masses = found.groupby("cluster").statistic.transform("sum").abs()
    assert_allclose(found.p_cluster, [np.mean(heaviest >= mass - 1e-9) for mass in masses], atol=0.012)


def test_without_an_effect_permutations_keep_their_rate_beside_a_confound(analyse):
    """Each measure is a family, so 300 measures are 300 cohorts."""
    random, subjects = np.random.default_rng(2), people(24)
    values = ndimage.gaussian_filter1d(random.normal(size=(24, 15, 300)), 1.5, axis=1)
    values += 0.05 * subjects.age.to_numpy()[:, None, None]
    values[:3, :4] = np.nan
    options = ["--effect", "group", "--covariates", "age", "--permutations", 199, "--cluster-p", 0.05]
    least = analyse(subjects, values.round(4), *options).groupby("measure")[["p_fwe", "p_cluster"]].min()
    for hits in (least <= 0.05).sum():
        assert_rate(hits, 300)


def test_permutations_do_not_depend_on_threads(analyse):
    values, options = np.random.default_rng(3).normal(size=(20, 30)), ["--effect", "age", "--permutations", 300]
    one, three = (analyse(people(20), values, *options, "--threads", threads) for threads in (1, 3))
    assert one.equals(three) and not one.equals(analyse(people(20), values, *options, "--seed", 1))


@pytest.mark.parametrize("form", ["named", "bare", "list"])
def test_connections_are_tested_edge_by_edge_and_as_a_network(fascicle, tmp_path, form):
    random, subjects, regions = np.random.default_rng(4), people(30), list("ABCDEFGH")
    edges, weakened = list(combinations(range(8), 2)), [(0, 1), (0, 2), (1, 2), (2, 3)]
    counts = random.poisson(100, (30, len(edges)))
    counts[1::2, [edges.index(edge) for edge in weakened]] -= 25
    counts[:, -1] = random.poisson(1, 30)
    for name, row in zip(subjects.participant_id, counts, strict=True):
        (folder := tmp_path / name).mkdir()
        matrix = np.zeros((8, 8), int)
        matrix[np.triu_indices(8, 1)] = row
        if form == "bare":
            np.savetxt(folder / "count.csv", matrix, "%d", ",")
        elif form == "named":
            pd.DataFrame(matrix + matrix.T, regions, regions).rename_axis("region").to_csv(folder / "count.csv")
        else:
            listed = [(f"{regions[a]}--{regions[b]}", regions[a], regions[b], matrix[a, b]) for a, b in edges]
            table = pd.DataFrame(listed, columns=["bundle", "region_1", "region_2", "count"])
            table[table["count"] > 0].to_csv(folder / "connections.csv", index=False)
    inputs = [tmp_path, "--by", "connection"] if form == "list" else sorted(tmp_path.glob("*/count.csv"))
    subjects.to_csv(tmp_path / "people.csv", index=False)
    model = ["--subjects", tmp_path / "people.csv", "--effect", "group", "--permutations", 500]
    fascicle("stats", *inputs, *model, "-o", tmp_path / "out")
    ours = pd.read_csv(tmp_path / "out/statistics.csv")
    assert_allclose(ours.p, stats.ttest_ind(counts[1::2], counts[::2]).pvalue, rtol=1e-8)
    assert [edges[index] for index in ours.index[ours.p_cluster < 0.05]] == weakened
    assert "Clusters with an effect" in (tmp_path / "out/report.html").read_text()


def test_the_mixed_model_equals_statsmodels_on_uneven_visits(analyse):
    random, subjects = np.random.default_rng(5), people(30)
    counts = random.integers(1, 5, 30)
    table = subjects.loc[subjects.index.repeat(counts)].reset_index(drop=True)
    values = random.normal(size=(30, 3)).repeat(counts, 0) + random.normal(0, 0.7, (len(table), 3))
    values[::7, 1] = np.nan
    model = ["--test", "mixed", "--effect", "group", "--covariates", "age"]
    for row in analyse(subjects, values, *model, scans=visits(subjects, counts)).itertuples():
        own = table.assign(y=values[:, row.Index]).dropna()
        fit = smf.mixedlm("y ~ group + age", own, groups=own.participant_id).fit(method="powell")
        between = fit.cov_re.iloc[0, 0]
        assert_allclose([row.estimate, row.icc], [fit.params.iloc[1], between / (between + fit.scale)], rtol=1e-4)
        same = np.equal.outer(*[own.participant_id.to_numpy()] * 2)
        known = smf.gls("y ~ group + age", own, sigma=between * same + fit.scale * np.eye(len(own))).fit()
        assert row.std_error == pytest.approx(known.bse.iloc[1], rel=1e-4) and 20 < row.df < 30


def test_on_even_visits_the_mixed_model_is_the_exact_test(analyse):
    random, subjects = np.random.default_rng(6), people(16)
    values = 2 * random.normal(size=(16, 1, 4)) + random.normal(size=(16, 2, 4))
    change, means = values[:, 1] - values[:, 0], values.mean(1)
    for effect, exact in [
        ("session", stats.ttest_1samp(change, 0)),
        ("group", stats.ttest_ind(means[1::2], means[::2])),
        ("group:session", stats.ttest_ind(change[1::2], change[::2])),
    ]:
        scans = visits(subjects, [2] * 16)
        ours = analyse(subjects, values.reshape(32, 4), "--test", "mixed", "--effect", effect, scans=scans)
        assert_allclose(ours[["statistic", "df", "p"]].T, [exact.statistic, exact.df, exact.pvalue], rtol=1e-4)


@pytest.mark.parametrize("effect", ["group", "site"])
def test_without_an_effect_the_mixed_model_keeps_its_rate(analyse, effect):
    random, subjects = np.random.default_rng(7), people(15).assign(site=np.resize(list("abc"), 15))
    counts = random.integers(1, 5, 15)
    values = random.normal(size=(15, 1000)).repeat(counts, 0) + random.normal(0, 0.6, (counts.sum(), 1000))
    ours = analyse(subjects, values.round(4), "--test", "mixed", "--effect", effect, scans=visits(subjects, counts))
    assert_rate((ours.p < 0.05).sum(), 1000)


def test_a_patient_is_set_against_the_prediction_interval_of_the_controls(analyse):
    subjects = people(40)
    values = np.random.default_rng(8).normal(size=(40, 1000)).round(4) + 0.1 * subjects.age.to_numpy()[:, None]
    options = ["--test", "normative", "--patient", "sub-001", "--only", "group=control", "--covariates", "age"]
    ours = analyse(subjects, values, *options)
    for row in ours[:3].itertuples():
        fit = smf.ols("y ~ age", subjects.assign(y=values[:, row.Index])[::2]).fit()
        band = fit.get_prediction(subjects[1:2]).summary_frame().iloc[0]
        theirs = [values[1, row.Index], band["mean"], band.obs_ci_lower, band.obs_ci_upper]
        assert_allclose([row.value, row.expected, row.normal_low, row.normal_high], theirs, rtol=1e-8)
    outside = (ours.value < ours.normal_low) | (ours.value > ours.normal_high)
    assert outside.equals(ours.p < 0.05)
    assert_rate(outside.sum(), 1000)


def test_a_classifier_gets_no_credit_for_its_covariates(analyse):
    subjects, noise = people(120), np.random.default_rng(9).normal(size=(120, 8))
    is_patient = (subjects.group == "patient").to_numpy()[:, None]
    subjects["age"] += 30 * is_patient[:, 0]

    def figures(values):
        analyse(subjects, values, "--test", "classify", "--effect", "group", "--covariates", "age")
        return analyse.answer["summary"][0]

    for values in (noise, noise + 0.1 * subjects.age.to_numpy()[:, None]):
        found = figures(values)
        assert found["auc"] < 0.65 and found["covariates_alone_auc"] > 0.9
    subjects["age"] -= 40 * is_patient[:, 0]
    assert figures(noise + 1.5 * is_patient)["auc"] > 0.9


@pytest.mark.parametrize("option", ["--categorical", "--covariates", "--person", "--id", "--only"])
def test_a_mistyped_column_is_refused_in_every_option(fascicle, analyse, option):
    values, word = np.random.default_rng(0).normal(size=(12, 2)), "aeg=1" if option == "--only" else "aeg"
    assert 'is "age"' in analyse(people(12), values, "--effect", "group", option, word, how=fascicle.refuses)


@pytest.mark.parametrize("mark", ["ses", "run", "acq"])
@pytest.mark.parametrize("test", ["linear", "two-group", "pcr", "classify"])
def test_no_analysis_takes_two_scans_of_one_person_as_two_people(fascicle, analyse, test, mark):
    subjects, values = people(12), np.random.default_rng(0).normal(size=(24, 5))
    scans = [name.replace("ses", mark) for name in visits(subjects, [2] * 12)]
    options = ["--test", test, "--effect", "group"]
    assert "of one person" in analyse(subjects, values, *options, scans=scans, how=fascicle.refuses)
    if mark != "acq":
        first = f"{mark.replace('ses', 'session')}=1"
        assert set(analyse(subjects, values, *options, "--only", first, scans=scans).n) == {12}


@pytest.mark.parametrize("options", [["--levels", "control,patient"], ["--test", "mixed"], ["--only", "group=patient"]])
def test_a_misspelt_group_is_told_though_it_is_filtered_out_or_has_several_scans(analyse, options):
    subjects, count = people(12), 1 + ("mixed" in options)
    values, scans = np.random.default_rng(0).normal(size=(12 * count, 2)), visits(subjects, [count] * 12)
    model = ["--effect", "age" if "--only" in options else "group", *options]
    for spelling in ("patient", "pateint"):
        subjects.loc[1, "group"] = spelling
        analyse(subjects, values, *model, scans=scans)
        assert any("spelling" in text for text in analyse.answer["warnings"]) == (spelling == "pateint")


def test_a_visit_keeps_what_its_own_row_says(analyse):
    rows = people(10).merge(pd.DataFrame({"session": [1, 2, 3], "visit": [0, 6, 24]}), how="cross")
    values = 0.01 * rows.visit.to_numpy() + np.random.default_rng(0).normal(0, 1e-3, 30)
    ours = analyse(rows, values[:, None], "--test", "mixed", "--effect", "visit", scans=visits(people(10), [3] * 10))
    assert ours.estimate[0] == pytest.approx(0.01, rel=0.01)


def test_the_participant_tells_whose_a_scan_is_when_another_column_names_it(fascicle, analyse):
    rows = people(8).merge(pd.DataFrame({"time": ["before", "later"]}), how="cross").assign(scan=range(100, 116))
    values = np.random.default_rng(0).normal(size=(16, 2))
    refusal = analyse(rows, values, "--id", "scan", "--effect", "group", scans=rows.scan, how=fascicle.refuses)
    assert "of one person" in refusal
    ours = analyse(rows, values, "--id", "scan", "--test", "paired", "--effect", "time", scans=rows.scan)
    assert_allclose(ours.p, stats.ttest_rel(values[1::2], values[::2]).pvalue, rtol=1e-8)


def test_the_mixed_model_takes_no_runs_for_visits(fascicle, analyse):
    subjects, values = people(8), np.random.default_rng(0).normal(size=(32, 2))
    scans, model = [f"{visit}_run-{run}" for visit in visits(subjects, [2] * 8) for run in (1, 2)], ["--test", "mixed"]
    for effect in ("session", "group:session"):
        refusal = analyse(subjects, values, *model, "--effect", effect, scans=scans, how=fascicle.refuses)
        assert "runs of one visit" in refusal
    assert set(analyse(subjects, values, *model, "--effect", "session", "--only", "run=1", scans=scans).n) == {16}
    assert set(analyse(subjects, values, *model, "--effect", "group", scans=scans).n) == {32}


def test_components_cannot_allow_for_what_they_predict(fascicle, analyse):
    values, model = np.random.default_rng(0).normal(size=(12, 5)), ["--effect", "age", "--covariates", "age"]
    assert "singular" in analyse(people(12), values, "--test", "pcr", *model, how=fascicle.refuses)


def test_rows_that_are_not_the_same_places_or_not_those_asked_for_are_told(fascicle, tmp_path):
    for name, size in [("a", 3), ("b", 5)]:
        parts = pd.DataFrame({"bundle": "tract", "part": range(1, size + 1), "fa_mean": np.arange(size) / size + 1})
        parts.to_csv(tmp_path / f"parts_{name}.csv", index=False)
        np.savetxt(tmp_path / f"matrix_{name}.csv", np.triu(np.arange(size**2).reshape(size, size)), "%d", ",")
    model = ["--test", "repeatability", "--statistics", tmp_path / "out.csv"]
    told = " ".join(fascicle("stats", *sorted(tmp_path.glob("parts_*")), "--by", "point", *model)["warnings"])
    assert "up to 3 parts" in told and "--by has no effect" in told
    assert "cannot be matched" in fascicle.refuses("stats", *sorted(tmp_path.glob("matrix_*")), *model)


def test_guided_and_unguided_scans_in_one_analysis_are_told(fascicle, tmp_path):
    for name, more in [("a", {"evidence": 0.9}), ("b", {"evidence": 0.8}), ("c", {})]:
        pd.DataFrame([{"bundle": "tract", "fa_mean": 0.4, **more}]).to_csv(tmp_path / f"{name}.csv", index=False)
    for other in "bc":
        model = ["--test", "repeatability", "--statistics", "out.csv"]
        told = fascicle("stats", "a.csv", f"{other}.csv", *model, cwd=tmp_path)["warnings"]
        assert any("were guided" in text for text in told) == (other == "c")
