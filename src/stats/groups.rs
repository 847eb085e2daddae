//! Tests of the second of two groups against the first.

use super::cohort::Cohort;
use super::inference::{Inference, Sample};
use super::variable::Variable;
use crate::error::{Error, Result};

/// Welch's test, with Cohen's d on the pooled standard deviation.
pub(super) fn welch(groups: &Variable, values: &[f64]) -> Inference {
    let [first, second] = samples(&groups.values, values);
    let [(a, a_df), (b, b_df)] = [first, second].map(|group| (group.variance() / group.n as f64, group.n as f64 - 1.0));
    let df = (a + b).powi(2) / (a * a / a_df + b * b / b_df);
    let pooled = ((first.squares + second.squares) / (a_df + b_df)).sqrt();
    let (all, difference) = (Sample::of(values.iter().copied()), second.mean - first.mean);
    Inference::untestable(all.n, all.mean).with_t(difference, (a + b).sqrt(), df, difference / pooled)
}

/// Welch's t alone; `labels` are 0 and 1.
pub(super) fn welch_statistic(labels: &[f64], values: &[f64]) -> f64 {
    let [first, second] = samples(labels, values);
    (second.mean - first.mean) / (first.variance() / first.n as f64 + second.variance() / second.n as f64).sqrt()
}

fn samples(labels: &[f64], values: &[f64]) -> [Sample; 2] {
    [0.0, 1.0].map(|level| {
        Sample::of(values.iter().zip(labels).filter(move |(_, own)| **own == level).map(|(value, _)| *value))
    })
}

/// The effect size is the mean difference over its standard deviation.
pub(super) fn paired(pairs: &[[usize; 2]], values: &[f64]) -> Inference {
    let differences = Sample::of(pairs.iter().map(|[first, second]| values[*second] - values[*first]));
    let means = Sample::of(pairs.iter().map(|[first, second]| (values[*second] + values[*first]) / 2.0));
    let (sd, n) = (differences.variance().sqrt(), differences.n as f64);
    Inference::untestable(differences.n, means.mean).with_t(
        differences.mean,
        sd / n.sqrt(),
        n - 1.0,
        differences.mean / sd,
    )
}

/// Each person's scan in the first group and in the second. Every person must have two.
pub(super) fn pairs(cohort: &Cohort, groups: &Variable) -> Result<Vec<[usize; 2]>> {
    let pair = |mut scans: Vec<usize>| {
        scans.sort_by(|a, b| groups.values[*a].total_cmp(&groups.values[*b]));
        match scans.windows(2).find(|pair| groups.values[pair[0]] == groups.values[pair[1]]) {
            Some(&[first, second]) => Err(Error::input(
                format!(
                    "\"{}\" and \"{}\" are of one person and have the same {}",
                    cohort.members[first].name, cohort.members[second].name, groups.name
                ),
                "Keep one scan of each person in each group with only, as in run=1",
            )),
            _ => Ok([scans[0], scans[1]]),
        }
    };
    cohort.persons().into_iter().map(pair).collect()
}
