//! How far one image lies from another, block by block.
//!
//! In each block the image is fitted as a linear function of a model's channels, so shading and contrast do not matter.
//! What is left over gives a Gauss-Newton step, which counts for less the worse the block fits.

use nalgebra::{Rotation3, SMatrix, SVector};

use super::brain::{Brain, Image};
use crate::sampling::quantile;
use crate::space::{Affine, Grid, Matrix, Raster, Vector};

/// In voxels.
pub(super) const SIDE: usize = 4;
const VOXELS: usize = SIDE * SIDE * SIDE;
/// Fewer voxels are fitted well by chance.
const FEWEST_VOXELS: usize = 20;

type Column = [f32; VOXELS];

pub(super) struct Blocks {
    grid: Grid,
    /// Each block's middle in the world, and its voxels.
    members: Vec<(Vector, Vec<u32>)>,
}

/// The image at `centre + u` shows what the model does at `centre`, where `precision * u = force`.
pub(super) struct Match {
    pub centre: Vector,
    pub precision: Matrix,
    pub force: Vector,
    /// The share of the image's variance in the block that the model explains.
    pub explained: f32,
    /// The variance that it does not.
    misfit: f32,
}

impl Match {
    /// What is known whatever the displacement along `direction` may be.
    pub fn ignore(&mut self, direction: &Vector) {
        let along = self.precision * direction;
        let weight = direction.dot(&along).max(f64::MIN_POSITIVE);
        self.force -= along * (direction.dot(&self.force) / weight);
        self.precision -= along * (along.transpose() / weight);
    }
}

#[inline(always)]
fn dot(one: &Column, other: &Column) -> f32 {
    let mut sums = [0.0; 8];
    for (a, b) in one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum()
}

#[inline(always)]
fn add(to: &mut Column, other: &Column, factor: f32) {
    for at in 0..VOXELS {
        to[at] += factor * other[at];
    }
}

/// Takes from `column` its part along `other`, whose squared length is `square`, and gives the factor.
#[inline(always)]
fn remove(column: &mut Column, other: &Column, square: f32) -> f32 {
    let factor = dot(column, other) / square;
    add(column, other, -factor);
    factor
}

impl Blocks {
    /// Over the voxels of `grid` where the brain's share is above `least`.
    pub fn new(grid: &Grid, brain: &Brain, least: f32) -> Self {
        let (size, inside) = (grid.size(), brain.voxels(grid, least));
        let counts = size.map(|side| side.div_ceil(SIDE));
        let mut blocks = vec![(Vector::zeros(), Vec::new()); counts.iter().product()];
        for voxel in (0..inside.len()).filter(|voxel| inside[*voxel]) {
            let at = grid.voxel(voxel);
            if (0..3).all(|axis| at[axis] > 0 && at[axis] + 1 < size[axis]) {
                let (sum, voxels) = &mut blocks[at[0] / SIDE + counts[0] * (at[1] / SIDE + counts[1] * (at[2] / SIDE))];
                *sum += Vector::from(at.map(|index| index as f64));
                voxels.push(voxel as u32);
            }
        }
        let full = blocks.into_iter().filter(|(_, voxels)| voxels.len() >= FEWEST_VOXELS);
        let members = full.map(|(sum, voxels)| (grid.to_world().apply(sum / voxels.len() as f64), voxels)).collect();
        Self { grid: *grid, members }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Both lie on the blocks' grid, and are NaN where they have no value.
    pub fn matches<const N: usize>(&self, image: &Image, model: &Raster<N>) -> Vec<Match> {
        let of_block = |(centre, voxels): &(Vector, Vec<u32>)| self.fit(*centre, voxels, &image.values, &model.values);
        let mut matches: Vec<Match> = self.members.iter().filter_map(of_block).collect();
        // No block is believed much more than the usual one, however well it happens to fit.
        let usual = quantile(matches.iter().map(|found| found.misfit).collect(), 0.5).unwrap_or(0.0);
        for found in &mut matches {
            let weight = f64::from(found.misfit + 0.25 * usual).max(1e-30).recip();
            found.precision *= weight;
            found.force *= weight;
        }
        matches
    }

    fn fit<const N: usize>(
        &self,
        centre: Vector,
        voxels: &[u32],
        image: &[[f32; 1]],
        model: &[[f32; N]],
    ) -> Option<Match> {
        /// Of a channel's squared length: what is left of it below this is rounding.
        const ROUNDING: f32 = 1e-7;
        let [width, height, _] = self.grid.size();
        let (mut ones, mut left, mut count) = ([0.0; VOXELS], [0.0; VOXELS], 0);
        let (mut channels, mut slopes) = ([[0.0; VOXELS]; N], [[[0.0; VOXELS]; 3]; N]);
        for voxel in voxels.iter().map(|voxel| *voxel as usize) {
            let rise = |stride: usize, channel: usize| model[voxel + stride][channel] - model[voxel - stride][channel];
            if (image[voxel][0] + model[voxel][0] + rise(1, 0) + rise(width, 0) + rise(width * height, 0)).is_nan() {
                continue;
            }
            (ones[count], left[count]) = (1.0, image[voxel][0]);
            for channel in 0..N {
                channels[channel][count] = model[voxel][channel];
                slopes[channel][0][count] = rise(1, channel);
                slopes[channel][1][count] = rise(width, channel);
                slopes[channel][2][count] = rise(width * height, channel);
            }
            count += 1;
        }
        if count < FEWEST_VOXELS {
            return None;
        }
        remove(&mut left, &ones, count as f32);
        let (variance, mut squares, mut slope) = (dot(&left, &left), [0.0; N], [[0.0; VOXELS]; 3]);
        // The channels are made orthogonal, and their slopes follow them.
        for channel in 0..N {
            let (mut own, mut own_slopes) = (channels[channel], slopes[channel]);
            let floor = ROUNDING * dot(&own, &own) + f32::MIN_POSITIVE;
            remove(&mut own, &ones, count as f32);
            for earlier in 0..channel {
                let factor = remove(&mut own, &channels[earlier], squares[earlier]);
                (0..3).for_each(|axis| add(&mut own_slopes[axis], &slopes[earlier][axis], -factor));
            }
            (channels[channel], slopes[channel], squares[channel]) = (own, own_slopes, dot(&own, &own) + floor);
            let factor = remove(&mut left, &own, squares[channel]);
            (0..3).for_each(|axis| add(&mut slope[axis], &own_slopes[axis], 0.5 * factor));
        }
        for along in &mut slope {
            remove(along, &ones, count as f32);
            for (channel, square) in channels.iter().zip(squares) {
                remove(along, channel, square);
            }
        }
        let (to_voxel, unexplained) = (self.grid.to_voxel().linear, dot(&left, &left));
        let [xx, xy, xz, yy, yz, zz] =
            [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)].map(|(a, b)| f64::from(dot(&slope[a], &slope[b])));
        let force = Vector::from_fn(|axis, _| -f64::from(dot(&slope[axis], &left)));
        (variance > 0.0 && (xx + yy + zz + force.sum()).is_finite()).then(|| Match {
            centre,
            precision: to_voxel.tr_mul(&Matrix::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)) * to_voxel,
            force: to_voxel.tr_mul(&force),
            explained: 1.0 - unexplained / variance,
            misfit: unexplained / count as f32,
        })
    }
}

