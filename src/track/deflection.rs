//! The random deflections of probabilistic tracking.
//!
//! A streamline keeps one deflection while it crosses a small cube of space, so that how far streamlines stray
//! does not depend on the length of their steps.

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};
use rand::RngExt;

use crate::lanes::{Lanes, Triple};
use crate::random;
use crate::space::Point;

const CUBE_MM: f32 = 4.0;

/// The random number of the streamline along one fibre from one point.
pub(super) fn key(seed: u64, position: Point, fibre: usize) -> u32 {
    let [x, y, z] = position.map(|value| u64::from(value.to_bits()));
    random::stream(seed, (x << 32 | y) ^ (z << 16) ^ fibre as u64).random()
}

/// The finishing mix of MurmurHash3: each bit of the input flips half of the output's.
#[inline(always)]
fn mixed<S: Simd>(mut bits: u32x16<S>) -> u32x16<S> {
    bits = (bits ^ (bits >> 16)) * 0x85eb_ca6b;
    bits = (bits ^ (bits >> 13)) * 0xc2b2_ae35;
    bits ^ (bits >> 16)
}

/// `direction`, turned by an angle whose squared tangent is `variance` on average.
#[inline(always)]
pub(super) fn deflected<S: Simd>(
    direction: Triple<S>,
    variance: Lanes<S>,
    position: Triple<S>,
    keys: u32x16<S>,
) -> Triple<S> {
    // The sum of four random bytes is nearly normal.
    const MEAN: f32 = 510.0;
    const DEVIATION: f32 = 147.8;
    let mut bits = keys;
    for value in position.0 {
        bits = mixed(bits ^ (value * (1.0 / CUBE_MM)).floor().to_int::<i32x16<S>>().cast_unsigned());
    }
    let mut noise = direction;
    for value in &mut noise.0 {
        bits = mixed(bits + 1);
        let sum = (bits & 0xff) + ((bits >> 8) & 0xff) + ((bits >> 16) & 0xff) + (bits >> 24);
        *value = (sum.cast_signed().to_float::<Lanes<S>>() - MEAN) * (1.0 / DEVIATION);
    }
    let sideways = noise.moved(direction, -noise.dot(direction));
    direction.moved(sideways, (variance * 0.5).sqrt()).unit()
}
