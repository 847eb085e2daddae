//! A linear model with a random intercept for each person, by restricted maximum likelihood (REML), and with
//! Satterthwaite's degrees of freedom.
//!
//! The scans' covariance has one eigenvalue for all contrasts within persons, and one for the means of those with each
//! number of scans. So every sum runs over these few strata, and no matrix of all pairs is formed.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

use super::design::Design;
use super::inference::{Inference, Sample, f_tail};

/// The range that is searched for the persons' variance over the residual one, as natural logarithms.
const LOG_RATIOS: std::ops::RangeInclusive<i32> = -16..=16;
/// Golden sections, which narrow a span of 2 to 1e-8.
const SECTIONS: usize = 40;

struct Stratum {
    /// The scans of each of its persons; 0 for the contrasts within persons.
    scans: f64,
    dimension: f64,
    /// The products of the design's columns and, last, the values.
    products: DMatrix<f64>,
}

struct Model {
    strata: Vec<Stratum>,
    width: usize,
    /// The scans less the coefficients.
    free: f64,
}

/// Also gives the persons' share of the variance. Effect sizes are on the total deviation.
pub(super) fn fit(design: &Design, persons: &[Vec<usize>], is_group: bool, values: &[f64]) -> (Inference, f64) {
    let sample = Sample::of(values.iter().copied());
    let untested = Inference::untestable(sample.n, sample.mean);
    let present: Vec<usize> = (0..values.len()).filter(|scan| !values[*scan].is_nan()).collect();
    let tested = || {
        let design = design.among(&present).filter(|design| sample.squares > 0.0 && sample.n > design.basis.len())?;
        let model = Model::new(&design, persons, &present, |scan| values[scan] - sample.mean);
        let repeats = model.strata[0].dimension > 0.0;
        let ratio = if repeats { model.best_ratio() } else { 0.0 };
        let (covariance, coefficients, variance) = model.solve(ratio)?;
        let df = |contrast: DVector<f64>| model.degrees_of_freedom(ratio, &covariance, &contrast).unwrap_or(model.free);
        let (first, count) = (model.width - design.tested, design.tested);
        let axes = covariance.view((first, first), (count, count)).into_owned().symmetric_eigen();
        let contrasts = axes.eigenvectors.column_iter().map(|axis| axis.into_owned().insert_rows(0, first, 0.0));
        let share = if repeats { ratio / (1.0 + ratio) } else { f64::NAN };
        if count == 1 {
            let estimate = coefficients[first] / design.last_length;
            let error = (variance * covariance[(first, first)]).sqrt() / design.last_length;
            let size = if is_group { estimate / (variance * (1.0 + ratio)).sqrt() } else { f64::NAN };
            return Some((untested.with_t(estimate, error, contrasts.map(df).sum(), size), share));
        }
        // Independent t-tests whose squares have the mean of this F (Fai and Cornelius 1996).
        let each =
            contrasts.clone().zip(&axes.eigenvalues).map(|(axis, spread)| axis.dot(&coefficients).powi(2) / spread);
        let statistic = each.sum::<f64>() / variance / count as f64;
        let df = 2.0 + count as f64 / contrasts.map(|axis| (df(axis) - 2.0).max(0.0).recip()).sum::<f64>();
        Some((Inference { statistic, df, p: f_tail(statistic, count as f64, df), ..untested }, share))
    };
    tested().unwrap_or((untested, f64::NAN))
}

