//! ITK's transform files. They hold the resampling direction, from target to source, in LPS; ours moves points
//! from source to target in RAS. So a transform is inverted on its way in and out.

mod approximate;
mod hdf5;
mod linear;
mod matrix;
mod read;
mod write;

pub(super) use hdf5::read as read_hdf5;
pub(super) use read::{read_matlab, read_text};
pub(super) use write::write;

use super::axes::lps;
use crate::space::Affine;

const SPLINE: &str = "ThinPlateSplineKernelTransform";
const B_SPLINE: &str = "BSplineTransform";
/// That of ITK 3, which is followed in its file by a linear transform to add to.
const OLD_B_SPLINE: &str = "BSplineDeformableTransform";
const FIELD: &str = "DisplacementFieldTransform";
const COMPOSITE: &str = "CompositeTransform";

/// One transform as a file lists it.
#[derive(Default)]
struct Entry {
    /// Such as `AffineTransform_double_3_3`.
    class: String,
    parameters: Vec<f64>,
    fixed: Vec<f64>,
}

/// The same map in the other of RAS and LPS.
fn other_frame(affine: &Affine) -> Affine {
    Affine { linear: lps() * affine.linear * lps(), shift: lps() * affine.shift }
}
