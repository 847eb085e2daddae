//! A scan as the corrections see it: its volumes by shell, its brain, and how one volume is predicted from the others.

use nalgebra::{DMatrix, DVector};

use super::brain::{Brain, Image};
use crate::error::Result;
use crate::space::{Affine, Gradients, Vector, Volume};

/// Volumes whose b-values lie within this factor look alike.
const SHELL_WIDTH: f64 = 1.15;
/// Directions beyond the nearest few add little to a prediction.
const NEIGHBOURS: usize = 20;
/// The signal's covariance between two directions is exp(-this * sin² of their angle).
const ANGULAR_DECAY: f64 = 1.5;
/// The variance of noise, as a share of that which comes from direction.
const NUGGET: f64 = 0.35;

pub(crate) struct Series<'a> {
    pub(super) volume: &'a Volume,
    /// Zero for an unweighted volume.
    pub(super) b_values: Vec<f64>,
    /// Zero for an unweighted volume.
    pub(super) directions: Vec<Vector>,
    /// The volumes of each shell, by rising b. A weighted volume with no direction is in none.
    pub(super) shells: Vec<Vec<usize>>,
    pub(super) brain: Brain,
}

impl<'a> Series<'a> {
    /// `inside` marks the brain, and is not empty.
    pub fn new(volume: &'a Volume, table: &Gradients, b0_threshold: f64, inside: &[bool]) -> Result<Self> {
        let b_values: Vec<f64> = table.b_values.iter().map(|b| if *b > b0_threshold { *b } else { 0.0 }).collect();
        let directions = table.directions.iter().zip(&b_values).map(|(direction, b)| direction * f64::from(*b > 0.0));
        let directions: Vec<Vector> = directions.collect();
        let shells = shells(&b_values, &directions);
        Ok(Self { volume, b_values, directions, shells, brain: Brain::new(volume.grid(), inside)? })
    }

    /// The working voxel, by which a displacement counts as large or small: 3 mm for an adult.
    pub fn detail(&self) -> f64 {
        self.brain.detail()
    }

    /// The root mean square of an image over the brain.
    pub fn typical(&self, image: &Image) -> f64 {
        self.brain.rms(|at| image.at(at)[0].into())
    }

    /// How far `map` moves the brain: the root mean square, in mm.
    pub fn distance(&self, map: &Affine) -> f64 {
        self.brain.distance(map, &Affine::identity())
    }

    pub fn shells(&self) -> &[Vec<usize>] {
        &self.shells
    }

    pub fn b_value(&self, volume: usize) -> f64 {
        self.b_values[volume]
    }

    pub fn slices(&self) -> usize {
        self.volume.grid().size()[2]
    }

    /// The volume to which the others are brought: the first of the lowest shell.
    pub fn reference(&self) -> usize {
        self.shells[0][0]
    }
}

/// The volumes of each shell in their own order, by rising b.
pub(super) fn shells(b_values: &[f64], directions: &[Vector]) -> Vec<Vec<usize>> {
    let is_usable = |index: &usize| b_values[*index] == 0.0 || directions[*index].norm() > 0.5;
    let mut order: Vec<usize> = (0..b_values.len()).filter(is_usable).collect();
    order.sort_by(|a, b| b_values[*a].total_cmp(&b_values[*b]));
    let mut shells: Vec<Vec<usize>> = Vec::new();
    for index in order {
        match shells.last_mut() {
            Some(shell) if b_values[index] <= SHELL_WIDTH * b_values[shell[0]] => shell.push(index),
            _ => shells.push(vec![index]),
        }
    }
    shells.iter_mut().for_each(|shell| shell.sort_unstable());
    shells
}

/// Weights of `others` that sum to 1 and predict the volume `index`: a Gaussian process over directions with an unknown
/// mean (Andersson 2015).
pub(super) fn predictors(index: usize, others: &[usize], directions: &[Vector]) -> Vec<(usize, f32)> {
    let covariance = |a: usize, b: usize| (ANGULAR_DECAY * (directions[a].dot(&directions[b]).powi(2) - 1.0)).exp();
    let mut near: Vec<usize> = others.iter().copied().filter(|other| *other != index).collect();
    near.sort_by(|a, b| covariance(index, *b).total_cmp(&covariance(index, *a)));
    near.truncate(NEIGHBOURS);
    let count = near.len();
    let among = DMatrix::from_fn(count, count, |a, b| covariance(near[a], near[b]) + NUGGET * f64::from(a == b));
    let Some(among) = among.cholesky() else { return Vec::new() };
    let weights = among.solve(&DVector::from_fn(count, |at, _| covariance(index, near[at])));
    let of_mean = among.solve(&DVector::repeat(count, 1.0));
    let lacking = (1.0 - weights.sum()) / of_mean.sum();
    (0..count).map(|at| (near[at], (weights[at] + lacking * of_mean[at]) as f32)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fibres_signal_is_predicted_far_better_than_by_the_mean() {
        let spiral = |at: usize| {
            let (z, turn) = ((at as f64 + 0.5) / 30.0, at as f64 * 2.399_963);
            Vector::new((1.0 - z * z).sqrt() * turn.cos(), (1.0 - z * z).sqrt() * turn.sin(), z)
        };
        let (directions, all): (Vec<Vector>, Vec<usize>) = (0..30).map(|at| (spiral(at), at)).unzip();
        let signal = |at: usize| (-0.3 - 1.4 * directions[at].x.powi(2)).exp();
        let (mean, mut ours, mut of_mean) = ((0..30).map(signal).sum::<f64>() / 30.0, 0.0, 0.0);
        for index in 0..30 {
            let weights = predictors(index, &all, &directions);
            assert!(weights.iter().all(|(other, _)| *other != index));
            let predicted: f64 = weights.iter().map(|(other, weight)| f64::from(*weight) * signal(*other)).sum();
            (ours, of_mean) = (ours + (predicted - signal(index)).powi(2), of_mean + (mean - signal(index)).powi(2));
        }
        assert!(ours.sqrt() < of_mean.sqrt() / 4.0);
    }
}
