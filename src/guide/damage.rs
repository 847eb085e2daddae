//! A lesion that nobody drew: a thick piece of what should be white matter, with no order among its fibres.

use super::{Corridors, Tissue};
use crate::diffusion::morphology::{dilated, eroded, large_pieces};
use crate::space::{Raster, Region};

/// The last of a guide lies in grey matter, which has little order either. In points.
const END_POINTS: usize = 4;
const BLUR_MM: f64 = 2.0;
/// Blurred coherence under this share of what chance reaches is no order at all.
const DISORDER: f32 = 0.6;
/// The share of a voxel's surroundings that must be brain and not fluid.
const SOLID: f32 = 0.7;
/// Taken off all round, which leaves nothing of cortex between gyri.
const RIM_MM: f64 = 4.0;
/// What must be left then. Healthy scans leave under 0.1 ml, and a lesion of 24 mm 0.6 to 1.3.
const LEAST_CORE_ML: f64 = 0.3;
/// A second lesion counts from this share of the first.
const LESSER_PIECE: f64 = 0.3;

/// `fluid` is on the tissue's grid, and `least` is the coherence that chance reaches.
pub(crate) fn suspected_lesion(tissue: &Tissue, fluid: &[bool], corridors: &Corridors, least: f32) -> Option<Region> {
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
        local.iter().map(|[coherence, solid]| *coherence < least * DISORDER && *solid > SOLID).collect();
    let in_white_matter = disordered.iter().zip(&expected).map(|(disordered, expected)| *disordered && *expected);
    let core = large_pieces(&grid, eroded(&grid, in_white_matter.collect(), RIM_MM), LESSER_PIECE);
    let millilitres =
        core.iter().filter(|inside| **inside).count() as f64 * grid.to_world().linear.determinant().abs() / 1000.0;
    if millilitres < LEAST_CORE_ML {
        return None;
    }
    let within_reach = dilated(&grid, core, 2.0 * RIM_MM);
    let inside = within_reach.iter().zip(disordered).map(|(within_reach, disordered)| *within_reach && disordered);
    // Blurring has taken a rim off it.
    Some(Region::Voxels { grid, inside: dilated(&grid, inside.collect(), BLUR_MM) })
}
