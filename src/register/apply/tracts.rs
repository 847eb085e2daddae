//! Moving streamlines.

use rayon::prelude::*;

use super::mover::{Jacobian, Mover};
use super::turning::turn_tensor;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Matrix, Transform};
use crate::tracts::{Array, Numbers, Tracts};

const TENSOR_VALUES: usize = 9;

/// The tensors at the points turn with them; all other arrays and the groups stay as they are.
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
    let mut moved = tracts.with_points(points);
    for (index, array) in moved.point_data.iter_mut().filter(|array| is_tensor(array)).enumerate() {
        array.values = Numbers::F32(turned.iter().flat_map(|task| &task[index]).copied().collect());
    }
    Ok(moved)
}

fn turn_all(tensors: &Array, first: usize, jacobians: &[Jacobian]) -> Vec<f32> {
    let turned = (first..).zip(jacobians).flat_map(|(point, jacobian)| {
        let tensor = Matrix::from_fn(|row, column| tensors.values.get(point * TENSOR_VALUES + 3 * row + column));
        let rows: [[f32; 3]; 3] = turn_tensor(tensor, &jacobian.cast()).transpose().cast().into();
        rows.into_iter().flatten()
    });
    turned.collect()
}
