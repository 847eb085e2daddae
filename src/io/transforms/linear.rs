//! ITK's linear transforms, each with its own list of parameters.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion};

use crate::space::{Affine, Matrix, Vector};

/// The map y = A (x - c) + c + t, in the file's frame; `None` if the class or its number of parameters is not known.
pub(super) fn affine(class: &str, parameters: &[f64], fixed: &[f64]) -> Option<Affine> {
    let vector = |at: usize| Vector::from_column_slice(&parameters[at..at + 3]);
    let rotation = |quaternion| UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix().into_inner();
    let versor = || rotation(Quaternion::from_parts((1.0 - vector(0).norm_squared()).max(0.0).sqrt(), vector(0)));
    let euler = || {
        let [x, y, z] = [0, 1, 2].map(|axis| Rotation3::new(Vector::ith(axis, parameters[axis])).into_inner());
        if fixed.get(3).is_some_and(|is_zyx| *is_zyx != 0.0) { z * y * x } else { z * x * y }
    };
    // These classes add their scales and skews to the rotation; they do not multiply it.
    let stretch = || Matrix::from_diagonal(&vector(6).add_scalar(-1.0));
    let mut centre = fixed.first_chunk().map_or_else(Vector::zeros, |centre| Vector::from(*centre));
    let (linear, translation) = match (class, parameters) {
        ("IdentityTransform", _) => (Matrix::identity(), Vector::zeros()),
        ("TranslationTransform", [_, _, _]) => (Matrix::identity(), vector(0)),
        ("ScaleTransform", [_, _, _]) => (Matrix::from_diagonal(&vector(0)), Vector::zeros()),
        ("ScaleLogarithmicTransform", [_, _, _]) => (Matrix::from_diagonal(&vector(0).map(f64::exp)), Vector::zeros()),
        ("VersorTransform", [_, _, _]) => (versor(), Vector::zeros()),
        (
            "AffineTransform"
            | "MatrixOffsetTransformBase"
            | "Rigid3DTransform"
            | "ScalableAffineTransform"
            | "FixedCenterOfRotationAffineTransform",
            _,
        ) if parameters.len() == 12 => (Matrix::from_row_slice(&parameters[..9]), vector(9)),
        ("CenteredAffineTransform", _) if parameters.len() == 15 => {
            centre = vector(9);
            (Matrix::from_row_slice(&parameters[..9]), vector(12))
        }
        ("Euler3DTransform", [_, _, _, _, _, _]) => (euler(), vector(3)),
        ("CenteredEuler3DTransform", _) if parameters.len() == 9 => {
            centre = vector(3);
            (euler(), vector(6))
        }
        ("ComposeScaleSkewVersor3DTransform", &[.., xy, xz, yz]) if parameters.len() == 12 => {
            let skew = Matrix::new(1.0, xy, xz, 0.0, 1.0, yz, 0.0, 0.0, 1.0);
            (versor() * Matrix::from_diagonal(&vector(6)) * skew, vector(3))
        }
        ("VersorRigid3DTransform", [_, _, _, _, _, _]) => (versor(), vector(3)),
        ("Similarity3DTransform", [_, _, _, _, _, _, scale]) => (versor() * *scale, vector(3)),
        ("QuaternionRigidTransform", [_, _, _, w, _, _, _]) => {
            (rotation(Quaternion::from_parts(*w, vector(0))), vector(4))
        }
        ("ScaleVersor3DTransform", _) if parameters.len() == 9 => (versor() + stretch(), vector(3)),
        ("ScaleSkewVersor3DTransform", &[.., xy, xz, yx, yz, zx, zy]) if parameters.len() == 15 => {
            (versor() + stretch() + Matrix::new(0.0, xy, xz, yx, 0.0, yz, zx, zy, 0.0), vector(3))
        }
        _ => return None,
    };
    Some(Affine { linear, shift: centre + translation - linear * centre })
}
