//! Resampling and fusion: the estimator with trilinear weights, over one volume or several.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::{Estimator, FibreImage, write_sorted};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{LANES, Lanes, VoxelKernel, map_voxels, splat};
use crate::memory;
use crate::space::{Content, Grid, Matrix, Transform, Volume, to_vector};

/// A corner with less weight is the rounding error of a position on a voxel's centre.
const LEAST_WEIGHT: f32 = 1e-4;

/// A volume, and where the result's voxels lie in it.
pub(crate) struct Subject {
    image: FibreImage,
    from_result: Transform,
    /// The result's voxels that have some of its fibres around them.
    reached: Vec<bool>,
}

impl Subject {
    /// `transform` takes points from `image` onto `grid`, the result's.
    pub fn new(image: FibreImage, transform: &Transform, grid: &Grid, context: &Context) -> Result<Self> {
        // The result has at least one fibre a voxel: better to know now than after finding where each lies.
        memory::require(grid.voxel_count() * size_of::<[f32; 4]>())?;
        let from_result = transform.inverse();
        let reaches = |voxel: usize| {
            let corners =
                context.check().ok().and_then(|()| image.grid().corners(from_result.apply(grid.centre(voxel))));
            corners.iter().flatten().any(|(corner, weight)| *weight > LEAST_WEIGHT && image.record(*corner).count > 0)
        };
        let reached: Vec<bool> = (0..grid.voxel_count()).into_par_iter().map(reaches).collect();
        context.progress(1.0)?;
        if !reached.contains(&true) {
            return Err(Error::input(
                "its fibres do not overlap the grid of the result",
                "Register the volumes, and give the transform that takes this one onto the result",
            ));
        }
        Ok(Self { image, from_result, reached })
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.reached.iter().zip(&other.reached).any(|(own, other)| own & other)
    }

    /// Writes the turned fibres around one of the result's voxels into its lane of `samples`, and gives their
    /// weighted count; `None` if the voxel was not scanned.
    fn sample<S: Simd>(&self, grid: &Grid, voxel: usize, lane: usize, samples: &mut [Lanes<S>]) -> Option<f32> {
        let position = grid.centre(voxel);
        let corners = self.image.grid().corners(self.from_result.apply(position))?;
        let turn = self.from_result.jacobian(position).try_inverse().unwrap_or_else(Matrix::identity);
        let mut usual = 0.0;
        for ((corner, weight), slots) in corners.into_iter().zip(samples.chunks_mut(3 * self.image.most())) {
            let record = self.image.record(corner);
            usual += weight * record.count as f32;
            for (root, slot) in
                record.roots[..record.count].iter().map(|root| to_vector(*root)).zip(slots.chunks_mut(3))
            {
                let turned = (turn * root).try_normalize(0.0).unwrap_or_default() * root.norm();
                slot.iter_mut().zip(&turned).for_each(|(values, value)| values[lane] = *value as f32 * weight.sqrt());
            }
        }
        Some(usual)
    }
}

struct FuseKernel<'a> {
    subjects: &'a [Subject],
    grid: &'a Grid,
    estimator: Estimator,
}

impl VoxelKernel for FuseKernel<'_> {
    fn outputs(&self) -> usize {
        3 * self.estimator.most
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], samples: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        const CORNERS: usize = 8;
        let (mut scanned, mut usual) = (splat(simd, 0.0), splat(simd, 0.0));
        samples.clear();
        for subject in self.subjects {
            let first = samples.len();
            samples.resize(first + CORNERS * 3 * subject.image.most(), splat(simd, 0.0));
            for (lane, voxel) in voxels.iter().enumerate() {
                if let Some(count) = subject.sample(self.grid, *voxel, lane, &mut samples[first..]) {
                    scanned[lane] += 1.0;
                    usual[lane] += count;
                }
            }
        }
        let scale = scanned.sqrt().recip();
        for value in samples.iter_mut() {
            *value *= scale;
        }
        write_sorted(self.estimator.estimate(samples, usual / scanned), out);
    }
}

/// Peaks on `grid`. Each voxel averages the subjects whose field of view holds it; one subject is a resampling.
pub(crate) fn fuse(subjects: &[Subject], grid: &Grid, estimator: Estimator, context: &Context) -> Result<Volume> {
    let reached = |voxel: usize| subjects.iter().any(|subject| subject.reached[voxel]);
    let inside: Vec<bool> = (0..grid.voxel_count()).map(reached).collect();
    Volume::new(*grid, map_voxels(&FuseKernel { subjects, grid, estimator }, &inside, context)?, Content::Peaks)
}
