//! Lets neighbours vouch for sticks that one voxel's signal shows only faintly.
//!
//! Noise points a false stick anywhere, so one that the voxels around repeat is not noise. Fractions and directions
//! are always the voxel's own: the neighbours only choose between two of its fits.

use rayon::prelude::*;

use crate::context::Context;
use crate::diffusion::fibres::{FibreImage, Record};
use crate::error::Result;
use crate::space::{Content, Volume};

/// Fibres within 22 degrees of each other agree.
const AGREEING_COSINE: f64 = 0.927;
/// The share of the 26 neighbours in the mask that must agree, and the fewest.
const AGREEING_SHARE: f64 = 0.2;
const FEWEST_AGREEING: usize = 2;

/// Whether `other` has a fibre of its own for each of `own`.
fn agrees(own: &Record, other: &Record) -> bool {
    let mut taken = 0_u8;
    other.count >= own.count
        && own.fibres().all(|(_, axis)| {
            let cosines = other.fibres().map(|(_, other)| axis.dot(&other).abs()).enumerate();
            let Some((index, cosine)) = cosines.max_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
            let is_free = taken >> index & 1 == 0;
            taken |= 1 << index;
            is_free && cosine > AGREEING_COSINE
        })
}

/// `sure`, with `likely` in its place where the two differ and the neighbours bear that out.
pub(super) fn supported(mut sure: Vec<f32>, likely: &Volume, inside: &[bool], context: &Context) -> Result<Volume> {
    let (grid, voxels) = (likely.grid(), inside.len());
    let image = FibreImage::new(likely, context)?;
    let is_supported = |voxel: &usize| {
        let (own, at, size) = (image.record(*voxel), grid.voxel(*voxel), grid.size());
        let is_sure = |fibre: usize| (0..3).any(|axis| sure[(3 * fibre + axis) * voxels + voxel] != 0.0);
        if own.count == 0 || is_sure(own.count - 1) {
            return false;
        }
        let [x, y, z] = [0, 1, 2].map(|axis| at[axis].saturating_sub(1)..size[axis].min(at[axis] + 2));
        let (mut present, mut agreeing) = (0, 0);
        for k in z {
            for j in y.clone() {
                for other in x.clone().map(|i| grid.index([i, j, k])).filter(|other| other != voxel && inside[*other]) {
                    present += 1;
                    agreeing += usize::from(agrees(own, image.record(other)));
                }
            }
        }
        agreeing >= FEWEST_AGREEING && agreeing as f64 >= AGREEING_SHARE * f64::from(present)
    };
    let replaced: Vec<usize> = (0..voxels).into_par_iter().filter(is_supported).collect();
    for (sure, likely) in sure.chunks_mut(voxels).zip(likely.values().chunks(voxels)) {
        replaced.iter().for_each(|voxel| sure[*voxel] = likely[*voxel]);
    }
    Volume::new(*grid, sure, Content::Peaks)
}
