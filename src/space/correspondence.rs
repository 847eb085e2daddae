//! Where points should move, and the rigid or affine map that takes them nearest.

use nalgebra::{Matrix3, Rotation3, SMatrix, SVector, Vector3};

use super::{Affine, Matrix, Vector};

/// Holds still whatever the correspondences leave free, as a share of the total precision.
const DRAG: f64 = 2e-3;
/// The lever at which a turn or stretch is compared with a shift.
const LEVER_MM: f64 = 40.0;

/// The quadratic cost `d' precision d / 2 - force' d` of moving one point further by `d`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Correspondence {
    pub precision: Matrix3<f32>,
    pub force: Vector3<f32>,
}

/// `present`, moved on as `correspondences` at `positions` ask.
pub(crate) fn fit_linear(
    present: &Affine,
    positions: &[Vector],
    correspondences: &[Correspondence],
    rigid: bool,
) -> Affine {
    let middle = present.apply(positions.iter().sum::<Vector>() / positions.len() as f64);
    let levers = positions.iter().map(|position| (present.apply(*position) - middle) / LEVER_MM);
    let (linear, shift) = if rigid {
        let slope = |lever: Vector| {
            let turn = -lever.cross_matrix();
            SMatrix::<f64, 3, 6>::from_fn(
                |row, column| if column < 3 { turn[(row, column)] } else { f64::from(column - 3 == row) },
            )
        };
        let step = solve(levers.map(slope), correspondences);
        (Rotation3::new(step.fixed_rows::<3>(0) / LEVER_MM).into_inner(), step.fixed_rows::<3>(3).into_owned())
    } else {
        let slope = |lever: Vector| {
            SMatrix::<f64, 3, 12>::from_fn(
                |row, column| if column % 3 == row { lever.push(1.0)[column / 3] } else { 0.0 },
            )
        };
        let step = solve(levers.map(slope), correspondences);
        (
            Matrix::identity() + Matrix::from_column_slice(&step.as_slice()[..9]) / LEVER_MM,
            step.fixed_rows::<3>(9).into_owned(),
        )
    };
    present.then(&Affine { linear, shift: middle - linear * middle + shift })
}

fn solve<const N: usize>(
    slopes: impl Iterator<Item = SMatrix<f64, 3, N>>,
    correspondences: &[Correspondence],
) -> SVector<f64, N> {
    let (mut normal, mut right, mut total) = (SMatrix::<f64, N, N>::zeros(), SVector::zeros(), 0.0);
    for (slope, correspondence) in slopes.zip(correspondences) {
        normal += slope.transpose() * (correspondence.precision.cast() * slope);
        right += slope.transpose() * correspondence.force.cast();
        total += f64::from(correspondence.precision.trace());
    }
    (normal + SMatrix::identity() * (DRAG * total))
        .cholesky()
        .map_or_else(SVector::zeros, |factor| factor.solve(&right))
}
