//! The analyses that take each variate by itself.

use super::familywise;
use super::inference::{Inference, median, q_values};
use super::options::{Fdr, Test};
use super::permutation::Relabelling;
use super::repeatability::repeatability;
use super::study::{Column, Outcome, Study, column};
use super::{groups, linear, mixed};
use crate::context::Context;
use crate::error::{Error, Result};

pub(super) fn test_each(study: &Study, whole: &Context) -> Result<Outcome> {
    let (effect, options) = (study.effect()?, study.options);
    let context = &whole.part(0.0, if options.permutations > 0 { 0.1 } else { 1.0 }, "Testing");
    let (is_group, mut units) = (!effect.levels.is_empty(), study.cohort.members.len());
    let (pairs, design);
    let (mut extra, mut relabelling) = (Vec::new(), None);
    let (tests, name, size) = match options.test {
        Test::TwoGroup => {
            relabelling = Some(Relabelling::Groups(effect));
            (study.each_variate(context, |values| groups::welch(effect, values))?, "Welch's t-test", "Cohen's d")
        }
        Test::Paired => {
            pairs = groups::pairs(&study.cohort, effect)?;
            (units, relabelling) = (pairs.len(), Some(Relabelling::Pairs(&pairs)));
            let size = "the mean difference over its standard deviation";
            (study.each_variate(context, |values| groups::paired(&pairs, values))?, "A paired t-test", size)
        }
        Test::Mixed => {
            let (design, persons) = (study.design()?, study.cohort.persons());
            let fits = study.each_variate(context, |values| mixed::fit(&design, &persons, is_group, values))?;
            extra.push(column("icc", fits.iter().map(|fit| fit.1)));
            let name = "With a random intercept for each person (REML, Satterthwaite's degrees of freedom), a test";
            (fits.into_iter().map(|fit| fit.0).collect(), name, "Cohen's d on the total deviation, for two groups only")
        }
        _ => {
            design = study.design()?;
            relabelling = Some(Relabelling::Residuals(&design));
            let tests = study.each_variate(context, |values| linear::fit(&design, is_group, values))?;
            match effect.levels.len() {
                _ if options.test == Test::Normative => (tests, "Crawford and Garthwaite's t-test", "the z-score"),
                0 => (tests, "A linear model's t-test", "the partial correlation"),
                2 => (tests, "A linear model's t-test", "Cohen's d"),
                _ => (tests, "A linear model's F-test", "partial eta squared"),
            }
        }
    };
    let mut outcome = tabulate(study, &tests, units, name, size)?;
    outcome.variates.extend(extra);
    if options.test == Test::Normative {
        add_normal_band(&mut outcome, study, &tests)?;
    }
    if let Some(relabelling) = relabelling.filter(|_| options.permutations > 0) {
        let (tested, context) = (effect.levels.len().max(2) - 1, whole.part(0.1, 1.0, "Permuting"));
        let corrected = familywise::correct(study, &relabelling, &tests, tested, &context)?;
        outcome.variates.extend(corrected.variates);
        outcome.model.extend(corrected.model);
        outcome.painted.extend(corrected.painted);
        outcome.method += &corrected.method;
        outcome.headline += &corrected.headline;
    }
    Ok(outcome)
}

/// A patient's own coefficient is their distance from what the controls predict, and its error that of a prediction.
fn add_normal_band(outcome: &mut Outcome, study: &Study, tests: &[Inference]) -> Result<()> {
    let patient = study.effect()?.values.iter().position(|label| *label == 1.0).unwrap_or(0);
    let scan = study.cohort.members[patient].scan;
    let values: Vec<f64> = (0..tests.len()).map(|variate| study.results.value(scan, variate)).collect();
    let limit =
        |sign: f64| values.iter().zip(tests).map(move |(value, test)| value - test.estimate + sign * test.margin());
    let band = [("expected", 0.0), ("normal_low", -1.0), ("normal_high", 1.0)];
    outcome.variates.push(column("value", values.iter().copied()));
    outcome.variates.extend(band.map(|(title, sign)| column(title, limit(sign))));
    outcome.painted.insert(usize::from(study.results.keys.place != Some("point")), "value".to_owned());
    outcome.method += " The normal band holds 95% of people like the controls, at each place by itself.";
    Ok(())
}

