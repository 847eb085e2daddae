//! How much a file may claim. Each limit lies well above real use; docs/formats.md lists them.

use crate::error::{Error, Result};
pub(super) use crate::memory::{reserve, zeros};

/// Numbers in one image or array, after decompression.
pub(super) const VALUES: u64 = 1 << 33;
/// Volumes of a scan, or components of an array.
pub(super) const COMPONENTS: u64 = 1 << 16;
/// Transforms in one file.
pub(super) const STEPS: u64 = 64;
/// Arrays, groups, archive members, pieces or header lines in one file.
pub(super) const PARTS: u64 = 1 << 18;
/// Arrays of one file of a folder, or one piece of a VTP file, which are matched with the others' by name.
pub(super) const JOINED_ARRAYS: u64 = 1 << 10;
/// A text header, or any one line of it.
pub(super) const HEADER_BYTES: u64 = 1 << 24;
/// One XML tag, or the name of a matrix.
pub(super) const TAG_BYTES: u64 = 1 << 16;
/// How often the lines of a VTK file with point data may use each point, on average.
pub(super) const POINT_USES: u64 = 256;
/// A file that is text throughout and is read whole.
pub(super) const TEXT_BYTES: u64 = 1 << 28;
/// A markups file, which takes many times its size to parse.
pub(super) const MARKUPS_BYTES: u64 = 1 << 25;
/// Cells of a table.
pub(super) const TABLE_CELLS: u64 = 1 << 23;
/// One compressed block of a VTP file, after decompression.
pub(super) const BLOCK_BYTES: u64 = 1 << 30;
/// Axes of a NRRD file, as in its reference library.
pub(super) const AXES: u64 = 16;
/// Levels of XML elements.
pub(super) const NESTING: u64 = 32;
/// The memory of an LZMA decoder; its strongest preset needs 65 MB.
pub(super) const LZMA_KILOBYTES: u32 = 80 << 10;
/// How many times its size compressed data may grow. Deflate cannot exceed this.
pub(super) const INFLATION: u64 = 1032;

/// `count`, if it is within `limit`.
pub(super) fn within(count: u64, limit: u64, what: &str) -> Result<usize> {
    usize::try_from(count).ok().filter(|_| count <= limit).ok_or_else(|| {
        Error::input(
            format!("it claims {count} {what}, and the limit is {limit}"),
            "If the file is not damaged, split it into smaller ones",
        )
    })
}

/// As [`reserve`], for a list that grows piece by piece to at most `most` items.
pub(super) fn grow<T>(values: &mut Vec<T>, more: usize, most: usize) -> Result<()> {
    if values.capacity() - values.len() >= more {
        return Ok(());
    }
    reserve(values, (values.len() / 2).min(most.saturating_sub(values.len())).max(more))
}
