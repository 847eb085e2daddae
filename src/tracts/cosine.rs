//! Streamlines as cosine series of their arc length (Chung et al. 2008).
//!
//! A series is a slice of coefficients, one triple for each of the functions 1, √2 cos(πt), √2 cos(2πt), … of
//! t from 0 to 1. These are orthonormal, so sums over coefficients are integrals along the streamline.

use std::borrow::Cow;
use std::f64::consts::{PI, SQRT_2};
use std::sync::OnceLock;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{length, resample_into};
use crate::simd::dispatch;
use crate::space::{Point, distance_squared};

/// Longer steps are divided before the fit, so that the series follows the line between its points too.
const LONGEST_STEP_MM: f32 = 2.0;
/// More samples than this for each coefficient add nothing.
const SAMPLES_PER_TERM: usize = 128;
/// Tables for more samples than this are not kept.
const CACHED_SAMPLES: usize = 512;
/// No streamline in millimetres lies so far out, and squares of such numbers are still finite.
const FARTHEST_MM: f32 = 1e6;

/// One function at as many samples as a vector holds.
type Run = [f32; RUN];
const RUN: usize = 16;

/// Whether a streamline has a point, and only points that can be computed with.
pub(crate) fn has_shape(line: &[Point]) -> bool {
    !line.is_empty() && line.as_flattened().iter().fold(true, |all, value| all & (value.abs() <= FARTHEST_MM))
}

/// The cosines up to one degree.
pub(crate) struct Basis {
    degree: usize,
    /// For each number of samples, once it is needed.
    tables: Vec<OnceLock<Vec<Run>>>,
}

impl Basis {
    pub const MAX_DEGREE: usize = 99;

    pub fn new(degree: usize) -> Self {
        Self { degree, tables: vec![OnceLock::new(); CACHED_SAMPLES] }
    }

    /// The number of coefficient triples.
    pub fn terms(&self) -> usize {
        self.degree + 1
    }

    pub fn most_points(&self) -> usize {
        SAMPLES_PER_TERM * self.terms()
    }

    /// How many even points stand for `line`: its own number, unless they are very far apart or very many.
    pub fn point_count(&self, line: &[Point]) -> usize {
        let steps = line.len().saturating_sub(1);
        let pieces = (length(line) / steps.max(1) as f32 / LONGEST_STEP_MM).round().max(1.0) as usize;
        (steps.saturating_mul(pieces).saturating_add(line.len().min(1))).min(self.most_points())
    }

    /// The least-squares series of a line that [`has_shape`]. One with too few points gets more between them.
    pub fn fit(&self, line: &[Point]) -> Vec<Point> {
        let steps = self.point_count(line).max(2) - 1;
        let mut samples = vec![[0.0; 3]; steps * self.terms().div_ceil(steps) + 1];
        resample_into(line, &mut samples);
        let mut series = vec![[0.0; 3]; self.terms()];
        self.fit_even(&samples, &mut series);
        series
    }

    /// Fills `series` from `samples`, which are evenly spaced and outnumber the terms.
    pub fn fit_even(&self, samples: &[Point], series: &mut [Point]) {
        let origin = samples[samples.len() / 2];
        let table = self.table(samples.len());
        dispatch!(simd => project(simd, samples, origin, &table, series));
        // On even samples the normal matrix is a multiple of the identity but for the two ends, which add one
        // rank to the even terms and one to the odd. The Sherman-Morrison formula inverts that.
        let steps = (samples.len() - 1) as f32;
        let at_start = |term: usize| if term == 0 { 1.0 } else { SQRT_2 as f32 };
        for parity in 0..2 {
            let (mut excess, mut divisor) = ([0.0; 3], steps);
            for term in (parity..series.len()).step_by(2) {
                add_scaled(&mut excess, series[term], at_start(term));
                divisor += at_start(term).powi(2);
            }
            for term in (parity..series.len()).step_by(2) {
                add_scaled(&mut series[term], excess, -at_start(term) / divisor);
                series[term] = series[term].map(|sum| sum / steps);
            }
        }
        add_scaled(&mut series[0], origin, 1.0);
    }

    /// Fills `line` with the series at even steps of t.
    pub fn evaluate(&self, series: &[Point], line: &mut [Point]) {
        let table = self.table(line.len());
        dispatch!(simd => sum_terms(simd, series, &table, line));
    }

