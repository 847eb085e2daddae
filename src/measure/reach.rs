//! The voxels of an image that a bundle occupies, with a margin around them.

use crate::cluster::density;
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::space::{Affine, Grid, Vector, bounds, squared_distances, to_point, to_vector};
use crate::tracts::Tracts;

/// The indices, rising, of the voxels that a streamline enters, and of those within `margin` mm of one of these.
pub(crate) fn voxels_reached(tracts: &Tracts, grid: &Grid, margin: f64, context: &Context) -> Result<Vec<u32>> {
    // The work is done in a box around the bundle. It goes past the image, since a margin can reach back into it.
    let reach = grid.spacing().map(|edge| (margin / edge).floor());
    let [low, high] = bounds(tracts.points().iter().map(|point| to_point(grid.to_voxel().apply(to_vector(*point)))));
    let start = Vector::from_fn(|axis, _| (f64::from(low[axis]).floor().max(0.0) - reach[axis]).round());
    let end = Vector::from_fn(|axis, _| f64::from(high[axis]).ceil().min(grid.size()[axis] as f64) + reach[axis]);
    if (0..3).any(|axis| end[axis] < start[axis]) {
        return Ok(Vec::new());
    }
    let placement = Affine { linear: grid.to_world().linear, shift: grid.to_world().apply(start) };
    let part = Grid::new((end - start).map(|side| side as usize + 1).into(), placement)?;
    memory::require(part.voxel_count() * size_of::<[f32; 4]>())?;
    let entered = density(tracts, &part, context)?;
    let squares = squared_distances(&part, entered.iter().map(|count| *count > 0.0), margin);
    let within = (0..part.voxel_count()).filter(|index| f64::from(squares[*index]) <= margin * margin * (1.0 + 1e-6));
    Ok(within.filter_map(|index| grid.nearest(part.centre(index))).map(|index| index as u32).collect())
}
