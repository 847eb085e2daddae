//! Local correlation between two images on one grid, and the displacement that would raise it.
//!
//! Statistics and displacements are held for blocks of two voxels a side, which makes smoothing them cheap.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::image::{Image, Level};
use crate::error::Result;
use crate::space::{Affine, Correspondence, Grid, Matrix, Vector, fit_linear};
use crate::space::{Field, Raster, Rows, add_scaled, upright_grid};

/// Contrast under this share of the range of values is noise.
const NOISE: f32 = 0.015;
/// The sigma of the window in which the images are compared.
const WINDOW_IN_BLOCKS: f64 = 0.95;

pub(super) struct Comparison {
    /// NaN where it is not known or far from tissue.
    fixed: Raster<1>,
    moving: Level,

    pub blocks: Grid,
}

/// The two images around one block.
struct Window {
    means: [f32; 2],
    spreads: [f32; 2],
    correlation: f32,
}

impl Window {
    /// From the count, the two sums, the two sums of squares, and the sum of products.
    fn new(sums: [f32; 6]) -> Self {
        let [_, fixed, moving, fixed_squared, moving_squared, product] =
            sums.map(|sum| sum / sums[0].max(f32::EPSILON));
        let spread = |square: f32, mean: f32| ((square - mean * mean).max(0.0) + NOISE * NOISE).sqrt();
        let spreads = [spread(fixed_squared, fixed), spread(moving_squared, moving)];
        Self { means: [fixed, moving], spreads, correlation: (product - fixed * moving) / (spreads[0] * spreads[1]) }
    }
}

/// The moving image on the fixed one's grid.
pub(super) struct Overlay<'a> {
    comparison: &'a Comparison,
    moved: Raster<1>,
    /// How many voxels of each block both images have.
    counts: Vec<f32>,
    windows: Raster<6>,
}

impl Comparison {
    /// Within `bounds`, at voxels of `spacing` mm.
    pub fn new(fixed: &Image, moving: &Image, bounds: [Vector; 2], spacing: f64) -> Result<Self> {
        let blocks = upright_grid(bounds, 2.0 * spacing)?;
        let halving = Affine { linear: Matrix::identity() / 2.0, shift: Vector::repeat(-0.25) };
        let voxels = Grid::new(blocks.size().map(|side| 2 * side), halving.then(blocks.to_world()))?;
        let (sharp, moving) = rayon::join(|| fixed.level(spacing), || moving.level(spacing));
        let sharp = sharp?;
        let fixed = Raster::from_fn(voxels, |_, at| {
            [sharp.known_at(at).filter(|_| fixed.is_near_tissue(at)).unwrap_or(f32::NAN)]
        });
        Ok(Self { fixed, moving: moving?, blocks })
    }

    /// `field` displaces the fixed image's points before `to_moving` takes them into the moving one's space.
    pub fn overlay(&self, field: Option<&Field>, to_moving: &Affine) -> Overlay<'_> {
        let to_moving = Rows::of(to_moving);
        let moved = Raster::from_fn(self.fixed.grid, |voxel, centre| {
            if self.fixed.values[voxel][0].is_nan() {
                return [f32::NAN];
            }
            let displaced = field.map_or(centre, |field| field.apply(centre));
            [self.moving.known_at(to_moving.apply(displaced)).unwrap_or(f32::NAN)]
        });
        let sums = Raster::from_fn(self.blocks, |block, _| {
            let mut sums = [0.0; 6];
            for voxel in self.voxels_of(block) {
                let ([a], [b]) = (self.fixed.values[voxel], moved.values[voxel]);
                if !b.is_nan() {
                    add_scaled(&mut sums, &[1.0, a, b, a * a, b * b, a * b], 1.0);
                }
            }
            sums
        });
        let counts = sums.values.iter().map(|sums| sums[0]).collect();
        Overlay { comparison: self, moved, counts, windows: sums.smoothed(self.blocks.spacing()[0] * WINDOW_IN_BLOCKS) }
    }

    fn strides(&self) -> [usize; 3] {
        let [width, height, _] = self.fixed.grid.size();
        [1, width, width * height]
    }

    #[inline(always)]
    fn voxels_of(&self, block: usize) -> [usize; 8] {
        let (first, [x, y, z]) = (self.fixed.grid.index(self.blocks.voxel(block).map(|at| 2 * at)), self.strides());
        [0, x, y, x + y, z, x + z, y + z, x + y + z].map(|offset| first + offset)
    }
}

