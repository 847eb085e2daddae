//! The leading principal components, by Lanczos iteration: no matrix of all pairs is formed.

use nalgebra::DMatrix;
use rand::RngExt;

use super::complete::Block;
use super::design::project_out;
use super::inference::{add_scaled, dot};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::random;

const TOLERANCE: f64 = 1e-13;
/// A component with less than this share of the variance is rounding.
const LEAST_SHARE: f64 = 1e-10;
const STEPS_A_CHECK: usize = 10;

pub(super) struct Component {
    /// Of the block's total variance.
    pub share: f64,
    /// At unit length, and signed so that they sum to more than zero.
    pub loadings: Vec<f64>,
    pub scores: Vec<f64>,
}

pub(super) fn components(block: &Block, count: usize, context: &Context) -> Result<Vec<Component>> {
    let rows: Vec<usize> = (0..block.rows()).collect();
    let total = ((block.rows() - 1) * block.width) as f64;
    let mut generator = random::stream(0, 0);
    let mut next: Vec<f64> = (0..block.width).map(|_| generator.random_range(-1.0..1.0)).collect();
    let (mut basis, mut diagonal, mut beside): (Vec<Vec<f64>>, Vec<f64>, Vec<f64>) = Default::default();
    let leading = loop {
        context.check()?;
        let length = dot(&next, &next).sqrt();
        let unit: Vec<f64> = next.iter().map(|value| value / length).collect();
        next = block.combine(&rows, |_, row| dot(row, &unit) / total).0;
        basis.push(unit);
        diagonal.push(project_out(&mut next, &basis)[basis.len() - 1]);
        let coupling = dot(&next, &next).sqrt();
        beside.push(coupling);
        let exhausted = basis.len() == block.width || coupling < TOLERANCE;
        if exhausted || (basis.len() > count && basis.len().is_multiple_of(STEPS_A_CHECK)) {
            let leading = leading_pairs(&diagonal, &beside, count);
            if exhausted
                || leading.iter().all(|(_, mix)| (coupling * mix[mix.len() - 1]).abs() < TOLERANCE * leading[0].0)
            {
                break leading;
            }
        }
    };
    if leading.len() < count {
        let cause = format!("the measures vary in only {} independent ways", leading.len());
        return Err(Error::input(cause, "Ask for no more components than that"));
    }
    let component = |(share, mix): (f64, Vec<f64>)| {
        let mut loadings = vec![0.0; block.width];
        mix.iter().zip(&basis).for_each(|(amount, vector)| add_scaled(&mut loadings, *amount, vector));
        let sign = loadings.iter().sum::<f64>().signum();
        loadings.iter_mut().for_each(|loading| *loading *= sign);
        Component { share, scores: block.times(&loadings), loadings }
    };
    Ok(leading.into_iter().map(component).collect())
}

/// The greatest eigenvalues of a tridiagonal matrix, with their vectors.
fn leading_pairs(diagonal: &[f64], beside: &[f64], count: usize) -> Vec<(f64, Vec<f64>)> {
    let entry = |row: usize, column: usize| match row.abs_diff(column) {
        0 => diagonal[row],
        1 => beside[row.min(column)],
        _ => 0.0,
    };
    let eigen = DMatrix::from_fn(diagonal.len(), diagonal.len(), entry).symmetric_eigen();
    let vectors = eigen.eigenvectors.column_iter().map(|vector| vector.iter().copied().collect());
    let mut pairs: Vec<(f64, Vec<f64>)> = eigen.eigenvalues.iter().copied().zip(vectors).collect();
    pairs.retain(|(share, _)| *share > LEAST_SHARE);
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs.truncate(count);
    pairs
}
