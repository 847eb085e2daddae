//! Constrained spherical deconvolution (Tournier 2007), with a compartment of free water (Jeurissen 2014).
//!
//! The penalty on negative amplitudes is split off by ADMM. Every voxel then shares the same two matrices, where the
//! usual active set needs a factorisation for each voxel and iteration.

pub(super) mod harmonics;
mod peaks;
pub(super) mod products;
mod response;

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use self::harmonics::{basis, coefficient_count, degrees, sampling_axes};
pub(crate) use self::peaks::find_peaks;
use self::products::SharedMatrix;
pub(crate) use self::response::Response;
use super::Scan;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{LANES, Lanes, VoxelKernel, gather, map_voxels, splat};
use crate::options::{Param, options};
use crate::space::{Content, Volume};

const HIGHEST_ORDER: usize = 12;
/// With fewer, the FOD holds little that the tensor does not.
pub(crate) const FEWEST_DIRECTIONS: usize = 12;
/// As many as order 8 has coefficients.
const DIRECTIONS_FOR_ORDER_8: usize = 45;
/// At body temperature, in mm²/s.
const FREE_WATER: f64 = 3.0e-3;

// These three are shares of the data's weight on the mean of the FOD.
/// The weight of the penalty on negative amplitudes. With 0.02 the peaks are MRtrix3's; 0.3 merges lobes, and tracks no
/// better.
const NEGATIVITY: f64 = 0.07;
/// The weight of the FOD's squared norm, which settles what few directions leave open.
const RIDGE: f64 = 1e-4;
/// ADMM's step parameter, at which peaks settle soonest for b from 1,000 to 3,000 s/mm².
const COUPLING: f64 = 0.005;
/// Further iterations move the median first peak by under half a degree.
const ITERATIONS: usize = 16;
const OVER_RELAXATION: f32 = 1.8;

options! {
    pub(crate) struct CsdOptions {
        /// The highest degree of the FOD's spherical harmonics, an even number. Without it 6, or 8 from 45 directions.
        order: Option<usize> = Param::integer("Order of the FOD", None, 2..=HIGHEST_ORDER as i64),
    }
}

/// The FOD in each voxel of `inside`.
pub(crate) fn deconvolve(
    scan: &Scan,
    inside: &[bool],
    response: &Response,
    options: &CsdOptions,
    context: &Context,
) -> Result<Volume> {
    let usual = if scan.direction_count() >= DIRECTIONS_FOR_ORDER_8 { 8 } else { 6 };
    let order = options.order.unwrap_or(usual);
    if order % 2 == 1 {
        return Err(Error::usage(format!("the order {order} is odd"), "Give an even --order, such as 6 or 8"));
    }
    let kernel = Deconvolution::new(scan, response, order)?;
    Volume::new(*scan.grid, map_voxels(&kernel, inside, context)?, Content::Fod)
}

/// Indices into [`Scan::shells`].
pub(super) fn shell_of_each_image(scan: &Scan) -> Vec<usize> {
    let mut by_b_value: Vec<usize> = (0..scan.images.len()).collect();
    by_b_value.sort_by(|a, b| scan.images[*a].b_value.total_cmp(&scan.images[*b].b_value));
    let (shells, mut of_image) = (scan.shells(), vec![0; by_b_value.len()]);
    let numbers = shells.iter().enumerate().flat_map(|(number, shell)| std::iter::repeat_n(number, shell.volumes));
    by_b_value.into_iter().zip(numbers).for_each(|(image, shell)| of_image[image] = shell);
    of_image
}

