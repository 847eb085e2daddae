//! The exponential and the logarithm, to single precision.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::{Lanes, splat};

const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// Coefficients run from the highest power down.
#[inline(always)]
pub(super) fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, coefficients: [f32; N]) -> Lanes<S> {
    let mut sum = splat(x.simd, coefficients[0]);
    for coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, *coefficient);
    }
    sum
}

/// Saturates at 2 to the power of plus or minus 40, so that products of results never turn subnormal and slow.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const LARGEST_POWER: f32 = 40.0;
    const TAYLOR: [f32; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let power = (x * LOG2_E).max(-LARGEST_POWER).min(LARGEST_POWER);
    let whole = power.round_ties_even();
    let rest: i32x16<S> = polynomial((power - whole) * LN_2, TAYLOR).bitcast();
    (rest + (whole.to_int::<i32x16<S>>() << MANTISSA_BITS)).bitcast()
}

/// For positive, normal numbers.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const TWICE_ARTANH: [f32; 5] = [2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0];
    let bits: i32x16<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let near_one: Lanes<S> = (bits - (exponent << MANTISSA_BITS)).bitcast();
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    exponent.to_float::<Lanes<S>>().mul_add(LN_2, ratio * polynomial(ratio * ratio, TWICE_ARTANH))
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::simd::dispatch;

    #[test]
    fn both_agree_with_the_standard_library() {
        for step in -2500..2500 {
            let x = step as f32 / 100.0;
            let (power, logarithm) = dispatch!(simd => (exp(splat(simd, x))[3], ln(splat(simd, x.exp()))[5]));
            assert!((power / x.exp() - 1.0).abs() < 3e-6, "exp({x}) = {power}");
            assert!((logarithm - x).abs() < 3e-6, "ln(exp({x})) = {logarithm}");
        }
    }
}
