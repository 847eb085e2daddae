//! Reading NIfTI.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::header::Header;
use super::*;
use crate::error::{Error, InFile, Result};
use crate::io::access::Reading;
use crate::io::axes::lps;
use crate::io::format::{Format, beside, file_name, split_extension};
use crate::io::limits;
use crate::io::numbers::{Encoding, Number};
use crate::io::options::TensorLayout;
use crate::io::source::{Source, damaged};
use crate::io::volumes::{Declared, Image};
use crate::space::{Content, Matrix, harmonic_order};

/// After the header of a single file come four bytes that announce extensions.
const EXTENDER_BYTES: u64 = 4;

pub(in crate::io::volumes) fn read<T: Number>(reading: &Reading) -> Result<Image<T>> {
    let header_path = half_of_pair(reading.path, ".hdr")?;
    let mut source = Source::open(&header_path, reading.context).in_file(&header_path)?;
    let header = Header::read(&mut source).in_file(&header_path)?;
    let (size, components) = shape(&header)?;
    let grid = placement::grid(&header, size, reading)?;
    let (_, number) = DATATYPES.iter().find(|(code, _)| *code == header.datatype).ok_or_else(|| {
        let cause = format!("its datatype {} is colour, complex or unknown", header.datatype);
        Error::input(cause, "Give an image of real numbers")
    })?;
    let order = if header.encoding == Encoding::Big { "big" } else { "little" };
    reading.note("format", format!("NIfTI-{}, {}, {order}-endian", header.version, number.name()));
    if !(header.voxel_offset >= 0.0 && header.voxel_offset.is_finite()) {
        return Err(damaged(format!("the voxels cannot start at byte {}", header.voxel_offset)));
    }
    let data_path = if header.is_pair { half_of_pair(reading.path, ".img")? } else { header_path };
    let mut padding = header.voxel_offset as u64;
    if header.is_pair {
        reading.of(&half_of_pair(reading.path, ".hdr")?);
        source = reading.of(&data_path).open().in_file(&data_path)?;
    } else {
        padding = padding.saturating_sub(header.length).max(EXTENDER_BYTES);
    }
    source.skip(padding).in_file(&data_path)?;
    let count = grid.voxel_count() as u64 * components as u64;
    let mut values: Vec<T> = source.values(number.stored(header.encoding), count).in_file(&data_path)?;
    source.finish().in_file(&data_path)?;
    scale(&mut values, &header, reading);
    Ok(Image { grid, values, declared: declared(&header, components) })
}

/// The `.hdr` or `.img` of a pair that may be named by either; a single file is its own header.
fn half_of_pair(path: &Path, ending: &str) -> Result<PathBuf> {
    let is_named = split_extension(&file_name(path)).1.to_lowercase().starts_with(ending);
    if is_named || (ending == ".hdr" && Format::of_name(path) != Some(Format::NiftiPair)) {
        return Ok(path.to_owned());
    }
    path.metadata()?;
    beside(path, &[ending, &format!("{ending}.gz")]).ok_or_else(|| {
        Error::input(
            format!("the {ending} file of this pair is missing"),
            "Keep both files in one folder, with one name",
        )
    })
}

fn shape(header: &Header) -> Result<([usize; 3], usize)> {
    let sides = usize::try_from(header.dim[0]).ok().and_then(|rank| header.dim.get(1..=rank));
    let sides = (sides.filter(|sides| !sides.is_empty() && sides.iter().all(|side| *side > 0)))
        .ok_or_else(|| damaged(format!("the sizes {:?} are impossible", header.dim)))?;
    let components = sides.iter().skip(3).fold(1_u64, |product, side| product.saturating_mul(*side as u64));
    let size = std::array::from_fn(|axis| sides.get(axis).map_or(1, |side| *side as usize));
    Ok((size, limits::within(components, limits::COMPONENTS, "volumes")?))
}

fn scale<T: Number>(values: &mut [T], header: &Header, reading: &Reading) {
    let (slope, intercept) = (header.slope, if header.intercept.is_finite() { header.intercept } else { 0.0 });
    if slope.is_finite() && slope != 0.0 && (slope, intercept) != (1.0, 0.0) {
        const BATCH: usize = 1 << 16;
        reading.note("scaling", format!("stored values times {slope}, plus {intercept}"));
        values.par_chunks_mut(BATCH).for_each(|batch| {
            batch.iter_mut().for_each(|value| *value = T::from_real(value.real() * slope + intercept));
        });
    }
}

fn declared(header: &Header, components: usize) -> Declared {
    match (header.intent, header.intent_name.as_str(), components) {
        (INTENT_SYMMETRIC_MATRIX, _, 6) => Declared::Layout(TensorLayout::Ants),
        (_, NAME_MRTRIX_TENSOR, 6) => Declared::Layout(TensorLayout::Mrtrix),
        (_, NAME_FSL_TENSOR, 6) => Declared::Layout(TensorLayout::Fsl),
        (_, NAME_VECTORS, 3) => Declared::Content(Content::Vectors),
        (_, NAME_PEAKS, _) if components.is_multiple_of(3) => Declared::Content(Content::Peaks),
        (_, NAME_FOD, _) if harmonic_order(components).is_some() => Declared::Content(Content::Fod),
        (_, NAME_SPM, 3) => Declared::Positions,
        (_, NAME_NIFTYREG, 3) => match header.intent_parameter {
            0.0 => Declared::Positions,
            1.0 => Declared::Displacements { frame: Matrix::identity(), is_resampling: true },
            _ => Declared::UnreadWarp("NiftyReg's control points or velocities", "reg_transform -def"),
        },
        (intent, _, 3) if INTENTS_OF_FSL.contains(&intent) => {
            Declared::UnreadWarp("a warp in FSL's convention", "wb_command -convert-warpfield -to-itk")
        }
        (INTENT_DISPLACEMENT, _, 3) => Declared::Displacements { frame: Matrix::identity(), is_resampling: true },
        (_, NAME_DISPLACEMENTS, 3) => Declared::Displacements { frame: lps(), is_resampling: true },
        (INTENT_VECTOR, _, 3) => Declared::Vectors(None),
        (INTENT_LABEL, ..) => Declared::Content(Content::Labels(Vec::new())),
        _ if header.dim[0] == 5 => Declared::of_lists(header.dim[4] as usize, header.dim[5] as usize),
        _ => Declared::Nothing,
    }
}
