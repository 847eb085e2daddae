//! Least squares on the scans that have a value.

use nalgebra::DMatrix;

use super::design::Design;
use super::inference::{Inference, Sample, dot, f_tail};

/// A pivot below this means that the column is lost with the missing scans.
const LEAST_PIVOT: f64 = 1e-10;
/// A residual below this share of the variance is a perfect fit, which leaves nothing to test against.
const LEAST_RESIDUAL: f64 = 1e-13;

/// Tests the design's effect. The effect size is Cohen's d for two groups, partial eta squared for more,
/// and the partial correlation for a number.
///
/// The basis is orthonormal over all scans, so the normal equations are the identity less the missing rows.
pub(super) fn fit(design: &Design, is_group: bool, values: &[f64]) -> Inference {
    let sample = Sample::of(values.iter().copied());
    let untested = Inference::untestable(sample.n, sample.mean);
    let width = design.basis.len();
    let missing: Vec<usize> = (0..values.len()).filter(|scan| values[*scan].is_nan()).collect();
    let lost: Vec<Vec<f64>> =
        design.basis.iter().map(|column| missing.iter().map(|scan| column[*scan]).collect()).collect();
    let centred: Vec<f64> = values.iter().map(|value| if value.is_nan() { 0.0 } else { value - sample.mean }).collect();

    // Cholesky's factor, transposed, and the values along its directions. A lost covariate is passed over.
    let mut factor = DMatrix::<f64>::zeros(width, width);
    let (mut along, mut rank) = (vec![0.0; width], 0);
    for column in 0..width {
        for row in 0..=column {
            let earlier = factor.view((0, row), (row, 1)).dot(&factor.view((0, column), (row, 1)));
            let rest = f64::from(row == column) - dot(&lost[row], &lost[column]) - earlier;
            if row == column && rest > LEAST_PIVOT {
                factor[(row, column)] = rest.sqrt();
            } else if row < column && factor[(row, row)] > 0.0 {
                factor[(row, column)] = rest / factor[(row, row)];
            }
        }
        if factor[(column, column)] > 0.0 {
            let earlier: f64 = (0..column).map(|row| factor[(row, column)] * along[row]).sum();
            along[column] = (dot(&design.basis[column], &centred) - earlier) / factor[(column, column)];
            rank += 1;
        } else if column >= width - design.tested {
            return untested;
        }
    }
    let residual = sample.squares - dot(&along, &along);
    if sample.n <= rank || residual <= LEAST_RESIDUAL * sample.squares {
        return untested;
    }
    let df = (sample.n - rank) as f64;
    let effect = &along[width - design.tested..];
    let explained = dot(effect, effect);
    if let [effect] = effect {
        let (sd, scale) = ((residual / df).sqrt(), factor[(width - 1, width - 1)] * design.last_length);
        let size = if is_group { effect / scale / sd } else { effect / (explained + residual).sqrt() };
        return untested.with_t(effect / scale, sd / scale, df, size);
    }
    let statistic = explained / design.tested as f64 / (residual / df);
    let p = f_tail(statistic, design.tested as f64, df);
    Inference { statistic, df, p, effect_size: explained / (explained + residual), ..untested }
}
