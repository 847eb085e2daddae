//! How directions and tensors turn under the local derivative of a transform.

use crate::space::{Matrix, Vector};

const MAX_SWEEPS: usize = 100;

/// The rotation or reflection that is nearest to `linear`.
pub(crate) fn nearest_rotation(linear: &Matrix) -> Option<Matrix> {
    let factors = linear.try_svd(true, true, f64::EPSILON, MAX_SWEEPS)?;
    Some(factors.u? * factors.v_t?)
}

/// Keeps its length.
pub(super) fn turn_vector(vector: Vector, jacobian: &Matrix) -> Vector {
    (jacobian * vector).try_normalize(f64::MIN_POSITIVE).map_or(vector, |unit| unit * vector.norm())
}

/// Keeps the eigenvalues. The main axis follows the tissue, and the second does as far as it can while at right angles.
pub(super) fn turn_tensor(tensor: Matrix, jacobian: &Matrix) -> Matrix {
    let turned = || {
        let size = Some(tensor.norm()).filter(|size| size.is_normal())?;
        let eigen = (tensor / size).try_symmetric_eigen(f32::EPSILON.into(), MAX_SWEEPS)?;
        let mut order = [0, 1, 2];
        order.sort_by(|a, b| eigen.eigenvalues[*b].total_cmp(&eigen.eigenvalues[*a]));
        let moved = |rank: usize| jacobian * eigen.eigenvectors.column(order[rank]);
        let first = moved(0).try_normalize(f64::MIN_POSITIVE)?;
        let third = first.cross(&moved(1)).try_normalize(f64::MIN_POSITIVE)?;
        let axes = [first, third.cross(&first), third].into_iter().zip(order);
        Some(axes.map(|(axis, index)| axis * axis.transpose() * (size * eigen.eigenvalues[index])).sum())
    };
    turned().unwrap_or(tensor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shear_tilts_a_tensor_across_it_and_leaves_one_along_it() {
        let shear = Matrix::new(1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
        let stick = |axis: Vector| (axis * axis.transpose() * 14.0 + Matrix::identity() * 3.0) * 1e-4;
        assert!((turn_tensor(stick(Vector::x()), &shear) - stick(Vector::x())).norm() < 1e-9);
        assert!(
            (turn_tensor(stick(Vector::y()), &shear) - stick(Vector::new(1.0, 1.0, 0.0).normalize())).norm() < 1e-9
        );
        assert_eq!(turn_tensor(Matrix::zeros(), &shear), Matrix::zeros());
    }
}
