"""`stats` against statsmodels and SciPy, on the same tables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.stats.multitest import multipletests

BUNDLES = [f"bundle{index}" for index in range(12)]


def close(ours, theirs):
    assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=1e-8, atol=0)


def cohort(count=60, missing=0.1, seed=0):
    """A subject table, and a row of values for each subject."""
    random = np.random.default_rng(seed)
    subjects = pd.DataFrame({"participant_id": [f"sub-{index:04}" for index in range(count)]})
    subjects["group"] = random.permutation(np.resize(["control", "patient", "control"], count))
    subjects["age"] = random.uniform(20, 80, count).round(1)
    subjects["site"] = random.integers(1, 4, count)
    signal = 0.02 * (subjects.group == "patient") - 0.0005 * subjects.age
    values = 0.5 + np.outer(signal, np.linspace(0, 2, len(BUNDLES))) + random.normal(0, 0.02, (count, len(BUNDLES)))
    values[random.random(values.shape) < missing] = np.nan
    return subjects, pd.DataFrame(values, subjects.participant_id, BUNDLES)


@pytest.fixture
def analyse(fascicle, tmp_path):
    def call(subjects, values, *options, how=fascicle):
        long = values.rename_axis("subject").reset_index().melt("subject", var_name="bundle", value_name="fa_mean")
        long.to_csv(tmp_path / "all.csv", index=False)
        subjects.to_csv(tmp_path / "participants.tsv", sep="\t", index=False, na_rep="n/a")
        answer = how(
            "stats", tmp_path / "all.csv", "--subjects", tmp_path / "participants.tsv", "-o", tmp_path, *options
        )
        return pd.read_csv(tmp_path / "statistics.csv") if how is fascicle else answer

    return call


@pytest.mark.parametrize(
    ("count", "effect", "covariates", "term"),
    [
        (60, "group", "age,site", "group[T.patient]"),
        (60, "age", "group,site", "age"),
        (5000, "group", "age,site", "group[T.patient]"),
    ],
)
def test_linear_models_equal_statsmodels(analyse, count, effect, covariates, term):
    subjects, values = cohort(count)
    subjects.loc[3, "age"] = np.nan
    values.loc[(subjects.site == 1).to_numpy(), "bundle2"] = np.nan
    ours = analyse(subjects, values, "--effect", effect, "--covariates", covariates, "--categorical", "site")
    tables = [subjects.assign(y=values[name].to_numpy()).dropna() for name in BUNDLES]
    fits = [smf.ols("y ~ group + age + C(site)", table).fit() for table in tables]
    close(ours.estimate, [fit.params[term] for fit in fits])
    close(ours.std_error, [fit.bse[term] for fit in fits])
    close(ours.statistic, [fit.tvalues[term] for fit in fits])
    close(ours[["ci_low", "ci_high"]], [fit.conf_int().loc[term] for fit in fits])
    assert_allclose(ours.p, [fit.pvalues[term] for fit in fits], rtol=1e-8, atol=1e-300)
    close(ours.q, multipletests(ours.p, method="fdr_bh")[1])
    close(ours[["n", "missing", "df"]], [[fit.nobs, count - 1 - fit.nobs, fit.df_resid] for fit in fits])
    cohens_d = [fit.params[term] / np.sqrt(fit.scale) for fit in fits]
    close(ours.effect_size, cohens_d if effect == "group" else ours.statistic / np.sqrt(ours.statistic**2 + ours.df))


def test_three_groups_get_an_f_test(analyse):
    subjects, values = cohort()
    ours = analyse(subjects, values, "--effect", "site", "--categorical", "site", "--covariates", "age", "--fdr", "by")
    tables = [subjects.assign(y=values[name].to_numpy()) for name in BUNDLES]
    tests = [smf.ols("y ~ age + C(site)", t).fit().compare_f_test(smf.ols("y ~ age", t).fit()) for t in tables]
    close(ours[["statistic", "p"]], [test[:2] for test in tests])
    close(ours.q, multipletests(ours.p, method="fdr_by")[1])


def test_two_groups_equal_scipy_in_the_order_asked_for(analyse):
    subjects, values = cohort()
    ours = analyse(subjects, values, "--test", "two-group", "--effect", "group", "--levels", "patient,control")
    groups = [values[(subjects.group == name).to_numpy()] for name in ("control", "patient")]
    theirs = stats.ttest_ind(*groups, equal_var=False, nan_policy="omit")
    close(ours[["statistic", "p", "df"]].T, [theirs.statistic, theirs.pvalue, theirs.df])
    close(ours[["ci_low", "ci_high"]].T, theirs.confidence_interval())


def sessions(count):
    subjects, first = cohort(20)
    scans = [
        (first + cohort(20, seed=n)[1] / 9).rename(lambda name, n=n: f"{name}_ses-{n}") for n in range(1, count + 1)
    ]
    return subjects, scans


def test_paired_sessions_equal_scipy(analyse):
    subjects, (first, second) = sessions(2)
    ours = analyse(subjects, pd.concat([second[:-1][::-1], first]), "--test", "paired", "--effect", "session")
    theirs = stats.ttest_rel(second[:-1].to_numpy(), first[:-1].to_numpy(), nan_policy="omit")
    close(ours[["statistic", "p", "df"]].T, [theirs.statistic, theirs.pvalue, theirs.df])
    close(ours.n + ours.missing, [19] * len(BUNDLES))


def test_repeatability_follows_from_scipys_analysis_of_variance(analyse):
    subjects, scans = sessions(3)
    values = pd.concat(scans)
    ours = analyse(subjects, values, "--test", "repeatability")
    for row, name in zip(ours.itertuples(), BUNDLES, strict=True):
        persons = [own.dropna() for _, own in values[name].groupby(lambda scan: scan[:8]) if own.count() > 1]
        f, counts = stats.f_oneway(*persons).statistic, np.array([len(own) for own in persons])
        each = (counts.sum() - (counts**2).sum() / counts.sum()) / (len(counts) - 1)
        close([row.cv, row.icc], [np.mean([stats.variation(own, ddof=1) for own in persons]), (f - 1) / (f + each - 1)])


@pytest.mark.parametrize("width", [12, 300])
def test_principal_component_regression_equals_svd_and_statsmodels(analyse, tmp_path, width):
    subjects, values = cohort(missing=0)
    noise = np.random.default_rng(1).normal(size=(len(values), width - len(BUNDLES)))
    values = values.join(pd.DataFrame(noise, values.index).add_prefix("noise"))
    values.iloc[:30, 0] = values.iloc[7, 1:9] = np.nan
    ours = analyse(subjects, values, "--test", "pcr", "--effect", "age", "--covariates", "group")
    assert np.isnan(ours.weight[0]) and ours.missing[0] > 20
    used = pd.read_csv(tmp_path / "scans.csv").query("left_out.isna()").scan
    block = stats.zscore(values.loc[used, ours.bundle[ours.weight.notna()]].to_numpy(), ddof=1)
    _, singular, axes = np.linalg.svd(block, full_matrices=False)
    axes = axes[:3] * np.sign(axes[:3].sum(1))[:, None]
    table = subjects.set_index("participant_id").loc[used]
    table[["a", "b", "c"]] = block @ axes.T
    fit = smf.ols("age ~ group + a + b + c", table).fit()
    summary = pd.read_csv(tmp_path / "summary.csv")
    close(summary.variance_share, singular[:3] ** 2 / (singular**2).sum())
    close(summary[["estimate", "statistic", "p"]].T, [fit.params[-3:], fit.tvalues[-3:], fit.pvalues[-3:]])
    assert_allclose(ours.weight.dropna(), fit.params[-3:].to_numpy() @ axes, atol=1e-8)


def test_classification_equals_scipys_optimum_on_the_same_folds(analyse, tmp_path):
    subjects, values = cohort(missing=0)
    analyse(subjects, values, "--test", "classify", "--effect", "group")
    scans, labels, x = pd.read_csv(tmp_path / "scans.csv"), (subjects.group == "patient").to_numpy(), values.to_numpy()
    for fold in range(1, 6):
        train = (scans.fold != fold).to_numpy()
        assert labels[~train].sum() == 4
        z = np.c_[(x - x[train].mean(0)) / x[train].std(0), np.ones(len(x))]

        def loss(w, z=z[train], y=labels[train]):
            return np.logaddexp(0, np.where(y, -1, 1) * (z @ w)).sum() + w[:-1] @ w[:-1] / 2

        best = optimize.minimize(loss, np.zeros(z.shape[1]), tol=1e-9).x
        assert_allclose(scans.probability[~train], special.expit(z[~train] @ best), atol=1e-4)
    summary = pd.read_csv(tmp_path / "summary.csv")
    u = stats.mannwhitneyu(scans.probability[labels], scans.probability[~labels]).statistic
    close([summary.accuracy[0], summary.auc[0]], [np.mean((scans.probability > 0.5) == labels), u / 20 / 40])
    assert summary.auc[0] > 0.8


def test_many_useless_measures_classify_no_better_than_chance(analyse, tmp_path):
    subjects, values = cohort(120)
    noise = pd.DataFrame(np.random.default_rng(2).normal(size=(120, 600)), values.index).add_prefix("b")
    analyse(subjects, noise, "--test", "classify", "--effect", "group")
    assert 0.3 < pd.read_csv(tmp_path / "summary.csv").auc[0] < 0.7


def test_without_an_effect_false_discoveries_keep_to_the_stated_rate(fascicle, tmp_path):
    """Each measure is corrected by itself, so 600 measures are 600 cohorts."""
    random, (subjects, _), cohorts = np.random.default_rng(3), cohort(24), [f"m{index}" for index in range(600)]
    values = random.normal(size=(24, 20, 600)) + 0.5 * random.normal(size=(24, 1, 600))
    values[random.random(values.shape) < 0.1] = np.nan
    rows = pd.MultiIndex.from_product([subjects.participant_id, range(20)], names=["subject", "bundle"])
    pd.DataFrame(values.reshape(-1, 600), rows, cohorts).round(4).to_csv(tmp_path / "all.csv")
    subjects.to_csv(tmp_path / "subjects.csv", index=False)
    inputs = [tmp_path / "all.csv", "--subjects", tmp_path / "subjects.csv", "--summary", tmp_path / "summary.csv"]
    summary = fascicle("stats", *inputs, "--effect", "group", "--covariates", "age", "--measure", ",".join(cohorts))
    misled = sum(row["discoveries"] > 0 for row in summary["summary"])
    assert stats.binom.ppf(0.001, 600, 0.04) <= misled <= stats.binom.ppf(0.999, 600, 0.05)


@pytest.mark.parametrize("test", ["linear", "pcr", "classify"])
def test_threads_and_the_order_of_subjects_change_no_byte(analyse, tmp_path, test):
    subjects, values = cohort(200, missing=0.01)
    written = set()
    for threads, order in ((1, 1), (3, -1)):
        analyse(subjects[::order], values[::order], "--test", test, "--effect", "group", "--threads", threads)
        written.add(b"".join((tmp_path / name).read_bytes() for name in ("statistics.csv", "scans.csv", "report.html")))
    assert len(written) == 1


def test_folders_join_a_table_as_excel_saves_it_and_strays_are_named(fascicle, analyse, tmp_path):
    subjects, values = cohort(14)
    expected = analyse(subjects[1:-1], values[1:-1], "--effect", "group", "--covariates", "age")
    for name, row in values[1:].iterrows():
        (tmp_path / "runs" / name).mkdir(parents=True)
        row.rename("fa_mean").rename_axis("bundle").to_csv(tmp_path / "runs" / name / "measures.csv")
    saved = subjects[:-1].assign(participant_id=range(13)).rename(columns=str.title)
    saved.loc[2, "Group"] = saved.Group[2].upper()
    saved.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n", index=False)
    options = ["--subjects", tmp_path / "excel.csv", "--effect", "group", "--covariates", "age", "-o", tmp_path / "out"]
    for inputs in ([tmp_path / "runs"], tmp_path.glob("runs/*"), tmp_path.glob("runs/*/measures.csv")):
        summary = fascicle("stats", *inputs, *options)
        assert summary["left_out"] == {"no results": ["0"], "no row in the subject table": ["sub-0013"]}
        assert any("sub-0013" in warning for warning in summary["warnings"])
        close(pd.read_csv(tmp_path / "out/statistics.csv").p, expected.p)


def test_a_misspelled_group_is_pointed_out(fascicle, analyse):
    subjects, values = cohort()
    subjects.loc[0, "group"] = "patinet"
    assert '"patinet"' in analyse(subjects, values, "--effect", "group", how=fascicle.attempt).stderr


def test_a_bundle_with_nothing_to_test_has_empty_cells(analyse):
    subjects, values = cohort()
    values["bundle0"], values["bundle1"] = np.nan, 0.3
    values.loc[(subjects.group == "patient").to_numpy(), "bundle2"] = np.nan
    for test in ("linear", "two-group"):
        ours = analyse(subjects, values, "--effect", "group", "--test", test)
        assert ours[["estimate", "p", "q"]][:3].isna().all(axis=None) and list(ours.missing[:2]) == [60, 0]
        close(ours.q[3:], multipletests(ours.p[3:], method="fdr_bh")[1])


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t.assign(born=2020 - t.age), ["--covariates", "age,site,born"], "singular: born follows from age."),
        (lambda t: t.assign(ward=t.group), ["--covariates", "ward"], "group = patient follows from ward = patient"),
        (lambda t: t.assign(site=2), ["--covariates", "site"], 'site is "2" for every scan'),
        (lambda t: t, ["--covariates", "participant_id"], "60 scans cannot support 61"),
        (lambda t: t.assign(age=["89+", *t.age[1:]]), ["--covariates", "age"], 'age of "sub-0000" is "89+"'),
        (lambda t: t, ["--covariates", "aeg"], 'nearest known name is "age"'),
        (lambda t: pd.concat([t, t[:1]]), [], '"sub-0000" has more than one row'),
        (lambda t: t.assign(participant_id=t.participant_id + "x"), [], "no subject here"),
        (lambda t: t, ["--person", "site"], "needs independent scans"),
        (lambda t: t.assign(group=t.site), ["--test", "two-group"], "group has 3"),
    ],
)
def test_a_design_that_cannot_work_is_named(fascicle, analyse, tmp_path, change, options, words):
    subjects, values = cohort()
    message = analyse(change(subjects), values, "--effect", "group", *options, how=fascicle.refuses)
    assert words in message and "participants.tsv" in message
    assert not (tmp_path / "statistics.csv").exists()


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("bundle,point,direction,fa_mean\nx,1,b to a,1\nx,2,b to a,1", "runs b to a here"),
        ("bundle,point,direction,fa_mean\nx,1,a to b,1", "has 1 points"),
        ("bundle,point,direction,fa_mean\nx,1,a to b,1\nx,1,a to b,1", "given twice"),
        ("bundle,fa_mean\nx,1", "another kind"),
        ("bundle,point,FA_means\nx,1,1", 'nearest known name is "FA_means"'),
        ("bundle,point,fa_mean\nx,1,high", '"high"'),
    ],
)
def test_results_that_do_not_match_are_refused(fascicle, tmp_path, second, words):
    (tmp_path / "a.csv").write_text("bundle,point,direction,fa_mean\nx,1,a to b,1\nx,2,a to b,1")
    (tmp_path / "b.csv").write_text(second)
    assert words in fascicle.refuses("stats", *sorted(tmp_path.iterdir()), "--test", "repeatability", "-o", tmp_path)
