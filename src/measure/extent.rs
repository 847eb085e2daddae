//! The volume of a bundle: that of the voxels which its streamlines enter.

use super::maps::ToVoxel;
use super::samples::{Batch, between};
use crate::error::{Error, Result};
use crate::space::{Grid, Point};

/// Samples are at most a voxel apart; looking between them finds the voxels whose corners are cut.
const BETWEEN_SAMPLES: [f32; 3] = [0.0, 1.0 / 3.0, 2.0 / 3.0];

/// The lowest and highest of each coordinate.
pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f32::INFINITY; 3], [f32::NEG_INFINITY; 3]], |[low, high], point| {
        [
            std::array::from_fn(|axis| if point[axis] < low[axis] { point[axis] } else { low[axis] }),
            std::array::from_fn(|axis| if point[axis] > high[axis] { point[axis] } else { high[axis] }),
        ]
    })
}

/// In mm³. The lattice of `grid` is taken to go on beyond its edges.
pub(super) fn volume(batches: &[Batch], grid: &Grid) -> Result<f64> {
    let to_voxel = ToVoxel::of(grid);
    let [low, high] = bounds(batches.iter().flat_map(|batch| &batch.points).map(|point| to_voxel.apply(*point)));
    // With a voxel to spare on each side, for rounding.
    let origin = low.map(|low| low.floor() - 1.5);
    let size: [usize; 3] = std::array::from_fn(|axis| (high[axis] - origin[axis] + 2.0) as usize);
    let voxels = size.iter().try_fold(1_usize, |product, side| product.checked_mul(*side));
    let voxels = voxels.filter(|voxels| *voxels <= Grid::MAX_VOXELS).ok_or_else(|| {
        Error::input("a bundle spans billions of voxels", "Check that it is in millimetres, or raise volume_voxel")
    })?;
    let mut entered = vec![0_u64; voxels.div_ceil(64)];
    let mut enter = |at: Point| {
        let [i, j, k] = at.map(|position| position as i32 as usize);
        let voxel = i + size[0] * (j + size[1] * k);
        entered[voxel / 64] |= 1 << (voxel % 64);
    };
    for line in batches.iter().flat_map(|batch| batch.lines.iter().map(|line| &batch.points[line.clone()])) {
        let mut places = line.iter().map(|point| {
            let at = to_voxel.apply(*point);
            std::array::from_fn(|axis| at[axis] - origin[axis])
        });
        let Some(mut from) = places.next() else { continue };
        for to in places {
            BETWEEN_SAMPLES.iter().for_each(|share| enter(between(from, to, *share)));
            from = to;
        }
        enter(from);
    }
    let count: u64 = entered.iter().map(|word| u64::from(word.count_ones())).sum();
    Ok(count as f64 * grid.to_world().linear.determinant().abs())
}
