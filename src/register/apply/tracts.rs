//! Moving streamlines.

use rayon::prelude::*;

use super::mover::{Jacobian, Mover};
use super::turning::turn_tensor;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Grid, Matrix, Point, Transform, Vector, to_vector};
use crate::tracts::{Array, Numbers, Tracts};

const TENSOR_VALUES: usize = 9;

/// The tensors at the points turn with them; all other arrays and the groups stay as they are.
/// The reference grid follows them, if they leave it.
pub(crate) fn move_tracts(tracts: &Tracts, transform: &Transform, context: &Context) -> Result<Tracts> {
    let (mover, mut points) = (Mover::new(transform), tracts.points().to_vec());
    let is_tensor = |array: &Array| array.components == TENSOR_VALUES;
    let tensors: Vec<&Array> = tracts.point_data.iter().filter(|array| is_tensor(array)).collect();
    let counter = context.counter(points.len());
    let task = |(task, points): (usize, &mut [_])| {
        let mut jacobians = vec![Jacobian::zeros(); if tensors.is_empty() { 0 } else { points.len() }];
        mover.move_some(points, &mut jacobians);
        let turned = tensors.iter().map(|array| turn_all(array, task * Mover::POINTS_A_TASK, &jacobians)).collect();
        counter.add(points.len()).map(|()| turned)
    };
    let turned: Vec<Vec<Vec<f32>>> =
        points.par_chunks_mut(Mover::POINTS_A_TASK).enumerate().map(task).collect::<Result<_>>()?;
    mover.warn_of_misses(context);
    let reference = tracts.reference.and_then(|grid| grid_around(grid, &points));
    let mut moved = tracts.with_points(points);
    moved.reference = reference;
    for (index, array) in moved.point_data.iter_mut().filter(|array| is_tensor(array)).enumerate() {
        array.values = Numbers::F32(turned.iter().flat_map(|task| &task[index]).copied().collect());
    }
    Ok(moved)
}

/// `grid` if it holds the points, and otherwise the same lattice, shifted and grown until it does.
fn grid_around(grid: Grid, points: &[Point]) -> Option<Grid> {
    let none = || (Vector::repeat(f64::MAX), Vector::repeat(f64::MIN));
    let join = |one: (Vector, Vector), other: (Vector, Vector)| (one.0.inf(&other.0), one.1.sup(&other.1));
    let of_some = |points: &[Point]| {
        let voxels = points.iter().map(|point| grid.to_voxel().apply(to_vector(*point)));
        voxels.filter(|at| at.sum().is_finite()).fold(none(), |bounds, at| join(bounds, (at, at)))
    };
    let (low, high) = points.par_chunks(Mover::POINTS_A_TASK).map(of_some).reduce(none, join);
    let (mut size, mut first) = (grid.size(), Vector::zeros());
    for axis in (0..3).filter(|axis| low[*axis] < -0.5 || high[*axis] > grid.size()[*axis] as f64 - 0.5) {
        let (low, high) = (low[axis].floor(), high[axis].ceil());
        size[axis] = size[axis].max((high - low + 1.0) as usize);
        first[axis] = ((low + high + 1.0 - size[axis] as f64) / 2.0).floor();
    }
    Grid::new(size, Affine { shift: grid.to_world().apply(first), ..*grid.to_world() }).ok()
}

fn turn_all(tensors: &Array, first: usize, jacobians: &[Jacobian]) -> Vec<f32> {
    let turned = (first..).zip(jacobians).flat_map(|(point, jacobian)| {
        let tensor = Matrix::from_fn(|row, column| tensors.values.get(point * TENSOR_VALUES + 3 * row + column));
        let rows: [[f32; 3]; 3] = turn_tensor(tensor, &jacobian.cast()).transpose().cast().into();
        rows.into_iter().flatten()
    });
    turned.collect()
}
