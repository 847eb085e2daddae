//! Sixteen points or directions.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;

use super::{Flags, Lanes, TINY, splat};
use crate::space::Point;

#[derive(Clone, Copy)]
pub(crate) struct Triple<S: Simd>(pub [Lanes<S>; 3]);

impl<S: Simd> Triple<S> {
    #[inline(always)]
    pub fn splat(simd: S, [x, y, z]: Point) -> Self {
        Self([splat(simd, x), splat(simd, y), splat(simd, z)])
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Point {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane]]
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, [x, y, z]: Point) {
        (self.0[0][lane], self.0[1][lane], self.0[2][lane]) = (x, y, z);
    }

    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> Lanes<S> {
        self.0[0].mul_add(x, self.0[1].mul_add(y, self.0[2] * z))
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let Self([a, b, c]) = self;
        Self([b.mul_sub(z, c * y), c.mul_sub(x, a * z), a.mul_sub(y, b * x)])
    }

    /// `self + along * distance`.
    #[inline(always)]
    pub fn moved(self, Self([x, y, z]): Self, distance: Lanes<S>) -> Self {
        Self([x.mul_add(distance, self.0[0]), y.mul_add(distance, self.0[1]), z.mul_add(distance, self.0[2])])
    }

    /// Zero stays zero.
    #[inline(always)]
    pub fn unit(self) -> Self {
        self * self.dot(self).max(TINY).sqrt().recip()
    }

    /// Two unit vectors at right angles to this unit vector and to each other (Duff 2017).
    #[inline(always)]
    pub fn across(self) -> [Self; 2] {
        let Self([x, y, z]) = self;
        let sign = splat(x.simd, 1.0).copysign(z);
        let scale = -(sign + z).recip();
        let mixed = x * y * scale;
        [Self([sign * x * x * scale + 1.0, sign * mixed, -sign * x]), Self([mixed, y * y * scale + sign, -y])]
    }

    /// This axis or its opposite, whichever is nearer to `heading`.
    #[inline(always)]
    pub fn facing(self, heading: Self) -> Self {
        self * splat(self.0[0].simd, 1.0).copysign(self.dot(heading))
    }

    /// `self` in the lanes of `keep`, and `other` in the rest.
    #[inline(always)]
    pub fn or(self, keep: Flags<S>, Self([x, y, z]): Self) -> Self {
        Self([keep.select(self.0[0], x), keep.select(self.0[1], y), keep.select(self.0[2], z)])
    }

    /// Through the top three rows of a 4x4 matrix.
    #[inline(always)]
    pub fn mapped(self, rows: &[[f32; 4]; 3]) -> Self {
        let (Self([x, y, z]), mut image) = (self, self);
        for (value, row) in image.0.iter_mut().zip(rows) {
            *value = x.mul_add(row[0], y.mul_add(row[1], z.mul_add(row[2], row[3])));
        }
        image
    }
}

impl<S: Simd> Add for Triple<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] + x, self.0[1] + y, self.0[2] + z])
    }
}

impl<S: Simd> Sub for Triple<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }
}

impl<S: Simd> Mul<Lanes<S>> for Triple<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Lanes<S>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
