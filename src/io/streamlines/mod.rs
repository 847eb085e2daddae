//! Streamline formats.

mod tck;
mod trx;

use super::access::{Reading, Writing};
use super::format::{Format, cannot_write};
use crate::error::Result;
use crate::space::Point;
use crate::tracts::Tracts;

pub(super) fn read(reading: &Reading, format: Format) -> Result<Tracts> {
    let tracts = match format {
        Format::Tck => tck::read(reading),
        _ => trx::read(reading),
    }?;
    tracts.validate()?;
    Ok(tracts)
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    tracts.validate()?;
    match Format::of_name(writing.path) {
        Some(Format::Trx) => trx::write(tracts, writing),
        Some(Format::Tck) => tck::write(tracts, writing),
        _ => Err(cannot_write("streamlines", ".trx, .vtp, .vtk, .trk, .trk.gz or .tck")),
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
    Tracts::new(crate::buffer::Buffer::new(Coordinates(coordinates)), offsets)
}

/// Whether an output's name ends in a slash or is that of a folder.
fn names_folder(path: &std::path::Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}
