//! Smoothing: the estimator with a Gaussian kernel, and its bilateral form.

use fearless_simd::prelude::*;

use super::{Estimator, FibreImage, MOST_FIBRES, write_sorted};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{LANES, Lanes, TINY, Triple, VoxelKernel, exp, map_voxels, splat};
use crate::options::{Param, choice, options};
use crate::space::{Content, Grid, Vector, Volume};

/// The kernel ends at this many bandwidths, where its weight is under 2%.
const REACH: f64 = 2.001;
const MOST_NEIGHBOURS: usize = 10_000;

choice! {
    pub(crate) enum Weighting { Bilateral = "bilateral", Linear = "linear" }
}

options! {
    pub(crate) struct SmoothOptions {
        /// The distance at which a neighbour's weight has fallen to 1/e; one voxel if not given.
        bandwidth: Option<f64> = Param::number("Bandwidth", None, 0.01..=50.0).unit("mm").basic(),
        /// linear weighs neighbours by distance alone; bilateral gives less to those whose fibres differ, which
        /// keeps the borders between bundles.
        method: Weighting = Param::choice("Method", Weighting::Bilateral).basic(),
        /// In the bilateral form, the angle between fibres at which a neighbour's weight has fallen to 1/e.
        bilateral_angle: f64 = Param::number("Border angle", 25.0, 1.0..=90.0).unit("degrees")
            .only_for("method", &["bilateral"]),
    }
}

struct SmoothKernel<'a> {
    image: &'a FibreImage,
    inside: &'a [bool],
    estimator: Estimator,
    /// Offsets in voxels with their weights, the voxel itself first.
    neighbours: Vec<([isize; 3], f32)>,
    /// The reciprocal of the squared sine of the bilateral angle.
    sharpness: Option<f32>,
}

/// Only the voxels of `inside` are read and written.
pub(crate) fn smooth(
    image: &FibreImage,
    inside: &[bool],
    options: &SmoothOptions,
    estimator: Estimator,
    context: &Context,
) -> Result<Volume> {
    let grid = image.grid();
    let bandwidth = options.bandwidth.unwrap_or_else(|| grid.voxel_size());
    let sharpness =
        (options.method == Weighting::Bilateral).then(|| options.bilateral_angle.to_radians().sin().powi(-2) as f32);
    let kernel = SmoothKernel { image, inside, estimator, neighbours: neighbours(grid, bandwidth)?, sharpness };
    Volume::new(*grid, map_voxels(&kernel, inside, context)?, Content::Peaks)
}

fn neighbours(grid: &Grid, bandwidth: f64) -> Result<Vec<([isize; 3], f32)>> {
    let [x, y, z] = std::array::from_fn(|axis| {
        ((REACH * bandwidth * grid.to_voxel().linear.row(axis).norm()) as usize).min(grid.size()[axis] - 1) as isize
    });
    if (2 * x + 1) * (2 * y + 1) * (2 * z + 1) > MOST_NEIGHBOURS as isize {
        let cause = format!("a bandwidth of {bandwidth} mm takes in over {MOST_NEIGHBOURS} voxels");
        return Err(Error::usage(cause, "Give a smaller one"));
    }
    let offsets = (-z..=z).flat_map(|k| (-y..=y).flat_map(move |j| (-x..=x).map(move |i| [i, j, k])));
    let distance = |offset: [isize; 3]| (grid.to_world().linear * Vector::from(offset.map(|at| at as f64))).norm();
    let near = offsets.map(|offset| (offset, distance(offset) / bandwidth)).filter(|(_, far)| *far <= REACH);
    let mut near: Vec<_> = near.map(|(offset, far)| (offset, (-far * far).exp() as f32)).collect();
    near.sort_by_key(|(offset, _)| *offset != [0; 3]);
    Ok(near)
}

/// The fraction-weighted sum of squared sines from each fibre of `from` to the nearest of `to`, and the fractions' sum.
#[inline(always)]
fn mismatch<S: Simd>(from: &[Triple<S>], to: &[Triple<S>]) -> (Lanes<S>, Lanes<S>) {
    let zero = splat(from[0].0[0].simd, 0.0);
    let (mut explained, mut total) = (zero, zero);
    for fibre in from {
        let mut nearest = zero;
        for other in to {
            nearest = nearest.max(fibre.dot(*other) * fibre.dot(*other) / other.dot(*other).max(TINY));
        }
        (explained, total) = (explained + nearest, total + fibre.dot(*fibre));
    }
    (total - explained, total)
}

impl VoxelKernel for SmoothKernel<'_> {
    fn outputs(&self) -> usize {
        3 * self.estimator.most
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], samples: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        let (grid, most, zero) = (self.image.grid(), self.image.most(), splat(simd, 0.0));
        let (size, centres) = (grid.size(), voxels.map(|voxel| grid.voxel(voxel)));
        let (mut own, mut total, mut usual) = ([Triple([zero; 3]); MOST_FIBRES], zero, zero);
        samples.clear();
        for (offset, nearness) in &self.neighbours {
            let (mut roots, mut weight, mut count) = ([Triple([zero; 3]); MOST_FIBRES], zero, zero);
            for (lane, centre) in centres.iter().enumerate() {
                let at: [usize; 3] = std::array::from_fn(|axis| centre[axis].wrapping_add_signed(offset[axis]));
                if (0..3).all(|axis| at[axis] < size[axis]) && self.inside[grid.index(at)] {
                    let record = self.image.record(grid.index(at));
                    roots.iter_mut().zip(record.roots).for_each(|(root, value)| root.set_lane(lane, value));
                    (weight[lane], count[lane]) = (*nearness, record.count as f32);
                }
            }
            if *offset == [0; 3] {
                own = roots;
            } else if let Some(sharpness) = self.sharpness {
                let (there, here) = (mismatch(&roots[..most], &own[..most]), mismatch(&own[..most], &roots[..most]));
                weight *= exp(-(there.0 + here.0) / (there.1 + here.1).max(TINY) * sharpness);
            }
            (total, usual) = (total + weight, weight.mul_add(count, usual));
            for root in &roots[..most] {
                samples.extend((*root * weight.sqrt()).0);
            }
        }
        let scale = total.sqrt().recip();
        for value in samples.iter_mut() {
            *value *= scale;
        }
        write_sorted(self.estimator.estimate(samples, usual / total), out);
    }
}
