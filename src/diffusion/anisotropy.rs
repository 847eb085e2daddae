//! Is there any direction here? An F test of the signal's variation over the gradient directions against its noise.
//!
//! Noise in a tumour deconvolves into peaks that are larger than those of real fibres in oedema, so no threshold on
//! a peak's size can tell them apart.

use std::ops::Range;

use fearless_simd::prelude::*;
use nalgebra::{DMatrix, DVector};

use super::Scan;
use super::csd::harmonics::basis;
use super::csd::products::SharedMatrix;
use super::csd::shell_of_each_image;
use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, TINY, VoxelKernel, gather, map_voxels, splat};
use crate::sampling::quantile;
use crate::space::{Affine, Grid, Raster};

/// The standard deviations, in voxels, over which the ratio and the noise are pooled.
const POOLING: f64 = 0.7;
const NOISE_POOLING: f64 = 1.3;
/// A larger ratio counts as this, so that white matter lends little to a lesion beside it.
const HIGHEST_RATIO: f32 = 6.0;
/// Noise alone passes in one voxel of a hundred, for each degree.
const NORMAL_DEVIATE: f32 = 2.33;
/// Degree 4, which is all that three crossing fibres may show, is tested too if this many volumes are left for the noise.
const NOISE_VOLUMES_FOR_DEGREE_4: usize = 12;
/// With fewer, the noise cannot be measured.
const FEWEST_NOISE_VOLUMES: usize = 3;
/// The share of a brain that is fluid and cortex with next to no direction.
const PLAINEST_SHARE: f32 = 0.3;

pub(crate) struct Anisotropy {
    /// The voxels whose signal depends on direction.
    pub voxels: Vec<bool>,
    /// Of the noise in neighbouring voxels, along each axis of the grid.
    pub noise_correlations: [f64; 3],
}

impl Anisotropy {
    /// Takes every voxel of `inside` for anisotropic, and its noise for its own.
    pub fn untested(inside: &[bool]) -> Self {
        Self { voxels: inside.to_vec(), noise_correlations: [0.0; 3] }
    }
}

/// Tests the voxels of `inside`, unless the scan has too few volumes to tell.
pub(crate) fn test_anisotropy(scan: &Scan, inside: &[bool], context: &Context) -> Result<Anisotropy> {
    let Some(kernel) = Variances::new(scan) else { return Ok(Anisotropy::untested(inside)) };
    let variances = map_voxels(&kernel, inside, context)?;
    let [second, fourth, noise, residual] =
        std::array::from_fn(|part| &variances[part * inside.len()..][..inside.len()]);
    let voxels = Grid::new(scan.grid.size(), Affine::identity())?;
    let weight = |voxel: usize| f32::from(u8::from(inside[voxel]));
    let usual = Raster::from_fn(voxels, |voxel, _| [noise[voxel], weight(voxel)]).smoothed(NOISE_POOLING).values;
    let ratios = Raster::from_fn(voxels, |voxel, _| {
        let ratio = |part: &[f32]| (part[voxel] * usual[voxel][1] / usual[voxel][0].max(TINY)).min(HIGHEST_RATIO);
        [ratio(second), ratio(fourth), weight(voxel)]
    });
    let ratios = ratios.smoothed(POOLING).values;
    let pooled = |voxel: usize, part: usize| ratios[voxel][part] / ratios[voxel][2];
    // In white matter the residual holds signal too, which neighbours share more than they do noise.
    let plainest = quantile(
        (0..inside.len()).filter(|voxel| inside[*voxel]).map(|voxel| pooled(voxel, 0)).collect(),
        PLAINEST_SHARE,
    );
    let plain: Vec<bool> = (0..inside.len()).map(|voxel| inside[voxel] && Some(pooled(voxel, 0)) <= plainest).collect();
    let correlations = [0, 1, 2].map(|axis| noise_correlation(scan.grid, &plain, residual, axis));
    let left_by =
        |sigma: f64| correlations.iter().map(|correlation| variance_left(sigma, *correlation)).product::<f64>();
    let least = kernel.degrees.each_ref().map(|degree| {
        let variance =
            left_by(POOLING) / degree.len().max(1) as f64 + left_by(NOISE_POOLING) / kernel.noise_volumes as f64;
        chi_squared_bound((2.0 * variance).sqrt() as f32)
    });
    let passes = |voxel: usize| inside[voxel] && (0..2).any(|part| pooled(voxel, part) > least[part]);
    Ok(Anisotropy { voxels: (0..inside.len()).map(passes).collect(), noise_correlations: correlations })
}

