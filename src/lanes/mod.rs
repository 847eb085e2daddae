//! Arithmetic on sixteen voxels or streamlines at once. No lane's result depends on another's.
//!
//! Everything here is inlined into a kernel under `dispatch!`, which alone has the processor's features.
//! That is why loops are spelled out where a closure would be shorter.

mod functions;
mod solve;
mod symmetric;
mod triple;
mod voxelwise;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};
pub(crate) use functions::{exp, ln};
pub(crate) use solve::NormalEquations;
pub(crate) use symmetric::Symmetric;
pub(crate) use triple::Triple;
pub(crate) use voxelwise::{VoxelKernel, gather, map_voxels};

pub(crate) const LANES: usize = 16;
pub(crate) type Lanes<S> = f32x16<S>;
pub(crate) type Flags<S> = mask32x16<S>;

/// Keeps a divisor from being zero.
pub(crate) const TINY: f32 = 1e-30;

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Lanes<S> {
    Lanes::splat(simd, value)
}

/// The lanes whose bits are set, lowest first.
#[inline(always)]
pub(crate) fn each_lane(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Reads `ROWS` vectors as sixteen records of `ROWS` values, and gives one vector for each place in a record.
#[inline(always)]
pub(crate) fn transpose<S: Simd, const ROWS: usize>(mut rows: [Lanes<S>; ROWS]) -> [Lanes<S>; ROWS] {
    for _ in 0..ROWS.ilog2() {
        let before = rows;
        for pair in 0..ROWS / 2 {
            (rows[pair], rows[ROWS / 2 + pair]) = before[2 * pair].deinterleave(before[2 * pair + 1]);
        }
    }
    rows
}
