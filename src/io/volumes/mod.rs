//! Image formats, and what their numbers mean.

mod bedpostx;
mod correction;
mod gradients;
mod meaning;
mod nifti;
mod nrrd;
mod tensors;

use std::path::{Path, PathBuf};

pub(super) use bedpostx::{is_bedpostx, read as read_bedpostx};
pub(super) use correction::corrected;
pub(super) use gradients::are_named as gradients_are_named;

use super::access::{Reading, Writing};
use super::axes::lps;
use super::format::{Format, beside, cannot_write};
use super::numbers::{NumberType, write_each};
use super::options::{ReadOptions, TensorLayout};
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::space::{Content, Grid, Matrix, Volume};

/// A volume, or the transform that a displacement field is.
pub(super) fn read(reading: &Reading, format: Format, kind: DataKind) -> Result<Data> {
    let image =
        if matches!(format, Format::Nifti | Format::NiftiPair) { nifti::read(reading) } else { nrrd::read(reading) }?;
    match (kind, &image.declared) {
        (DataKind::Transform, _) | (DataKind::File, Declared::Displacements { .. }) => {
            meaning::displacements(image, reading).map(Data::Transform)
        }
        _ => meaning::interpret(image, kind, reading).map(Data::Volume),
    }
}

pub(super) fn write(volume: &Volume, writing: &Writing) -> Result<()> {
    match Format::of_name(writing.path) {
        Some(Format::Nifti | Format::NiftiPair) => nifti::write(volume, writing),
        Some(Format::Nrrd | Format::DetachedNrrd) => nrrd::write(volume, writing),
        _ => Err(cannot_write("a volume", ".nii.gz, .nii, .hdr, .nrrd or .nhdr")),
    }
}

/// The files that are read along with an image.
pub(super) fn companions(path: &Path) -> Vec<PathBuf> {
    let gradients = gradients::GradientFiles::find(path, &ReadOptions::default());
    let own = match Format::of_name(path) {
        Some(Format::NiftiPair) => {
            [".hdr", ".hdr.gz", ".img", ".img.gz"].iter().filter_map(|half| beside(path, &[half])).collect()
        }
        Some(Format::DetachedNrrd) => nrrd::data_files(path).unwrap_or_default(),
        Some(Format::Nifti | Format::Nrrd) => Vec::new(),
        _ => return Vec::new(),
    };
    own.into_iter().chain(gradients.b_values).chain(gradients.vectors).collect()
}

/// `field` holds displacements in RAS, in the resampling direction.
pub(super) fn write_displacements(field: &Volume, writing: &Writing) -> Result<()> {
    let in_lps = tensors::turned(field.values(), field.grid().voxel_count(), &lps());
    match Format::of_name(writing.path) {
        Some(Format::Nifti | Format::NiftiPair) => nifti::write_displacements(field.grid(), &in_lps, writing),
        _ => nrrd::write_displacements(field.grid(), &in_lps, writing),
    }
}

/// An image as its file has it, one whole component after another.
struct Image {
    grid: Grid,
    values: Vec<f32>,
    declared: Declared,
}

impl Image {
    fn components(&self) -> usize {
        self.values.len() / self.grid.voxel_count()
    }
}

/// What the file itself says of its components. Each matrix takes the file's axes to world RAS.
enum Declared {
    Nothing,
    /// In our own order and frame.
    Content(Content),
    Gradients(gradients::GradientTable),
    Tensor(tensors::Storage),
    /// Tensors in a layout that the user may overrule.
    Layout(TensorLayout),
    Vectors(Option<Matrix>),
    Displacements {
        frame: Matrix,
        is_resampling: bool,
    },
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
