//! Where a NIfTI image lies: its sform and qform.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion};

use super::header::Header;
use crate::error::Result;
use crate::io::access::Reading;
use crate::io::axes::voxel_axes;
use crate::io::source::damaged;
use crate::space::{Affine, Grid, Matrix, Vector};

/// A quaternion in single precision can move a far corner by nearly this much.
const AGREEMENT_MM: f64 = 0.2;

/// A valid sform, else the qform, else the voxel sizes alone.
pub(super) fn grid(header: &Header, size: [usize; 3], reading: &Reading) -> Result<Grid> {
    let valid = |code: i32, affine: Affine| Some(affine).filter(|affine| code > 0 && affine.inverse().is_some());
    let (sform, qform) =
        (valid(header.sform_code, Affine::from_rows(header.sform)), valid(header.qform_code, qform(header)));
    let (name, affine) = match (sform, qform) {
        (Some(sform), qform) => {
            qform.inspect(|qform| compare(&sform, qform, size, reading));
            ("the sform", sform)
        }
        (None, Some(qform)) => {
            if header.sform_code > 0 {
                reading.warn("the sform is singular or not finite, so the qform was used");
            }
            ("the qform", qform)
        }
        (None, None) if header.sform_code > 0 || header.qform_code > 0 => {
            return Err(damaged("the voxel-to-world matrix is singular or not finite"));
        }
        (None, None) => {
            reading.warn(
                "the image has neither sform nor qform, so LEFT AND RIGHT ARE UNKNOWN. It was centred, with its first \
                 axis pointing left as in FSL and nibabel. Convert the scan from its source again",
            );
            let linear = Matrix::from_diagonal(&spacing(header).component_mul(&Vector::new(-1.0, 1.0, 1.0)));
            let middle = Vector::from(size.map(|side| (side as f64 - 1.0) / 2.0));
            ("the voxel sizes alone", Affine { linear, shift: -(linear * middle) })
        }
    };
    const UNIT_MASK: u8 = 7;
    let (millimetres, unit) = match header.units & UNIT_MASK {
        1 => (1000.0, ", given in metres"),
        3 => (0.001, ", given in micrometres"),
        _ => (1.0, ""),
    };
    if !unit.is_empty() {
        reading.warn(format!("positions were turned into millimetres from {name}{unit}"));
    }
    reading.note("frame", format!("world RAS from {name}{unit}"));
    Grid::new(size, Affine { linear: affine.linear * millimetres, shift: affine.shift * millimetres })
}

fn spacing(header: &Header) -> Vector {
    Vector::from_fn(|axis, _| if header.pixdim[axis + 1] == 0.0 { 1.0 } else { header.pixdim[axis + 1].abs() })
}

fn qform(header: &Header) -> Affine {
    let [b, c, d, x, y, z] = header.quaternion;
    let a = (1.0 - b * b - c * c - d * d).max(0.0);
    // As in the standard's own code, what rounding leaves of the first component counts as none.
    let a = if a < 1e-7 { 0.0 } else { a.sqrt() };
    let rotation = UnitQuaternion::from_quaternion(Quaternion::new(a, b, c, d)).to_rotation_matrix();
    let mut scales = spacing(header);
    if header.pixdim[0] < 0.0 {
        scales.z = -scales.z;
    }
    Affine { linear: rotation.matrix() * Matrix::from_diagonal(&scales), shift: Vector::new(x, y, z) }
}

fn gap(one: &Affine, other: &Affine, size: [usize; 3]) -> f64 {
    let corners = (0..8).map(|corner| Vector::from_fn(|axis, _| ((corner >> axis & 1) * size[axis]) as f64));
    corners.map(|corner| (one.apply(corner) - other.apply(corner)).norm()).fold(0.0, f64::max)
}

fn compare(sform: &Affine, qform: &Affine, size: [usize; 3], reading: &Reading) {
    let gap = gap(sform, qform, size.map(|side| side.saturating_sub(1)));
    if sform.linear.determinant() * qform.linear.determinant() < 0.0 {
        reading.warn(format!(
            "the sform and qform differ in handedness, by up to {gap:.1} mm: LEFT AND RIGHT MAY BE SWAPPED. The sform \
             was used. Check the image against a known landmark"
        ));
    } else if gap > AGREEMENT_MM {
        reading.warn(format!("the sform and qform differ by up to {gap:.1} mm. The sform was used"));
    }
}

/// The handedness and the quaternion's b, c and d; `None` for a sheared grid, which no qform can place.
pub(super) fn quaternion(grid: &Grid) -> Option<(f32, [f32; 3])> {
    const SHEAR: f64 = 1e-4;
    let mut axes = voxel_axes(grid);
    let handedness = axes.determinant().signum();
    axes.column_mut(2).scale_mut(handedness);
    let rotation = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(axes)).normalize();
    let parts = rotation.imag() * 1.0_f64.copysign(rotation.w);
    ((axes.tr_mul(&axes) - Matrix::identity()).amax() < SHEAR).then(|| (handedness as f32, parts.cast().into()))
}