pub(super) fn mean_explained(matches: &[Match]) -> f64 {
    matches.iter().map(|found| f64::from(found.explained)).sum::<f64>() / matches.len().max(1) as f64
}

/// A shift in mm, and a turn about the brain's centre in mm at the brain's radius.
pub(super) type RigidStep = SVector<f64, 6>;

/// The normal equations of a rigid step and a shear along the phase axis.
pub(super) struct Equations {
    matrix: SMatrix<f64, 9, 9>,
    right: SVector<f64, 9>,
    radius: f64,
}

impl Equations {
    pub fn new(matches: &[Match], brain: &Brain, phase: &Vector) -> Self {
        /// Holds what the images say nothing about, as a share of the mean precision.
        const DAMPING: f64 = 2e-3;
        let (mut matrix, mut right, radius) = (SMatrix::<f64, 9, 9>::zeros(), SVector::zeros(), brain.size / 2.0);
        for found in matches {
            let arm = (found.centre - brain.centre) / radius;
            let moves: [Vector; 9] = std::array::from_fn(|number| match number / 3 {
                0 => Vector::ith(number, 1.0),
                1 => Vector::ith(number - 3, 1.0).cross(&arm),
                _ => phase * arm[number - 6],
            });
            for (row, one) in moves.iter().enumerate() {
                let weighted = found.precision * one;
                right[row] += found.force.dot(one);
                moves.iter().enumerate().for_each(|(column, other)| matrix[(row, column)] += weighted.dot(other));
            }
        }
        matrix += SMatrix::identity() * (DAMPING * matrix.trace() / 9.0 + 1e-30);
        Self { matrix, right, radius }
    }

    /// The best shear, in mm a mm, if the rigid step is free too.
    pub fn shear(&self) -> Vector {
        let all = self.matrix.cholesky().map_or_else(SVector::zeros, |matrix| matrix.solve(&self.right));
        Vector::new(all[6], all[7], all[8]) / self.radius
    }

    /// The best rigid step beside this shear.
    pub fn rigid(&self, shear: &Vector) -> RigidStep {
        let right = self.right.fixed_rows::<6>(0) - self.matrix.fixed_view::<6, 3>(0, 6) * (shear * self.radius);
        let matrix = self.matrix.fixed_view::<6, 6>(0, 0).into_owned();
        matrix.cholesky().map_or_else(RigidStep::zeros, |matrix| matrix.solve(&right))
    }
}

/// The rigid map that most nearly brings all `matches` together.
pub(super) fn rigid_step(matches: &[Match], brain: &Brain) -> RigidStep {
    Equations::new(matches, brain, &Vector::zeros()).rigid(&Vector::zeros())
}

pub(super) fn rigid_map(step: &RigidStep, brain: &Brain) -> Affine {
    let linear = Rotation3::new(Vector::new(step[3], step[4], step[5]) / (brain.size / 2.0)).into_inner();
    Affine { linear, shift: brain.centre + Vector::new(step[0], step[1], step[2]) - linear * brain.centre }
}
