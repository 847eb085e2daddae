//! Image formats, and what their numbers mean.

mod gradients;
mod nifti;

use super::access::{Reading, Writing};
use super::format::{Format, cannot_write};
use super::numbers::{NumberType, write_each};
use crate::data::DataKind;
use crate::error::Result;
use crate::space::{Content, Grid, Matrix, Volume};

pub(super) fn read(reading: &Reading, _format: Format, kind: DataKind) -> Result<Volume> {
    let image = nifti::read(reading)?;
    let components = image.values.len() / image.grid.voxel_count();
    let content = match (image.declared, kind) {
        (Declared::Content(content), _) => content,
        (_, DataKind::Dwi | DataKind::Diffusion) => {
            Content::Dwi(gradients::resolve(reading, None, &image.grid, components)?)
        }
        (_, DataKind::Labels) => Content::Labels(Vec::new()),
        (_, DataKind::Peaks) => Content::Peaks,
        _ => Content::Plain,
    };
    Volume::new(image.grid, image.values, content)
}

pub(super) fn write(volume: &Volume, writing: &Writing) -> Result<()> {
    match Format::of_name(writing.path) {
        Some(Format::Nifti | Format::NiftiPair) => nifti::write(volume, writing),
        _ => Err(cannot_write("a volume", ".nii.gz, .nii, .hdr, .nrrd or .nhdr")),
    }
}

/// An image as its file has it, one whole component after another.
struct Image {
    grid: Grid,
    values: Vec<f32>,
    declared: Declared,
}

/// What the file itself says of its components.
enum Declared {
    Nothing,
    /// In our own order and frame.
    Content(Content),
    Tensor(super::options::TensorLayout),
}

/// The directions of the voxel axes in the world.
fn voxel_axes(grid: &Grid) -> Matrix {
    Matrix::from_columns(&[0, 1, 2].map(|axis| grid.to_world().linear.column(axis).normalize()))
}

/// FSL counts along the voxel axes, but backwards along the first if they are right-handed.
fn fsl_axes(grid: &Grid) -> Matrix {
    let mut axes = voxel_axes(grid);
    if axes.determinant() > 0.0 {
        axes.column_mut(0).neg_mut();
    }
    axes
}

/// Masks, labels, counts and raw scans are stored as whole numbers, which other programs expect of them.
fn number_type(volume: &Volume) -> NumberType {
    let fits = |low: f32, high: f32| volume.values().iter().all(|x| (low..=high).contains(x) && *x as i32 as f32 == *x);
    let may_be_whole = match volume.content() {
        Content::Labels(_) | Content::Dwi(_) => true,
        Content::Plain => volume.values().iter().any(|value| *value != 0.0),
        _ => false,
    };
    const LARGEST_EXACT: f32 = (1 << f32::MANTISSA_DIGITS) as f32;
    let types = [
        (NumberType::U8, 0.0, u8::MAX.into()),
        (NumberType::I16, i16::MIN.into(), i16::MAX.into()),
        (NumberType::I32, -LARGEST_EXACT, LARGEST_EXACT),
    ];
    types.into_iter().find(|(_, low, high)| may_be_whole && fits(*low, *high)).map_or(NumberType::F32, |found| found.0)
}

/// `number` is one that [`number_type`] gives.
fn write_values(out: &mut dyn std::io::Write, number: NumberType, values: impl Iterator<Item = f32>) -> Result<()> {
    match number {
        NumberType::U8 => write_each(out, values.map(|value| value as u8)),
        NumberType::I16 => write_each(out, values.map(|value| value as i16)),
        NumberType::I32 => write_each(out, values.map(|value| value as i32)),
        _ => write_each(out, values),
    }
}
