//! Files, one module a format. This layer knows the data types and no method.

mod staging;

use std::path::Path;

pub(crate) use staging::Staging;

use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::options::{Options, Param, Values, options};

options! {
    /// What a file cannot say about itself.
    pub(crate) struct ReadOptions {
        /// The scan's b-values, if they are not in its header or in a .bval file beside it.
        bval: Option<String> = Param::text("b-value file"),
        /// The scan's gradient directions in FSL's convention, if they are not in its header or in a .bvec file beside it.
        bvec: Option<String> = Param::text("b-vector file"),
    }
}

/// The options that bear on reading an input of this kind.
pub(crate) fn read_params(kind: DataKind) -> Vec<Param> {
    match kind {
        DataKind::Dwi | DataKind::Diffusion => ReadOptions::params(),
        _ => Vec::new(),
    }
}

/// The options that bear on writing an output of this kind.
pub(crate) fn write_params(_kind: DataKind) -> Vec<Param> {
    Vec::new()
}

/// Reads `path` as `kind`; `values` holds what the user gave for [`read_params`].
pub(crate) fn read(path: &Path, _kind: DataKind, _values: &Values, _context: &Context) -> Result<Data> {
    Err(Error::input("the format is not known", "Use one that is").in_file(path))
}

/// Stages `data` for `path`, in the format that its extension names.
pub(crate) fn write(data: &Data, path: &Path, _values: &Values, staging: &Staging, _context: &Context) -> Result<()> {
    match data {
        Data::Text(text) => staging.write(path, |out| Ok(out.write_all(text.as_bytes())?)),
        Data::Bytes(bytes) => staging.write(path, |out| Ok(out.write_all(bytes)?)),
        _ => Err(Error::input("the format is not known", "Use one that is").in_file(path)),
    }
}
