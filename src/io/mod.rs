//! Files, one module a format. This layer knows the data types and no method.

mod access;
mod axes;
mod bids;
pub(crate) mod checksum;
pub(crate) mod dicom;
mod format;
mod gzip;
mod label_columns;
mod label_names;
mod limits;
mod markups;
mod matlab;
mod names;
mod number_rows;
mod numbers;
mod options;
mod source;
mod staging;
mod streamlines;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod transforms;
mod volumes;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(crate) use access::Conventions;
use access::{Reading, Writing};
pub(crate) use axes::{fsl_axes, orientation, voxel_axes};
use format::Format;
pub(crate) use number_rows::parse as number_rows;
pub(crate) use options::{
    ReadOptions, TransformConvention, VectorFrame, WriteOptions, is_file_option, read_params, series_param,
    write_params,
};
pub(crate) use staging::Staging;
pub(crate) use streamlines::Flaws;
pub(crate) use volumes::{PhaseEncoding, read_phase_encoding};

use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, InFile, Result};
use crate::options::{Options, Values};
use crate::space::Content;
use crate::table::Table;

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
    context.note_read(path, path);
    let (conventions, kind) = (Mutex::default(), if kind == DataKind::Spatial { DataKind::File } else { kind });
    let data =
        read_any(&Reading { path, input: path, options, context, conventions: &conventions }, kind).in_file(path)?;
    if let Data::Volume(volume) = &data
        && matches!(volume.content(), Content::Dwi(_))
    {
        ["bval", "bvec", "grad", "fix_gradients"].into_iter().for_each(|name| context.heed(name));
    }
    Ok((data, conventions.into_inner().unwrap_or_else(PoisonError::into_inner)))
}

/// The columns of a table whose titles `keep` accepts.
pub(crate) fn read_table_columns(path: &Path, keep: &dyn Fn(&str) -> bool) -> Result<Table> {
    text::read(path).and_then(|text| table::parse(&text, keep)).in_file(path)
}

/// A text file as what an output of this name would hold; `None` if that is text too.
pub(crate) fn read_text_for(path: &Path, output: &Path, values: &Values, context: &Context) -> Result<Option<Data>> {
    let (options, conventions) = (&ReadOptions::from_values(values), &Mutex::default());
    let reading = Reading { path, input: path, options, context, conventions };
    let is_table = matches!(Format::of_name(path), Some(Format::Csv | Format::Tsv));
    let is_plain = |end: &std::ffi::OsStr| end.eq_ignore_ascii_case("txt") || Some(end) == path.extension();
    match Format::of_name(output) {
        Some(Format::MarkupsJson) => read_any(&reading, DataKind::Points),
        Some(Format::ItkText | Format::ItkMatlab) if !is_table => read_any(&reading, DataKind::Transform),
        Some(Format::Csv | Format::Tsv) if !is_table => label_names::read_as_table(&reading).map(Data::Table),
        Some(_) if is_table => return Ok(None),
        None if is_table && table::format_of(output).is_some() => return Ok(None),
        None if output.extension().is_none_or(is_plain) => return Ok(None),
        _ => Err(Error::input(
            format!("it is plain text, of which no {} can be made", format::file_name(output)),
            "Check the input. Points can become .mrk.json, a matrix .tfm, and label names .csv",
        )),
    }
    .map(Some)
    .in_file(path)
}

/// An input that came from memory, after the options that bear on it as well. Warnings call it `name`.
pub(crate) fn adopt(data: Data, kind: DataKind, name: &str, values: &Values, context: &Context) -> Result<Data> {
    let (path, options, conventions) = (Path::new(name), &ReadOptions::from_values(values), &Mutex::default());
    match data {
        Data::Volume(volume) => {
            volumes::adopt(volume, kind, &Reading { path, input: path, options, context, conventions })
                .map(Data::Volume)
        }
        other => Ok(other),
    }
}

