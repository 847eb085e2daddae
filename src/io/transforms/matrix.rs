//! Bare matrices: those of FSL's FLIRT, and those of MRtrix3 and NiftyReg. They look alike, and mean different things.

use std::path::Path;

use super::other_frame;
use crate::error::{Error, Result};
use crate::io::access::{Reading, grid_of};
use crate::io::number_rows;
use crate::io::options::TransformConvention;
use crate::io::source::damaged;
use crate::space::{Affine, Grid, Map, Matrix, Transform, Vector};

/// `None` unless the text is three or four rows of four numbers.
pub(super) fn parse(text: &str) -> Option<Affine> {
    const MOST_BYTES: usize = 1 << 16;
    let rows = number_rows::parse(Some(text).filter(|text| text.len() < MOST_BYTES)?).ok()?;
    match rows.into_iter().map(|row| row.try_into().ok()).collect::<Option<Vec<[f64; 4]>>>()?[..] {
        [x, y, z] => Some(Affine::from_rows([x, y, z])),
        [x, y, z, last] if last.iter().zip([0.0, 0.0, 0.0, 1.0]).all(|(value, due)| (value - due).abs() < 1e-5) => {
            Some(Affine::from_rows([x, y, z]))
        }
        _ => None,
    }
}

pub(super) fn transform(matrix: Affine, text: &str, reading: &Reading) -> Result<Transform> {
    let back = matrix.inverse().ok_or_else(|| damaged("the matrix is singular or not finite"))?;
    let (options, is_of_mrtrix) = (reading.options, text.contains("command_history:"));
    let images = options.flirt_in.as_ref().zip(options.flirt_ref.as_ref());
    let (affine, what) = match (options.transform_convention, images.filter(|_| !is_of_mrtrix)) {
        (TransformConvention::Auto, Some((input, reference))) => {
            (of_flirt(&matrix, [input, reference].map(Path::new), reading)?, "FLIRT's, from its input to its reference")
        }
        (TransformConvention::Auto, None) if is_of_mrtrix => (back, "MRtrix3's, from target to source in RAS"),
        (TransformConvention::Ras, _) => (back, "from target to source in RAS"),
        (TransformConvention::Itk, _) => (other_frame(&back), "from target to source in LPS"),
        _ => {
            return Err(Error::input(
                "it is a bare matrix, whose meaning depends on the program that wrote it",
                "For FSL's FLIRT, name both images with --flirt-in and --flirt-ref; for MRtrix3 or NiftyReg, give \
                 --transform-convention ras",
            ));
        }
    };
    reading.context.heed("transform_convention");
    reading.note("format", "a bare matrix");
    reading.note("direction", what);
    Ok(Map::Affine(affine).into())
}

fn of_flirt(matrix: &Affine, images: [&Path; 2], reading: &Reading) -> Result<Affine> {
    let is_another = |input: &Path| input != reading.input && !images.contains(&input);
    if reading.context.files_read().iter().any(|read| read.file == images[0] && is_another(&read.input)) {
        return Err(Error::usage(
            "there are several matrices from FLIRT, and only one pair of images",
            "Convert each to .tfm first, with its own --flirt-in and --flirt-ref",
        ));
    }
    ["flirt_in", "flirt_ref"].into_iter().for_each(|name| reading.context.heed(name));
    let [input, reference] =
        images.map(|image| grid_of(reading.of(image).path, reading.context).map(|grid| to_fsl(&grid)));
    let from_fsl = reference?.inverse().ok_or_else(|| damaged("the reference image's voxels are flat"))?;
    Ok(input?.then(matrix).then(&from_fsl))
}

/// From the world to FSL's millimetres along the voxel axes, which count backwards along the first if they are right-handed.
fn to_fsl(grid: &Grid) -> Affine {
    let mut scaled = Affine { linear: Matrix::from_diagonal(&grid.spacing().into()), shift: Vector::zeros() };
    if grid.to_world().linear.determinant() > 0.0 {
        scaled.shift.x = (grid.size()[0] - 1) as f64 * scaled.linear.m11;
        scaled.linear.m11 = -scaled.linear.m11;
    }
    grid.to_voxel().then(&scaled)
}
