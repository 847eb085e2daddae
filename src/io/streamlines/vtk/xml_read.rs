//! Reading VTP in any encoding.

use std::sync::atomic::{AtomicU64, Ordering};

use super::polydata::{self, Connectivity, PolyData};
use super::xml_layout::{Entry, Layout, Piece, Place};
use super::{FieldData, SPACE, blocks, unpack_bits};
use crate::error::Result;
use crate::io::access::Reading;
use crate::io::numbers::{Encoding, Number, NumberType, Stored};
use crate::io::source::{Source, damaged, quoted};
use crate::io::streamlines::folder::concatenate;
use crate::io::{limits, text};
use crate::tracts::{Array, Tracts};

struct File<'a> {
    layout: &'a Layout,
    reading: &'a Reading<'a>,
    /// The bytes that no array has claimed yet. Arrays that shared theirs could take memory without bound.
    unclaimed: AtomicU64,
}

pub(in crate::io::streamlines) fn read(reading: &Reading) -> Result<Tracts> {
    let layout = Layout::read(reading)?;
    let storage = match layout.appended {
        Some((_, true)) => "appended base64",
        Some((_, false)) => "appended raw",
        None => "inline",
    };
    let compression = layout.compressor.map(|name| format!(", {name:?}").to_lowercase()).unwrap_or_default();
    reading.note("format", format!("VTK XML polydata, {storage}{compression}"));
    let file = File { layout: &layout, reading, unclaimed: layout.file_bytes.into() };
    let fields = file.fields()?;
    let is_lps = polydata::is_lps(fields.texts(SPACE).and_then(|texts| Some(texts.first()?.as_str())), reading)?;
    let (mut pieces, mut unplaced) = (Vec::new(), Vec::new());
    for piece in &layout.pieces {
        let mut data = file.piece(piece, &mut unplaced)?;
        if is_lps {
            polydata::lps_to_ras(&mut data.coordinates);
        }
        pieces.push(data.into_lines(reading)?);
    }
    polydata::finish(concatenate(pieces, reading)?, fields, unplaced, reading)
}

