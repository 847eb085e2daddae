//! Volumes laid out for sixteen streamlines to read at once.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::lanes::{Flags, LANES, Lanes, Triple, splat};
use crate::memory;
use crate::space::Grid;

/// A grid in single precision.
struct Frame {
    to_voxel: [[f32; 4]; 3],
    size: [usize; 3],
}

impl Frame {
    fn new(grid: &Grid) -> Self {
        Self { to_voxel: grid.to_voxel().rows().map(|row| row.map(|value| value as f32)), size: grid.size() }
    }

    /// The nearest indices within the grid; NaN becomes zero.
    #[inline(always)]
    fn clamped<S: Simd>(&self, mut at: Triple<S>) -> Triple<S> {
        for (value, size) in at.0.iter_mut().zip(self.size) {
            *value = value.simd_gt(0.0).select(value.min((size - 1) as f32), splat(value.simd, 0.0));
        }
        at
    }

    #[inline(always)]
    fn index<S: Simd>(&self, Triple([i, j, k]): Triple<S>) -> [i32; LANES] {
        let row = j.to_int::<i32x16<S>>() + k.to_int::<i32x16<S>>() * self.size[1] as i32;
        (i.to_int::<i32x16<S>>() + row * self.size[0] as i32).to_array()
    }
}

/// Voxels that streamlines may not leave.
pub(super) struct Fence {
    frame: Frame,
    inside: Vec<bool>,
}

impl Fence {
    pub fn new(grid: &Grid, inside: Vec<bool>) -> Self {
        Self { frame: Frame::new(grid), inside }
    }

    #[inline(always)]
    pub fn holds<S: Simd>(&self, position: Triple<S>) -> Flags<S> {
        let Triple([i, j, k]) = position.mapped(&self.frame.to_voxel);
        let nearest = Triple([(i + 0.5).floor(), (j + 0.5).floor(), (k + 0.5).floor()]);
        let clamped = self.frame.clamped(nearest);
        let mut bits = 0;
        for (lane, voxel) in self.frame.index(clamped).into_iter().enumerate() {
            bits |= u64::from(self.inside[voxel as usize]) << lane;
        }
        let beyond = nearest - clamped;
        Flags::from_bitmask(i.simd, bits) & beyond.dot(beyond).simd_eq(0.0)
    }
}

/// The values in a voxel's record: one load then holds both voxels of a cell's edge.
pub(super) const WIDTH: usize = LANES / 2;

/// A volume with each voxel's values side by side.
pub(super) struct Lattice {
    frame: Frame,
    values: Vec<f32>,
    /// Where the first cache line starts in `values`.
    start: usize,
}

/// The eight voxels around each lane's position.
pub(super) struct Cell<S: Simd> {
    /// The index of the lowest one.
    pub first: [i32; LANES],
    /// How far the position lies towards the higher voxel on each axis.
    pub shares: [Lanes<S>; 3],
}

impl Lattice {
    /// `fill` writes the record of one voxel of `inside`; the rest are zero.
    pub fn new(grid: &Grid, inside: &[bool], fill: impl Fn(usize, &mut [f32]) + Sync) -> Result<Self> {
        const CACHE_LINE_BYTES: usize = 64;
        const MOST_VOXELS: usize = 1 << 28;
        if grid.voxel_count() > MOST_VOXELS {
            return Err(Error::input("the volume has too many voxels to track through", "Crop or resample it"));
        }
        // The last voxel's higher neighbours are read too, with no weight.
        let [width, height, _] = grid.size();
        let mut values: Vec<f32> = memory::zeros((grid.voxel_count() + width * height + width + 1) * WIDTH + LANES)?;
        let start = values.as_ptr().addr().wrapping_neg() % CACHE_LINE_BYTES / size_of::<f32>();
        let records = values[start..].par_chunks_exact_mut(WIDTH).zip(inside).enumerate();
        records.filter(|(_, (_, inside))| **inside).for_each(|(voxel, (record, _))| fill(voxel, record));
        Ok(Self { frame: Frame::new(grid), values, start })
    }

    #[inline(always)]
    pub fn cell<S: Simd>(&self, position: Triple<S>) -> Cell<S> {
        let at = self.frame.clamped(position.mapped(&self.frame.to_voxel));
        let low = Triple([at.0[0].floor(), at.0[1].floor(), at.0[2].floor()]);
        Cell { first: self.frame.index(low), shares: (at - low).0 }
    }

    /// From a cell's lowest voxel to the start of each of its four edges along the first axis.
    #[inline(always)]
    pub fn edges(&self) -> [usize; 4] {
        let [width, height, _] = self.frame.size;
        [0, width, width * height, width * height + width]
    }

    /// The records of this voxel and the next.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, voxel: usize) -> Lanes<S> {
        let first = self.start + voxel * WIDTH;
        Lanes::from_slice(simd, &self.values[first..first + LANES])
    }
}

impl<S: Simd> Cell<S> {
    /// The trilinear weights of [`Lattice::edges`].
    #[inline(always)]
    pub fn edge_weights(&self) -> [Lanes<S>; 4] {
        let [_, y, z] = self.shares;
        let both = y * z;
        [both - y - z + 1.0, y - both, z - both, both]
    }
}
