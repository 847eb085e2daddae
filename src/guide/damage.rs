//! Tissue with no order among its fibres: within a lesion, and as the sign of one that nobody drew.

use super::{Corridors, MassEffect, Tissue};
use crate::diffusion::morphology::{dilated, eroded, large_pieces};
use crate::space::{Raster, Region, to_point};

/// The last of a guide lies in grey matter, which has little order either. In points.
const END_POINTS: usize = 4;
const BLUR_MM: f64 = 2.0;
/// Blurred coherence under this is no order at all: over half of what chance reaches in independent voxels.
const DISORDER: f32 = 0.047;
/// The share of a voxel's surroundings that must be brain and not fluid.
const SOLID: f32 = 0.7;
/// Taken off all round, which leaves nothing of cortex between gyri.
const RIM_MM: f64 = 4.0;
/// What must be left then. Healthy scans leave under 0.1 ml, and a lesion of 24 mm 0.6 to 1.3.
const LEAST_CORE_ML: f64 = 0.3;
/// A second lesion counts from this share of the first.
const LESSER_PIECE: f64 = 0.3;
/// How far the outline of a lesion may be off.
const DOUBTFUL_RIM_MM: f32 = 2.0;

/// The voxels well within the lesion that have no order around them, and those beside these that are less coherent
/// than `least`, which chance reaches.
pub(super) fn destroyed(tissue: &Tissue, mass: &MassEffect, least: f32) -> Vec<usize> {
    let (grid, core) = (*tissue.grid(), mass.surroundings(-DOUBTFUL_RIM_MM));
    let local = Raster::from_fn(grid, |voxel, _| [tissue.coherence(voxel)]).smoothed(BLUR_MM).values;
    let is_within = |voxel: usize| core.contains(grid.centre(voxel)) && tissue.in_brain(to_point(grid.centre(voxel)));
    let disordered: Vec<bool> = (0..local.len()).map(|voxel| local[voxel][0] < DISORDER && is_within(voxel)).collect();
    let beside = dilated(&grid, disordered.clone(), 2.0 * BLUR_MM);
    let is_lost = |at: &usize| disordered[*at] || (beside[*at] && tissue.coherence(*at) < least && is_within(*at));
    (0..local.len()).filter(is_lost).collect()
}

/// A thick piece of what should be white matter, with no order. `fluid` is on the tissue's grid.
pub(crate) fn suspected_lesion(tissue: &Tissue, fluid: &[bool], corridors: &Corridors) -> Option<Region> {
    let grid = *tissue.grid();
    let mut expected = vec![false; grid.voxel_count()];
    for guide in corridors.guides() {
        let middle = guide.points.iter().skip(END_POINTS).rev().skip(END_POINTS);
        middle.filter_map(|point| grid.nearest(point.cast())).for_each(|voxel| expected[voxel] = true);
    }
    let expected = dilated(&grid, expected, BLUR_MM);
    let flag = |is: bool| f32::from(u8::from(is));
    let local = Raster::from_fn(grid, |voxel, centre| {
        [tissue.coherence(voxel), flag(tissue.in_brain(centre) && !fluid[voxel])]
    });
    let local = local.smoothed(BLUR_MM).values;
    let disordered: Vec<bool> =
        local.iter().map(|[coherence, solid]| *coherence < DISORDER && *solid > SOLID).collect();
    let in_white_matter = disordered.iter().zip(&expected).map(|(disordered, expected)| *disordered && *expected);
    let core = large_pieces(&grid, eroded(&grid, in_white_matter.collect(), RIM_MM), LESSER_PIECE);
    let millilitres = core.iter().filter(|inside| **inside).count() as f64 * grid.voxel_volume() / 1000.0;
    if millilitres < LEAST_CORE_ML {
        return None;
    }
    let within_reach = dilated(&grid, core, 2.0 * RIM_MM);
    let inside = within_reach.iter().zip(disordered).map(|(within_reach, disordered)| *within_reach && disordered);
    // Blurring has taken a rim off it.
    Some(Region::Voxels { grid, inside: dilated(&grid, inside.collect(), BLUR_MM) })
}
