//! Files, one module a format. This layer knows the data types and no method.

mod access;
mod format;
mod gzip;
mod limits;
mod names;
mod numbers;
mod options;
mod source;
mod staging;
mod streamlines;
mod table;
mod text;
mod volumes;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(crate) use access::Conventions;
use access::{Reading, Writing};
use format::Format;
use options::WriteOptions;
pub(crate) use options::{ReadOptions, read_params, write_params};
pub(crate) use staging::Staging;

use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, InFile, Result};
use crate::options::{Options, Values};

/// Reads `path` as `kind`; `values` holds what the user gave for [`read_params`].
pub(crate) fn read(path: &Path, kind: DataKind, values: &Values, context: &Context) -> Result<Data> {
    Ok(inspect(path, kind, &ReadOptions::from_values(values), context)?.0)
}

/// As [`read`], and tells how the file was understood.
pub(crate) fn inspect(
    path: &Path,
    kind: DataKind,
    options: &ReadOptions,
    context: &Context,
) -> Result<(Data, Conventions)> {
    let conventions = Mutex::default();
    let data = read_any(&Reading { path, options, context, conventions: &conventions }, kind).in_file(path)?;
    Ok((data, conventions.into_inner().unwrap_or_else(PoisonError::into_inner)))
}

fn read_any(reading: &Reading, kind: DataKind) -> Result<Data> {
    if kind == DataKind::Table {
        return table::read(reading).map(Data::Table);
    }
    match Format::of_file(reading.path, reading.context)? {
        Some(format) if format.holds_streamlines() => streamlines::read(reading, format).map(Data::Tracts),
        Some(format) if format.holds_volume() => volumes::read(reading, format, kind).map(Data::Volume),
        Some(Format::Csv | Format::Tsv) => table::read(reading).map(Data::Table),
        None if kind == DataKind::File => text::read(reading.path).map(Data::Text),
        _ => Err(Error::input("the format is not known", "Use one that docs/formats.md lists")),
    }
}

/// Stages `data` for `path`, in the format that its extension names.
pub(crate) fn write(data: &Data, path: &Path, values: &Values, staging: &Staging, context: &Context) -> Result<()> {
    write_any(data, &Writing { path, options: &WriteOptions::from_values(values), context, staging })
}

fn write_any(data: &Data, writing: &Writing) -> Result<()> {
    writing.context.check()?;
    match data {
        Data::Tracts(tracts) => streamlines::write(tracts, writing),
        Data::Volume(volume) => volumes::write(volume, writing),
        Data::Table(table) => table::write(table, writing),
        Data::Text(text) => writing.bytes(text),
        Data::Bytes(bytes) => writing.bytes(bytes),
        Data::Set(items) => write_folder(items, writing),
        _ => Err(format::cannot_write("this", "another")),
    }
    .in_file(writing.path)
}

fn write_folder(items: &[(String, Data)], writing: &Writing) -> Result<()> {
    writing.staging.make_folder(writing.path)?;
    let mut distinct = names::Distinct::default();
    let paths: Vec<_> = items.iter().map(|(name, _)| writing.path.join(distinct.file_name(name))).collect();
    let written: Vec<_> =
        items.par_iter().zip(&paths).map(|((_, item), path)| write_any(item, &writing.of(path))).collect();
    written.into_iter().collect()
}
