//! A few numbers side by side in each voxel, for interpolating and smoothing them all at once.

use rayon::prelude::*;

use super::trilinear::mix;
use super::{Affine, Cell, Content, Grid, Matrix, Point, Vector, Volume};
use crate::error::Result;

/// An affine map in the precision of stored points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows(pub [[f32; 4]; 3]);

impl Rows {
    pub fn of(affine: &Affine) -> Self {
        Self(affine.rows().map(|row| row.map(|value| value as f32)))
    }

    #[inline(always)]
    pub fn apply(&self, point: Point) -> Point {
        [self.along(0, point), self.along(1, point), self.along(2, point)]
    }

    /// One coordinate of the image of a point.
    #[inline(always)]
    pub fn along(&self, axis: usize, [x, y, z]: Point) -> f32 {
        let row = &self.0[axis];
        row[0] * x + row[1] * y + row[2] * z + row[3]
    }
}

/// A grid along the world's axes that reaches from `low` to `high` at least, centred on them.
pub(crate) fn upright_grid([low, high]: [Vector; 2], spacing: f64) -> Result<Grid> {
    let cells = ((high - low) / spacing).map(|side| side.ceil().max(1.0));
    let placement = Affine { linear: Matrix::identity() * spacing, shift: (low + high - cells * spacing) / 2.0 };
    Grid::new(cells.map(|side| (side as usize).saturating_add(1)).into(), placement)
}

#[derive(Debug, Clone)]
pub(crate) struct Raster<const N: usize> {
    pub grid: Grid,
    pub values: Vec<[f32; N]>,
    to_voxel: Rows,
}

/// Displacements in mm, padded so that a voxel is one small vector.
pub(crate) type Field = Raster<4>;

#[inline(always)]
pub(crate) fn add_scaled<const N: usize>(sum: &mut [f32; N], value: &[f32; N], factor: f32) {
    for (sum, value) in sum.iter_mut().zip(value) {
        *sum += factor * value;
    }
}

impl<const N: usize> Raster<N> {
    pub fn new(grid: Grid, values: Vec<[f32; N]>) -> Self {
        Self { grid, values, to_voxel: Rows::of(grid.to_voxel()) }
    }

    /// `value` gets each voxel's index and world position.
    pub fn from_fn(grid: Grid, value: impl Fn(usize, Point) -> [f32; N] + Sync) -> Self {
        let ([width, height, _], to_world) = (grid.size(), Rows::of(grid.to_world()));
        let mut values = vec![[0.0; N]; grid.voxel_count()];
        values.par_chunks_mut(width).enumerate().for_each(|(row, values)| {
            let (j, k) = ((row % height) as f32, (row / height) as f32);
            for (i, out) in values.iter_mut().enumerate() {
                *out = value(row * width + i, to_world.apply([i as i32 as f32, j, k]));
            }
        });
        Self::new(grid, values)
    }

    /// The means of `value` over blocks of `factors` voxels of `grid`.
    pub fn binned(grid: &Grid, factors: [usize; 3], value: impl Fn(usize) -> [f32; N] + Sync) -> Result<Self> {
        let (size, steps) = (grid.size(), Vector::from(factors.map(|factor| factor as f64)));
        let within = Affine { linear: Matrix::from_diagonal(&steps), shift: steps.add_scalar(-1.0) / 2.0 };
        let blocks = Grid::new(std::array::from_fn(|axis| size[axis] / factors[axis]), within.then(grid.to_world()))?;
        let (share, [width, height, _]) = (steps.product().recip() as f32, blocks.size());
        let mut values = vec![[0.0; N]; blocks.voxel_count()];
        values.par_chunks_mut(width).enumerate().for_each(|(row, means)| {
            let (j, k) = (row % height, row / height);
            for z in k * factors[2]..(k + 1) * factors[2] {
                for y in j * factors[1]..(j + 1) * factors[1] {
                    let mut at = grid.index([0, y, z]);
                    for mean in &mut *means {
                        (at..at + factors[0]).for_each(|at| add_scaled(mean, &value(at), share));
                        at += factors[0];
                    }
                }
            }
        });
        Ok(Self::new(blocks, values))
    }

    /// Beyond the grid the outer voxels hold.
    #[inline(always)]
    pub fn at(&self, point: Point) -> [f32; N] {
        self.cell(point).interpolate(&self.values)
    }

    #[inline(always)]
    fn cell(&self, point: Point) -> Cell {
        Cell::around(self.to_voxel.apply(point), self.grid.size())
    }

