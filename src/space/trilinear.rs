//! Trilinear interpolation, for every kind of value on a grid.

use super::Point;

/// The eight voxels around a position.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    /// The index of the lowest one.
    pub first: usize,
    /// From a voxel to the next along each axis; zero where the next is not to be read.
    pub steps: [usize; 3],
    /// How far the position lies towards the higher voxel on each axis.
    pub shares: Point,
}

impl Cell {
    /// Around fractional voxel indices. Beyond the grid the outer voxels hold, and NaN is the lowest.
    #[inline(always)]
    pub fn around(at: Point, size: [usize; 3]) -> Self {
        let (mut cell, mut stride) = (Self { first: 0, steps: [0; 3], shares: [0.0; 3] }, 1);
        for axis in 0..3 {
            let last = (size[axis] - 1) as i32 as f32;
            let raised = if at[axis] > 0.0 { at[axis] } else { 0.0 };
            let position = if raised < last { raised } else { last };
            let low = position as i32;
            cell.shares[axis] = position - low as f32;
            cell.steps[axis] = if at[axis] >= 0.0 && at[axis] < last { stride } else { 0 };
            cell.first += low as usize * stride;
            stride *= size[axis];
        }
        cell
    }

    /// The first axis runs fastest.
    #[inline(always)]
    pub fn voxels(&self) -> [usize; 8] {
        let (first, [x, y, z]) = (self.first, self.steps);
        [first, first + x, first + y, first + x + y, first + z, first + x + z, first + y + z, first + x + y + z]
    }

    /// Each voxel with its weight.
    #[inline(always)]
    pub fn corners(&self) -> [(usize, f32); 8] {
        let side = |axis: usize, high: usize| if high == 1 { self.shares[axis] } else { 1.0 - self.shares[axis] };
        let (voxels, mut corners) = (self.voxels(), [(0, 0.0); 8]);
        for (corner, out) in corners.iter_mut().enumerate() {
            *out = (voxels[corner], side(0, corner & 1) * side(1, corner >> 1 & 1) * side(2, corner >> 2));
        }
        corners
    }

    /// The value at the position, from an image with `N` numbers in each voxel.
    #[inline(always)]
    pub fn interpolate<const N: usize>(&self, values: &[[f32; N]]) -> [f32; N] {
        let (voxels, [x, y, z]) = (self.voxels(), self.shares);
        let row = |corner: usize| mix(values[voxels[corner]], values[voxels[corner + 1]], x);
        mix(mix(row(0), row(2), y), mix(row(4), row(6), y), z)
    }
}

#[inline(always)]
pub(super) fn mix<const N: usize>(from: [f32; N], to: [f32; N], share: f32) -> [f32; N] {
    std::array::from_fn(|lane| from[lane] + share * (to[lane] - from[lane]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_image_is_reproduced_within_the_grid_and_held_beyond_it() {
        let ramp = |[x, y, z]: Point| 2.0 * x - 3.0 * y + 0.5 * z;
        let values: Vec<_> =
            (0..60).map(|at| [ramp([(at % 3) as f32, (at / 3 % 4) as f32, (at / 12) as f32])]).collect();
        for (at, within) in [([0.25, 2.5, 3.75], [0.25, 2.5, 3.75]), ([-4.0, 9.0, 4.0], [0.0, 3.0, 4.0])] {
            let cell = Cell::around(at, [3, 4, 5]);
            let weighted: f32 = cell.corners().iter().map(|(voxel, weight)| values[*voxel][0] * weight).sum();
            assert!((cell.interpolate(&values)[0] - ramp(within)).abs() < 1e-5);
            assert!((weighted - ramp(within)).abs() < 1e-5);
        }
    }
}
