//! The orders and frames in which files hold tensors and vectors.

use crate::io::axes::{fsl_axes, voxel_axes};
use crate::io::options::TensorLayout;
use crate::space::{Grid, Matrix, Volume};

/// The row and column of each component.
pub(super) type Order = &'static [(usize, usize)];

pub(super) const UPPER: Order = &[(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];
pub(super) const FULL: Order = &[(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1), (2, 2)];
const LOWER: Order = &[(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];
const DIAGONAL_FIRST: Order = &[(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub order: Order,
    /// Takes the file's axes to world RAS.
    pub axes: Matrix,
}

pub(super) fn order_of(layout: TensorLayout) -> Order {
    match layout {
        TensorLayout::Fsl => UPPER,
        TensorLayout::Ants => LOWER,
        TensorLayout::Mrtrix | TensorLayout::Auto => DIAGONAL_FIRST,
    }
}

impl Storage {
    pub fn of_layout(layout: TensorLayout, grid: &Grid) -> Self {
        let axes = match layout {
            TensorLayout::Fsl => fsl_axes(grid),
            TensorLayout::Ants => voxel_axes(grid),
            TensorLayout::Mrtrix | TensorLayout::Auto => Matrix::identity(),
        };
        Self { order: order_of(layout), axes }
    }

    /// From the file's components to ours.
    pub fn load(&self, values: &[f32]) -> Vec<f32> {
        rearranged(values, self.order, &self.axes, UPPER)
    }

    pub fn store(&self, tensors: &Volume) -> Vec<f32> {
        rearranged(tensors.values(), UPPER, &self.axes.try_inverse().unwrap_or_else(Matrix::identity), self.order)
    }
}

/// Each tensor D as `turn` D `turn`ᵀ, in another order.
fn rearranged(values: &[f32], from: Order, turn: &Matrix, to: Order) -> Vec<f32> {
    let weight = |(row, column): (usize, usize), (i, j): (usize, usize)| {
        let both = turn[(row, i)] * turn[(column, j)] + turn[(row, j)] * turn[(column, i)];
        // An entry counts twice where it stands for its mirror image as well.
        if from.contains(&(j, i)) { both / 2.0 } else { both }
    };
    let weights: Vec<Vec<_>> = to.iter().map(|to| from.iter().map(|from| weight(*to, *from)).collect()).collect();
    mix(values, &weights)
}

/// Each vector, three components after three, as `turn` times itself.
pub(super) fn turned(values: &[f32], voxels: usize, turn: &Matrix) -> Vec<f32> {
    let weights: Vec<_> = turn.row_iter().map(|row| row.iter().copied().collect()).collect();
    values.chunks(3 * voxels).flat_map(|vectors| mix(vectors, &weights)).collect()
}

/// One image for each row of `weights`: that weighted sum of the images in `values`.
fn mix(values: &[f32], weights: &[Vec<f64>]) -> Vec<f32> {
    let voxels = values.len() / weights[0].len();
    let mut mixed = vec![0.0; weights.len() * voxels];
    for (image, weights) in mixed.chunks_mut(voxels).zip(weights) {
        for (part, weight) in values.chunks(voxels).zip(weights).filter(|(_, weight)| **weight != 0.0) {
            image.iter_mut().zip(part).for_each(|(sum, value)| *sum += *weight as f32 * value);
        }
    }
    mixed
}