/// Neighbours share noise, by the scanner's filters or by resampling. Signs alone are compared, so that a few large
/// residuals have no say.
fn noise_correlation(grid: &Grid, inside: &[bool], residual: &[f32], axis: usize) -> f64 {
    let stride: usize = grid.size()[..axis].iter().product();
    let pairs = (stride..inside.len()).filter(|voxel| inside[*voxel] && inside[voxel - stride]);
    let signs = pairs.map(|voxel| f64::from(residual[voxel].signum() * residual[voxel - stride].signum()));
    let (sum, count) = signs.fold((0.0, 1.0), |(sum, count), sign| (sum + sign, count + 1.0));
    (std::f64::consts::FRAC_PI_2 * sum / count).sin().max(0.0)
}

/// The share of the variance of squared noise that Gaussian pooling along one axis leaves.
fn variance_left(sigma: f64, correlation: f64) -> f64 {
    let taps = || (-4..=4).map(|tap: i32| (tap, (-0.5 * (f64::from(tap) / sigma).powi(2)).exp()));
    let pairs = taps()
        .flat_map(|(at, one)| taps().map(move |(to, other)| one * other * correlation.powi(2 * (at - to).pow(2))));
    pairs.sum::<f64>() / taps().map(|(_, weight)| weight).sum::<f64>().powi(2)
}

/// The upper quantile of a chi-squared variable with mean 1 and this standard deviation (Wilson and Hilferty 1931).
fn chi_squared_bound(spread: f32) -> f32 {
    (1.0 - (spread / 3.0).powi(2) + NORMAL_DEVIATE * spread / 3.0).powi(3).min(0.5 * HIGHEST_RATIO)
}

/// The mean squares of the weighted signal in harmonics of degree 2 and of degree 4 on each shell, and in the rest;
/// then one signed sample of the rest.
struct Variances<'a> {
    images: Vec<&'a [f32]>,
    /// Orthonormal rows: the shells' means, those of `degrees`, and one of noise.
    projection: SharedMatrix,
    degrees: [Range<usize>; 2],
    noise_volumes: usize,
}

impl<'a> Variances<'a> {
    fn new(scan: &'a Scan) -> Option<Self> {
        let weighted = scan.images.iter().zip(shell_of_each_image(scan)).filter(|(image, _)| image.b_value > 0.0);
        let (images, shells): (Vec<_>, Vec<_>) = weighted.unzip();
        let harmonics = basis(&images.iter().map(|image| image.direction).collect::<Vec<_>>(), 4);
        let mut rows: Vec<DVector<f64>> = Vec::new();
        let mut ends = [0..1, 1..6, 6..15].map(|columns| {
            for (column, shell) in columns.flat_map(|column| (0..scan.shells().len()).map(move |shell| (column, shell)))
            {
                let own = |at: usize, _| if shells[at] == shell { harmonics[(at, column)] } else { 0.0 };
                let new =
                    rows.iter().fold(DVector::from_fn(images.len(), own), |rest, row| &rest - row * row.dot(&rest));
                rows.extend(new.try_normalize(0.02));
            }
            rows.len()
        });
        if images.len() < ends[2] + NOISE_VOLUMES_FOR_DEGREE_4 {
            ends[2] = ends[1];
        }
        let noise_volumes = images.len() - ends[2];
        rows.truncate(ends[2]);
        let zigzag = DVector::from_fn(images.len(), |at, _| (2.4 * (at * at) as f64).cos());
        rows.push(rows.iter().fold(zigzag, |rest, row| &rest - row * row.dot(&rest)).normalize());
        (noise_volumes >= FEWEST_NOISE_VOLUMES && ends[1] > ends[0]).then(|| Self {
            images: images.iter().map(|image| image.values).collect(),
            projection: SharedMatrix::new(&DMatrix::from_columns(&rows).transpose()),
            degrees: [ends[0]..ends[1], ends[1]..ends[2]],
            noise_volumes,
        })
    }
}

impl VoxelKernel for Variances<'_> {
    fn outputs(&self) -> usize {
        4
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], scratch: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        /// Of the signal's sum of squares: what rounding leaves in a scan that has no noise.
        const ROUNDING: f32 = 1e-6;
        scratch.resize(self.images.len() + self.degrees[1].end + 1, splat(simd, 0.0));
        let (signal, projected) = scratch.split_at_mut(self.images.len());
        for (value, image) in signal.iter_mut().zip(&self.images) {
            *value = gather(simd, image, voxels);
        }
        self.projection.multiply(signal, projected);
        for (out, degree) in out.iter_mut().zip(&self.degrees) {
            *out = sum_of_squares(simd, &projected[degree.clone()]) / degree.len().max(1) as f32;
        }
        let total = sum_of_squares(simd, signal);
        let (explained, residual) = projected.split_at(self.degrees[1].end);
        out[2] = (total - sum_of_squares(simd, explained)).max(total * ROUNDING) / self.noise_volumes as f32;
        out[3] = residual[0];
    }
}

#[inline(always)]
fn sum_of_squares<S: Simd>(simd: S, values: &[Lanes<S>]) -> Lanes<S> {
    let mut sum = splat(simd, 0.0);
    for value in values {
        sum = value.mul_add(*value, sum);
    }
    sum
}
