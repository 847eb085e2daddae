//! The numbers of a NRRD file, wherever they lie.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use super::header::Header;
use crate::error::{Error, InFile, Result};
use crate::io::access::Reading;
use crate::io::limits;
use crate::io::numbers::{Encoding, Number, NumberType, Stored};
use crate::io::source::{Source, damaged, quoted};

struct Packing {
    stored: Stored,
    /// As the header names it, in lower case.
    name: String,
    line_skip: u64,
    /// `None` if the data is whatever ends the file.
    byte_skip: Option<u64>,
}

/// `header_bytes` is where attached data starts.
pub(super) fn read<T: Number>(header: &Header, header_bytes: u64, count: u64, reading: &Reading) -> Result<Vec<T>> {
    let packing = Packing::of(header)?;
    let storage = if header.field("datafile").is_some() { "detached" } else { "attached" };
    reading
        .note("format", format!("NRRD, {}, {storage}, {}", packing.stored.number.name(), header.required("encoding")?));
    let (mut values, files) = (Vec::new(), data_files(header, reading.path)?);
    if header.field("datafile").is_none() {
        packing.append(reading, header_bytes, count, &mut values)?;
    } else if files.is_empty() || !count.is_multiple_of(files.len() as u64) {
        return Err(damaged(format!("{count} numbers cannot be shared among {} data files", files.len())));
    }
    for path in &files {
        if !path.exists() {
            return Err(Error::input(
                format!("its data file {} is missing", path.display()),
                "Keep it with the header",
            ));
        }
        packing.append(&reading.of(path), 0, count / files.len() as u64, &mut values).in_file(path)?;
    }
    Ok(values)
}

/// One name, a list, or a pattern such as `slice%03d.raw 1 60 1`; none if the data is attached.
pub(super) fn data_files(header: &Header, path: &Path) -> Result<Vec<PathBuf>> {
    let Some(value) = header.field("datafile") else { return Ok(Vec::new()) };
    let words: Vec<_> = value.split_whitespace().take(6).collect();
    let numbers = words.iter().skip(1).map(|word| word.parse::<i32>().ok().map(i64::from)).collect::<Option<Vec<_>>>();
    let names = match (words.first(), numbers.as_deref()) {
        (Some(&"LIST"), _) => header.listed_files.clone(),
        (Some(pattern), Some([first, last, step, ..])) if pattern.contains('%') => {
            numbered(pattern, *first, *last, *step).ok_or_else(|| header.unsound("datafile"))?
        }
        _ => vec![value.to_owned()],
    };
    let distinct: std::collections::BTreeSet<_> =
        names.iter().map(|name| path.with_file_name(name).canonicalize().unwrap_or(name.into())).collect();
    if distinct.len() < names.len() {
        return Err(damaged("the header names one data file twice"));
    }
    Ok(names.iter().map(|name| path.with_file_name(name)).collect())
}

fn numbered(pattern: &str, first: i64, last: i64, step: i64) -> Option<Vec<String>> {
    const LONGEST_NAME: usize = 255;
    let (before, rest) = pattern.split_once('%').filter(|_| pattern.len() <= LONGEST_NAME)?;
    let (digits, after) = rest.split_once(['d', 'i', 'u'])?;
    let width = if digits.is_empty() { 0 } else { usize::from(digits.parse::<u8>().ok()?) };
    let steps = (last - first).checked_div(step).filter(|steps| (0..limits::PARTS as i64).contains(steps))?;
    Some((0..=steps).map(|index| format!("{before}{:0width$}{after}", first + index * step)).collect())
}

impl Packing {
    fn of(header: &Header) -> Result<Self> {
        let number = number_type(header.required("type")?).ok_or_else(|| header.unsound("type"))?;
        let name = header.required("encoding")?.to_lowercase();
        let is_binary = ["raw", "hex", "gzip", "gz", "bzip2", "bz2"].contains(&name.as_str());
        let encoding = match (name.as_str(), header.field("endian").map(str::to_lowercase).as_deref()) {
            ("ascii" | "text" | "txt", _) => Encoding::Text,
            (_, Some("big")) if is_binary => Encoding::Big,
            (_, endian) if is_binary && (endian == Some("little") || number.bytes() == 1) => Encoding::Little,
            _ if is_binary => return Err(damaged("the header does not give the byte order")),
            _ => {
                return Err(Error::input(
                    format!("the encoding {} is not read", quoted(&name)),
                    "Save it as gzip or raw",
                ));
            }
        };
        let byte_skip = match header.parsed::<i64>("byteskip")?.unwrap_or(0) {
            -1 if encoding != Encoding::Text && name != "hex" => None,
            bytes => Some(u64::try_from(bytes).map_err(|_| header.unsound("byteskip"))?),
        };
        let line_skip = header.parsed("lineskip")?.unwrap_or(0);
        Ok(Self { stored: number.stored(encoding), name, line_skip, byte_skip })
    }

    fn open(&self, reading: &Reading, start: u64) -> Result<Source<'static>> {
        let mut source = Source::open_at(reading.path, start, reading.context)?;
        for _ in 0..self.line_skip {
            if source.skip_until(b'\n')? == 0 {
                return Err(damaged("the file ends too early, within the lines to skip"));
            }
        }
        Ok(match self.name.as_str() {
            "gzip" | "gz" => source.gunzip(),
            "bzip2" | "bz2" => source.bunzip(),
            _ => source,
        })
    }

    fn append<T: Number>(&self, reading: &Reading, start: u64, count: u64, values: &mut Vec<T>) -> Result<()> {
        let mut source = self.open(reading, start)?;
        source.admit(self.stored, count)?;
        source.skip(match self.byte_skip {
            Some(bytes) => bytes,
            None => self.open(reading, start)?.finish()?.saturating_sub(count * self.stored.number.bytes() as u64),
        })?;
        if self.name == "hex" {
            source = source.unhex()?;
        }
        source.append(self.stored, count, values)?;
        source.finish().map(drop)
    }
}

fn number_type(name: &str) -> Option<NumberType> {
    use NumberType::*;
    let name = name.to_lowercase().replace("unsigned", "u").replace("signed", "").replace(' ', "");
    Some(match name.as_str() {
        "char" => I8,
        "uchar" => U8,
        "short" | "shortint" => I16,
        "ushort" | "ushortint" => U16,
        "int" => I32,
        "uint" => U32,
        "longlong" | "longlongint" => I64,
        "ulonglong" | "ulonglongint" => U64,
        "float" => F32,
        "double" => F64,
        other => NumberType::named(other.trim_end_matches("_t"))?,
    })
}
