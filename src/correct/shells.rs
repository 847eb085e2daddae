//! Registering the mean of one shell to that of another.
//!
//! Weighting darkens fluid more than tissue, so the higher shell is a curved function of the lower. Fluid also moves
//! the brain's outline from one to the other, so only the inside is compared.

use rayon::prelude::*;

use super::blocks::{Blocks, mean_explained, rigid_map, rigid_step};
use super::brain::{Brain, Image, seen_through};
use super::motion::INSIDE;
use crate::space::{Affine, Raster, Vector};

const MOST_STEPS: usize = 25;
/// In working voxels.
const SETTLED: f64 = 0.01;
/// A head that moved by more working voxels than this may have moved too far for one climb,
const SUSPECT: f64 = 0.7;
/// so more start this far away.
const REACH: f64 = 2.5;

struct Pair<'a> {
    brain: &'a Brain,
    blocks: Blocks,
    lower: Raster<2>,
    higher: &'a Image,
}

/// The rigid map from `higher` into `lower`, which lie on one working grid.
pub(super) fn link(lower: &Image, higher: &Image, brain: &Brain) -> Affine {
    let scale = lower.values.iter().fold(f32::MIN_POSITIVE, |most, [value]| most.max(*value)).recip();
    let curved = lower.values.iter().map(|[value]| [value * scale, (value * scale).powi(2)]);
    let blocks = Blocks::new(&higher.grid, brain, INSIDE);
    let pair = Pair { brain, blocks, lower: Raster::new(lower.grid, curved.collect()), higher };
    let still = pair.climb(Affine::identity());
    // A block fits an edge's negative as well as the edge, so a climb reaches only about two voxels.
    let shifts = (0..6).map(|at| Vector::ith(at / 2, if at % 2 == 0 { REACH } else { -REACH }) * brain.detail());
    let starts: Vec<Affine> = shifts.map(|shift| Affine { shift, ..Affine::identity() }).collect();
    if brain.distance(&still.0, &Affine::identity()) < SUSPECT * brain.detail() {
        return still.0;
    }
    let others: Vec<_> = starts.into_par_iter().map(|start| pair.climb(start)).collect();
    others.into_iter().fold(still, |best, other| if other.1 > best.1 { other } else { best }).0
}

impl Pair<'_> {
    /// The map that `map` leads to, and the share of local contrast that it explains.
    fn climb(&self, mut map: Affine) -> (Affine, f64) {
        let (brain, mut explained) = (self.brain, 0.0);
        for _ in 0..MOST_STEPS {
            let matches = self.blocks.matches(self.higher, &seen_through(&self.lower, &map, &self.higher.grid));
            let step = -rigid_step(&matches, brain).cap_magnitude(brain.detail());
            (map, explained) = (rigid_map(&step, brain).then(&map), mean_explained(&matches));
            if step.norm() < SETTLED * brain.detail() {
                break;
            }
        }
        (map, explained)
    }
}
