//! Volumes with several fibres in a voxel, and kernel regression on them (Cabeen 2014).

mod estimator;
mod fuse;
mod image;
mod smooth;

pub(crate) use estimator::{Estimator, EstimatorOptions};
use fearless_simd::prelude::*;
pub(crate) use fuse::{Subject, fuse};
pub(crate) use image::{FibreImage, Record};
pub(crate) use smooth::{SmoothOptions, smooth};

use crate::lanes::{Flags, Lanes, Triple, splat};

pub(crate) const MOST_FIBRES: usize = 3;

/// One fibre in each of sixteen voxels; absent where its fraction is zero.
#[derive(Clone, Copy)]
pub(crate) struct Fibre<S: Simd> {
    pub fraction: Lanes<S>,
    pub axis: Triple<S>,
    /// The mean squared sine of the angle to the fibres that it was estimated from.
    pub dispersion: Lanes<S>,
}

impl<S: Simd> Fibre<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Self { fraction: splat(simd, 0.0), axis: Triple::splat(simd, [0.0; 3]), dispersion: splat(simd, 0.0) }
    }

    /// `self` in the lanes of `keep`, and `other` in the rest.
    #[inline(always)]
    pub fn or(self, keep: Flags<S>, other: Self) -> Self {
        Self {
            fraction: keep.select(self.fraction, other.fraction),
            axis: self.axis.or(keep, other.axis),
            dispersion: keep.select(self.dispersion, other.dispersion),
        }
    }
}

/// The largest first.
#[inline(always)]
pub(crate) fn sorted<S: Simd>(mut fibres: [Fibre<S>; MOST_FIBRES]) -> [Fibre<S>; MOST_FIBRES] {
    for (first, second) in [(0, 1), (1, 2), (0, 1)] {
        let (a, b) = (fibres[first], fibres[second]);
        let in_order = a.fraction.simd_ge(b.fraction);
        (fibres[first], fibres[second]) = (a.or(in_order, b), b.or(in_order, a));
    }
    fibres
}

/// As peaks, the largest first, as many as `out` has room for.
#[inline(always)]
pub(super) fn write_sorted<S: Simd>(fibres: [Fibre<S>; MOST_FIBRES], out: &mut [Lanes<S>]) {
    for (fibre, out) in sorted(fibres).into_iter().zip(out.chunks_mut(3)) {
        let none = Triple::splat(fibre.fraction.simd, [0.0; 3]);
        out.copy_from_slice(&(fibre.axis * fibre.fraction).or(fibre.fraction.simd_gt(0.0), none).0);
    }
}
