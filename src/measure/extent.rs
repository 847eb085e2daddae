//! The volume of a bundle: that of the voxels which its streamlines enter.

use fearless_simd::Simd;

use super::maps::{BLOCK, nearest_integer};
use super::samples::Batch;
use crate::error::{Error, Result};
use crate::simd::dispatch;
use crate::space::{Grid, Rows};

/// Samples are at most a voxel apart; looking between them finds the voxels whose corners are cut.
const BETWEEN_SAMPLES: [f32; 3] = [0.0, 1.0 / 3.0, 2.0 / 3.0];
const MOST_VOXELS: f32 = 1e9;
const FURTHEST_VOXEL: f32 = 1e6;

/// In mm³. The lattice of `grid` is taken to go on beyond its edges.
pub(super) fn volume(batches: &[Batch], grid: &Grid) -> Result<f64> {
    let voxels = dispatch!(simd => count_entered(simd, batches, Rows::of(grid.to_voxel())));
    let voxels = voxels.ok_or_else(|| {
        Error::input("a bundle spans a billion voxels", "Check that it is in millimetres, or raise volume_voxel")
    })?;
    Ok(voxels as f64 * grid.voxel_volume())
}

#[inline(always)]
fn count_entered<S: Simd>(_: S, batches: &[Batch], to_voxel: Rows) -> Option<usize> {
    let (mut origin, mut strides, mut voxels) = ([0; 3], [0; 3], 1.0_f32);
    let mut stride = 1;
    for axis in 0..3 {
        let (mut low, mut high) = (i32::MAX, i32::MIN);
        for batch in batches {
            for point in &batch.points {
                let at = nearest_integer(to_voxel.along(axis, *point).clamp(-FURTHEST_VOXEL, FURTHEST_VOXEL));
                (low, high) = (low.min(at), high.max(at));
            }
        }
        if low > high {
            return Some(0);
        }
        // With a voxel to spare on each side, for rounding.
        let side = high - low + 3;
        voxels *= side as f32;
        if voxels > MOST_VOXELS || low.abs().max(high.abs()) as f32 >= FURTHEST_VOXEL {
            return None;
        }
        (origin[axis], strides[axis]) = (low - 1, stride);
        stride *= side;
    }
    let mut entered = vec![0_u8; stride as usize];
    let mut places = [0.0; BLOCK + 1];
    for batch in batches {
        for line in batch.lines.iter().map(|line| &batch.points[line.clone()]) {
            for start in (0..line.len()).step_by(BLOCK) {
                // One point more, to end the last segment; the line's last point ends its own.
                let (count, stretch) = (BLOCK.min(line.len() - start), &line[start..line.len().min(start + BLOCK + 1)]);
                let mut indices = [[0; BLOCK]; BETWEEN_SAMPLES.len()];
                for axis in 0..3 {
                    places.iter_mut().zip(stretch).for_each(|(place, point)| *place = to_voxel.along(axis, *point));
                    places[count] = places[stretch.len() - 1];
                    for (indices, share) in indices.iter_mut().zip(BETWEEN_SAMPLES) {
                        for ((index, from), to) in indices.iter_mut().zip(&places[..count]).zip(&places[1..]) {
                            *index += (nearest_integer(from + share * (to - from)) - origin[axis]) * strides[axis];
                        }
                    }
                }
                for indices in &indices {
                    indices[..count].iter().for_each(|index| entered[*index as usize] = 1);
                }
            }
        }
    }
    Some(entered.iter().map(|entered| usize::from(*entered)).sum())
}
