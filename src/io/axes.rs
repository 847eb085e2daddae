//! The frames that other programs count in, each as the matrix that takes its components to world RAS.

use crate::space::{Affine, Grid, Matrix, Vector};

/// Left, posterior, superior. It is its own inverse.
pub(super) fn lps() -> Matrix {
    Matrix::from_diagonal(&Vector::new(-1.0, -1.0, 1.0))
}

pub(super) fn unit_columns(matrix: &Matrix) -> Matrix {
    Matrix::from_columns(&[0, 1, 2].map(|axis| matrix.column(axis).normalize()))
}

pub(crate) fn voxel_axes(grid: &Grid) -> Matrix {
    unit_columns(&grid.to_world().linear)
}

/// FSL counts along the voxel axes, but backwards along the first if they are right-handed.
pub(crate) fn fsl_axes(grid: &Grid) -> Matrix {
    let mut axes = voxel_axes(grid);
    if axes.determinant() > 0.0 {
        axes.column_mut(0).neg_mut();
    }
    axes
}

/// The signed permutation that is most like `matrix`: its largest entries claim their row and column first.
fn nearest_permutation(matrix: &Matrix) -> Matrix {
    let (mut free, mut nearest) = (matrix.abs(), Matrix::zeros());
    for _ in 0..3 {
        let entries = (0..9).map(|index| (index % 3, index / 3));
        let (row, column) = entries.rev().max_by(|a, b| free[*a].total_cmp(&free[*b])).unwrap_or_default();
        nearest[(row, column)] = 1.0_f64.copysign(matrix[(row, column)]);
        free.row_mut(row).fill(-1.0);
        free.column_mut(column).fill(-1.0);
    }
    nearest
}

/// Where the voxel axes point, as in `LAS`.
pub(crate) fn orientation(to_world: &Affine) -> String {
    const LETTERS: [[char; 2]; 3] = [['L', 'R'], ['P', 'A'], ['I', 'S']];
    let nearest = nearest_permutation(&unit_columns(&to_world.linear));
    nearest.column_iter().map(|axis| LETTERS[axis.iamax()][usize::from(axis.sum() > 0.0)]).collect()
}
