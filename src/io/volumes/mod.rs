//! Image formats, and what their numbers mean.

mod bedpostx;
mod content;
mod correction;
mod fields;
mod gradient_sidecars;
mod gradients;
mod labels;
mod masks;
mod meaning;
mod mgh;
mod mif;
mod nifti;
mod nrrd;
mod sidecar;
mod strides;
mod tensors;
mod values;

use std::path::{Path, PathBuf};

pub(super) use bedpostx::{is_bedpostx, read as read_bedpostx};
pub(super) use gradients::are_named as gradients_are_named;
pub(crate) use sidecar::{PhaseEncoding, read_phase_encoding};

use super::access::{Reading, Writing};
use super::axes::lps;
use super::format::{Format, beside, cannot_write};
use super::numbers::Number;
use super::options::{ReadOptions, TensorLayout};
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::space::{Content, Grid, Matrix, Volume};

/// A volume, or the transform that a displacement field is.
pub(super) fn read(reading: &Reading, format: Format, kind: DataKind) -> Result<Data> {
    let mut image = read_image(reading, format)?;
    if labels::may_be_large(&image, kind) {
        labels::renumber(&mut image, &read_image::<f64>(reading, format)?.values);
    }
    match (kind, &image.declared) {
        (DataKind::Transform, _) | (DataKind::File, Declared::Displacements { .. } | Declared::Positions) => {
            fields::transform(image, reading).map(Data::Transform)
        }
        _ => meaning::interpret(image, kind, reading).map(Data::Volume),
    }
}

fn read_image<T: Number>(reading: &Reading, format: Format) -> Result<Image<T>> {
    match format {
        Format::Nifti | Format::NiftiPair => nifti::read(reading),
        Format::Mif => mif::read(reading),
        Format::Mgh => mgh::read(reading),
        _ => nrrd::read(reading),
    }
}

/// A volume from memory, under the same options and checks as one from a file.
pub(super) fn adopt(volume: Volume, kind: DataKind, reading: &Reading) -> Result<Volume> {
    match (kind, volume.content()) {
        (_, Content::Dwi(_)) => reading.context.heed("fix_gradients"),
        (DataKind::Diffusion | DataKind::Peaks, Content::Peaks) => {
            content::check_peaks(volume.values(), volume.grid(), reading)?
        }
        (DataKind::Diffusion | DataKind::Tensor, Content::Tensor) => content::check_tensors(volume.values(), reading),
        (DataKind::Labels | DataKind::Region, _) => labels::warn_if_rounded(&volume, reading),
        _ => {}
    }
    if kind == DataKind::Region {
        masks::settle(volume, reading)
    } else {
        correction::corrected(volume, reading.options)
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
        Some(Format::Nifti | Format::Nrrd | Format::Mif | Format::Mgh) => Vec::new(),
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
struct Image<T = f32> {
    grid: Grid,
    values: Vec<T>,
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
    /// For each voxel of a target, where it lies in the source, in world RAS.
    Positions,
    /// What it is, and the program that makes a readable warp of it.
    UnreadWarp(&'static str, &'static str),
    /// A fourth and a fifth axis of these lengths, one of which could hold vectors.
    Lists([usize; 2]),
}

impl Declared {
    fn of_lists(fourth: usize, fifth: usize) -> Self {
        if fourth.min(fifth) > 1 && (fourth == 3 || fifth == 3) { Self::Lists([fourth, fifth]) } else { Self::Nothing }
    }
}
