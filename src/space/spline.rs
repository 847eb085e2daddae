//! Thin-plate splines in three dimensions: an affine map plus a weighted sum of distances to centres.

use nalgebra::DMatrix;

use super::{Affine, Matrix, Vector};
use crate::error::{Error, Result};

/// The weights sum to zero and have no first moment, so the centres and their images define the spline, as in ITK.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Spline {
    affine: Affine,
    centres: Vec<Vector>,
    weights: Vec<Vector>,
}

impl Spline {
    /// The dense solve grows with the cube of this.
    pub const MAX_CENTRES: usize = 3000;

    /// The spline that takes each of `from` exactly to its partner in `to`.
    pub fn through(from: &[Vector], to: &[Vector]) -> Result<Self> {
        if from.len() != to.len() || from.len() > Self::MAX_CENTRES {
            let cause = format!("a spline cannot take {} landmarks to {}", from.len(), to.len());
            return Err(Error::input(cause, format!("Give pairs, {} at most", Self::MAX_CENTRES)));
        }
        let basis = SplineBasis::new(from.to_vec())?;
        let targets = DMatrix::from_fn(to.len(), 3, |row, axis| to[row][axis]);
        let coefficients = basis.design(from).lu().solve(&targets).filter(|all| all.iter().all(|x| x.is_finite()));
        Ok(basis.spline(&coefficients.ok_or_else(degenerate)?))
    }

    pub fn centres(&self) -> &[Vector] {
        &self.centres
    }

    pub fn weights(&self) -> &[Vector] {
        &self.weights
    }

    pub fn affine(&self) -> &Affine {
        &self.affine
    }

    pub fn apply(&self, point: Vector) -> Vector {
        let bends = self.centres.iter().zip(&self.weights).map(|(centre, weight)| weight * (point - centre).norm());
        bends.fold(self.affine.apply(point), |sum, bend| sum + bend)
    }

    /// The similarity `first` and then this spline, as one spline.
    pub fn after_similarity(&self, first: &Affine) -> Self {
        let (back, scale) = (first.inverse().unwrap_or_else(Affine::identity), first.linear.determinant().cbrt());
        Self {
            affine: first.then(&self.affine),
            centres: self.centres.iter().map(|centre| back.apply(*centre)).collect(),
            weights: self.weights.iter().map(|weight| weight * scale).collect(),
        }
    }

    /// The image of `point` and the derivative there.
    pub fn apply_with_jacobian(&self, point: Vector) -> (Vector, Matrix) {
        let (mut image, mut jacobian) = (self.affine.apply(point), self.affine.linear);
        for (centre, weight) in self.centres.iter().zip(&self.weights) {
            let offset = point - centre;
            let distance = offset.norm();
            image += weight * distance;
            jacobian += weight * (offset / distance.max(1e-9)).transpose();
        }
        (image, jacobian)
    }
}

fn degenerate() -> Error {
    Error::input("the spline's landmarks repeat or lie in one plane", "Give four or more that span a volume")
}

/// All splines on one set of centres, as a linear model with one coefficient row for each centre.
/// The first four rows are the affine part.
pub(crate) struct SplineBasis {
    centres: Vec<Vector>,
    /// Orthonormal columns that span the weights with no sum and no first moment.
    bends: DMatrix<f64>,
}

impl SplineBasis {
    pub fn new(centres: Vec<Vector>) -> Result<Self> {
        let count = centres.len();
        if count < 4 {
            return Err(degenerate());
        }
        let polynomial = DMatrix::from_fn(count, 4, |row, column| if column < 3 { centres[row][column] } else { 1.0 });
        let factors = polynomial.qr();
        if !factors.r().diagonal().iter().all(|pivot| pivot.abs() > 1e-6) {
            return Err(degenerate());
        }
        let mut transposed = DMatrix::identity(count, count);
        factors.q_tr_mul(&mut transposed);
        Ok(Self { centres, bends: transposed.rows(4, count - 4).transpose() })
    }

    /// The matrix that takes coefficients to the images of `points`.
    pub fn design(&self, points: &[Vector]) -> DMatrix<f64> {
        let mut design = DMatrix::from_element(points.len(), self.centres.len(), 1.0);
        design.columns_mut(0, 3).copy_from(&DMatrix::from_fn(points.len(), 3, |row, axis| points[row][axis]));
        design.columns_mut(4, self.bends.ncols()).copy_from(&(self.distances(points) * &self.bends));
        design
    }

    /// The quadratic form of the bending energy in each column of coefficients.
    pub fn bending(&self) -> DMatrix<f64> {
        let (count, free) = (self.centres.len(), self.bends.ncols());
        let mut energy = DMatrix::zeros(count, count);
        let bent = -(self.bends.transpose() * self.distances(&self.centres) * &self.bends);
        energy.view_mut((4, 4), (free, free)).copy_from(&bent);
        energy
    }

    pub fn spline(&self, coefficients: &DMatrix<f64>) -> Spline {
        let weights = &self.bends * coefficients.rows(4, self.bends.ncols());
        Spline {
            affine: Affine::from_rows(std::array::from_fn(|axis| std::array::from_fn(|row| coefficients[(row, axis)]))),
            centres: self.centres.clone(),
            weights: weights.row_iter().map(|row| Vector::new(row[0], row[1], row[2])).collect(),
        }
    }

    fn distances(&self, points: &[Vector]) -> DMatrix<f64> {
        DMatrix::from_fn(points.len(), self.centres.len(), |row, column| (points[row] - self.centres[column]).norm())
    }
}
