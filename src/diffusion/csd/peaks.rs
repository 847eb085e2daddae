//! The largest lobes of each FOD: found among fixed axes, and refined by Newton's method.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use super::HIGHEST_ORDER;
use super::harmonics::{basis, sampling_axes};
use super::products::SharedMatrix;
use crate::context::Context;
use crate::diffusion::fibres::{Fibre, MOST_FIBRES, write_sorted};
use crate::error::{Error, Result};
use crate::lanes::{Flags, LANES, Lanes, TINY, Triple, VoxelKernel, gather, map_voxels, splat};
use crate::space::{Content, Point, Vector, Volume, harmonic_order, to_point};

const NEIGHBOURS: usize = 6;
const NEWTON_STEPS: usize = 3;
/// For the finite differences, in radians.
const PROBE: f32 = 0.03;
/// In radians: half of the spacing of the axes.
const LONGEST_STEP: f32 = 0.12;
/// A lobe under this share of the voxel's largest is ringing.
const LEAST_SHARE: f32 = 0.1;
/// Two searches that end within 15 degrees have found one peak.
const SAME_PEAK: f32 = 0.966;

/// Up to three in each voxel of `inside`, the largest first, each as long as the FOD's amplitude there.
pub(crate) fn find_peaks(fod: &Volume, inside: &[bool], context: &Context) -> Result<Volume> {
    let order = harmonic_order(fod.components()).ok_or_else(|| Error::internal("peaks were asked of no FOD"))?;
    let axes = sampling_axes(order);
    let (harmonics, exponents) = (basis(&axes, order), exponents(order).collect::<Vec<_>>());
    let monomials = DMatrix::from_fn(axes.len(), exponents.len(), |row, column| {
        axes[row].iter().zip(exponents[column]).map(|(value, exponent)| value.powi(exponent as i32)).product::<f64>()
    });
    let factors = monomials.qr();
    let to_polynomial = factors.r().solve_upper_triangular(&factors.q().tr_mul(&harmonics));
    let kernel = PeakSearch {
        images: (0..fod.components()).map(|index| fod.component(index)).collect(),
        order,
        to_amplitudes: SharedMatrix::new(&harmonics),
        to_polynomial: SharedMatrix::new(&to_polynomial.ok_or_else(|| Error::internal("too few axes for the FOD"))?),
        axes: axes.iter().map(|axis| (to_point(*axis), nearest_others(&axes, axis))).collect(),
    };
    Volume::new(*fod.grid(), map_voxels(&kernel, inside, context)?, Content::Peaks)
}

/// Of x, y and z. On the sphere the monomials of one even degree span the harmonics up to it.
fn exponents(order: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=order).flat_map(move |x| (0..=order - x).map(move |y| [x, y, order - x - y]))
}

fn nearest_others(axes: &[Vector], axis: &Vector) -> [usize; NEIGHBOURS] {
    let mut others: Vec<usize> = (0..axes.len()).collect();
    others.sort_by(|a, b| axes[*b].dot(axis).abs().total_cmp(&axes[*a].dot(axis).abs()));
    std::array::from_fn(|rank| others[rank + 1])
}

struct PeakSearch<'a> {
    images: Vec<&'a [f32]>,
    order: usize,
    to_amplitudes: SharedMatrix,
    to_polynomial: SharedMatrix,
    axes: Vec<(Point, [usize; NEIGHBOURS])>,
}