fn read_any(reading: &Reading, kind: DataKind) -> Result<Data> {
    if kind == DataKind::Text {
        return text::read(reading.path).map(Data::Text);
    }
    if reading.path.metadata()?.is_dir() {
        return read_folder(reading, kind);
    }
    if kind == DataKind::Table {
        return table::parse(&reading.text_with_names()?, &|_| true).map(Data::Table);
    }
    match (Format::of_file(reading.path, reading.context)?, kind) {
        (Some(format), _) if format.holds_streamlines() => streamlines::read(reading, format, kind).map(Data::Tracts),
        (Some(format), _) if format.holds_volume() => volumes::read(reading, format, kind),
        (Some(Format::ItkText), _) | (None, DataKind::Transform) => transforms::read_text(reading).map(Data::Transform),
        (Some(Format::ItkMatlab), _) => transforms::read_matlab(reading).map(Data::Transform),
        (Some(Format::MarkupsJson), _) => markups::read_json(reading).map(Data::Markups),
        (Some(Format::MarkupsCsv), _) => markups::read_csv(reading).map(Data::Markups),
        (Some(Format::Csv | Format::Tsv) | None, DataKind::Points) => markups::read_rows(reading).map(Data::Markups),
        (Some(Format::Csv | Format::Tsv), _) => table::parse(&reading.text_with_names()?, &|_| true).map(Data::Table),
        (Some(Format::Hdf5), _) => transforms::read_hdf5(reading).map(Data::Transform),
        (Some(Format::TrackScalars), _) => {
            Err(Error::input("it holds values along streamlines, without their points", "Give the .tck file"))
        }
        (Some(Format::Dicom), _) => dicom::read(reading, kind),
        (None, DataKind::File) => text::read(reading.path).map(Data::Text).map_err(|_| unknown_format()),
        _ => Err(unknown_format()),
    }
}

fn unknown_format() -> Error {
    Error::input(
        "the format is not known",
        "Give streamlines as .trx, .tck, .trk, .vtk, .vtp or .tt.gz, and images as NIfTI, NRRD, .mif, .mgz or a DICOM folder",
    )
}

fn read_folder(reading: &Reading, kind: DataKind) -> Result<Data> {
    if reading.path.join("header.json").is_file() {
        return streamlines::read(reading, Format::Trx, kind).map(Data::Tracts);
    }
    let with_format =
        |path: PathBuf| Format::of_name(&path).filter(|format| format.holds_streamlines()).map(|format| (path, format));
    let bundles: Vec<_> = format::entries(reading.path)?.into_iter().filter_map(with_format).collect();
    let wants_streamlines = matches!(kind, DataKind::Tracts | DataKind::Template | DataKind::Bundles);
    if !wants_streamlines && volumes::is_bedpostx(reading.path) {
        volumes::read_bedpostx(reading).map(Data::Volume)
    } else if !bundles.is_empty() && (wants_streamlines || kind == DataKind::File) {
        streamlines::read_folder(reading, &bundles, kind).map(Data::Tracts)
    } else if !wants_streamlines && dicom::holds_dicom(reading.path, reading.context) {
        dicom::read(reading, kind)
    } else {
        let lacks =
            if wants_streamlines { "no streamline files" } else { "neither DICOM files nor the results of bedpostx" };
        Err(Error::input(format!("this is a folder, and it holds {lacks}"), "Name a file, or the right folder"))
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
        Data::Text(_) | Data::Bytes(_)
            if Format::of_name(writing.path)
                .is_some_and(|format| format.holds_volume() || format.holds_streamlines()) =>
        {
            Err(format::cannot_write("text or a picture", "the extension of its own format"))
        }
        Data::Text(text) => writing.bytes(text),
        Data::Bytes(bytes) => writing.bytes(bytes),
        Data::Set(items) => write_folder(items, writing),
        Data::Transform(transform) => transforms::write(transform, writing),
        Data::Markups(markups) => markups::write(markups, writing),
    }
    .in_file(writing.path)
}

fn write_folder(items: &[(String, Data)], writing: &Writing) -> Result<()> {
    let staging = writing.staging.within(writing.path)?;
    staging.make_folder(writing.path)?;
    staging.watch_streamlines(writing.path)?;
    let (writing, mut distinct) = (Writing { staging: &staging, ..*writing }, names::Distinct::default());
    let paths: Vec<_> = items.iter().map(|(name, _)| writing.path.join(distinct.file_name(name))).collect();
    let written: Vec<_> =
        items.par_iter().zip(&paths).map(|((_, item), path)| write_any(item, &writing.of(path))).collect();
    written.into_iter().collect()
}
