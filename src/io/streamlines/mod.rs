//! Streamline formats.

mod flaws;
mod folder;
mod labels;
mod tck;
mod tcs;
mod tiny_track;
mod trk;
mod trx;
mod vtk;

use std::path::PathBuf;

use rayon::prelude::*;

pub(crate) use flaws::Flaws;

use super::access::{Reading, Writing};
use super::format::{Format, cannot_write, names_folder};
use crate::buffer::Buffer;
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::space::{Affine, Point, to_point, to_vector};
use crate::tracts::Tracts;

pub(super) fn read(reading: &Reading, format: Format, kind: DataKind) -> Result<Tracts> {
    let mut tracts = read_file(reading, format)?;
    labels::groups_from_array(&mut tracts, kind == DataKind::Template, reading)?;
    report_flaws(&tracts, kind, reading);
    Ok(tracts)
}

/// A folder with one of `files` for each bundle.
pub(super) fn read_folder(reading: &Reading, files: &[(PathBuf, Format)], kind: DataKind) -> Result<Tracts> {
    folder::read(reading, files).inspect(|tracts| report_flaws(tracts, kind, reading))
}

fn read_file(reading: &Reading, format: Format) -> Result<Tracts> {
    let tracts = match format {
        Format::Trx => trx::read(reading),
        Format::Tck => tck::read(reading),
        Format::Tcs => tcs::read(reading),
        Format::Trk => trk::read(reading),
        Format::Vtk => vtk::read_legacy(reading),
        Format::Vtp => vtk::read_xml(reading),
        Format::TinyTrack => tiny_track::read(reading),
        _ => Err(Error::input("it holds no streamlines", "Check that this is the right input")),
    }?;
    tracts.validate()?;
    Ok(tracts)
}

/// Repeated points do no harm, nor does a template that leaves its grid; `info` counts those too.
fn report_flaws(tracts: &Tracts, kind: DataKind, reading: &Reading) {
    let flaws = Flaws::of(tracts);
    if let Some(flaws) =
        flaws.text().filter(|_| flaws.unusable() > 0 || (kind != DataKind::Template && flaws.outside_reference() > 0))
    {
        reading.warn(format!("among the {} streamlines are {flaws}", tracts.len()));
    }
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    tracts.validate()?;
    let format = Format::of_name(writing.path);
    let mut tracts = tracts.clone();
    if matches!(format, Some(Format::Trx | Format::Trk | Format::Tcs))
        && let Some(grid) = writing.reference()?
    {
        tracts.reference = Some(grid);
        if let outside @ 1.. = Flaws::of(&tracts).outside_reference() {
            writing.warn(format!("{outside} of the {} streamlines reach outside the reference image", tracts.len()));
        }
    }
    match format {
        Some(Format::Trx) => trx::write(&tracts, writing),
        Some(Format::Tck) => tck::write(&tracts, writing),
        Some(Format::Tcs) => tcs::write(&tracts, writing),
        Some(Format::Trk) => trk::write(&tracts, writing),
        Some(Format::Vtk) => vtk::write_legacy(&tracts, writing),
        Some(Format::Vtp) => vtk::write_xml(&tracts, writing),
        None if names_folder(writing.path) && !tracts.groups.is_empty() => folder::write(&tracts, writing),
        _ => Err(cannot_write("streamlines", ".trx, .vtp, .vtk, .trk, .trk.gz, .tck or .tcs")),
    }
}

/// Coordinates as points, in the memory that they already have.
struct Coordinates(Vec<f32>);

impl AsRef<[Point]> for Coordinates {
    fn as_ref(&self) -> &[Point] {
        self.0.as_chunks().0
    }
}

fn assemble(mut coordinates: Vec<f32>, offsets: Vec<i64>) -> Result<Tracts> {
    coordinates.shrink_to_fit();
    Tracts::new(Buffer::new(Coordinates(coordinates)), offsets)
}

fn move_points(coordinates: &mut [f32], affine: &Affine) {
    const BATCH: usize = 1 << 14;
    coordinates.as_chunks_mut().0.par_chunks_mut(BATCH).for_each(|batch| {
        batch.iter_mut().for_each(|point| *point = to_point(affine.apply(to_vector(*point))));
    });
}
