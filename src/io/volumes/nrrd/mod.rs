//! NRRD, attached and detached, with the keys that Slicer uses for scans and segmentations.

mod data;
mod header;
mod keys;
mod read;
mod write;

pub(super) use read::{data_files, read};
pub(super) use write::{write, write_displacements};

/// The key by which our own files say what NRRD has no kind for.
const CONTENT_KEY: &str = "fascicle_content";
const FOD: &str = "FOD in the basis of MRtrix3, version 1";
const PEAKS: &str = "peaks, version 1";
const FIELD_TYPE_KEY: &str = "displacement field type";