/// Takes the FOD's coefficients, and then the amount of free water, to each volume's signal.
fn forward_model(scan: &Scan, response: &Response, order: usize) -> DMatrix<f64> {
    let directions: Vec<_> = scan.images.iter().map(|image| image.direction).collect();
    let (count, degrees) = (coefficient_count(order), degrees(order).collect::<Vec<_>>());
    let mut model = basis(&directions, order).insert_column(count, 0.0);
    for (row, (image, shell)) in scan.images.iter().zip(shell_of_each_image(scan)).enumerate() {
        for (column, degree) in degrees.iter().enumerate() {
            let zonal = response.0[shell].get(degree / 2).filter(|_| image.b_value > 0.0 || *degree == 0);
            model[(row, column)] *= zonal.unwrap_or(&0.0) * (4.0 * PI / (2 * degree + 1) as f64).sqrt();
        }
        model[(row, count)] = response.0[0][0] * (-image.b_value * FREE_WATER).exp();
    }
    model
}

struct Deconvolution<'a> {
    scan: &'a Scan<'a>,
    coefficients: usize,
    constraints: usize,
    from_signal: SharedMatrix,
    to_amplitudes: SharedMatrix,
    from_amplitudes: SharedMatrix,
    /// What the penalty leaves of a negative amplitude.
    leak: f32,
}

impl<'a> Deconvolution<'a> {
    fn new(scan: &'a Scan, response: &Response, order: usize) -> Result<Self> {
        let (model, axes, count) =
            (forward_model(scan, response, order), sampling_axes(order), coefficient_count(order));
        let mut amplitudes =
            (basis(&axes, order) * (4.0 * PI / axes.len() as f64).sqrt()).resize(axes.len() + 1, count + 1, 0.0);
        amplitudes[(axes.len(), count)] = 1.0;
        let weighted = scan.images.iter().zip(model.column(0)).filter(|(image, _)| image.b_value > 0.0);
        let scale: f64 = weighted.map(|(_, value)| value * value).sum();
        let normal = model.tr_mul(&model) / scale
            + amplitudes.tr_mul(&amplitudes) * COUPLING
            + DMatrix::identity(count + 1, count + 1) * RIDGE;
        let inverse = normal.cholesky().map(|factor| factor.inverse()).filter(|inverse| inverse.sum().is_finite());
        let inverse = inverse.ok_or_else(|| {
            Error::input("the response has no weighted signal to deconvolve with", "Check the scan and the response")
        })?;
        Ok(Self {
            scan,
            coefficients: count,
            constraints: amplitudes.nrows(),
            from_signal: SharedMatrix::new(&(&inverse * model.transpose() / scale)),
            from_amplitudes: SharedMatrix::new(&(&inverse * amplitudes.transpose() * COUPLING)),
            to_amplitudes: SharedMatrix::new(&amplitudes),
            leak: (COUPLING / (COUPLING + NEGATIVITY)) as f32,
        })
    }
}

impl VoxelKernel for Deconvolution<'_> {
    fn outputs(&self) -> usize {
        self.coefficients
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], scratch: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        let (unknowns, images) = (self.coefficients + 1, &self.scan.images);
        scratch.clear();
        scratch.resize(images.len() + 2 * unknowns + 2 * self.constraints, splat(simd, 0.0));
        let (signal, rest) = scratch.split_at_mut(images.len());
        let (unconstrained, rest) = rest.split_at_mut(unknowns);
        let (solution, rest) = rest.split_at_mut(unknowns);
        let (state, amplitudes) = rest.split_at_mut(self.constraints);
        for (value, image) in signal.iter_mut().zip(images) {
            *value = gather(simd, image.values, voxels);
        }
        self.from_signal.multiply(signal, unconstrained);
        solution.copy_from_slice(unconstrained);
        for _ in 1..ITERATIONS {
            self.to_amplitudes.multiply(solution, amplitudes);
            for (state, amplitude) in state.iter_mut().zip(amplitudes.iter_mut()) {
                *state = (*amplitude - state.max(*state * self.leak)).mul_add(OVER_RELAXATION, *state);
                *amplitude = state.max(*state * self.leak).mul_sub(2.0, *state);
            }
            self.from_amplitudes.multiply(amplitudes, solution);
            for (value, start) in solution.iter_mut().zip(&*unconstrained) {
                *value += *start;
            }
        }
        out.copy_from_slice(&solution[..self.coefficients]);
    }
}