impl File<'_> {
    fn fields(&self) -> Result<FieldData> {
        let mut fields = FieldData::default();
        for entry in &self.layout.fields {
            let tuples = entry.tuples.unwrap_or(0);
            if entry.type_name == "String" {
                fields.texts.push((entry.name.clone(), self.strings(entry, tuples)?));
            } else {
                fields.arrays.push(self.array(entry, tuples)?);
            }
        }
        Ok(fields)
    }

    fn piece(&self, piece: &Piece, unplaced: &mut Vec<String>) -> Result<PolyData> {
        let find = |parent: &str, name: Option<&str>| {
            let is_it = |entry: &&Entry| entry.parent == parent && name.is_none_or(|name| name == entry.name);
            let missing = || damaged(format!("{parent} lacks its array {}", name.unwrap_or("of coordinates")));
            piece.entries.iter().find(is_it).ok_or_else(missing)
        };
        let coordinates = || match piece.points {
            0 => Ok(Vec::new()),
            points => self.values(find("Points", None)?, points.saturating_mul(3)),
        };
        let lines = || -> Result<_> {
            let (mut ends, mut connectivity) = (Vec::<i64>::new(), Connectivity::default());
            if piece.lines > 0 {
                ends = self.values(find("Lines", Some("offsets"))?, piece.lines)?;
                let count = ends[ends.len() - 1] as u64;
                let (mut source, stored) = self.open_numbers(find("Lines", Some("connectivity"))?, count)?;
                connectivity.read(&mut source, stored, count)?;
            }
            Ok((ends, connectivity))
        };
        let (coordinates, lines) = rayon::join(coordinates, lines);
        let (coordinates, (ends, connectivity)) = (coordinates?, lines?);
        let (vertices, faces) = (piece.vertices as usize, piece.faces as usize);
        let mut data = PolyData { coordinates, ends, connectivity, vertices, faces, ..PolyData::default() };
        let cells = piece.vertices.saturating_add(piece.lines).saturating_add(piece.faces);
        for entry in &piece.entries {
            match entry.parent.as_str() {
                "PointData" | "CellData" if entry.type_name == "String" => unplaced.push(entry.name.clone()),
                "PointData" if piece.tensors.as_ref() == Some(&entry.name) => {
                    data.point_data.push(polydata::full_tensors(self.array(entry, piece.points)?));
                }
                "PointData" => data.point_data.push(self.array(entry, piece.points)?),
                "CellData" => data.cell_data.push(self.array(entry, cells)?),
                _ => {}
            }
        }
        Ok(data)
    }

    fn values<T: Number>(&self, entry: &Entry, count: u64) -> Result<Vec<T>> {
        let (mut source, stored) = self.open_numbers(entry, count)?;
        source.values(stored, count)
    }

    fn array(&self, entry: &Entry, items: u64) -> Result<Array> {
        let count = items.saturating_mul(entry.components as u64);
        let values = if entry.type_name == "Bit" && !matches!(entry.place, Place::Text(_)) {
            unpack_bits(&self.values(entry, count.div_ceil(8))?, count)
        } else {
            let (mut source, stored) = self.open_numbers(entry, count)?;
            source.numbers(stored, count)?
        };
        Ok(Array::new(&entry.name, entry.components, values))
    }

    /// Each string ends in a zero; as text, each byte is a number.
    fn strings(&self, entry: &Entry, count: u64) -> Result<Vec<String>> {
        let (mut source, length) = self.open(entry)?;
        let stored = NumberType::I8.stored(if length.is_some() { Encoding::Little } else { Encoding::Text });
        let (mut texts, mut bytes, mut total) = (Vec::new(), Vec::<u8>::new(), 0);
        while texts.len() < limits::within(count, limits::PARTS, "strings")? {
            source.append(stored, 1, &mut bytes)?;
            total += 1;
            limits::within(total, limits::HEADER_BYTES, "bytes of names")?;
            if bytes.last() == Some(&0) {
                texts.push(text::decode_bytes(&bytes[..bytes.len() - 1]));
                bytes.clear();
            }
        }
        Ok(texts)
    }

    fn open_numbers(&self, entry: &Entry, count: u64) -> Result<(Source<'static>, Stored)> {
        let number = NumberType::named(if entry.type_name == "Bit" { "uint8" } else { &entry.type_name })
            .ok_or_else(|| damaged(format!("the type {} is not known", quoted(&entry.type_name))))?;
        if count == 0 {
            return Ok((Source::exactly(std::io::empty(), 0, self.reading.context), number.stored(Encoding::Text)));
        }
        match self.open(entry)? {
            (source, None) => Ok((source, number.stored(Encoding::Text))),
            (source, Some(length)) if length == count.saturating_mul(number.bytes() as u64) => {
                Ok((source, number.stored(self.layout.encoding)))
            }
            (_, Some(length)) => Err(damaged(format!(
                "the array {} has {length} bytes where {count} numbers are due",
                quoted(&entry.name)
            ))),
        }
    }

    /// An array's bytes, and their number unless they are text.
    fn open(&self, entry: &Entry) -> Result<(Source<'static>, Option<u64>)> {
        let Reading { path, context, .. } = self.reading;
        let (start, is_base64) = match (entry.place, self.layout.appended) {
            (Place::Text(start), _) => return Ok((Source::open_at(path, start, context)?, None)),
            (Place::Base64(start), _) => (start, true),
            (Place::Appended(offset), Some((start, is_base64))) => (start.saturating_add(offset), is_base64),
            (Place::Appended(_), None) => return Err(damaged("the appended data is missing")),
        };
        let mut source = Source::open_at(path, start, context)?;
        if is_base64 {
            let most = source.bound();
            source = Source::at_most(blocks::from_base64(source), most, context);
        }
        let header = self.layout.header.stored(self.layout.encoding);
        let (source, length, in_file) = match self.layout.compressor {
            Some(compressor) => {
                let (bytes, length, packed) = blocks::expanded(source, header, compressor)?;
                (Source::at_most(bytes, length, context), length, packed)
            }
            None => {
                let length = source.values::<i64>(header, 1)?[0] as u64;
                (source, length, length)
            }
        };
        (self.unclaimed.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(in_file)))
            .map_err(|_| damaged("the file ends too early for the arrays that it claims"))?;
        Ok((source, Some(length)))
    }
}
