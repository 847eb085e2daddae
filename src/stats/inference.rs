//! From statistics to p-values, intervals and q-values.

use statrs::distribution::{Continuous, ContinuousCDF, StudentsT};
use statrs::function::beta::checked_beta_reg;

use super::options::Fdr;

const INTERVAL: f64 = 0.95;
/// A spread below this share of the values themselves is rounding, and supports no test.
const LEAST_SPREAD: f64 = 1e-12;

/// One test. What does not apply, or could not be worked out, is NaN.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inference {
    /// The scans, or pairs, that had a value.
    pub n: usize,
    pub mean: f64,
    pub estimate: f64,
    pub std_error: f64,
    /// t, or F for an effect of more than two groups.
    pub statistic: f64,
    pub df: f64,
    pub p: f64,
    pub effect_size: f64,
}

impl Inference {
    pub fn untestable(n: usize, mean: f64) -> Self {
        let nan = f64::NAN;
        Self { n, mean, estimate: nan, std_error: nan, statistic: nan, df: nan, p: nan, effect_size: nan }
    }

    /// Completes it with a two-sided t-test.
    pub fn with_t(self, estimate: f64, std_error: f64, df: f64, effect_size: f64) -> Self {
        let statistic = estimate / std_error;
        if !(df > 0.0 && statistic.is_finite()) {
            return self;
        }
        Self { estimate, std_error, statistic, df, p: f_tail(statistic * statistic, 1.0, df), effect_size, ..self }
    }

    /// Half the width of the 95% confidence interval.
    pub fn margin(&self) -> f64 {
        let Ok(distribution) = StudentsT::new(0.0, 1.0, self.df) else { return f64::NAN };
        // The library's inverse is good to some eight digits; Newton's method gives the rest.
        let polish = |t: f64, _| t + (f_tail(t * t, 1.0, self.df) - (1.0 - INTERVAL)) / (2.0 * distribution.pdf(t));
        (0..2).fold(distribution.inverse_cdf(0.5 + INTERVAL / 2.0), polish) * self.std_error
    }
}

/// The chance that F with these degrees of freedom exceeds `f`.
pub(super) fn f_tail(f: f64, numerator: f64, denominator: f64) -> f64 {
    let total = denominator + numerator * f;
    let tail = if f < 1.0 {
        checked_beta_reg(numerator / 2.0, denominator / 2.0, numerator * f / total).map(|head| 1.0 - head)
    } else {
        checked_beta_reg(denominator / 2.0, numerator / 2.0, denominator / total)
    };
    tail.unwrap_or(f64::NAN)
}

/// The root of the F that is exceeded with chance `p`; for one coefficient, the two-sided t.
pub(super) fn critical_root_f(p: f64, numerator: f64, denominator: f64) -> f64 {
    const HALVINGS: usize = 40;
    let narrow = |(low, high): (f64, f64), _| {
        let middle = (low * high).sqrt();
        if f_tail(middle * middle, numerator, denominator) > p { (middle, high) } else { (low, middle) }
    };
    if denominator > 0.0 { (0..HALVINGS).fold((1e-2, 1e7), narrow).1 } else { f64::NAN }
}

/// A p-value of NaN is no test: it stays NaN and does not count.
pub(super) fn q_values(p: &[f64], method: Fdr) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p.len()).filter(|index| !p[*index].is_nan()).collect();
    order.sort_by(|a, b| p[*a].total_cmp(&p[*b]));
    let dependence = match method {
        Fdr::BenjaminiHochberg => 1.0,
        Fdr::BenjaminiYekutieli => (1..=order.len()).map(|rank| 1.0 / rank as f64).sum(),
    };
    let (mut q, mut least) = (vec![f64::NAN; p.len()], 1.0_f64);
    for (rank, index) in order.iter().enumerate().rev() {
        least = least.min(p[*index] * dependence * order.len() as f64 / (rank + 1) as f64);
        q[*index] = least;
    }
    q
}

/// Of the values that are not NaN.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub n: usize,
    pub mean: f64,
    /// The sum of squared deviations; exactly 0 if the values are all the same.
    pub squares: f64,
}

impl Sample {
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let present = values.filter(|value| !value.is_nan());
        let (n, sum) = present.clone().fold((0, 0.0), |(n, sum), value| (n + 1, sum + value));
        let mean = sum / n as f64;
        let squares: f64 = present.map(|value| (value - mean).powi(2)).sum();
        Self { n, mean, squares: if squares > n as f64 * (LEAST_SPREAD * mean).powi(2) { squares } else { 0.0 } }
    }

    pub fn variance(&self) -> f64 {
        if self.n > 1 { self.squares / (self.n - 1) as f64 } else { f64::NAN }
    }
}

/// Of the values that are not NaN.
pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).map_or(f64::NAN, |upper| (upper + values[(values.len() - 1) / 2]) / 2.0)
}

/// In several running sums, which vectorise.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let add = |sums: [f64; LANES], (a, b): (&[f64; LANES], &[f64; LANES])| {
        std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane])
    };
    let sums = a_blocks.iter().zip(b_blocks).fold([0.0; LANES], add);
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_and_intervals_meet_their_closed_forms() {
        for t in [1e-6_f64, 0.3, 4.0, 1e5] {
            let cauchy = 2.0 * (1.0 / t).atan() / std::f64::consts::PI;
            assert!((f_tail(t * t, 1.0, 1.0) / cauchy - 1.0).abs() < 1e-12);
        }
        let margin = |df| Inference::untestable(0, 0.0).with_t(1.0, 1.0, df, 0.0).margin();
        assert!((margin(1.0) - (0.475 * std::f64::consts::PI).tan()).abs() < 1e-10);
        let z = 1.959_963_984_540_054_f64;
        assert!((margin(50_000.0) - z - (z.powi(3) + z) / 200_000.0).abs() < 1e-8);
    }

    #[test]
    fn a_missing_test_does_not_count_towards_q() {
        let q = q_values(&[0.01, f64::NAN, 0.5, 0.375], Fdr::BenjaminiHochberg);
        assert!(q[1].is_nan());
        assert_eq!([q[0], q[2], q[3]], [0.03, 0.5, 0.5]);
    }
}
