//! A lattice of voxels placed in the world. Voxel centres lie at whole indices.

use super::{Affine, Cell, Vector};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Grid {
    size: [usize; 3],
    to_world: Affine,
    to_voxel: Affine,
}

impl Grid {
    /// Far above any scan, and small enough for voxel indices to fit 32 bits.
    pub const MAX_VOXELS: usize = i32::MAX as usize;

    pub fn new(size: [usize; 3], to_world: Affine) -> Result<Self> {
        let voxels = size.iter().try_fold(1_usize, |product, side| product.checked_mul(*side));
        if !voxels.is_some_and(|voxels| (1..=Self::MAX_VOXELS).contains(&voxels)) {
            let cause = format!("a grid of {} x {} x {} voxels is empty or too large", size[0], size[1], size[2]);
            return Err(Error::input(cause, "Check the image's header"));
        }
        let to_voxel = to_world.inverse().ok_or_else(|| {
            Error::input(
                "the voxel-to-world matrix is singular or not finite",
                "Convert the image again from its source",
            )
        })?;
        Ok(Self { size, to_world, to_voxel })
    }

    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    pub fn voxel_count(&self) -> usize {
        self.size.iter().product()
    }

    #[expect(clippy::wrong_self_convention, reason = "it names a map and converts nothing")]
    pub fn to_world(&self) -> &Affine {
        &self.to_world
    }

    #[expect(clippy::wrong_self_convention, reason = "it names a map and converts nothing")]
    pub fn to_voxel(&self) -> &Affine {
        &self.to_voxel
    }

    /// The voxel's edges, in mm.
    pub fn spacing(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.to_world.linear.column(axis).norm())
    }

    /// In mm³.
    pub fn voxel_volume(&self) -> f64 {
        self.to_world.linear.determinant().abs()
    }

    /// The edge of a cube with a voxel's volume, in mm.
    pub fn voxel_size(&self) -> f64 {
        self.voxel_volume().cbrt()
    }

    /// The first axis runs fastest.
    #[inline]
    pub fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.size[0] * (j + self.size[1] * k)
    }

    #[inline]
    pub fn voxel(&self, index: usize) -> [usize; 3] {
        [index % self.size[0], index / self.size[0] % self.size[1], index / (self.size[0] * self.size[1])]
    }

    /// The world position of a voxel's centre.
    #[inline]
    pub fn centre(&self, index: usize) -> Vector {
        self.to_world.apply(self.voxel(index).map(|i| i as f64).into())
    }

    /// The voxel that holds a world position.
    #[inline]
    pub fn nearest(&self, position: Vector) -> Option<usize> {
        let at = self.to_voxel.apply(position).add_scalar(0.5);
        let inside = (0..3).all(|axis| at[axis] >= 0.0 && at[axis] < self.size[axis] as f64);
        inside.then(|| self.index([at.x as usize, at.y as usize, at.z as usize]))
    }

    /// The eight voxels around a world position with their trilinear weights; `None` outside the outer voxels' faces.
    #[inline]
    pub fn corners(&self, position: Vector) -> Option<[(usize, f32); 8]> {
        let at = self.to_voxel.apply(position);
        let inside = (0..3).all(|axis| at[axis] >= -0.5 && at[axis] <= self.size[axis] as f64 - 0.5);
        inside.then(|| self.corners_of_voxel_position(at))
    }

    /// As [`Self::corners`], from fractional indices; beyond the grid the outer voxels hold.
    #[inline]
    pub fn corners_of_voxel_position(&self, at: Vector) -> [(usize, f32); 8] {
        let (mut cell, mut stride) = (Cell { first: 0, steps: [0; 3], shares: [0.0; 3] }, 1);
        for axis in 0..3 {
            let last = self.size[axis] - 1;
            let position = at[axis].clamp(0.0, last as f64);
            let low = position as usize;
            cell.shares[axis] = (position - low as f64) as f32;
            cell.steps[axis] = if low < last { stride } else { 0 };
            cell.first += low * stride;
            stride *= self.size[axis];
        }
        cell.corners()
    }
}