fn correspondence([xx, xy, xz, yy, yz, zz, x, y, z]: [f32; 9]) -> Correspondence {
    Correspondence { precision: Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz), force: Vector3::new(x, y, z) }
}

impl Overlay<'_> {
    fn mean(&self, of: impl Fn(f32) -> f32) -> f64 {
        let blocks = self.windows.values.iter().zip(&self.counts);
        let sum: f64 = blocks.map(|(sums, count)| f64::from(count * of(Window::new(*sums).correlation))).sum();
        sum / self.counts.iter().map(|count| f64::from(*count)).sum::<f64>().max(1.0)
    }

    /// The share of local contrast that the images have in common, from 0 to 1.
    pub fn agreement(&self) -> f64 {
        self.mean(|correlation| correlation * correlation)
    }

    /// The agreement summed over the voxels that both images have.
    pub fn evidence(&self) -> f64 {
        self.agreement() * self.counts.iter().map(|count| f64::from(*count)).sum::<f64>()
    }

    /// Whether what is bright in one is mostly bright in the other.
    pub fn has_like_contrast(&self) -> bool {
        self.mean(|correlation| correlation * correlation.abs()) > 0.6 * self.agreement()
    }

    /// A damped Gauss-Newton step for each block, from the voxels within about `reach` mm.
    /// With `like_contrast`, places where the images are each other's negative do not pull.
    pub fn step(&self, reach: f64, like_contrast: bool) -> Field {
        /// Holds a block whose voxels show no edge in some direction.
        const DAMPING: f32 = 0.1;
        let (blocks, voxel) = (self.comparison.blocks, self.moved.grid.spacing()[0] as f32);
        let equations = Raster::from_fn(blocks, |block, _| self.equations(block, like_contrast)).smoothed(reach);
        Field::from_fn(blocks, |block, _| {
            let Correspondence { precision, force } = correspondence(equations.values[block]);
            let step = (precision + Matrix3::identity() * DAMPING)
                .try_inverse()
                .map_or_else(Vector3::zeros, |inverse| inverse * force);
            (step.cap_magnitude(1.0) * voxel).push(0.0).into()
        })
    }

    /// The Gauss-Newton step of the fixed image's points as one rigid body, taken `times` times.
    pub fn rigid_step(&self, times: f32) -> Affine {
        let (blocks, voxel) = (self.comparison.blocks, self.moved.grid.spacing()[0] as f32);
        let of_block = |block: usize| {
            let Correspondence { precision, force } = correspondence(self.equations(block, false));
            (blocks.centre(block), Correspondence { precision, force: force * voxel * times })
        };
        let seen = (0..blocks.voxel_count()).into_par_iter().filter(|block| self.counts[*block] > 0.0);
        let (positions, correspondences): (Vec<_>, Vec<_>) = seen.map(of_block).unzip();
        if correspondences.is_empty() {
            Affine::identity()
        } else {
            fit_linear(&Affine::identity(), &positions, &correspondences, true)
        }
    }

    /// The upper triangle of the normal matrix and the right side, in voxels.
    #[inline(always)]
    fn equations(&self, block: usize, like_contrast: bool) -> [f32; 9] {
        let mut sums = [0.0; 9];
        if self.counts[block] == 0.0 {
            return sums;
        }
        let Window { means, spreads, correlation } = Window::new(self.windows.values[block]);
        let gain = if like_contrast { correlation.max(0.0) } else { correlation } / spreads[1];
        let moved = |voxel: usize| self.moved.values.get(voxel).map_or(f32::NAN, |[value]| *value);
        for voxel in self.comparison.voxels_of(block) {
            let miss =
                (self.comparison.fixed.values[voxel][0] - means[0]) / spreads[0] - gain * (moved(voxel) - means[1]);
            let slope = |stride: usize| gain * (moved(voxel + stride) - moved(voxel.wrapping_sub(stride))) / 2.0;
            let [x, y, z] = self.comparison.strides().map(slope);
            if !(miss + x + y + z).is_nan() {
                add_scaled(&mut sums, &[x * x, x * y, x * z, y * y, y * z, z * z, miss * x, miss * y, miss * z], 1.0);
            }
        }
        sums
    }
}
