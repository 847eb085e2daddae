//! Free-form deformations by cubic B-splines, as ITK defines them.

use rayon::prelude::*;

use super::{Affine, Content, Grid, Matrix, Vector, Volume};
use crate::error::{Error, Result};

/// Takes a point to its image under `bulk`, plus a displacement. That is zero where a point lacks its 64 knots.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BSpline {
    grid: Grid,
    /// In world mm, for each knot.
    coefficients: Vec<Vector>,
    bulk: Affine,
}

impl BSpline {
    const SUPPORT: usize = 4;

    pub fn new(grid: Grid, coefficients: Vec<Vector>, bulk: Affine) -> Result<Self> {
        if coefficients.len() != grid.voxel_count() || grid.size().iter().any(|side| *side < Self::SUPPORT) {
            let cause = format!("{} coefficients on {:?} knots are no cubic B-spline", coefficients.len(), grid.size());
            return Err(Error::input(cause, "Export the transform again"));
        }
        Ok(Self { grid, coefficients, bulk })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn coefficients(&self) -> &[Vector] {
        &self.coefficients
    }

    pub fn bulk(&self) -> &Affine {
        &self.bulk
    }

    /// The image of `point` and the derivative there.
    pub fn apply_with_jacobian(&self, point: Vector) -> (Vector, Matrix) {
        /// In knots: a point on the border stays within, however it was rounded.
        const ROUNDING: f64 = 1e-9;
        let (at, size) = (self.grid.to_voxel().apply(point), self.grid.size());
        if !(0..3).all(|axis| at[axis] >= 1.0 - ROUNDING && at[axis] <= size[axis] as f64 - 2.0 + ROUNDING) {
            return (self.bulk.apply(point), self.bulk.linear);
        }
        let first = [0, 1, 2].map(|axis| (at[axis] as usize).clamp(1, size[axis] - 3) - 1);
        let [x, y, z] = [0, 1, 2].map(|axis| weights(at[axis] - 1.0 - first[axis] as f64));
        let (mut shift, mut slopes) = (Vector::zeros(), Matrix::zeros());
        for (k, (wz, dz)) in z.into_iter().enumerate() {
            for (j, (wy, dy)) in y.into_iter().enumerate() {
                let row = &self.coefficients[self.grid.index([first[0], first[1] + j, first[2] + k])..];
                let sum =
                    |weight: fn((f64, f64)) -> f64| row.iter().zip(x).map(|(knot, x)| knot * weight(x)).sum::<Vector>();
                let (value, slope) = (sum(|x| x.0), sum(|x| x.1));
                shift += value * (wy * wz);
                slopes += Matrix::from_columns(&[slope * (wy * wz), value * (dy * wz), value * (wy * dz)]);
            }
        }
        (self.bulk.apply(point) + shift, self.bulk.linear + slopes * self.grid.to_voxel().linear)
    }

    /// The displacements on a finer grid over the same part of space, for those who know no B-splines.
    pub fn to_field(&self) -> Result<Volume> {
        const MOST_SIDE: usize = 128;
        let spans = self.grid.size().map(|side| side - 3);
        let steps = spans.map(|span| (MOST_SIDE / span).max(1));
        let scales = Matrix::from_diagonal(&steps.map(|steps| 1.0 / steps as f64).into());
        let to_world = Affine { linear: scales, shift: Vector::repeat(1.0) }.then(self.grid.to_world());
        let grid = Grid::new([0, 1, 2].map(|axis| spans[axis] * steps[axis] + 1), to_world)?;
        let shift = |voxel| self.apply_with_jacobian(grid.centre(voxel)).0 - grid.centre(voxel);
        let shifts: Vec<Vector> = (0..grid.voxel_count()).into_par_iter().map(shift).collect();
        let values: Vec<_> = (0..3).flat_map(|axis| shifts.iter().map(move |shift| shift[axis] as f32)).collect();
        Volume::new(grid, values, Content::Vectors)
    }
}

/// The weight of each of four knots and its derivative, at the share `t` of the way from the second to the third.
fn weights(t: f64) -> [(f64, f64); BSpline::SUPPORT] {
    let s = 1.0 - t;
    let inner = |t: f64| (3.0 * t * t * t - 6.0 * t * t + 4.0) / 6.0;
    let inner_slope = |t: f64| 1.5 * t * t - 2.0 * t;
    [
        (s * s * s / 6.0, -s * s / 2.0),
        (inner(t), inner_slope(t)),
        (inner(s), -inner_slope(s)),
        (t * t * t / 6.0, t * t / 2.0),
    ]
}