    /// The values at `point`, and their slopes along each axis of the world.
    #[inline(always)]
    pub fn with_slopes(&self, point: Point) -> ([f32; N], [[f32; N]; 3]) {
        let cell = self.cell(point);
        let (corners, [x, y, z]) = (cell.voxels().map(|voxel| self.values[voxel]), cell.shares);
        let rise = |from: [f32; N], to: [f32; N]| -> [f32; N] { std::array::from_fn(|lane| to[lane] - from[lane]) };
        let row = |first: usize| mix(corners[first], corners[first + 1], x);
        let row_rise = |first: usize| rise(corners[first], corners[first + 1]);
        let (below, above) = (mix(row(0), row(2), y), mix(row(4), row(6), y));
        let along_voxels = [
            mix(mix(row_rise(0), row_rise(2), y), mix(row_rise(4), row_rise(6), y), z),
            mix(rise(row(0), row(2)), rise(row(4), row(6)), z),
            rise(below, above),
        ];
        let mut slopes = [[0.0; N]; 3];
        for (along, row) in along_voxels.iter().zip(&self.to_voxel.0) {
            for (slope, factor) in slopes.iter_mut().zip(row) {
                add_scaled(slope, along, *factor);
            }
        }
        (mix(below, above, z), slopes)
    }

    /// Whether `point` lies within the outer voxels' faces.
    #[inline(always)]
    pub fn holds(&self, point: Point) -> bool {
        let (at, size) = (self.to_voxel.apply(point), self.grid.size());
        (0..3).all(|axis| at[axis] >= -0.5 && at[axis] <= size[axis] as i32 as f32 - 0.5)
    }

    /// Blurred by a Gaussian of `sigma` mm.
    pub fn smoothed(self, sigma: f64) -> Self {
        let spacing = self.grid.spacing();
        (0..3).fold(self, |raster, axis| raster.smoothed_along(axis, sigma / spacing[axis]))
    }

    /// `sigma` is in voxels. Beyond the grid the outer voxels hold.
    pub fn smoothed_along(self, axis: usize, sigma: f64) -> Self {
        const REACH_IN_SIGMAS: f64 = 2.5;
        let size = self.grid.size();
        let reach = ((REACH_IN_SIGMAS * sigma).round() as usize).min(size[axis]);
        if reach == 0 {
            return self;
        }
        let bell: Vec<_> =
            (0..=2 * reach).map(|tap| (-0.5 * (tap.abs_diff(reach) as f64 / sigma).powi(2)).exp()).collect();
        let taps: Vec<_> = bell.iter().map(|height| (height / bell.iter().sum::<f64>()) as f32).collect();
        let (width, stride) = (size[0], size[..axis].iter().product::<usize>());
        let neighbour = |at: usize, tap: usize| (at + tap).saturating_sub(reach).min(size[axis] - 1);
        let mut values = vec![[0.0; N]; self.values.len()];
        values.par_chunks_mut(width).enumerate().for_each_init(Vec::new, |padded, (row, out)| {
            let (start, at) = (row * width, row * width / stride % size[axis]);
            if axis == 0 {
                padded.clear();
                padded.extend((0..width + 2 * reach).map(|tap| self.values[start + neighbour(0, tap)]));
            }
            for (tap, weight) in taps.iter().enumerate() {
                let source = if axis == 0 {
                    &padded[tap..]
                } else {
                    &self.values[start + neighbour(at, tap) * stride - at * stride..]
                };
                for (sum, value) in out.as_flattened_mut().iter_mut().zip(source.as_flattened()) {
                    *sum += weight * value;
                }
            }
        });
        Self { values, ..self }
    }
}

impl Field {
    pub fn of_volume(displacements: &Volume) -> Self {
        let [x, y, z] = [0, 1, 2].map(|axis| displacements.component(axis));
        Self::from_fn(*displacements.grid(), |voxel, _| [x[voxel], y[voxel], z[voxel], 0.0])
    }

    pub fn to_volume(&self) -> Result<Volume> {
        let values: Vec<f32> = (0..3).flat_map(|axis| self.values.iter().map(move |shift| shift[axis])).collect();
        Volume::new(self.grid, values, Content::Vectors)
    }

    #[inline(always)]
    pub fn apply(&self, point: Point) -> Point {
        let shift = self.at(point);
        [point[0] + shift[0], point[1] + shift[1], point[2] + shift[2]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_on_an_oblique_grid_keeps_its_value_and_slope_under_smoothing() {
        let placement = Affine::from_rows([[0.0, -2.0, 0.3, 20.0], [1.5, 0.0, 0.0, -15.0], [0.0, 0.2, 3.0, -30.0]]);
        let grid = Grid::new([21, 20, 19], placement).unwrap();
        let ramp = Raster::from_fn(grid, |_, [x, y, z]| [x + 2.0 * y - 3.0 * z]).smoothed(3.0);
        let ([value], slopes) = ramp.with_slopes([1.3, 0.4, -0.7]);
        assert!((value - 4.2).abs() < 1e-3 && (ramp.at([1.3, 0.4, -0.7])[0] - value).abs() < 1e-5);
        assert!(slopes.iter().zip([1.0, 2.0, -3.0]).all(|([found], slope)| (found - slope).abs() < 1e-3));
    }
}