impl PeakSearch<'_> {
    /// The largest local maxima among the axes.
    #[inline(always)]
    fn starts<S: Simd>(&self, simd: S, amplitudes: &[Lanes<S>]) -> [Fibre<S>; MOST_FIBRES] {
        let mut largest = [Fibre::none(simd); MOST_FIBRES];
        for ((axis, neighbours), amplitude) in self.axes.iter().zip(amplitudes) {
            let mut is_maximum = Flags::splat(simd, true);
            for neighbour in neighbours {
                is_maximum &= amplitude.simd_ge(amplitudes[*neighbour]);
            }
            let fraction = is_maximum.select(*amplitude, splat(simd, 0.0));
            let mut next = Fibre { fraction, axis: Triple::splat(simd, *axis), ..Fibre::none(simd) };
            for kept in &mut largest {
                let stays = kept.fraction.simd_ge(next.fraction);
                (*kept, next) = (kept.or(stays, next), next.or(stays, *kept));
            }
        }
        largest
    }

    #[inline(always)]
    fn amplitude<S: Simd>(&self, polynomial: &[Lanes<S>], direction: Triple<S>) -> Lanes<S> {
        let Triple([x, y, z]) = direction.unit();
        let mut powers = [splat(x.simd, 1.0); HIGHEST_ORDER + 1];
        for exponent in 0..self.order {
            powers[exponent + 1] = powers[exponent] * z;
        }
        let (mut sum, mut rest) = (splat(x.simd, 0.0), polynomial);
        for terms in 1..=self.order + 1 {
            let (row, mut inner);
            ((rest, row), inner) = (rest.split_at(rest.len() - terms), splat(x.simd, 0.0));
            for (coefficient, power) in row.iter().rev().zip(&powers) {
                inner = inner.mul_add(y, *coefficient * *power);
            }
            sum = sum.mul_add(x, inner);
        }
        sum
    }

    #[inline(always)]
    fn refined<S: Simd>(&self, polynomial: &[Lanes<S>], mut peak: Fibre<S>) -> Fibre<S> {
        const PROBES: [[f32; 2]; 6] =
            [[0.0, 0.0], [PROBE, 0.0], [-PROBE, 0.0], [0.0, PROBE], [0.0, -PROBE], [PROBE, PROBE]];
        let (simd, present) = (peak.fraction.simd, peak.fraction.simd_gt(0.0));
        for _ in 0..NEWTON_STEPS {
            let ([u, v], mut values) = (peak.axis.across(), [peak.fraction; 6]);
            for (value, [a, b]) in values.iter_mut().zip(PROBES) {
                *value = self.amplitude(polynomial, peak.axis.moved(u, splat(simd, a)).moved(v, splat(simd, b)));
            }
            let [middle, right, left, up, down, diagonal] = values;
            let (slope_u, slope_v) = ((right - left) * 0.5, (up - down) * 0.5);
            let (bend_u, bend_v, twist) =
                (middle * 2.0 - right - left, middle * 2.0 - up - down, right + up - middle - diagonal);
            let determinant = bend_u * bend_v - twist * twist;
            // On a ridge or saddle the step goes uphill as far as it may.
            let is_cap = determinant.simd_gt(0.0) & bend_u.simd_gt(0.0);
            let a = is_cap.select(bend_v * slope_u - twist * slope_v, slope_u);
            let b = is_cap.select(bend_u * slope_v - twist * slope_u, slope_v);
            let limited = (a * a + b * b).sqrt().max(TINY) * (1.0 / LONGEST_STEP);
            let divisor = is_cap.select(limited.max(determinant * (1.0 / PROBE)), limited);
            peak.axis = peak.axis.moved(u, a / divisor).moved(v, b / divisor).unit();
        }
        peak.fraction = present.select(self.amplitude(polynomial, peak.axis), splat(simd, 0.0));
        peak
    }
}

impl VoxelKernel for PeakSearch<'_> {
    fn outputs(&self) -> usize {
        3 * MOST_FIBRES
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], scratch: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        scratch.resize(2 * self.images.len() + self.axes.len(), splat(simd, 0.0));
        let (coefficients, rest) = scratch.split_at_mut(self.images.len());
        let (polynomial, amplitudes) = rest.split_at_mut(self.images.len());
        for (value, image) in coefficients.iter_mut().zip(&self.images) {
            *value = gather(simd, image, voxels);
        }
        self.to_amplitudes.multiply(coefficients, amplitudes);
        self.to_polynomial.multiply(coefficients, polynomial);
        let mut peaks = self.starts(simd, amplitudes);
        for index in 0..MOST_FIBRES {
            peaks[index] = self.refined(polynomial, peaks[index]);
            let mut is_lobe = peaks[index].fraction.simd_ge(peaks[0].fraction * LEAST_SHARE);
            for earlier in &peaks[..index] {
                is_lobe &= earlier.axis.dot(peaks[index].axis).abs().simd_lt(SAME_PEAK);
            }
            peaks[index] = peaks[index].or(is_lobe, Fibre::none(simd));
        }
        write_sorted(peaks, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Affine, Grid};

    #[test]
    fn the_peaks_of_two_lobes_at_a_right_angle_are_their_axes() {
        let (first, second) = (Vector::new(2.0, 3.0, 6.0) / 7.0, Vector::new(3.0, -6.0, 2.0) / 7.0);
        for order in [4, 6, 8, 12] {
            let lobe = |axis: &Vector| axis.dot(&first).powi(order as i32) + 0.6 * axis.dot(&second).powi(order as i32);
            let axes = sampling_axes(order);
            let values = nalgebra::DVector::from_iterator(axes.len(), axes.iter().map(lobe));
            let series = basis(&axes, order).svd(true, true).solve(&values, 1e-9).unwrap();
            let series: Vec<f32> = series.iter().map(|value| *value as f32).collect();
            let fod = Volume::new(Grid::new([1; 3], Affine::identity()).unwrap(), series, Content::Fod).unwrap();
            let peaks = find_peaks(&fod, &[true], &Context::default()).unwrap();
            for (found, expected) in peaks.values().chunks(3).zip([first, second * 0.6, Vector::zeros()]) {
                let found = Vector::from_fn(|axis, _| found[axis].into());
                assert!((found - expected).norm().min((found + expected).norm()) < 3e-3, "{found} at order {order}");
            }
        }
    }
}
