//! Elastic pulls on points, and the rigid or affine map that yields to them.

use nalgebra::{Matrix3, Rotation3, SMatrix, SVector, Vector3};

use super::{Affine, Matrix, Vector};

/// Holds still whatever the pulls leave free, as a share of the total firmness.
const DRAG: f64 = 2e-3;
/// The lever at which a turn or stretch is compared with a shift.
const LEVER_MM: f64 = 40.0;

/// The quadratic cost `d' firmness d / 2 - force' d` of moving one point further by `d`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pull {
    pub firmness: Matrix3<f32>,
    pub force: Vector3<f32>,
}

/// `present`, moved on as `pulls` at `positions` ask.
pub(crate) fn yield_to(present: &Affine, positions: &[Vector], pulls: &[Pull], rigid: bool) -> Affine {
    let middle = present.apply(positions.iter().sum::<Vector>() / positions.len() as f64);
    let levers = positions.iter().map(|position| (present.apply(*position) - middle) / LEVER_MM);
    let (linear, shift) = if rigid {
        let slope = |lever: Vector| {
            let turn = -lever.cross_matrix();
            SMatrix::<f64, 3, 6>::from_fn(
                |row, column| if column < 3 { turn[(row, column)] } else { f64::from(column - 3 == row) },
            )
        };
        let step = solve(levers.map(slope), pulls);
        (Rotation3::new(step.fixed_rows::<3>(0) / LEVER_MM).into_inner(), step.fixed_rows::<3>(3).into_owned())
    } else {
        let slope = |lever: Vector| {
            SMatrix::<f64, 3, 12>::from_fn(
                |row, column| if column % 3 == row { lever.push(1.0)[column / 3] } else { 0.0 },
            )
        };
        let step = solve(levers.map(slope), pulls);
        (
            Matrix::identity() + Matrix::from_column_slice(&step.as_slice()[..9]) / LEVER_MM,
            step.fixed_rows::<3>(9).into_owned(),
        )
    };
    present.then(&Affine { linear, shift: middle - linear * middle + shift })
}

fn solve<const N: usize>(slopes: impl Iterator<Item = SMatrix<f64, 3, N>>, pulls: &[Pull]) -> SVector<f64, N> {
    let (mut normal, mut right, mut total) = (SMatrix::<f64, N, N>::zeros(), SVector::zeros(), 0.0);
    for (slope, pull) in slopes.zip(pulls) {
        normal += slope.transpose() * (pull.firmness.cast() * slope);
        right += slope.transpose() * pull.force.cast();
        total += f64::from(pull.firmness.trace());
    }
    (normal + SMatrix::identity() * (DRAG * total))
        .cholesky()
        .map_or_else(SVector::zeros, |factor| factor.solve(&right))
}
