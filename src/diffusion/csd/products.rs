//! Products of one shared matrix with a vector in each of sixteen voxels.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use crate::lanes::{Lanes, splat};

/// Rows that are summed at once: with AVX2 their sums take eight of the sixteen registers.
const BLOCK: usize = 4;

pub(in crate::diffusion) struct SharedMatrix {
    columns: usize,
    /// Block after block, column after column; rows past the last are zero.
    blocks: Vec<[f32; BLOCK]>,
}

impl SharedMatrix {
    pub fn new(matrix: &DMatrix<f64>) -> Self {
        let value = |row: usize, column: usize| matrix.get((row, column)).map_or(0.0, |value| *value as f32);
        let block =
            |first| (0..matrix.ncols()).map(move |column| std::array::from_fn(|row| value(first + row, column)));
        Self { columns: matrix.ncols(), blocks: (0..matrix.nrows()).step_by(BLOCK).flat_map(block).collect() }
    }

    /// Fills `out`, which has a place for each row.
    #[inline(always)]
    pub fn multiply<S: Simd>(&self, vector: &[Lanes<S>], out: &mut [Lanes<S>]) {
        for (block, out) in self.blocks.chunks_exact(self.columns).zip(out.chunks_mut(BLOCK)) {
            let mut sums = [splat(vector[0].simd, 0.0); BLOCK];
            for (column, value) in block.iter().zip(vector) {
                for row in 0..BLOCK {
                    sums[row] = value.mul_add(column[row], sums[row]);
                }
            }
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = sum;
            }
        }
    }
}
