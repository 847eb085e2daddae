//! Writing legacy VTK.

use std::io::Write;

use super::{FieldData, SPACE, TENSOR_COMPONENTS, bundles, index_array, points_array, write_as_text};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::names;
use crate::io::numbers::Number;
use crate::io::options::{Storage, VtkVersion};
use crate::options::Choice;
use crate::tracts::{Array, Numbers, Tracts, with_numbers};

struct Writer<'a> {
    out: &'a mut dyn Write,
    as_text: bool,
    context: &'a Context,
}

pub(in crate::io::streamlines) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let (version, as_text) = (writing.options.vtk_version, writing.options.storage == Storage::Text);
    writing.context.heed("vtk_version");
    if as_text {
        writing.context.heed("storage");
    }
    let (points, lines) = (tracts.points().len(), tracts.len());
    if version == VtkVersion::V42 && i32::try_from(points + lines).is_err() {
        return Err(Error::input("VTK 4.2 cannot hold this many points", "Add --vtk-version 5.1, or write .trx"));
    }
    let (line_data, fields) = bundles::encode(tracts)?;
    writing.stream(|out| {
        writeln!(out, "# vtk DataFile Version {}\nFascicle streamlines {SPACE}=RAS", version.name())?;
        writeln!(out, "{}\nDATASET POLYDATA", if as_text { "ASCII" } else { "BINARY" })?;
        let mut writer = Writer { out, as_text, context: writing.context };
        writer.field(&fields)?;
        writer.array(&format!("POINTS {points}"), &points_array(tracts))?;
        if lines > 0 {
            writer.lines(tracts, version)?;
            writer.attributes(&format!("CELL_DATA {lines}"), line_data)?;
            writer.attributes(&format!("POINT_DATA {points}"), tracts.point_data.clone())?;
        }
        Ok(())
    })
}

/// Names end at a blank, and old readers keep them in a buffer of 256 bytes.
fn word(name: &str) -> String {
    const LONGEST: usize = 255;
    let mut word = escaped(if name.is_empty() { "unnamed" } else { name });
    word.truncate(LONGEST);
    // A reader would take these for its own keywords.
    if word.to_ascii_lowercase().starts_with("metadata") || word.eq_ignore_ascii_case("NULL_ARRAY") {
        word = format!("%{:02X}{}", word.as_bytes()[0], &word[1..]);
    }
    word
}

fn escaped(text: &str) -> String {
    names::escape(text, |letter| !letter.is_ascii_graphic() || "%\",".contains(letter))
}

impl Writer<'_> {
    fn lines(&mut self, tracts: &Tracts, version: VtkVersion) -> Result<()> {
        let (points, lines) = (tracts.points().len(), tracts.len());
        if version == VtkVersion::V42 {
            writeln!(self.out, "LINES {lines} {}", points + lines)?;
            let cells =
                tracts.offsets().windows(2).flat_map(|ends| [ends[1] - ends[0]].into_iter().chain(ends[0]..ends[1]));
            return self.values(&index_array("", tracts, cells).values);
        }
        writeln!(self.out, "LINES {} {points}", lines + 1)?;
        self.array("OFFSETS", &Array::new("", 1, tracts.offsets().to_vec()))?;
        self.array("CONNECTIVITY", &Array::new("", 1, (0..points as i64).collect::<Vec<_>>()))
    }

    /// VTK reads only one array of each attribute unless told otherwise, and every array of a field.
    fn attributes(&mut self, heading: &str, mut arrays: Vec<Array>) -> Result<()> {
        if arrays.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "{heading}")?;
        if let Some(index) = arrays.iter().position(|array| array.components == TENSOR_COMPONENTS) {
            let tensors = arrays.remove(index);
            self.array(&format!("TENSORS {}", word(&tensors.name)), &tensors)?;
        }
        self.field(&FieldData { texts: Vec::new(), arrays })
    }

    fn field(&mut self, fields: &FieldData) -> Result<()> {
        if let count @ 1.. = fields.texts.len() + fields.arrays.len() {
            writeln!(self.out, "FIELD FieldData {count}")?;
        }
        for (name, texts) in &fields.texts {
            writeln!(self.out, "{} 1 {} string", word(name), texts.len())?;
            texts.iter().try_for_each(|text| self.string(text))?;
            writeln!(self.out)?;
        }
        fields.arrays.iter().try_for_each(|array| {
            let items = array.values.len() / array.components.max(1);
            self.array(&format!("{} {} {items}", word(&array.name), array.components), array)
        })
    }

    fn string(&mut self, text: &str) -> Result<()> {
        const FOUR_BYTE_LENGTH: u32 = 1 << 30;
        if self.as_text {
            return Ok(writeln!(self.out, "{}", escaped(text))?);
        }
        self.out.write_all(&(FOUR_BYTE_LENGTH | text.len() as u32).to_be_bytes())?;
        Ok(self.out.write_all(text.as_bytes())?)
    }

    fn array(&mut self, heading: &str, array: &Array) -> Result<()> {
        let type_name = match array.values {
            Numbers::F32(_) => "float",
            Numbers::F64(_) => "double",
            Numbers::I32(_) => "int",
            Numbers::I64(_) => "vtktypeint64",
            Numbers::U8(_) => "unsigned_char",
        };
        writeln!(self.out, "{heading} {type_name}")?;
        self.values(&array.values)
    }

    fn values(&mut self, values: &Numbers) -> Result<()> {
        if self.as_text {
            return write_as_text(self.out, values, self.context);
        }
        with_numbers!(values, values => self.big_endian(values))?;
        Ok(writeln!(self.out)?)
    }

    fn big_endian<T: Number>(&mut self, values: &[T]) -> Result<()> {
        const BATCH: usize = 1 << 15;
        for batch in values.chunks(BATCH) {
            self.context.check()?;
            let mut bytes = bytemuck::cast_slice::<T, u8>(batch).to_vec();
            bytes.chunks_exact_mut(size_of::<T>()).for_each(<[u8]>::reverse);
            self.out.write_all(&bytes)?;
        }
        Ok(())
    }
}
