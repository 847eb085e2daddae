//! A block of scans and variates with no missing value, for the methods that take all variates at once.

use rayon::prelude::*;

use super::inference::{Sample, add_scaled, dot};
use super::results::Results;
use super::variable::Variable;
use crate::error::{Error, Result};

/// Fixed, so that sums do not depend on the number of threads.
const ROWS_A_TASK: usize = 64;

/// Nothing is imputed. Variates are taken from the most complete down, as far as keeps the most values; those that
/// do not vary are passed over. Gives them, and for each of `scans` whether it has them all.
pub(super) fn choose(results: &Results, scans: &[usize]) -> Result<(Vec<usize>, Vec<bool>)> {
    let sample = |variate: usize, kept: &[bool]| {
        Sample::of(scans.iter().zip(kept).filter(|(_, kept)| **kept).map(|(scan, _)| results.value(*scan, variate)))
    };
    let mut complete = vec![true; scans.len()];
    let samples: Vec<Sample> =
        (0..results.variates()).into_par_iter().map(|variate| sample(variate, &complete)).collect();
    let mut variates: Vec<usize> = (0..samples.len()).filter(|variate| samples[*variate].squares > 0.0).collect();
    variates.sort_by_key(|variate| std::cmp::Reverse(samples[*variate].n));
    let (mut most, mut best) = (0, (0, complete.clone()));
    for (taken, variate) in (1..).zip(&variates) {
        for (complete, scan) in complete.iter_mut().zip(scans).filter(|(complete, _)| **complete) {
            *complete = !results.value(*scan, *variate).is_nan();
        }
        let values = taken * complete.iter().filter(|complete| **complete).count();
        if values > most {
            (most, best) = (values, (taken, complete.clone()));
        }
    }
    let (taken, complete) = best;
    let mut variates: Vec<usize> =
        variates[..taken].par_iter().copied().filter(|variate| sample(*variate, &complete).squares > 0.0).collect();
    variates.sort_unstable();
    if variates.is_empty() {
        return Err(Error::input(
            "no measure differs between the scans",
            "Check that they are different subjects' results",
        ));
    }
    Ok((variates, complete))
}

/// A row for each scan. Each column has mean 0 and standard deviation 1.
pub(super) struct Block {
    pub width: usize,
    values: Vec<f64>,
}

impl Block {
    pub fn of_variates(results: &Results, scans: &[usize], variates: &[usize]) -> Self {
        Self::new(scans.len(), variates.len(), |row, column| results.value(scans[row], variates[column]))
    }

    pub fn of_covariates(covariates: &[Variable]) -> Self {
        let columns: Vec<Vec<f64>> = covariates.iter().flat_map(Variable::columns).map(|(_, values)| values).collect();
        Self::new(columns[0].len(), columns.len(), |row, column| columns[column][row])
    }

    /// What is left of each column after its regression, over the `training` rows, on a basis that is orthonormal there.
    pub fn residuals(&self, basis: &[Vec<f64>], training: &[usize]) -> Self {
        let mut values = self.values.clone();
        for covariate in basis {
            let slopes = self.combine(training, |row, _| covariate[row]).0;
            values.par_chunks_mut(self.width).zip(covariate).for_each(|(row, own)| add_scaled(row, -own, &slopes));
        }
        Self { width: self.width, values }
    }

    fn new(rows: usize, width: usize, value: impl Fn(usize, usize) -> f64 + Sync) -> Self {
        let values = (0..rows * width).into_par_iter().map(|cell| value(cell / width, cell % width)).collect();
        let mut block = Self { width, values };
        let (means, squares) = block.moments(&(0..rows).collect::<Vec<_>>());
        let scales: Vec<f64> = squares.iter().map(|squares| ((rows - 1) as f64 / squares).sqrt()).collect();
        block.values.par_chunks_mut(width).for_each(|cells| {
            cells
                .iter_mut()
                .zip(means.iter().zip(&scales))
                .for_each(|(cell, (mean, scale))| *cell = (*cell - mean) * scale);
        });
        block
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    /// Each column's mean and sum of squared deviations over these rows.
    pub fn moments(&self, rows: &[usize]) -> (Vec<f64>, Vec<f64>) {
        let (means, _) = self.combine(rows, |_, _| 1.0 / rows.len() as f64);
        let mut squares = vec![0.0; self.width];
        for row in rows {
            let deviations = self.row(*row).iter().zip(&means).map(|(value, mean)| value - mean);
            squares.iter_mut().zip(deviations).for_each(|(sum, deviation)| *sum += deviation * deviation);
        }
        (means, squares)
    }

    /// The sum of these rows, each times its `weight`, and the sum of the weights: one pass through memory.
    pub fn combine(&self, rows: &[usize], weight: impl Fn(usize, &[f64]) -> f64 + Sync) -> (Vec<f64>, f64) {
        let partial = |rows: &[usize]| {
            let (mut sum, mut total) = (vec![0.0; self.width], 0.0);
            for row in rows {
                let weight = weight(*row, self.row(*row));
                add_scaled(&mut sum, weight, self.row(*row));
                total += weight;
            }
            (sum, total)
        };
        let partials: Vec<_> = rows.par_chunks(ROWS_A_TASK).map(partial).collect();
        partials.iter().fold((vec![0.0; self.width], 0.0), |(mut sum, total), (part, weight)| {
            add_scaled(&mut sum, 1.0, part);
            (sum, total + weight)
        })
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.values.par_chunks(self.width).map(|row| dot(row, vector)).collect()
    }
}