/// `units` counts the scans, or the pairs; `name` and `size` say what the test and its effect size are.
fn tabulate(study: &Study, tests: &[Inference], units: usize, name: &str, size: &str) -> Result<Outcome> {
    let (effect, options, results) = (study.effect()?, study.options, study.results);
    let mut q = vec![f64::NAN; tests.len()];
    let (mut made, mut found) = (Vec::new(), Vec::new());
    for measure in 0..results.measures.len() {
        let family =
            q_values(&results.family(measure).map(|variate| tests[variate].p).collect::<Vec<_>>(), options.fdr);
        results.family(measure).zip(&family).for_each(|(variate, value)| q[variate] = *value);
        made.push(family.iter().filter(|q| !q.is_nan()).count());
        found.push(family.iter().filter(|q| **q <= options.alpha).count());
    }
    let (all_made, all_found) = (made.iter().sum::<usize>(), found.iter().sum::<usize>());
    if all_made == 0 {
        let cause = "no test could be made: too few scans have values, or the values do not vary";
        return Err(Error::input(cause, "Add subjects, or check the measure"));
    }
    let sign = match effect.levels.as_slice() {
        [] => format!(" Estimates are the change for one unit of {}.", effect.name),
        [first, second] => format!(" Estimates are {second} less {first}."),
        _ => String::new(),
    };
    let correction = if options.fdr == Fdr::BenjaminiHochberg { "Hochberg" } else { "Yekutieli" };
    let counts =
        [column("n", tests.iter().map(|test| test.n)), column("missing", tests.iter().map(|test| units - test.n))];
    Ok(Outcome {
        variates: [
            counts.to_vec(),
            vec![column("mean", tests.iter().map(|test| test.mean))],
            inference_columns(tests, &q),
        ]
        .concat(),
        painted: ["effect_size", "q", "estimate", "statistic", "p"].map(String::from).to_vec(),
        model: vec![
            column("measure", results.measures.iter().map(String::as_str)),
            column("tests", made.iter().copied()),
            column("untestable", made.iter().map(|made| tests.len() / results.measures.len() - made)),
            column("discoveries", found),
        ],
        members: Vec::new(),
        method: format!(
            "{name} of {}{}.{sign} The effect size is {size}. The q-values are Benjamini and {correction}'s, within each measure.",
            effect.describe(),
            study.allowance()
        ),
        headline: format!(
            "{all_found} of {all_made} tests show an effect of {} at a false discovery rate of {}.",
            effect.name, options.alpha
        ),
    })
}

pub(super) fn inference_columns(tests: &[Inference], q: &[f64]) -> Vec<Column> {
    let of = |title: &str, field: fn(&Inference) -> f64| column(title, tests.iter().map(field));
    let margins: Vec<f64> = tests.iter().map(Inference::margin).collect();
    let limit = |sign: f64| tests.iter().zip(&margins).map(move |(test, margin)| test.estimate + sign * margin);
    vec![
        of("estimate", |test| test.estimate),
        of("std_error", |test| test.std_error),
        column("ci_low", limit(-1.0)),
        column("ci_high", limit(1.0)),
        of("effect_size", |test| test.effect_size),
        of("statistic", |test| test.statistic),
        of("df", |test| test.df),
        of("p", |test| test.p),
        column("q", q.iter().copied()),
    ]
}

pub(super) fn repeat_each(study: &Study, context: &Context) -> Result<Outcome> {
    let (persons, results, scans) = (study.cohort.persons(), study.results, study.cohort.members.len());
    let all = study.each_variate(context, |values| repeatability(&persons, values))?;
    let measures = 0..results.measures.len();
    let cv: Vec<f64> = measures.clone().map(|measure| median(results.family(measure).map(|at| all[at].cv))).collect();
    let icc = measures.map(|measure| median(results.family(measure).map(|at| all[at].icc)));
    let medians = results.measures.iter().zip(&cv).map(|(measure, cv)| format!("{:.2}% for {measure}", 100.0 * cv));
    let whose = if persons.len() == 1 { "one person".to_owned() } else { format!("{} persons", persons.len()) };
    Ok(Outcome {
        variates: vec![
            column("n", all.iter().map(|one| one.n)),
            column("missing", all.iter().map(|one| scans - one.n)),
            column("persons", all.iter().map(|one| one.persons)),
            column("mean", all.iter().map(|one| one.mean)),
            column("cv", all.iter().map(|one| one.cv)),
            column("icc", all.iter().map(|one| one.icc)),
        ],
        painted: ["cv", "icc"].map(String::from).to_vec(),
        headline: format!("The median coefficient of variation is {}.", medians.collect::<Vec<_>>().join(", ")),
        model: vec![
            column("measure", results.measures.iter().map(String::as_str)),
            column("median_cv", cv),
            column("median_icc", icc),
        ],
        members: Vec::new(),
        method: format!(
            "Repeatability over {scans} scans of {whose}. The coefficient of variation is each person's standard deviation \
             over their mean, averaged. The intraclass correlation is the one-way ICC(1,1), which needs several persons."
        ),
    })
}
