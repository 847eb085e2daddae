//! The inner product of mean functions, as a sum over pairs of their samples.

use fearless_simd::prelude::*;

use super::Sample;
use crate::lanes::{LANES, Lanes, splat};
use crate::simd::dispatch;
use crate::space::{Point, bounds};

/// The integral of the kernel's square, for a radius of 1.
const SELF_OVERLAP: f32 = 4.0 * std::f32::consts::PI / 117.0;
/// In radii, squared. Two kernels this far apart overlap by less than a millionth of that.
pub(super) const REACH_SQUARED: f32 = 3.2;
/// With z the squared distance in reaches, two kernels overlap by (1 - z)⁸ times this polynomial of z, from the
/// highest power down. It is a least-squares fit to the integral, and within 0.0003 of it.
const OVERLAP: [f32; 5] = [6.858_25, -8.186_515, 6.000_091, -2.801_442, 1.0];

/// Sixteen samples.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Pack {
    at: [[f32; LANES]; 3],
    direction: [[f32; LANES]; 3],
    weight: [f32; LANES],
    bounds: [Point; 2],
}

/// Samples laid out to be compared with many others.
pub(in crate::cluster) struct Cloud {
    packs: Vec<Pack>,
    radius: f32,
    crossing: f32,
}

impl Cloud {
    /// Overlap at a right angle counts `crossing` times that of parallel samples; 1 gives the paper's product.
    pub fn new(samples: &[Sample], radius: f32, crossing: f32) -> Self {
        let pack = |samples: &[Sample]| {
            let mut pack = Pack { bounds: bounds(samples.iter().map(|sample| sample.at)), ..Pack::default() };
            for (lane, sample) in samples.iter().enumerate() {
                for axis in 0..3 {
                    (pack.at[axis][lane], pack.direction[axis][lane]) = (sample.at[axis], sample.direction[axis]);
                }
                pack.weight[lane] = sample.weight * SELF_OVERLAP * radius.powi(3);
            }
            pack
        };
        Self { packs: samples.chunks(LANES).map(pack).collect(), radius, crossing }
    }

    /// In mm³.
    pub fn product(&self, other: &[Sample]) -> f32 {
        self.products(other, self.packs.len() * LANES).iter().sum()
    }

    /// What each of the first `count` samples adds to the product with `other`.
    pub fn products(&self, other: &[Sample], count: usize) -> Vec<f32> {
        let mut products = vec![[0.0; LANES]; count.div_ceil(LANES)];
        dispatch!(simd => self.multiply(simd, other, &mut products));
        products.into_flattened()
    }

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, other: &[Sample], products: &mut [[f32; LANES]]) {
        let per_reach = (REACH_SQUARED * self.radius * self.radius).recip();
        let [low, high] = bounds(other.iter().map(|sample| sample.at));
        for (pack, out) in self.packs.iter().zip(products) {
            let gap = |axis: usize| (pack.bounds[0][axis] - high[axis]).max(low[axis] - pack.bounds[1][axis]).max(0.0);
            if (gap(0).powi(2) + gap(1).powi(2) + gap(2).powi(2)) * per_reach >= 1.0 {
                continue;
            }
            let mut sum = splat(simd, 0.0);
            for sample in other {
                let (mut squared, mut cosine) = (splat(simd, 0.0), splat(simd, 0.0));
                for axis in 0..3 {
                    let offset = Lanes::from_slice(simd, &pack.at[axis]) - sample.at[axis];
                    squared = offset.mul_add(offset, squared);
                    cosine = Lanes::from_slice(simd, &pack.direction[axis]).mul_add(sample.direction[axis], cosine);
                }
                let share =
                    (cosine * cosine).mul_add((1.0 - self.crossing) * sample.weight, self.crossing * sample.weight);
                sum = overlap(squared * per_reach).mul_add(share, sum);
            }
            out.copy_from_slice((sum * Lanes::from_slice(simd, &pack.weight)).as_slice());
        }
    }
}

#[inline(always)]
fn overlap<S: Simd>(squared_reaches: Lanes<S>) -> Lanes<S> {
    let z = squared_reaches.min(1.0);
    let mut polynomial = splat(z.simd, OVERLAP[0]);
    for coefficient in &OVERLAP[1..] {
        polynomial = polynomial.mul_add(z, *coefficient);
    }
    let rest = splat(z.simd, 1.0) - z;
    let fourth = (rest * rest) * (rest * rest);
    polynomial * (fourth * fourth)
}