    pub fn line(&self, series: &[Point], points: usize) -> Vec<Point> {
        let mut line = vec![[0.0; 3]; points];
        self.evaluate(series, &mut line);
        line
    }

    /// The mean distance in mm between `line` and its series, at equal shares of the arc length.
    pub fn error(&self, line: &[Point], series: &[Point]) -> f32 {
        let mut original = vec![[0.0; 3]; self.point_count(line)];
        let fitted = self.line(series, original.len());
        resample_into(line, &mut original);
        original.iter().zip(&fitted).map(|(a, b)| distance_squared(*a, *b).sqrt()).sum::<f32>() / fitted.len() as f32
    }

    /// Every function at the first run of samples, then at the second, and so on.
    fn table(&self, samples: usize) -> Cow<'_, [Run]> {
        let value = |sample: usize, term: usize| match term {
            0 => 1.0,
            _ => (SQRT_2 * (PI * (term * sample) as f64 / (samples.max(2) - 1) as f64).cos()) as f32,
        };
        let runs = |first| (0..self.terms()).map(move |term| std::array::from_fn(|lane| value(first + lane, term)));
        let make = || (0..samples).step_by(RUN).flat_map(runs).collect::<Vec<Run>>();
        self.tables.get(samples).map_or_else(|| make().into(), |table| table.get_or_init(make).as_slice().into())
    }
}

/// Fills `sums` with the sum over the samples, less `origin`, times each function.
#[inline(always)]
fn project<S: Simd>(simd: S, samples: &[Point], origin: Point, table: &[Run], sums: &mut [Point]) {
    sums.fill([0.0; 3]);
    for (samples, cosines) in samples.chunks(RUN).zip(table.chunks_exact(sums.len())) {
        let mut offsets = [f32x16::splat(simd, 0.0); 3];
        for (lane, sample) in samples.iter().enumerate() {
            (0..3).for_each(|axis| offsets[axis][lane] = sample[axis] - origin[axis]);
        }
        for (sum, cosines) in sums.iter_mut().zip(cosines) {
            for axis in 0..3 {
                sum[axis] += (offsets[axis] * f32x16::from_slice(simd, cosines)).reduce_sum();
            }
        }
    }
}

#[inline(always)]
fn sum_terms<S: Simd>(simd: S, series: &[Point], table: &[Run], line: &mut [Point]) {
    for (points, cosines) in line.chunks_mut(RUN).zip(table.chunks_exact(series.len())) {
        let mut sums = [f32x16::splat(simd, 0.0); 3];
        for (term, cosines) in series.iter().zip(cosines).rev() {
            for axis in 0..3 {
                sums[axis] = f32x16::from_slice(simd, cosines).mul_add(term[axis], sums[axis]);
            }
        }
        points.iter_mut().enumerate().for_each(|(lane, point)| *point = [sums[0][lane], sums[1][lane], sums[2][lane]]);
    }
}

#[inline]
fn add_scaled(sum: &mut Point, value: Point, factor: f32) {
    (0..3).for_each(|axis| sum[axis] += factor * value[axis]);
}

/// The root of the mean squared distance between two series, in mm, in whichever direction is the closer.
pub(crate) fn discrepancy(first: &[Point], second: &[Point]) -> f32 {
    first.iter().zip(aligned(second, first)).map(|(a, b)| distance_squared(*a, b)).sum::<f32>().sqrt()
}

/// `series` in the direction that lies closer to `guide`. Reversing a streamline negates its odd terms.
fn aligned<'a>(series: &'a [Point], guide: &[Point]) -> impl Iterator<Item = Point> + use<'a> {
    let pairs = series.as_chunks().0.iter().zip(guide.as_chunks().0);
    let agreement: f32 = pairs.map(|([_, a], [_, b])| a[0] * b[0] + a[1] * b[1] + a[2] * b[2]).sum();
    let reversed = move |term: usize| agreement < 0.0 && term % 2 == 1;
    series.iter().enumerate().map(move |(term, value)| if reversed(term) { value.map(|x| -x) } else { *value })
}

/// Moves `series` by `share` of the displacement that registers it to `target`. It keeps its own direction.
pub(crate) fn move_towards(series: &mut [Point], target: &[Point], share: f32) {
    let target = aligned(target, series);
    for (term, goal) in series.iter_mut().zip(target) {
        (0..3).for_each(|axis| term[axis] += share * (goal[axis] - term[axis]));
    }
}

