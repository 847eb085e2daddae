//! The analyses that take each variate by itself.

use super::design::Design;
use super::inference::{Inference, median, q_values};
use super::options::{Fdr, Test};
use super::repeatability::repeatability;
use super::study::{Column, Outcome, Study, column};
use super::{groups, linear};
use crate::context::Context;
use crate::error::{Error, Result};

pub(super) fn test_each(study: &Study, context: &Context) -> Result<Outcome> {
    let (effect, options, results) = (study.effect()?, study.options, study.results);
    let mut units = study.cohort.members.len();
    let (tests, name, size) = match options.test {
        Test::TwoGroup => {
            (study.each_variate(context, |values| groups::welch(effect, values))?, "Welch's t-test", "Cohen's d")
        }
        Test::Paired => {
            let pairs = groups::pairs(&study.cohort, effect)?;
            units = pairs.len();
            let size = "the mean difference over its standard deviation";
            (study.each_variate(context, |values| groups::paired(&pairs, values))?, "A paired t-test", size)
        }
        _ => {
            let design = Design::new(&study.covariates.iter().collect::<Vec<_>>(), effect)?;
            let tests =
                study.each_variate(context, |values| linear::fit(&design, !effect.levels.is_empty(), values))?;
            match effect.levels.len() {
                0 => (tests, "A linear model's t-test", "the partial correlation"),
                2 => (tests, "A linear model's t-test", "Cohen's d"),
                _ => (tests, "A linear model's F-test", "partial eta squared"),
            }
        }
    };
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
            inference_columns(&tests, &q),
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
