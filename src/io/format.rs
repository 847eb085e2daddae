//! Which format a file has: by its extension, and for an input failing that by its first bytes.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::source::Source;
use crate::context::Context;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Trx,
    Tck,
    Tcs,
    Trk,
    Vtk,
    Vtp,
    TinyTrack,
    Nifti,
    NiftiPair,
    Nrrd,
    DetachedNrrd,
    Mif,
    Mgh,
    TrackScalars,
    Dicom,
    ItkText,
    ItkMatlab,
    Hdf5,
    MarkupsJson,
    MarkupsCsv,
    Csv,
    Tsv,
}

/// Where one ends in another, the longer comes first.
const EXTENSIONS: &[(&str, Format)] = &[
    (".trx", Format::Trx),
    (".tck", Format::Tck),
    (".tcs", Format::Tcs),
    (".trk", Format::Trk),
    (".trk.gz", Format::Trk),
    (".vtk", Format::Vtk),
    (".vtp", Format::Vtp),
    (".tt", Format::TinyTrack),
    (".tt.gz", Format::TinyTrack),
    (".nii", Format::Nifti),
    (".nii.gz", Format::Nifti),
    (".hdr", Format::NiftiPair),
    (".hdr.gz", Format::NiftiPair),
    (".img", Format::NiftiPair),
    (".img.gz", Format::NiftiPair),
    (".seg.nrrd", Format::Nrrd),
    (".nrrd", Format::Nrrd),
    (".nhdr", Format::DetachedNrrd),
    (".mif", Format::Mif),
    (".mif.gz", Format::Mif),
    (".mih", Format::Mif),
    (".mgz", Format::Mgh),
    (".mgh", Format::Mgh),
    (".mgh.gz", Format::Mgh),
    (".tfm", Format::ItkText),
    (".mat", Format::ItkMatlab),
    (".h5", Format::Hdf5),
    (".hdf5", Format::Hdf5),
    (".mrk.json", Format::MarkupsJson),
    (".fcsv", Format::MarkupsCsv),
    (".csv", Format::Csv),
    (".tsv", Format::Tsv),
];

fn known_extension(name: &str) -> Option<&'static (&'static str, Format)> {
    let name = name.to_ascii_lowercase();
    EXTENSIONS.iter().find(|(extension, _)| name.ends_with(extension))
}

/// `sub.01.nii.gz` is `sub.01` and `.nii.gz`.
pub(super) fn split_extension(name: &str) -> (&str, &str) {
    const LONGEST_OTHER: usize = 8;
    let is_plain = |end: &&str| end.len() <= LONGEST_OTHER && end.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let other = || name.rsplit_once('.').map(|(_, end)| end).filter(is_plain).filter(|end| !end.is_empty());
    let length = known_extension(name).map(|(extension, _)| extension.len()).or_else(|| Some(other()?.len() + 1));
    name.split_at(name.len() - length.unwrap_or(0))
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// Whether an output's name ends in a slash or is that of a folder.
pub(super) fn names_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}

/// The path with `ending` in place of its whole extension.
pub(super) fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let parts = split_extension(&file_name(path)).1.matches('.').count();
    let mut bare = (0..parts).fold(path.to_owned(), |path, _| path.with_extension("")).into_os_string();
    bare.push(ending);
    bare.into()
}

/// The first file beside `path` that has its stem and one of `endings`, in lower or upper case.
pub(super) fn beside(path: &Path, endings: &[&str]) -> Option<PathBuf> {
    let spellings = endings.iter().flat_map(|ending| [(*ending).to_owned(), ending.to_uppercase()]);
    spellings.map(|ending| with_ending(path, &ending)).find(|other| other.is_file())
}

/// What a folder holds, in order of name, without hidden files.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| !file_name(path).starts_with('.'));
    paths.sort();
    Ok(paths)
}

impl Format {
    pub fn of_name(path: &Path) -> Option<Self> {
        known_extension(&file_name(path)).map(|(_, format)| *format)
    }

    /// `None` for plain text and for anything unknown.
    pub fn of_file(path: &Path, context: &Context) -> Result<Option<Self>> {
        const ENOUGH: u64 = 1024;
        if let Some(format) = Self::of_name(path) {
            return Ok(Some(format));
        }
        let mut start = Vec::new();
        Source::open(path, context)?.take(ENOUGH).read_to_end(&mut start)?;
        let at = |offset: usize, magic: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(magic));
        let text = super::text::decode(&start).unwrap_or_default();
        let signs = [
            (at(0, b"mrtrix tracks"), Self::Tck),
            (at(0, b"fascicle tcs "), Self::Tcs),
            (at(0, b"mrtrix track scalars"), Self::TrackScalars),
            (at(0, b"mrtrix image"), Self::Mif),
            (at(0, b"\x89HDF\r\n"), Self::Hdf5),
            (at(0, b"TRACK\0"), Self::Trk),
            (at(0, b"# vtk DataFile"), Self::Vtk),
            (at(0, b"NRRD000"), Self::Nrrd),
            (at(344, b"n+1\0") || at(4, b"n+2\0"), Self::Nifti),
            (at(128, b"DICM"), Self::Dicom),
            (text.contains("#Insight Transform File"), Self::ItkText),
            (text.contains("markups-schema") || text.contains("\"markups\""), Self::MarkupsJson),
        ];
        Ok(signs.into_iter().find(|(seen, _)| *seen).map(|(_, format)| format))
    }

    pub fn holds_streamlines(self) -> bool {
        matches!(self, Self::Trx | Self::Tck | Self::Tcs | Self::Trk | Self::Vtk | Self::Vtp | Self::TinyTrack)
    }

    pub fn holds_volume(self) -> bool {
        matches!(self, Self::Nifti | Self::NiftiPair | Self::Nrrd | Self::DetachedNrrd | Self::Mif | Self::Mgh)
    }
}

/// The error for an output whose name asks for no format that suits it.
pub(super) fn cannot_write(what: &str, extensions: &str) -> Error {
    Error::input(format!("the extension names no format in which {what} can be written"), format!("Use {extensions}"))
}