/// The mean of some series, each in the direction that agrees with the rest; `None` if there are none.
pub(crate) fn average<'a>(members: impl Iterator<Item = &'a [Point]> + Clone) -> Option<Vec<Point>> {
    let mut guide = members.clone().next()?.to_vec();
    let mut count = 1;
    for member in members.clone().skip(1) {
        count += 1;
        move_towards(&mut guide, member, 1.0 / count as f32);
    }
    if count <= 2 {
        return Some(guide);
    }
    // The first members were turned to suit a mean of very few.
    let mut sums = vec![[0.0_f64; 3]; guide.len()];
    for member in members {
        for (sum, term) in sums.iter_mut().zip(aligned(member, &guide)) {
            *sum = std::array::from_fn(|axis| sum[axis] + f64::from(term[axis]));
        }
    }
    Some(sums.iter().map(|sum| sum.map(|sum| (sum / f64::from(count)) as f32)).collect())
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    /// Points 1 mm apart.
    fn helix(points: usize, radius: f32) -> Vec<Point> {
        let turn = |index: usize| 0.8 * index as f32 / radius;
        (0..points).map(|i| [radius * turn(i).cos() - 40.0, radius * turn(i).sin(), 0.6 * i as f32]).collect()
    }

    #[test]
    fn the_fit_is_the_solution_of_the_normal_equations() {
        let line = helix(70, 15.0);
        for degree in [0, 1, 4, 19, 40] {
            let cosine = |row: usize, term: usize| (PI * (row * term) as f64 / 69.0).cos();
            let design =
                DMatrix::from_fn(70, degree + 1, |row, term| if term == 0 { 1.0 } else { SQRT_2 * cosine(row, term) });
            let points = DMatrix::from_fn(70, 3, |row, axis| f64::from(line[row][axis]));
            let expected = design.tr_mul(&design).cholesky().unwrap().solve(&design.tr_mul(&points));
            let series = Basis::new(degree).fit(&line);
            let found = DMatrix::from_fn(degree + 1, 3, |term, axis| f64::from(series[term][axis]));
            assert!((found - expected).amax() < 1e-3, "degree {degree}");
        }
    }

    #[test]
    fn the_discrepancy_is_the_integral_along_the_lines_in_either_direction() {
        let basis = Basis::new(19);
        let (first, mut second) = (helix(80, 15.0), helix(80, 21.0));
        let integral = first.iter().zip(&second).map(|(a, b)| distance_squared(*a, *b)).sum::<f32>() / 80.0;
        let forwards = discrepancy(&basis.fit(&first), &basis.fit(&second));
        second.reverse();
        assert!((forwards / integral.sqrt() - 1.0).abs() < 0.01);
        assert!((discrepancy(&basis.fit(&first), &basis.fit(&second)) - forwards).abs() < 1e-3);
    }

    #[test]
    fn averages_and_tracts_in_between_ignore_direction() {
        let basis = Basis::new(19);
        let shifted = |x: f32, reversed: bool| {
            let line = helix(60, 15.0).into_iter().map(|point| [point[0] + x, point[1], point[2]]);
            basis.fit(&if reversed { line.rev().collect::<Vec<_>>() } else { line.collect() })
        };
        let members = [shifted(0.0, false), shifted(3.0, true), shifted(9.0, true)];
        assert!(discrepancy(&average(members.iter().map(Vec::as_slice)).unwrap(), &shifted(4.0, false)) < 1e-3);
        let mut moving = members[0].clone();
        move_towards(&mut moving, &members[2], 1.0 / 3.0);
        assert!(discrepancy(&moving, &members[1]) < 1e-3);
    }

    #[test]
    fn lines_with_few_or_repeated_points_are_followed() {
        let basis = Basis::new(19);
        let corner = vec![[0.0; 3], [0.0; 3], [1.0, 0.0, 0.0], [40.0, 0.0, 0.0], [40.0, 30.0, 0.0]];
        for (line, error) in
            [(vec![[5.0, 6.0, 7.0]], 0.0), (vec![[5.0; 3]; 4], 0.0), (helix(2, 9.0), 0.01), (corner, 0.2)]
        {
            assert!(basis.error(&line, &basis.fit(&line)) <= error, "{line:?}");
        }
    }
}
