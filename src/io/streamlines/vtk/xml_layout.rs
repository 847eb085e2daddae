//! The structure of a VTP file: which arrays it has and where their bytes start. No data is read here.

use std::io::{BufRead, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::blocks::Compressor;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::limits;
use crate::io::numbers::{Encoding, NumberType};
use crate::io::source::{Source, damaged, quoted};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Within its element, at this place in the file.
    Text(u64),
    Base64(u64),
    /// At this offset in the appended data.
    Appended(u64),
}

pub(super) struct Entry {
    /// The element that holds it, such as `PointData` or `Lines`.
    pub parent: String,
    pub name: String,
    pub type_name: String,
    pub components: usize,
    pub tuples: Option<u64>,
    pub place: Place,
}

#[derive(Default)]
pub(super) struct Piece {
    pub points: u64,
    pub vertices: u64,
    pub lines: u64,
    pub faces: u64,
    pub tensors: Option<String>,
    pub entries: Vec<Entry>,
}

pub(super) struct Layout {
    pub file_bytes: u64,
    pub encoding: Encoding,
    /// The type of the lengths before binary data.
    pub header: NumberType,
    pub compressor: Option<Compressor>,
    /// Where the appended data starts, and whether it is base64.
    pub appended: Option<(u64, bool)>,
    pub fields: Vec<Entry>,
    pub pieces: Vec<Piece>,
}

fn not_xml(error: impl std::fmt::Display) -> Error {
    damaged(format!("the XML is cut or damaged ({})", quoted(&error.to_string())))
}

struct Tag {
    name: String,
    attributes: Vec<(String, String)>,
}

impl Tag {
    fn new(start: &BytesStart) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(not_xml)?;
            let value = attribute.normalized_value(XmlVersion::default()).map_err(not_xml)?;
            attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
        }
        Ok(Self { name: start.name().as_ref().to_owned(), attributes })
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(other, _)| other == key).map(|(_, value)| value.as_str())
    }

    fn count(&self, key: &str) -> Result<Option<u64>> {
        let parse = |text: &str| text.trim().parse().map_err(|_| damaged(format!("{key} cannot be {}", quoted(text))));
        self.text(key).filter(|text| !text.is_empty()).map(parse).transpose()
    }

    fn is_array(&self) -> bool {
        self.name == "DataArray" || self.name == "Array"
    }
}

impl Layout {
    pub fn read(reading: &Reading) -> Result<Self> {
        let source = Source::open_at(reading.path, 0, reading.context)?;
        let mut layout = Self {
            file_bytes: source.bound(),
            encoding: Encoding::Little,
            header: NumberType::U32,
            compressor: None,
            appended: None,
            fields: Vec::new(),
            pieces: Vec::new(),
        };
        let (mut reader, mut buffer) = (Reader::from_reader(source.take(0)), Vec::new());
        let mut open: Vec<(Tag, Option<u64>)> = Vec::new();
        let mut parts = 0;
        loop {
            // Text is passed here, so that the parser never holds a whole array.
            let source = reader.get_mut().get_mut();
            source.skip_blanks()?;
            let start = layout.file_bytes - source.bound();
            let has_text = pass_until(source, b'<')?;
            if let Some((_, text @ None)) = open.last_mut().filter(|_| has_text) {
                *text = Some(start);
            }
            reader.get_mut().set_limit(limits::TAG_BYTES);
            buffer.clear();
            let closes = match reader.read_event_into(&mut buffer).map_err(not_xml)? {
                Event::Start(start) => layout.open(Tag::new(&start)?, &mut open).map(|()| false)?,
                Event::Empty(start) => layout.open(Tag::new(&start)?, &mut open).map(|()| true)?,
                Event::End(_) => true,
                Event::Eof => return Err(damaged("the file ends too early, or is no VTK XML file")),
                _ => continue,
            };
            if let Some((tag, _)) = open.last().filter(|(tag, _)| tag.name == "AppendedData" && !closes) {
                let source = reader.get_mut().get_mut();
                pass_until(source, b'_')?;
                layout.appended =
                    Some((layout.file_bytes - source.bound() + 1, tag.text("encoding") == Some("base64")));
                return Ok(layout);
            }
            if let Some((tag, text)) = closes.then(|| open.pop()).flatten() {
                let Some((parent, _)) = open.last() else { return Ok(layout) };
                parts += u64::from(tag.is_array() || tag.name == "Piece");
                limits::within(parts, limits::PARTS, "arrays")?;
                if tag.is_array() {
                    layout.add(&tag, &parent.name, text)?;
                }
            }
        }
    }

    fn open(&mut self, tag: Tag, open: &mut Vec<(Tag, Option<u64>)>) -> Result<()> {
        limits::within(open.len() as u64 + 1, limits::NESTING, "levels of XML")?;
        if open.is_empty() {
            self.describe(&tag)?;
        } else if tag.name == "Piece" {
            let count = |key| Ok::<_, Error>(tag.count(key)?.unwrap_or(0));
            self.pieces.push(Piece {
                points: count("NumberOfPoints")?,
                vertices: count("NumberOfVerts")?,
                lines: count("NumberOfLines")?,
                faces: count("NumberOfStrips")?.saturating_add(count("NumberOfPolys")?),
                ..Piece::default()
            });
        } else if let Some(piece) = self.pieces.last_mut().filter(|_| tag.name == "PointData") {
            piece.tensors = tag.text("Tensors").map(str::to_owned);
        }
        open.push((tag, None));
        Ok(())
    }

    fn describe(&mut self, root: &Tag) -> Result<()> {
        if root.name != "VTKFile" || root.text("type") != Some("PolyData") {
            return Err(Error::input("this XML file holds no VTK polydata", "Give a file of streamlines"));
        }
        if root.text("byte_order") == Some("BigEndian") {
            self.encoding = Encoding::Big;
        }
        if root.text("header_type") == Some("UInt64") {
            self.header = NumberType::U64;
        }
        self.compressor = root.text("compressor").filter(|name| !name.is_empty()).map(Compressor::named).transpose()?;
        Ok(())
    }

    fn add(&mut self, tag: &Tag, parent: &str, text: Option<u64>) -> Result<()> {
        let text = text.unwrap_or(self.file_bytes);
        let place = match (tag.text("format"), tag.count("offset")?) {
            (Some("appended"), Some(offset)) => Place::Appended(offset),
            (Some("binary"), _) => Place::Base64(text),
            (Some("ascii") | None, _) => Place::Text(text),
            (Some(other), _) => return Err(damaged(format!("an array of format {} cannot be found", quoted(other)))),
        };
        let entry = Entry {
            parent: parent.to_owned(),
            name: tag.text("Name").unwrap_or_default().to_owned(),
            type_name: tag.text("type").unwrap_or_default().to_owned(),
            components: limits::within(
                tag.count("NumberOfComponents")?.unwrap_or(1),
                limits::COMPONENTS,
                "components",
            )?,
            tuples: tag.count("NumberOfTuples")?,
            place,
        };
        match self.pieces.last_mut() {
            Some(piece) if parent != "FieldData" => piece.entries.push(entry),
            _ => self.fields.push(entry),
        }
        Ok(())
    }
}

/// Stops before `mark`, and tells whether anything came first.
fn pass_until(source: &mut Source, mark: u8) -> Result<bool> {
    let mut passed = false;
    loop {
        let ahead = source.fill_buf()?;
        match super::blocks::length_before(ahead, mark) {
            0 => return Ok(passed),
            length => source.consume(length),
        }
        passed = true;
    }
}
