//! How near streamlines come to a lesion, measured to the faces of its voxels.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::samples::{Batch, between};
use crate::error::{Error, Result};
use crate::space::{Grid, Point, Region, Vector, Volume, bounds, distance_squared, to_point, to_vector};

const BLOCK_VOXELS: usize = 6;
/// The finest step along a streamline, which bounds the error of a distance to half of it.
const FINEST_STEP_MM: f32 = 0.1;

/// Surface voxels that lie together, so that one test can pass over them all.
struct Block {
    bounds: [Point; 2],
    voxels: Vec<Point>,
}

pub(crate) struct Lesion {
    region: Region,
    grid: Grid,
    spacing: Point,
    bounds: [Point; 2],
    blocks: Vec<Block>,
}

pub(super) struct Contact {
    pub distance: f32,
    /// For each streamline, whether it enters the lesion.
    pub enters: Vec<bool>,
}

impl Lesion {
    pub fn region(&self) -> &Region {
        &self.region
    }

    pub fn new(mask: &Volume) -> Result<Self> {
        let (grid, region) = (*mask.grid(), Region::from_mask(mask));
        let inside = |voxel: Vector| region.contains(grid.to_world().apply(voxel));
        let mut blocks: BTreeMap<[usize; 3], Vec<Point>> = BTreeMap::new();
        for voxel in (0..grid.voxel_count()).map(|index| grid.voxel(index)) {
            let at = Vector::from(voxel.map(|index| index as f64));
            let enclosed = || (0..3).all(|axis| [-1.0, 1.0].iter().all(|step| inside(at + Vector::ith(axis, *step))));
            if inside(at) && !enclosed() {
                blocks.entry(voxel.map(|index| index / BLOCK_VOXELS)).or_default().push(to_point(at));
            }
        }
        if blocks.is_empty() {
            return Err(Error::input("the lesion mask is empty", "Give one that is not zero inside the lesion"));
        }
        Ok(Self {
            bounds: bounds(blocks.values().flatten().copied()),
            blocks: blocks
                .into_values()
                .map(|voxels| Block { bounds: bounds(voxels.iter().copied()), voxels })
                .collect(),
            spacing: grid.spacing().map(|edge| edge as f32),
            region,
            grid,
        })
    }

    /// Whether it goes on for `mm` around the point, along each axis.
    pub(super) fn surrounds(&self, point: Vector, mm: f64) -> bool {
        let around = (0..3).flat_map(|axis| [mm, -mm].map(|step| point + Vector::ith(axis, step)));
        std::iter::once(point).chain(around).all(|point| self.contains(point))
    }

    pub fn contains(&self, position: Vector) -> bool {
        self.region.contains(position)
    }

    /// The middle of the box around it.
    pub fn middle(&self) -> Vector {
        self.grid.to_world().apply((to_vector(self.bounds[0]) + to_vector(self.bounds[1])) / 2.0)
    }

    /// Its point that is nearest to `position`, if that is no further than `within` mm.
    pub(super) fn nearest_point(&self, position: Vector, within: f64) -> Option<Vector> {
        if self.contains(position) {
            return Some(position);
        }
        let (at, mut least, mut nearest) = (to_point(self.grid.to_voxel().apply(position)), within as f32, None);
        for block in if self.gap(at, self.bounds) <= least { &self.blocks[..] } else { &[] } {
            for voxel in if self.gap(at, block.bounds) <= least { &block.voxels[..] } else { &[] } {
                let gap = self.gap(at, [*voxel; 2]);
                if gap <= least {
                    (least, nearest) = (gap, Some(*voxel));
                }
            }
        }
        let on_face = |voxel: Point| std::array::from_fn(|axis| at[axis].clamp(voxel[axis] - 0.5, voxel[axis] + 0.5));
        nearest.map(|voxel| self.grid.to_world().apply(to_vector(on_face(voxel))))
    }

    pub(super) fn contact(&self, batches: &[Batch]) -> Contact {
        let of_batch = |batch: &Batch| {
            let mut distance = f32::INFINITY;
            let enters =
                batch.lines.iter().map(|line| self.follow(&batch.points[line.clone()], &mut distance)).collect();
            (distance, enters)
        };
        let (distances, enters): (Vec<f32>, Vec<Vec<bool>>) = batches.par_iter().map(of_batch).unzip();
        Contact { distance: distances.into_iter().fold(f32::INFINITY, f32::min), enters: enters.concat() }
    }

    /// Whether the line enters. It lowers `nearest`, and leaps over stretches that are too far away to do so.
    fn follow(&self, line: &[Point], nearest: &mut f32) -> bool {
        let mut ahead = 0.0;
        for (index, from) in line.iter().enumerate() {
            let to = line.get(index + 1).copied().unwrap_or(*from);
            if index + 1 == line.len() {
                // No leap may pass over the end.
                ahead = 0.0;
            }
            let length = distance_squared(*from, to).sqrt();
            while ahead <= length {
                let point = to_vector(between(*from, to, ahead / length.max(f32::MIN_POSITIVE)));
                if self.region.contains(point) {
                    *nearest = 0.0;
                    return true;
                }
                let clearance = self.clearance(to_point(self.grid.to_voxel().apply(point)), nearest);
                ahead += (clearance - *nearest).max(FINEST_STEP_MM);
            }
            ahead -= length;
        }
        false
    }

    /// From a voxel position to the faces of a box of voxels, in mm.
    fn gap(&self, at: Point, [low, high]: [Point; 2]) -> f32 {
        let outside = |axis: usize| ((low[axis] - at[axis]).max(at[axis] - high[axis]) - 0.5).max(0.0);
        (0..3).map(|axis| (outside(axis) * self.spacing[axis]).powi(2)).sum::<f32>().sqrt()
    }

    /// A lower bound on the distance from a voxel position, exact where it is below `nearest`, which it then lowers.
    fn clearance(&self, at: Point, nearest: &mut f32) -> f32 {
        let gap = |bounds: [Point; 2]| self.gap(at, bounds);
        if gap(self.bounds) > *nearest {
            return gap(self.bounds);
        }
        let mut clearance = f32::INFINITY;
        for block in &self.blocks {
            let mut distance = gap(block.bounds);
            if distance <= *nearest {
                distance = block.voxels.iter().map(|voxel| gap([*voxel; 2])).fold(f32::INFINITY, f32::min);
                *nearest = nearest.min(distance);
            }
            clearance = clearance.min(distance);
        }
        clearance
    }
}
