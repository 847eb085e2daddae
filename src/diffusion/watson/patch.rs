//! One component of a mixture, and the sums from which it is estimated.

use std::f64::consts::TAU;

use super::distribution::{concentration, log_peak};
use super::samples::Sample;
use crate::space::{Matrix, Vector};

/// What is added to every patch, so that none shrinks to a point or a single direction.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    /// In mm².
    pub variance: f64,
    /// A mean squared sine.
    pub dispersion: f64,
}

#[derive(Clone, Default)]
pub(super) struct Moments {
    pub weight: f64,
    sum: Vector,
    products: Matrix,
    scatter: Matrix,
}

#[derive(Debug, Clone)]
pub(crate) struct Patch {
    /// Its share of the mixture.
    pub weight: f64,
    pub mean: Vector,
    pub covariance: Matrix,
    pub axis: Vector,
    pub concentration: f64,
}

impl Moments {
    pub fn add(&mut self, sample: &Sample, share: f64) {
        let weight = sample.weight * share;
        self.weight += weight;
        self.sum += sample.position * weight;
        self.products += sample.position * weight * sample.position.transpose();
        self.scatter += sample.axis * weight * sample.axis.transpose();
    }

    pub fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        self.sum += other.sum;
        self.products += other.products;
        self.scatter += other.scatter;
    }

    pub fn mean(&self) -> Vector {
        self.sum / self.weight
    }

    /// The main axis, and the mean squared sine of the samples' angles to it.
    pub fn axis(&self) -> (Vector, f64) {
        let (axis, largest) = main_axis(&self.scatter);
        (axis, (1.0 - largest / self.weight).max(0.0))
    }
}

/// The first eigenvector, its largest component positive, and its eigenvalue.
pub(super) fn main_axis(symmetric: &Matrix) -> (Vector, f64) {
    let eigen = symmetric.symmetric_eigen();
    let (index, largest) = eigen.eigenvalues.argmax();
    let axis: Vector = eigen.eigenvectors.column(index).into();
    (axis * axis[axis.iamax()].signum(), largest)
}

/// The likeliest patch for each of `moments` that has any weight.
pub(super) fn patches(moments: &[Moments], blur: Blur) -> Vec<Patch> {
    let total: f64 = moments.iter().map(|moments| moments.weight).sum();
    let patch = |moments: &Moments| {
        let (mean, (axis, dispersion)) = (moments.mean(), moments.axis());
        Patch {
            weight: moments.weight / total,
            mean,
            covariance: moments.products / moments.weight - mean * mean.transpose()
                + Matrix::identity() * blur.variance,
            axis,
            concentration: concentration(dispersion + blur.dispersion),
        }
    };
    moments.iter().filter(|moments| moments.weight > 0.0).map(patch).collect()
}

impl Patch {
    /// The lower triangular matrix that takes offsets from the mean to standard deviations.
    pub(super) fn whitening(&self) -> Matrix {
        self.covariance.cholesky().and_then(|factor| factor.l().try_inverse()).unwrap_or_else(Matrix::identity)
    }

    /// The logarithm of the weight times the density at the mean and along the axis.
    pub(super) fn log_peak(&self) -> f64 {
        self.weight.ln() + self.whitening().determinant().ln() - 1.5 * TAU.ln() + log_peak(self.concentration)
    }
}
