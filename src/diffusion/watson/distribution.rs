//! The Watson distribution of axes: exp(κ cos²θ) / (4π M(1/2, 3/2, κ)), for κ of zero or more.
//!
//! Kummer's function is exp(κ) F(√κ) / √κ with Dawson's F, which keeps everything here from overflowing.

use std::f64::consts::PI;

use errorfunctions::RealErrorFunctions;

/// Under this the distribution is uniform for any purpose, and the formulas lose their digits.
const LEAST_CONCENTRATION: f64 = 1e-4;

/// The logarithm of the density on the axis itself; elsewhere it is lower by κ sin²θ.
pub(super) fn log_peak(concentration: f64) -> f64 {
    let root = concentration.max(LEAST_CONCENTRATION).sqrt();
    (root / (4.0 * PI * root.dawson())).ln()
}

fn mean_squared_cosine(concentration: f64) -> f64 {
    let root = concentration.sqrt();
    0.5 / (root * root.dawson()) - 0.5 / concentration
}

/// The likeliest κ, given the mean squared sine of the angles to the axis. That must be above zero.
pub(super) fn concentration(dispersion: f64) -> f64 {
    const HALVINGS: usize = 28;
    let (mut low, mut high) = (LEAST_CONCENTRATION, 2.0 / dispersion);
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        *(if mean_squared_cosine(middle) < 1.0 - dispersion { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_sums_to_one_and_its_concentration_is_recovered() {
        const SLICES: usize = 400_000;
        for known in [0.1, 1.0, 10.0, 100.0, 1000.0, 5000.0] {
            let squared_sines = (0..SLICES).map(|slice| 1.0 - ((slice as f64 + 0.5) / SLICES as f64).powi(2));
            let mass = |sine: f64| (log_peak(known) - known * sine).exp() * 4.0 * PI / SLICES as f64;
            let total: f64 = squared_sines.clone().map(mass).sum();
            let found = concentration(squared_sines.map(|sine| sine * mass(sine)).sum::<f64>() / total);
            assert!((total - 1.0).abs() < 1e-3 && (found / known - 1.0).abs() < 1e-3, "{known}: {total}, {found}");
        }
    }
}
