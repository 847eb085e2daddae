//! Warps: images that hold a displacement or a position in each voxel.

use super::tensors::turned;
use super::{Declared, Image};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::axes::lps;
use crate::io::options::TransformConvention;
use crate::space::{Content, Map, Matrix, Transform, Vector, Volume};

const CURE: &str =
    "Say what it holds with --transform-convention itk, ras or positions; a warp from FSL must be converted first";

pub(super) fn transform(image: Image, reading: &Reading) -> Result<Transform> {
    if image.components() != 3 {
        let cause =
            format!("the image has {} values in each voxel, and a displacement field has 3", image.components());
        return Err(Error::input(cause, "Check that this is the right input"));
    }
    let declared = convention(&image, reading)?;
    if !image.values.iter().all(|value| value.is_finite()) {
        return Err(Error::input(
            "some displacements or positions are not finite",
            "Export a field that fills its grid",
        ));
    }
    let (grid, voxels) = (image.grid, image.grid.voxel_count());
    let (values, is_resampling, what) = match declared {
        Declared::Displacements { frame, is_resampling } => {
            let what = if frame == lps() { "LPS displacements" } else { "RAS displacements" };
            (turned(&image.values, voxels, &frame), is_resampling, what)
        }
        _ => {
            let shift = |(at, value): (usize, &f32)| (f64::from(*value) - grid.centre(at % voxels)[at / voxels]) as f32;
            (image.values.iter().enumerate().map(shift).collect(), true, "RAS positions")
        }
    };
    reading.note(
        "direction",
        format!("{what} in the {} direction", if is_resampling { "resampling" } else { "modelling" }),
    );
    let field = Transform::from(Map::Field(Volume::new(grid, values, Content::Vectors)?));
    Ok(if is_resampling { field.inverse() } else { field })
}

/// Displacements or positions. The user's word counts first, then the header's, then the values.
fn convention(image: &Image, reading: &Reading) -> Result<Declared> {
    /// Displacements that grow as fast as this would have to turn or stretch a head out of all shape.
    const LEAST_VOLUME: f64 = 0.25;
    reading.context.heed("transform_convention");
    let resampling = |frame| Declared::Displacements { frame, is_resampling: true };
    let slopes = usual_slopes(image);
    let spreads = slopes.determinant().abs() > LEAST_VOLUME;
    let follows_position = slopes.determinant() > LEAST_VOLUME && slopes.trace() > 1.0;
    Ok(match (reading.options.transform_convention, &image.declared) {
        (TransformConvention::Itk, _) => resampling(lps()),
        (TransformConvention::Ras, _) => resampling(Matrix::identity()),
        (TransformConvention::Positions, _) | (_, Declared::Positions) => Declared::Positions,
        (_, Declared::UnreadWarp(what, program)) => {
            return Err(Error::input(
                format!("it holds {what}, which is not read"),
                format!("Convert it with {program}"),
            ));
        }
        (_, Declared::Nothing | Declared::Vectors(_)) if follows_position => {
            reading.warn(
                "the values follow their own position, and were taken as absolute positions in RAS, as in a deformation \
                 from SPM or MRtrix3. --transform-convention says so, or otherwise",
            );
            Declared::Positions
        }
        (_, declared @ (Declared::Displacements { .. } | Declared::Vectors(_))) => {
            if spreads {
                reading
                    .warn(format!("the values were taken as displacements, but look like absolute positions. {CURE}"));
            }
            match *declared {
                Declared::Displacements { frame, is_resampling } => Declared::Displacements { frame, is_resampling },
                // ITK and Slicer keep a field's vectors in LPS, whatever the header's space.
                _ => resampling(lps()),
            }
        }
        _ => return Err(Error::input("the image is not marked as a displacement field in ITK's convention", CURE)),
    })
}

/// How the values change with world position, as the median over some voxels.
fn usual_slopes(image: &Image) -> Matrix {
    const MOST: usize = 2000;
    let (grid, voxels) = (&image.grid, image.grid.voxel_count());
    let value = |voxel: usize| Vector::from_fn(|axis, _| image.values[axis * voxels + voxel].into());
    let strides = [grid.index([1, 0, 0]), grid.index([0, 1, 0]), grid.index([0, 0, 1])];
    let has_next = |voxel: &usize| grid.voxel(*voxel).iter().zip(grid.size()).all(|(at, side)| at + 1 < side);
    let slopes = |voxel: usize| {
        Matrix::from_columns(&strides.map(|stride| value(voxel + stride) - value(voxel))) * grid.to_voxel().linear
    };
    let probes = (0..voxels).step_by((voxels / MOST) | 1).filter(has_next).map(slopes);
    let probes: Vec<Matrix> = probes.filter(|slopes| slopes.sum().is_finite()).collect();
    Matrix::from_fn(|row, column| {
        let mut entries: Vec<f64> = probes.iter().map(|slopes| slopes[(row, column)]).collect();
        entries.sort_by(f64::total_cmp);
        entries.get(entries.len() / 2).copied().unwrap_or_default()
    })
}
