//! Small least-squares problems, one in each lane.

use fearless_simd::prelude::*;

use super::{Flags, Lanes, splat};

#[derive(Clone, Copy)]
pub(crate) struct NormalEquations<S: Simd, const N: usize> {
    /// Only the lower triangle is used.
    pub matrix: [[Lanes<S>; N]; N],
    pub right: [Lanes<S>; N],
}

impl<S: Simd, const N: usize> NormalEquations<S, N> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { matrix: [[splat(simd, 0.0); N]; N], right: [splat(simd, 0.0); N] }
    }

    /// The first `size` unknowns by LDLᵀ, and the lanes in which it is more than rounding error.
    #[inline(always)]
    pub fn solve(&mut self, size: usize) -> ([Lanes<S>; N], Flags<S>) {
        const LEAST_PIVOT_SHARE: f32 = 1e-5;
        let Self { matrix, right } = self;
        let simd = right[0].simd;
        let (mut sound, mut reciprocals) = (Flags::splat(simd, true), *right);
        for column in 0..size {
            let mut scaled = matrix[column];
            let mut pivot = scaled[column];
            for earlier in 0..column {
                scaled[earlier] *= reciprocals[earlier];
                pivot -= scaled[earlier] * matrix[column][earlier];
                right[column] -= scaled[earlier] * right[earlier];
            }
            sound &= pivot.simd_gt(scaled[column] * LEAST_PIVOT_SHARE);
            reciprocals[column] = splat(simd, 1.0) / pivot;
            for row in &mut matrix[column + 1..size] {
                for earlier in 0..column {
                    row[column] -= row[earlier] * scaled[earlier];
                }
            }
        }
        for column in (0..size).rev() {
            for row in column + 1..size {
                right[column] -= matrix[row][column] * right[row];
            }
            right[column] *= reciprocals[column];
        }
        (*right, sound)
    }
}
