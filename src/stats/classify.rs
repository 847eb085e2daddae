//! Logistic regression with a ridge penalty, judged by stratified cross-validation.

use rand::seq::SliceRandom;

use super::complete::Block;
use super::design::Design;
use super::inference::{add_scaled, dot};
use super::options::StatsOptions;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::random;

const NEWTON_STEPS: usize = 100;
const CONJUGATE_STEPS: usize = 200;
const HALVINGS: i32 = 40;
/// The gradient's length at the solution, over that at the start.
const TOLERANCE: f64 = 1e-7;
/// The same for the residual of each Newton step.
const STEP_TOLERANCE: f64 = 0.1;
/// A column that varies less than this in a fold is constant there.
const LEAST_VARIANCE: f64 = 1e-12;

pub(super) struct Classification {
    /// For each scan.
    pub folds: Vec<usize>,
    /// The log odds of the second group, from the model that did not see the scan.
    pub log_odds: Vec<f64>,
    /// Of the model fitted to all scans, for one standard deviation of each column.
    pub weights: Vec<f64>,
}

/// `labels` are 0 and 1. What the covariates of `design` explain is taken out of the block, as learned in each fold.
pub(super) fn classify(
    block: &Block,
    design: Option<&Design>,
    labels: &[f64],
    options: &StatsOptions,
    context: &Context,
) -> Result<Classification> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.shuffle(&mut random::stream(options.seed, 0));
    order.sort_by(|a, b| labels[*a].total_cmp(&labels[*b]));
    let second = labels.iter().filter(|label| **label == 1.0).count();
    let smaller = second.min(labels.len() - second);
    if smaller < options.folds {
        let cause = format!("the smaller group has {smaller} scans, too few for {} folds", options.folds);
        return Err(Error::input(cause, "Ask for fewer folds, or add subjects"));
    }
    let mut folds = vec![0; labels.len()];
    order.iter().enumerate().for_each(|(turn, scan)| folds[*scan] = turn % options.folds);

    let adjusted = |rows: &[usize]| design.map(|design| block.residuals(&design.covariates_learned_on(rows), rows));
    let mut log_odds = vec![0.0; labels.len()];
    for fold in 0..options.folds {
        context.progress(fold as f64 / (options.folds + 1) as f64)?;
        let (held_out, training): (Vec<usize>, Vec<usize>) = (0..labels.len()).partition(|scan| folds[*scan] == fold);
        let adjusted = adjusted(&training);
        let block = adjusted.as_ref().unwrap_or(block);
        let coefficients = Problem::new(block, labels, &training, options.penalty).solve(context)?;
        held_out.iter().for_each(|scan| log_odds[*scan] = predict(block.row(*scan), &coefficients));
    }
    let all: Vec<usize> = (0..labels.len()).collect();
    let mut weights =
        Problem::new(adjusted(&all).as_ref().unwrap_or(block), labels, &all, options.penalty).solve(context)?;
    weights.pop();
    Ok(Classification { folds, log_odds, weights })
}

pub(super) fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// The intercept is the last coefficient.
fn predict(row: &[f64], coefficients: &[f64]) -> f64 {
    dot(row, &coefficients[..row.len()]) + coefficients[row.len()]
}

/// The chance that a scan of the second group scores above one of the first; ties count half.
pub(super) fn area_under_curve(scores: &[f64], labels: &[f64]) -> f64 {
    let of = |label: f64| scores.iter().zip(labels).filter(move |(_, own)| **own == label).map(|(score, _)| *score);
    let mut first: Vec<f64> = of(0.0).collect();
    first.sort_by(f64::total_cmp);
    let halves =
        |score: f64| first.partition_point(|other| *other < score) + first.partition_point(|other| *other <= score);
    of(1.0).map(halves).sum::<usize>() as f64 / (2 * first.len() * of(1.0).count()) as f64
}

struct Problem<'a> {
    block: &'a Block,
    labels: &'a [f64],
    rows: &'a [usize],
    /// For each coefficient. Weighing by the variance in `rows` is standardising on them alone, so nothing leaks.
    penalties: Vec<f64>,
}

