//! A streamline as a Gaussian process that is 1 along it and fades to 0 around it (Wassermann et al. 2010).
//!
//! The paper's kernel is not positive definite, so Wendland's, which has the same support, stands in its place.

mod diffusion;
mod field;
mod population;
mod product;

pub(crate) use diffusion::Tensors;
pub(crate) use field::Field;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
pub(crate) use population::{grid_around, inner_products};
pub(super) use product::Cloud;

use crate::space::{Point, distance_squared, to_point, to_vector};
use crate::tracts::cosine::has_shape;
use crate::tracts::{Tracts, length, resample_into};

/// Bounds the cost of one streamline, which grows with the cube of its samples.
const MOST_SAMPLES: usize = 400;
/// Keeps the covariance invertible where a streamline meets itself.
const NOISE: f64 = 1e-4;

/// The smoothness term, at a distance in radii.
fn kernel(distance: f64) -> f64 {
    (1.0 - distance).max(0.0).powi(4) * (4.0 * distance + 1.0)
}

/// The mean function of a streamline is the sum of its samples' weights, each times the kernel around it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub at: Point,
    /// A unit vector, or zero on a streamline of no length.
    pub direction: Point,
    pub weight: f32,
}

pub(super) struct Fibre {
    pub samples: Vec<Sample>,
    covariance: Cholesky<f64, Dyn>,
}

/// What is believed of every streamline before its points are seen.
pub(crate) struct Prior<'a> {
    pub(super) radius: f32,
    samples_per_radius: f32,
    tensors: &'a Tensors,
}

impl<'a> Prior<'a> {
    /// With two samples a radius the mean function dips by about 6% between them, which evens out in a product.
    pub(super) fn for_clustering(radius: f64, tensors: &'a Tensors) -> Self {
        Self { radius: radius as f32, samples_per_radius: 2.0, tensors }
    }

    /// The variance rises faster between samples than the mean dips, and would show as beads.
    pub fn for_maps(radius: f64, tensors: &'a Tensors) -> Self {
        Self { radius: radius as f32, samples_per_radius: 4.0, tensors }
    }

    /// Equation 15; `None` for a streamline without a shape.
    pub(super) fn fit(&self, tracts: &Tracts, index: usize) -> Option<Fibre> {
        let mut samples = self.samples(Some(tracts.line(index)).filter(|line| has_shape(line))?);
        let count = samples.len();
        let mut covariance = DMatrix::from_fn(count, count, |row, column| {
            let distance = distance_squared(samples[row].at, samples[column].at).sqrt() / self.radius;
            kernel(distance.into()) + if row == column { NOISE } else { 0.0 }
        });
        self.tensors.add_covariance(tracts, index, &samples, &mut covariance);
        let covariance = covariance.cholesky()?;
        let weights = covariance.solve(&DVector::repeat(count, 1.0));
        samples.iter_mut().zip(&weights).for_each(|(sample, weight)| sample.weight = *weight as f32);
        Some(Fibre { samples, covariance })
    }

    fn samples(&self, line: &[Point]) -> Vec<Sample> {
        // Always from the same end, so that not even rounding depends on the direction.
        let reversed: Vec<Point>;
        let line = if line.iter().rev().lt(line) {
            reversed = line.iter().rev().copied().collect();
            &reversed
        } else {
            line
        };
        let steps = ((length(line) / self.radius * self.samples_per_radius).round() as usize).min(MOST_SAMPLES - 1);
        // The points halfway between samples give the directions. A very short line is its middle alone.
        let mut points = vec![[0.0; 3]; 2 * steps.max(1) + 1];
        resample_into(line, &mut points);
        let sample = |at: usize| {
            let chord = to_vector(points[(at + 1).min(points.len() - 1)]) - to_vector(points[at.saturating_sub(1)]);
            Sample { at: points[at], direction: to_point(chord.try_normalize(0.0).unwrap_or_default()), weight: 0.0 }
        };
        if steps == 0 { vec![sample(1)] } else { (0..=steps).map(|step| sample(2 * step)).collect() }
    }
}

#[cfg(test)]
mod tests;
