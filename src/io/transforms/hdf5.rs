//! ITK's transforms in HDF5, as ANTs, Slicer, fMRIPrep and QSIPrep write them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use hdf5_reader::group::Group;
use hdf5_reader::storage::FileStorage;
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};

use super::Entry;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::limits;
use crate::io::numbers::{Encoding, NumberType};
use crate::io::source::{damaged, open_file};
use crate::space::Transform;

/// ITK writes chunks of a million numbers; small files still hold one whole.
const LEAST_BUDGET: u64 = 1 << 24;

pub(in crate::io) fn read(reading: &Reading) -> Result<Transform> {
    reading.note("format", "ITK transform, HDF5");
    let entries =
        catch_unwind(AssertUnwindSafe(|| entries(reading))).unwrap_or_else(|_| Err(unsound("its structure")))?;
    super::read::chain(&entries, reading)
}

fn unsound(error: impl std::fmt::Display) -> Error {
    damaged(format!("this is no HDF5 file, or it is damaged ({error})"))
}

fn entries(reading: &Reading) -> Result<Vec<Entry>> {
    let (file, length) = open_file(reading.path)?;
    let budget = length.saturating_mul(limits::INFLATION).clamp(LEAST_BUDGET, limits::VALUES) as usize;
    let options =
        OpenOptions { chunk_cache_bytes: 0, max_chunk_bytes: budget, max_read_bytes: budget, ..OpenOptions::default() };
    let storage = Arc::new(FileStorage::from_file(file).map_err(unsound)?);
    let file = Hdf5File::from_storage_with_options(storage, options).map_err(unsound)?;
    let list = file.group("/TransformGroup").map_err(|_| {
        Error::input("this HDF5 file has no TransformGroup", "Give a transform that ANTs, Slicer or ITK wrote")
    })?;
    let count = limits::within(list.member_names().map_err(unsound)?.0.len() as u64, limits::STEPS, "transforms")?;
    let entry = |index: usize| {
        reading.context.check()?;
        let group = list.group(&index.to_string()).map_err(unsound)?;
        let class = group.dataset("TransformType").and_then(|name| name.read_string()).map_err(unsound)?;
        Ok(Entry { class, parameters: numbers(&group, "Parameters")?, fixed: numbers(&group, "FixedParameters")? })
    };
    (0..count).map(entry).collect()
}

/// A composite has none of its own. Some releases of ITK misspelt the names.
fn numbers(group: &Group, name: &str) -> Result<Vec<f64>> {
    let present = group.member_names().map_err(unsound)?.1;
    let name =
        ["Transform", "Tranform"].map(|start| format!("{start}{name}")).into_iter().find(|name| present.contains(name));
    name.map_or(Ok(Vec::new()), |name| decoded(&group.dataset(&name).map_err(unsound)?))
}

fn decoded(dataset: &Dataset) -> Result<Vec<f64>> {
    let (number, order) = match dataset.dtype() {
        Datatype::FloatingPoint { size: 4, byte_order } => (NumberType::F32, byte_order),
        Datatype::FloatingPoint { size: 8, byte_order } => (NumberType::F64, byte_order),
        _ => return Err(unsound("parameters that are no floating-point numbers")),
    };
    let (bytes, mut values) = (dataset.read_raw_bytes().map_err(unsound)?, Vec::new());
    limits::reserve(&mut values, bytes.len() / number.bytes())?;
    number
        .stored(if *order == ByteOrder::BigEndian { Encoding::Big } else { Encoding::Little })
        .decode(&bytes, &mut values);
    Ok(values)
}
