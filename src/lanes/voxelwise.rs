//! Runs a kernel over the voxels of a mask, sixteen at a time and on every thread.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::{LANES, Lanes, splat};
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::simd::dispatch;

const VOXELS_PER_TASK: usize = 4096;

pub(crate) trait VoxelKernel: Sync {
    /// How many values it gives for each voxel.
    fn outputs(&self) -> usize;

    /// `scratch` starts empty and is kept between calls.
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], scratch: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]);
}

#[inline(always)]
pub(crate) fn gather<S: Simd>(simd: S, image: &[f32], voxels: &[usize; LANES]) -> Lanes<S> {
    let mut values = [0.0; LANES];
    for (value, voxel) in values.iter_mut().zip(voxels) {
        *value = image[*voxel];
    }
    Lanes::load_array(simd, values)
}

/// One whole image after another for each of the kernel's outputs, zero outside `inside`.
pub(crate) fn map_voxels(kernel: &impl VoxelKernel, inside: &[bool], context: &Context) -> Result<Vec<f32>> {
    let mut values = memory::zeros(kernel.outputs() * inside.len())?;
    context.allow_for(size_of_val(&values[..]))?;
    let mut tasks: Vec<Vec<&mut [f32]>> = inside.chunks(VOXELS_PER_TASK).map(|_| Vec::new()).collect();
    for image in values.chunks_mut(inside.len()) {
        tasks.iter_mut().zip(image.chunks_mut(VOXELS_PER_TASK)).for_each(|(task, piece)| task.push(piece));
    }
    let counter = context.counter(tasks.len());
    tasks.into_par_iter().enumerate().with_max_len(1).try_for_each(|(task, mut pieces)| {
        let start = task * VOXELS_PER_TASK;
        let voxels: Vec<usize> = (start..start + pieces[0].len()).filter(|voxel| inside[*voxel]).collect();
        dispatch!(simd => run_task(simd, kernel, &voxels, start, &mut pieces));
        counter.add(1)
    })?;
    Ok(values)
}

#[inline(always)]
fn run_task<S: Simd>(simd: S, kernel: &impl VoxelKernel, voxels: &[usize], start: usize, pieces: &mut [&mut [f32]]) {
    let (mut scratch, mut out) = (Vec::new(), vec![splat(simd, 0.0); pieces.len()]);
    for some in voxels.chunks(LANES) {
        let mut packet = [some[0]; LANES];
        packet[..some.len()].copy_from_slice(some);
        kernel.run(simd, &packet, &mut scratch, &mut out);
        for (piece, values) in pieces.iter_mut().zip(&out) {
            for (voxel, value) in some.iter().zip(values.as_slice()) {
                piece[voxel - start] = *value;
            }
        }
    }
}
