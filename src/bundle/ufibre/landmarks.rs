//! Rigid and thin-plate fits to landmarks with anisotropic errors.

use nalgebra::{DMatrix, DVector, Matrix3x6, Matrix6, Rotation3, Vector6};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::sampling::spread_out;
use crate::space::{Affine, Matrix, Spline, SplineBasis, Vector};

/// Up to ten bundles, every landmark is a control point, as in the paper.
const MAX_CONTROLS: usize = 300;

/// Where a landmark should go, and the inverse covariance of that.
pub(super) type Goal = (Vector, Matrix);

/// Gauss-Newton from `start`.
pub(super) fn rigid(landmarks: &[Vector], goals: &[Goal], start: Affine) -> Affine {
    /// Of Gauss-Newton, since the precisions are not isotropic.
    const STEPS: usize = 5;
    let middle = goals.iter().map(|goal| goal.0).sum::<Vector>() / goals.len() as f64;
    (0..STEPS).fold(start, |pose, _| {
        let (mut normal, mut right) = (Matrix6::identity() * 1e-6, Vector6::zeros());
        for (landmark, (goal, precision)) in landmarks.iter().zip(goals) {
            let (moved, mut slope) = (pose.apply(*landmark), Matrix3x6::zeros());
            slope.fixed_columns_mut::<3>(0).copy_from(&-(moved - middle).cross_matrix());
            slope.fixed_columns_mut::<3>(3).fill_with_identity();
            normal += slope.transpose() * precision * slope;
            right += slope.transpose() * precision * (goal - moved);
        }
        let step = normal.cholesky().map_or_else(Vector6::zeros, |factor| factor.solve(&right));
        let turn = Rotation3::new(step.fixed_rows::<3>(0).into_owned()).into_inner();
        pose.then(&Affine { linear: turn, shift: middle - turn * middle + step.fixed_rows::<3>(3) })
    })
}

pub(super) struct SplineFit {
    basis: SplineBasis,
    landmarks: Vec<Vector>,
    design: DMatrix<f64>,
    bending: DMatrix<f64>,
}

impl SplineFit {
    pub fn new(landmarks: Vec<Vector>) -> Result<Self> {
        /// Nearer control points would make the spline singular.
        const APART_MM: f64 = 0.5;
        /// Far control points around the landmarks, which may lie in one plane.
        const FRAME_MM: f64 = 150.0;
        // A far frame that is held loosely in place makes a flat or straight template solvable.
        let middle = landmarks.iter().sum::<Vector>() / landmarks.len() as f64;
        let frame = [Vector::x(), Vector::y(), Vector::z(), -Vector::repeat(0.6)].map(|way| middle + way * FRAME_MM);
        let mut controls = spread_out(&landmarks, |_| 1.0, APART_MM, MAX_CONTROLS);
        controls.extend(frame);
        let (basis, landmarks) = (SplineBasis::new(controls)?, [&landmarks[..], &frame].concat());
        Ok(Self { design: basis.design(&landmarks), bending: basis.bending(), basis, landmarks })
    }

    pub fn fit(&self, goals: &[Goal], lambda: f64) -> Result<Spline> {
        /// In 1/mm²: just enough to hold them.
        const FRAME_PRECISION: f64 = 1e-4;
        let frame = self.landmarks[goals.len()..].iter().map(|corner| (*corner, Matrix::identity() * FRAME_PRECISION));
        let goals: Vec<_> = goals.iter().copied().chain(frame).collect();
        let count = self.design.ncols();
        let block = |(row, column): (usize, usize)| {
            let weighted =
                DMatrix::from_fn(count, goals.len(), |term, at| self.design[(at, term)] * goals[at].1[(row, column)]);
            let bending = if row == column { lambda * goals.len() as f64 } else { 0.0 };
            (row, column, weighted * &self.design + &self.bending * bending)
        };
        // Cholesky reads the lower triangle alone.
        let blocks: Vec<_> = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)].into_par_iter().map(block).collect();
        let mut normal = DMatrix::zeros(3 * count, 3 * count);
        for (row, column, block) in blocks {
            normal.view_mut((row * count, column * count), (count, count)).copy_from(&block);
        }
        let targets = DMatrix::from_fn(goals.len(), 3, |at, axis| (goals[at].1 * goals[at].0)[axis]);
        let right = DVector::from_column_slice(self.design.tr_mul(&targets).as_slice());
        let factor =
            normal.cholesky().ok_or_else(|| Error::input("the spline has no solution", "Use the mixture method"))?;
        Ok(self.basis.spline(&DMatrix::from_column_slice(count, 3, factor.solve(&right).as_slice())))
    }
}
