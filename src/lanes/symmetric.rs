//! Sixteen symmetric 3x3 matrices, with their largest eigenvalue and its axis in closed form.

use fearless_simd::prelude::*;

use super::functions::polynomial;
use super::{Flags, LANES, Lanes, TINY, Triple, gather, splat};

/// xx, xy, xz, yy, yz, zz.
#[derive(Clone, Copy)]
pub(crate) struct Symmetric<S: Simd>(pub [Lanes<S>; 6]);

/// A matrix as `mean` times the identity plus `spread` times a traceless `shape`.
pub(crate) struct Spectrum<S: Simd> {
    pub mean: Lanes<S>,
    spread: Lanes<S>,
    shape: Symmetric<S>,
    /// The largest eigenvalue of `shape`, from 1 to 2.
    top: Lanes<S>,
}

impl<S: Simd> Symmetric<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([splat(simd, 0.0); 6])
    }

    /// From six images.
    #[inline(always)]
    pub fn gather(simd: S, images: [&[f32]; 6], voxels: &[usize; LANES]) -> Self {
        let mut matrix = Self::zero(simd);
        for (value, image) in matrix.0.iter_mut().zip(images) {
            *value = gather(simd, image, voxels);
        }
        matrix
    }

    /// A vector times its transpose.
    #[inline(always)]
    pub fn outer(Triple([x, y, z]): Triple<S>) -> Self {
        Self([x * x, x * y, x * z, y * y, y * z, z * z])
    }

    /// `self + other * factor`.
    #[inline(always)]
    pub fn plus(mut self, other: Self, factor: f32) -> Self {
        for (value, other) in self.0.iter_mut().zip(other.0) {
            *value = other.mul_add(factor, *value);
        }
        self
    }

    #[inline(always)]
    pub fn add_where(&mut self, lanes: Flags<S>, other: Self) {
        for (value, other) in self.0.iter_mut().zip(other.0) {
            *value = lanes.select(*value + other, *value);
        }
    }

    #[inline(always)]
    pub fn clear_where(&mut self, lanes: Flags<S>) {
        for value in &mut self.0 {
            *value = lanes.select(splat(value.simd, 0.0), *value);
        }
    }

    #[inline(always)]
    pub fn times(self, vector: Triple<S>) -> Triple<S> {
        let [xx, xy, xz, yy, yz, zz] = self.0;
        Triple([Triple([xx, xy, xz]).dot(vector), Triple([xy, yy, yz]).dot(vector), Triple([xz, yz, zz]).dot(vector)])
    }

    #[inline(always)]
    pub fn trace(self) -> Lanes<S> {
        self.0[0] + self.0[3] + self.0[5]
    }

    #[inline(always)]
    pub fn spectrum(self) -> Spectrum<S> {
        /// 2 cos(2/3 acos s) on 0..1, within 4e-7: the largest root of the cubic, and smooth in this variable.
        const LARGEST_ROOT: [f32; 7] =
            [-0.004_287_298, 0.021_248_03, -0.053_079_63, 0.103_098_2, -0.221_646_9, 1.154_667, 1.000_000_4];
        let [xx, xy, xz, yy, yz, zz] = self.0;
        let mean = self.trace() * (1.0 / 3.0);
        let (diagonal, off) = (Triple([xx - mean, yy - mean, zz - mean]), Triple([xy, xz, yz]));
        let spread = diagonal.dot(diagonal).mul_add(1.0 / 6.0, off.dot(off) * (1.0 / 3.0)).sqrt();
        let scale = spread.max(TINY).recip();
        let (Triple([xx, yy, zz]), Triple([xy, xz, yz])) = (diagonal * scale, off * scale);
        let determinant = Triple([xx, xy, xz]).dot(Triple([xy, yy, yz]).cross(Triple([xz, yz, zz])));
        let top = polynomial(determinant.mul_add(0.25, 0.5).max(0.0).min(1.0).sqrt(), LARGEST_ROOT);
        Spectrum { mean, spread, shape: Self([xx, xy, xz, yy, yz, zz]), top }
    }
}

impl<S: Simd> Spectrum<S> {
    #[inline(always)]
    pub fn largest(&self) -> Lanes<S> {
        self.spread.mul_add(self.top, self.mean)
    }

    /// Noise can make an eigenvalue negative and the formula exceed 1; it is held there.
    #[inline(always)]
    pub fn fractional_anisotropy(&self) -> Lanes<S> {
        let variance = self.spread * self.spread;
        (variance * 3.0 / self.mean.mul_add(self.mean, variance * 2.0).max(TINY)).sqrt().min(1.0)
    }

    /// The unit eigenvector of the largest eigenvalue, with its largest component positive.
    #[inline(always)]
    pub fn axis(&self) -> Triple<S> {
        // Every column of the adjugate lies along it; the one with the largest diagonal is the most exact.
        let [xx, xy, xz, yy, yz, zz] = self.shape.0;
        let rows = [Triple([xx - self.top, xy, xz]), Triple([xy, yy - self.top, yz]), Triple([xz, yz, zz - self.top])];
        let (x, y, z) = (rows[1].cross(rows[2]), rows[2].cross(rows[0]), rows[0].cross(rows[1]));
        let column = x.or(x.0[0].simd_ge(y.0[1]), y).or(x.0[0].max(y.0[1]).simd_ge(z.0[2]), z);
        let any = Triple([splat(xx.simd, 1.0), splat(xx.simd, 0.0), splat(xx.simd, 0.0)]);
        column.unit().or(column.dot(column).simd_gt(TINY), any)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::simd::dispatch;
    use crate::space::{Matrix, to_vector};

    #[test]
    fn the_closed_form_agrees_with_an_iterative_solver() {
        let mut random = crate::random::stream(1, 0);
        for _ in 0..5000 {
            let factor = Matrix::from_fn(|_, _| random.random_range(-0.03..0.03));
            let matrix = factor * factor.transpose();
            let (largest, anisotropy, axis) = dispatch!(simd => {
                let spectrum = Symmetric([0, 1, 2, 4, 5, 8].map(|at| splat(simd, matrix[at] as f32))).spectrum();
                (spectrum.largest()[0], spectrum.fractional_anisotropy()[0], to_vector(spectrum.axis().lane(0)))
            });
            let values = matrix.symmetric_eigenvalues();
            let expected = (1.5 * values.add_scalar(-values.mean()).norm_squared() / values.norm_squared()).sqrt();
            assert!((f64::from(largest) / values.max() - 1.0).abs() < 1e-4);
            assert!((f64::from(anisotropy) - expected).abs() < 1e-5);
            assert!((matrix * axis / values.max() - axis).norm() < 1e-4);
        }
    }
}
