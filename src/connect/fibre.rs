//! Streamlines of twenty evenly spaced points, and their means.

use fearless_simd::prelude::*;

use crate::lanes::{LANES, Lanes, splat};
use crate::space::{Point, distance_squared};
use crate::tracts::{length, resample};

pub(super) const POINTS: usize = 20;
const PADDED: usize = (3 * POINTS).next_multiple_of(LANES);

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Fibre([f32; PADDED]);

impl Fibre {
    pub const ZERO: Self = Self([0.0; PADDED]);

    /// `None` for a line with no extent or with a point that is not finite.
    pub fn of(line: &[Point]) -> Option<Self> {
        let points = resample::<POINTS>(line);
        length(&points).is_normal().then(|| Self::from_fn(|index| points[index]))
    }

    #[inline(always)]
    pub fn from_fn(point: impl Fn(usize) -> Point) -> Self {
        let mut fibre = Self::ZERO;
        for index in 0..POINTS {
            fibre.0[3 * index..][..3].copy_from_slice(&point(index));
        }
        fibre
    }

    #[inline(always)]
    pub fn points(&self) -> &[Point] {
        &self.0.as_chunks().0[..POINTS]
    }

    pub fn ends(&self) -> [Point; 2] {
        [self.points()[0], self.points()[POINTS - 1]]
    }

    #[inline(always)]
    pub fn reversed(&self) -> Self {
        Self::from_fn(|index| self.points()[POINTS - 1 - index])
    }

    pub fn facing(&self, flipped: bool) -> Self {
        if flipped { self.reversed() } else { *self }
    }

    pub fn middle(&self) -> Point {
        std::array::from_fn(|axis| self.points().iter().map(|point| point[axis]).sum::<f32>() / POINTS as f32)
    }

    /// The sum of the squared distances between points of the same index.
    #[inline(always)]
    pub fn gap_squared<S: Simd>(&self, simd: S, other: &Self) -> f32 {
        let mut sum = splat(simd, 0.0);
        for (a, b) in self.0.as_chunks::<LANES>().0.iter().zip(other.0.as_chunks::<LANES>().0) {
            let offset = Lanes::load_array_ref(simd, a) - Lanes::load_array_ref(simd, b);
            sum = offset.mul_add(offset, sum);
        }
        sum.reduce_sum()
    }

    /// The mean distance between points of the same index.
    pub fn distance(&self, other: &Self) -> f64 {
        let each = self.points().iter().zip(other.points()).map(|(a, b)| distance_squared(*a, *b).sqrt());
        f64::from(each.sum::<f32>()) / POINTS as f64
    }
}

/// A weighted mean of fibres.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mean {
    pub fibre: Fibre,
    pub mass: f32,
}

impl Mean {
    pub const EMPTY: Self = Self { fibre: Fibre::ZERO, mass: 0.0 };

    #[inline]
    pub fn exists(&self) -> bool {
        self.mass > 0.0
    }

    pub fn add(&mut self, fibre: &Fibre, weight: f32) {
        self.mass += weight;
        let share = if self.exists() { weight / self.mass } else { 0.0 };
        self.fibre.0.iter_mut().zip(&fibre.0).for_each(|(mean, value)| *mean += share * (value - *mean));
    }

    /// For each bundle, the mean over all subjects' streamlines.
    pub fn pooled(subjects: &[Vec<Self>]) -> Vec<Self> {
        let mut pooled = vec![Self::EMPTY; subjects.first().map_or(0, Vec::len)];
        for subject in subjects {
            pooled.iter_mut().zip(subject).for_each(|(pooled, own)| pooled.add(&own.fibre, own.mass));
        }
        pooled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::dispatch;

    #[test]
    fn the_vector_kernel_equals_a_plain_sum() {
        let a = Fibre::of(&[[0.0, 1.0, 2.0], [30.0, 5.0, 2.0], [40.0, 30.0, -9.0]]).unwrap();
        let plain: f32 = a.points().iter().zip(a.points().iter().rev()).map(|(a, b)| distance_squared(*a, *b)).sum();
        let found = dispatch!(simd => a.gap_squared(simd, &a.reversed()));
        assert!((found / plain - 1.0).abs() < 1e-5);
    }
}