impl Model {
    fn new(design: &Design, persons: &[Vec<usize>], present: &[usize], value: impl Fn(usize) -> f64) -> Self {
        let width = design.basis.len();
        let row = |scan: &usize| {
            let at = present.binary_search(scan).ok()?;
            Some(DVector::from_iterator(width + 1, design.basis.iter().map(|column| column[at]).chain([value(*scan)])))
        };
        let empty = |scans: usize| Stratum {
            scans: scans as f64,
            dimension: 0.0,
            products: DMatrix::zeros(width + 1, width + 1),
        };
        let (mut within, mut between) = (empty(0), BTreeMap::new());
        for rows in
            persons.iter().map(|scans| scans.iter().filter_map(row).collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
        {
            let mean = rows.iter().sum::<DVector<f64>>() / rows.len() as f64;
            rows.iter().map(|row| row - &mean).for_each(|offset| within.products.ger(1.0, &offset, &offset, 1.0));
            within.dimension += rows.len() as f64 - 1.0;
            let stratum = between.entry(rows.len()).or_insert_with(|| empty(rows.len()));
            stratum.products.ger(rows.len() as f64, &mean, &mean, 1.0);
            stratum.dimension += 1.0;
        }
        Self {
            strata: [within].into_iter().chain(between.into_values()).collect(),
            width,
            free: (present.len() - width) as f64,
        }
    }

    /// The strata's products, each times `factor` of its scans over its eigenvalue to this power.
    fn weighted(&self, ratio: f64, power: i32, factor: impl Fn(f64) -> f64) -> DMatrix<f64> {
        self.strata.iter().map(|one| &one.products * (factor(one.scans) / (1.0 + one.scans * ratio).powi(power))).sum()
    }

    /// Minus twice the restricted log-likelihood, but for a constant.
    fn deviance(&self, ratio: f64) -> f64 {
        let Some(factor) = self.weighted(ratio, 1, |_| 1.0).cholesky() else { return f64::INFINITY };
        let power = |column: usize| if column < self.width { 2.0 } else { 2.0 * self.free };
        let pivots = (0..=self.width).map(|column| power(column) * factor.l_dirty()[(column, column)].ln());
        pivots.chain(self.strata.iter().map(|one| one.dimension * (one.scans * ratio).ln_1p())).sum()
    }

    fn best_ratio(&self) -> f64 {
        let deviance = |log_ratio: f64| self.deviance(log_ratio.exp());
        let coarse = LOG_RATIOS.map(f64::from).map(|at| (deviance(at), at)).min_by(|a, b| a.0.total_cmp(&b.0));
        let (mut low, mut high) = coarse.map_or((0.0, 0.0), |(_, at)| (at - 1.0, at + 1.0));
        for _ in 0..SECTIONS {
            let step = (high - low) * (5_f64.sqrt() - 1.0) / 2.0;
            if deviance(high - step) < deviance(low + step) { high = low + step } else { low = high - step }
        }
        low.exp()
    }

    /// The coefficients' covariance over the residual variance, the coefficients, and that variance.
    fn solve(&self, ratio: f64) -> Option<(DMatrix<f64>, DVector<f64>, f64)> {
        let (products, width) = (self.weighted(ratio, 1, |_| 1.0), self.width);
        let covariance = products.view((0, 0), (width, width)).into_owned().cholesky()?.inverse();
        let along = products.column(width).rows(0, width).into_owned();
        let coefficients = &covariance * &along;
        let variance = (products[(width, width)] - coefficients.dot(&along)) / self.free;
        (variance > 0.0).then_some((covariance, coefficients, variance))
    }

    /// From the expected information on the two variances; `None` if the data cannot tell them apart.
    fn degrees_of_freedom(&self, ratio: f64, covariance: &DMatrix<f64>, contrast: &DVector<f64>) -> Option<f64> {
        const LEAST_DETERMINANT: f64 = 1e-9;
        // How an eigenvalue changes with the residual variance (0) and with the persons' (1).
        let slope = |scans: f64, variance: usize| scans.powi(variance as i32);
        let of_design = |power: i32, order: usize| {
            covariance * self.weighted(ratio, power, |scans| slope(scans, order)).view((0, 0), (self.width, self.width))
        };
        let firsts = [0, 1].map(|variance| of_design(2, variance));
        let information = Matrix2::from_fn(|a, b| {
            let whole = self
                .strata
                .iter()
                .map(|one| one.dimension * slope(one.scans, a + b) / (1.0 + one.scans * ratio).powi(2));
            (whole.sum::<f64>() - 2.0 * of_design(3, a + b).trace() + (&firsts[a] * &firsts[b]).trace()) / 2.0
        });
        let is_regular = information.determinant() > LEAST_DETERMINANT * information[(0, 0)] * information[(1, 1)];
        let spread = covariance * contrast;
        let gradient = Vector2::from_fn(|variance, _| contrast.dot(&(&firsts[variance] * &spread)));
        let doubt = gradient.dot(&(information.try_inverse().filter(|_| is_regular)? * gradient));
        Some(2.0 * contrast.dot(&spread).powi(2) / doubt)
    }
}
