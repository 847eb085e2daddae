//! Runs that were joined with unequal gain, drift, and single volumes of the wrong brightness.

use nalgebra::{Matrix6, Vector6};

use super::survey::{Survey, median};
use super::{FEWEST_IN_A_SHELL, Shells, name_volumes};
use crate::context::Context;

/// Unweighted volumes that differ by less, in the logarithm of their brightness, are left as they are.
const LEAST_CHANGE: f64 = 0.05;
/// A weighted volume or run must differ by this much to be noticed, since direction changes brightness too,
const LEAST_STEP: f64 = 0.15;
/// and by this many times the median deviation of the others.
const DEVIATIONS: f64 = 9.0;

/// What to divide each volume by, if the unweighted ones show that the gain changed.
pub(super) fn find(survey: &Survey, shells: &Shells, b_values: &[f64], context: &Context) -> Option<Vec<f64>> {
    let logs: Vec<f64> = survey.levels.iter().map(|level| level.max(f64::MIN_POSITIVE).ln()).collect();
    let gains = from_unweighted(&logs, shells, context);
    let even: Vec<f64> = (0..logs.len()).map(|at| logs[at] - gains.as_ref().map_or(0.0, |gains| gains[at])).collect();
    let whole: Vec<&Vec<usize>> =
        shells.weighted.iter().filter(|shell| shell.len() >= FEWEST_IN_A_SHELL && survey.has_looks()).collect();
    for shell in &whole {
        warn_of_uneven(&without_direction(&even, shell, shells), shell, context);
    }
    for pair in whole.windows(2) {
        warn_of_rising(&even, [pair[0], pair[1]], b_values, context);
    }
    gains.map(|gains| gains.into_iter().map(f64::exp).collect())
}

/// The sum of squares about each shell's mean, or with enough volumes about what a tensor makes of their directions.
fn scatter(logs: &[f64], gains: &[f64], shells: &Shells) -> f64 {
    let even: Vec<f64> = logs.iter().zip(gains).map(|(log, gain)| log - gain).collect();
    shells.weighted.iter().map(|shell| explain(&even, shell, shells).0).sum()
}

/// The sum of squares that is left of one shell, and the weights of [`terms`].
fn explain(logs: &[f64], shell: &[usize], shells: &Shells) -> (f64, Vector6<f64>) {
    let (mut normal, mut right, mut sum) = (Matrix6::identity() * 1e-9, Vector6::zeros(), 0.0);
    for volume in shell {
        let (row, value) = (terms(*volume, shell, shells), logs[*volume]);
        (normal, right, sum) = (normal + row * row.transpose(), right + row * value, sum + value * value);
    }
    let weights = normal.cholesky().map_or_else(Vector6::zeros, |normal| normal.solve(&right));
    (sum - weights.dot(&right), weights)
}

fn terms(volume: usize, shell: &[usize], shells: &Shells) -> Vector6<f64> {
    const ENOUGH_VOLUMES: usize = 12;
    let [x, y, z] = <[f64; 3]>::from(shells.directions[volume]);
    if shell.len() >= ENOUGH_VOLUMES {
        Vector6::new(x * x, y * y, z * z, x * y, x * z, y * z)
    } else {
        Vector6::ith(0, 1.0)
    }
}

/// Where most fibres run one way, direction changes brightness as much as a fault does. That part is fitted beside the
/// likeliest step or odd volume, and taken out if the two leave little unexplained.
fn without_direction(logs: &[f64], shell: &[usize], shells: &Shells) -> Vec<f64> {
    /// The most that may be left, in the logarithm of each volume's brightness.
    const EXPLAINED: f64 = 0.03;
    let beside = |faulty: &[usize]| {
        let less = |size: f64| {
            let mut logs = logs.to_vec();
            faulty.iter().for_each(|volume| logs[*volume] -= size);
            explain(&logs, shell, shells)
        };
        let [below, at, above] = [-1.0, 0.0, 1.0].map(|size| less(size).0);
        less((below - above) / (2.0 * (below + above - 2.0 * at)).max(1e-9))
    };
    let faults = shell.chunks(1).chain((3..=shell.len() - 3).map(|start| &shell[start..]));
    let best = faults.map(beside).min_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = logs.to_vec();
    if let Some((_, weights)) = best.filter(|best| best.0 < EXPLAINED.powi(2) * shell.len() as f64) {
        shell.iter().for_each(|volume| rest[*volume] -= terms(*volume, shell, shells).dot(&weights));
    }
    rest
}