impl<'a> Problem<'a> {
    fn new(block: &'a Block, labels: &'a [f64], rows: &'a [usize], penalty: f64) -> Self {
        let variances = block.moments(rows).1.into_iter().map(|squares| squares / rows.len() as f64);
        let penalties = variances.map(|variance| penalty * if variance > LEAST_VARIANCE { variance } else { 1.0 });
        Self { block, labels, rows, penalties: penalties.chain([0.0]).collect() }
    }

    /// The rows summed by `weight`, plus the penalty's gradient at `vector`.
    fn penalised_sum(&self, vector: &[f64], weight: impl Fn(usize, &[f64]) -> f64 + Sync) -> Vec<f64> {
        let (sum, total) = self.block.combine(self.rows, weight);
        let terms = self.penalties.iter().zip(vector).map(|(penalty, value)| penalty * value);
        sum.into_iter().chain([total]).zip(terms).map(|(sum, term)| sum + term).collect()
    }

    fn log_odds(&self, coefficients: &[f64]) -> Vec<f64> {
        let (weights, intercept) = coefficients.split_at(self.block.width);
        self.block.times(weights).into_iter().map(|value| value + intercept[0]).collect()
    }

    fn loss(&self, coefficients: &[f64], log_odds: &[f64]) -> f64 {
        let of_row = |row: &usize| {
            let against = log_odds[*row] * (1.0 - 2.0 * self.labels[*row]);
            against.max(0.0) + (-against.abs()).exp().ln_1p()
        };
        let ridge = self.penalties.iter().zip(coefficients).map(|(penalty, value)| 0.5 * penalty * value * value);
        self.rows.iter().map(of_row).chain(ridge).sum()
    }

    /// Newton's method, each step by conjugate gradients and halved until the loss falls.
    fn solve(&self, context: &Context) -> Result<Vec<f64>> {
        let (mut coefficients, mut log_odds) = (vec![0.0; self.penalties.len()], vec![0.0; self.labels.len()]);
        let mut first_slope = None;
        for _ in 0..NEWTON_STEPS {
            let gradient = self.penalised_sum(&coefficients, |row, _| logistic(log_odds[row]) - self.labels[row]);
            let slope = dot(&gradient, &gradient).sqrt();
            if slope <= TOLERANCE * *first_slope.get_or_insert(slope) {
                break;
            }
            let step = self.newton_step(gradient, &log_odds, context)?;
            let (change, loss) = (self.log_odds(&step), self.loss(&coefficients, &log_odds));
            let moved = |halvings: i32| {
                let (mut coefficients, mut log_odds) = (coefficients.clone(), log_odds.clone());
                add_scaled(&mut coefficients, -(0.5_f64.powi(halvings)), &step);
                add_scaled(&mut log_odds, -(0.5_f64.powi(halvings)), &change);
                (coefficients, log_odds)
            };
            let Some(better) = (0..HALVINGS).map(moved).find(|trial| self.loss(&trial.0, &trial.1) < loss) else {
                break;
            };
            (coefficients, log_odds) = better;
        }
        Ok(coefficients)
    }

    fn newton_step(&self, gradient: Vec<f64>, log_odds: &[f64], context: &Context) -> Result<Vec<f64>> {
        let curvatures: Vec<f64> = log_odds.iter().map(|odds| logistic(*odds) * logistic(-odds)).collect();
        let (mut step, mut direction, mut residual) = (vec![0.0; gradient.len()], gradient.clone(), gradient);
        let mut squared = dot(&residual, &residual);
        let enough = STEP_TOLERANCE.powi(2) * squared;
        for _ in 0..CONJUGATE_STEPS {
            context.check()?;
            let bent = self.penalised_sum(&direction, |row, values| curvatures[row] * predict(values, &direction));
            let length = squared / dot(&direction, &bent);
            add_scaled(&mut step, length, &direction);
            add_scaled(&mut residual, -length, &bent);
            let before = std::mem::replace(&mut squared, dot(&residual, &residual));
            if squared <= enough {
                break;
            }
            direction.iter_mut().zip(&residual).for_each(|(old, residual)| *old = residual + squared / before * *old);
        }
        Ok(step)
    }
}