/// The logarithm of each volume's gain. Between two unweighted volumes it drifts, or it steps where a run begins.
fn from_unweighted(logs: &[f64], shells: &Shells, context: &Context) -> Option<Vec<f64>> {
    let first = logs[*shells.unweighted.first()?];
    let odd: Vec<usize> =
        shells.unweighted.iter().copied().filter(|at| (logs[*at] - first).abs() > LEAST_CHANGE).collect();
    let farthest = odd.iter().map(|at| logs[*at] - first).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    // Each run is first taken to begin with its unweighted volume.
    let mut gains = vec![0.0; logs.len()];
    shells.unweighted.iter().for_each(|volume| gains[*volume..].fill(logs[*volume] - first));
    for pair in shells.unweighted.windows(2) {
        let (from, to, before, after) = (pair[0], pair[1], gains[pair[0]], gains[pair[1]]);
        let with = |gain: &dyn Fn(usize) -> f64| {
            let mut trial = gains.clone();
            (from..to).for_each(|volume| trial[volume] = gain(volume));
            trial
        };
        let drift = with(&|volume| before + (after - before) * (volume - from) as f64 / (to - from) as f64);
        let steps = (from + 1..to).map(|start| with(&|volume| if volume < start { before } else { after }));
        let trials: Vec<Vec<f64>> = steps.chain([drift.clone()]).collect();
        let (least, usual) = (0.25 * (after - before).powi(2), scatter(logs, &gains, shells));
        let best =
            trials.into_iter().map(|trial| (scatter(logs, &trial, shells), trial)).min_by(|a, b| a.0.total_cmp(&b.0));
        if (after - before).abs() < LEAST_CHANGE {
            gains = drift;
        } else if let Some((_, best)) = best.filter(|best| best.0 < usual - least) {
            gains = best;
        }
    }
    let (ratio, named) = (farthest.exp(), name_volumes(&odd));
    let as_given = scatter(logs, &vec![0.0; logs.len()], shells);
    let is_one_run = |shell: &Vec<usize>| shell.iter().all(|at| (gains[*at] - gains[shell[0]]).abs() < LEAST_CHANGE);
    let has_no_run =
        shells.weighted.iter().flatten().all(|at| (gains[*at] - gains[shells.weighted[0][0]]).abs() < LEAST_CHANGE);
    if has_no_run || (!shells.weighted.iter().all(is_one_run) && scatter(logs, &gains, shells) > as_given) {
        context.warn(format!(
            "The unweighted volumes differ in brightness: {named} up to {ratio:.2} times the first, and the weighted \
             volumes do not follow. Nothing was changed, so diffusivities may be off. Remove the volumes that were \
             acquired with other settings."
        ));
        return None;
    }
    context.warn(format!(
        "The unweighted volumes differ in brightness: {named} up to {ratio:.2} times the first, as when the gain \
         drifts or runs are joined. Every volume was scaled to the gain of the first."
    ));
    Some(gains)
}

/// The signal can only fall from one shell to the next.
fn warn_of_rising(logs: &[f64], pair: [&[usize]; 2], b_values: &[f64], context: &Context) {
    let [low, high] = pair.map(|shell| median(shell.iter().map(|volume| logs[*volume])));
    if high - low > LEAST_STEP {
        context.warn(format!(
            "The shell at b = {:.0} ({}) is {:.2} times as bright as the one at b = {:.0}, and should be darker. \
             Nothing was changed, so diffusivities are probably wrong. Check that the b-values are in the order of the \
             volumes, and join runs with the b = 0 volume of each.",
            b_values[pair[1][0]],
            name_volumes(pair[1]),
            (high - low).exp(),
            b_values[pair[0][0]]
        ));
    }
}

fn warn_of_uneven(logs: &[f64], shell: &[usize], context: &Context) {
    let middle = |part: &[usize]| median(part.iter().map(|volume| logs[*volume]));
    let deviations = |part: &[usize]| {
        let middle = middle(part);
        part.iter().map(|volume| (logs[*volume] - middle).abs()).collect::<Vec<_>>()
    };
    let split = |at: usize| [deviations(&shell[..at]), deviations(&shell[at..])].concat();
    let cost = |at: &usize| split(*at).iter().sum::<f64>();
    let cut = (3..=shell.len() - 3).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(3);
    let step = middle(&shell[cut..]) - middle(&shell[..cut]);
    if step.abs() > LEAST_STEP.max(DEVIATIONS * median(split(cut).into_iter())) {
        return context.warn(format!(
            "From volume {} on, the weighted signal is {:.2} times as bright as before, as when runs of unequal gain \
             are joined or two shells are listed as one. Nothing was changed, so FA and directions are probably wrong. \
             Check the b-values, and join runs with the b = 0 volume of each.",
            shell[cut] + 1,
            step.exp()
        ));
    }
    let apart = deviations(shell);
    let limit = (2.0 * LEAST_STEP).max(DEVIATIONS * median(apart.iter().copied()));
    let odd: Vec<usize> = shell.iter().zip(apart).filter(|(_, apart)| *apart > limit).map(|(at, _)| *at).collect();
    if !odd.is_empty() {
        context.warn(format!(
            "The signal of {} is far brighter or darker than the rest of its shell. Nothing was changed. Check the \
             b-value, and remove what is damaged or derived.",
            name_volumes(&odd)
        ));
    }
}
