//! Reading legacy VTK: versions up to 4.2 with counted cells, and 5.1 with offsets; text or big-endian binary.

use super::polydata::{self, Connectivity, PolyData};
use super::{FieldData, SPACE, TENSOR_COMPONENTS};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::numbers::{Encoding, NumberType, Stored};
use crate::io::source::{Source, damaged, quoted};
use crate::io::{limits, names, text};
use crate::tracts::{Array, Numbers, Tracts};

/// Whose arrays follow, and how many items each has.
#[derive(Clone, Copy)]
enum Section {
    Whole,
    Points(u64),
    Cells(u64),
}

/// The words of a statement that announces data.
struct Line(Vec<String>);

impl Line {
    fn word(&self, index: usize) -> Result<&str> {
        self.0.get(index).map(String::as_str).ok_or_else(|| self.unsound())
    }

    fn count(&self, index: usize) -> Result<u64> {
        self.word(index)?.parse().map_err(|_| self.unsound())
    }

    fn is(&self, keyword: &str) -> bool {
        self.0.first().is_some_and(|first| first.eq_ignore_ascii_case(keyword))
    }

    fn unsound(&self) -> Error {
        damaged(format!("the line {} is not legacy VTK", quoted(&self.0.join(" "))))
    }
}

struct Parser {
    source: Source<'static>,
    encoding: Encoding,
    has_offsets: bool,
    section: Section,
    data: PolyData,
    fields: FieldData,
    unplaced: Vec<String>,
    arrays: u64,
    /// Of the latest array.
    components: usize,
}

pub(in crate::io::streamlines) fn read(reading: &Reading) -> Result<Tracts> {
    let mut source = reading.open()?;
    let first = source.line()?.unwrap_or_default().to_lowercase();
    if !first.trim_start_matches(['\u{feff}', ' ']).starts_with("# vtk datafile version") {
        return Err(damaged("this is no legacy VTK file: it does not start with \"# vtk DataFile\""));
    }
    let title = source.line()?.unwrap_or_default();
    let mut parser = Parser {
        source,
        encoding: Encoding::Text,
        has_offsets: false,
        section: Section::Whole,
        data: PolyData::default(),
        fields: FieldData::default(),
        unplaced: Vec::new(),
        arrays: 0,
        components: 0,
    };
    parser.body()?;
    let storage = if parser.encoding == Encoding::Text { "text" } else { "binary" };
    reading
        .note("format", format!("legacy VTK {}, {storage}", if parser.has_offsets { "5.1" } else { "4.2 or earlier" }));
    let Parser { source, mut data, fields, unplaced, .. } = parser;
    source.finish()?;
    let in_title = ["RAS", "LPS"].into_iter().find(|space| title.to_uppercase().contains(&format!("{SPACE}={space}")));
    if polydata::is_lps(in_title.or_else(|| Some(fields.texts(SPACE)?.first()?)), reading)? {
        polydata::lps_to_ras(&mut data.coordinates);
    }
    polydata::finish(data.into_lines(reading)?, fields, unplaced, reading)
}

fn is_string(type_name: &str) -> bool {
    ["string", "utf8_string"].iter().any(|name| type_name.eq_ignore_ascii_case(name))
}

impl Parser {
    /// The next keyword or array name, past any block of metadata.
    fn keyword(&mut self) -> Result<Option<String>> {
        loop {
            self.source.skip_blanks()?;
            match self.source.token(true)? {
                Some(word) if word.eq_ignore_ascii_case("METADATA") => self.metadata()?,
                word => return Ok(word),
            }
        }
    }

    /// It ends at a blank line, but a component without a name has a blank line too.
    fn metadata(&mut self) -> Result<()> {
        self.source.line()?;
        while let Some(line) = self.source.line()?.filter(|line| !line.trim().is_empty()) {
            if line.trim().eq_ignore_ascii_case("COMPONENT_NAMES") {
                (0..self.components).try_for_each(|_| self.source.line().map(drop))?;
            }
        }
        Ok(())
    }

    fn due_word(&mut self) -> Result<String> {
        self.keyword()?.ok_or_else(|| damaged("the file ends too early"))
    }

    /// `first` and the `more` words that follow it. As in VTK's own reader, line ends count only before binary data.
    fn statement(&mut self, first: String, more: usize) -> Result<Line> {
        let mut line = Line(vec![first]);
        for _ in 0..more {
            let word = self.source.token(true)?.ok_or_else(|| damaged("the file ends too early"))?;
            line.0.push(word);
        }
        if line.is("SCALARS") && more == 2 {
            line.0.extend(self.source.token(false)?);
            let has_keyword = line.0.pop_if(|last| last.eq_ignore_ascii_case("LOOKUP_TABLE")).is_some();
            if has_keyword || (self.source.is_at_word("LOOKUP_TABLE")? && self.source.token(true)?.is_some()) {
                self.source.token(true)?;
            }
        }
        if self.encoding != Encoding::Text || line.0.iter().skip(2).any(|word| is_string(word)) {
            self.source.line()?;
        }
        Ok(line)
    }

    fn due_statement(&mut self, more: usize) -> Result<Line> {
        let first = self.due_word()?;
        self.statement(first, more)
    }

    fn body(&mut self) -> Result<()> {
        let storage = self.due_statement(0)?;
        if storage.is("BINARY") {
            self.encoding = Encoding::Big;
        } else if !storage.is("ASCII") {
            return Err(storage.unsound());
        }
        let dataset = self.due_statement(1)?;
        if !["POLYDATA", "UNSTRUCTURED_GRID"].contains(&dataset.word(1)?.to_ascii_uppercase().as_str()) {
            return Err(Error::input(
                format!("it holds {}, not polydata", quoted(dataset.word(1)?)),
                "Give streamlines",
            ));
        }
        let mut has_points = false;
        while let Some(first) = self.keyword()? {
            let keyword = first.to_ascii_uppercase();
            let more = match keyword.as_str() {
                "POINT_DATA" | "CELL_DATA" | "CELL_TYPES" => 1,
                "TEXTURE_COORDINATES" => 3,
                _ => 2,
            };
            let line = self.statement(first, more)?;
            match keyword.as_str() {
                "CELL_TYPES" => {
                    const LINE_TYPES: [i32; 2] = [3, 4];
                    let types: Vec<i32> = self.source.values(NumberType::I32.stored(self.encoding), line.count(1)?)?;
                    if !types.iter().all(|code| LINE_TYPES.contains(code)) {
                        return Err(Error::input(
                            "the grid has cells that are not lines",
                            "Save its lines as polydata",
                        ));
                    }
                }
                "POINTS" => {
                    let stored = self.stored(line.word(2)?)?;
                    self.data.coordinates = self.source.values(stored, line.count(1)?.saturating_mul(3))?;
                    (has_points, self.components) = (true, 3);
                }
                "LINES" | "CELLS" => (self.data.ends, self.data.connectivity) = self.cells(&line)?,
                "VERTICES" => self.data.vertices = self.cells(&line)?.0.len(),
                "POLYGONS" | "TRIANGLE_STRIPS" => self.data.faces += self.cells(&line)?.0.len(),
                "POINT_DATA" => self.section = Section::Points(line.count(1)?),
                "CELL_DATA" => self.section = Section::Cells(line.count(1)?),
                "FIELD" => (0..line.count(2)?).try_for_each(|_| self.field_array())?,
                keyword => self.attribute(keyword, &line)?,
            }
        }
        if has_points { Ok(()) } else { Err(damaged("the file ends too early, before its points")) }
    }

    fn stored(&self, name: &str) -> Result<Stored> {
        use NumberType::*;
        let name = name.to_ascii_lowercase();
        let number = match name.as_str() {
            "unsigned_char" => Some(U8),
            "char" | "signed_char" => Some(I8),
            "unsigned_short" => Some(U16),
            "short" => Some(I16),
            "unsigned_int" => Some(U32),
            "int" | "vtkidtype" => Some(I32),
            "unsigned_long" => Some(U64),
            "long" => Some(I64),
            "float" => Some(F32),
            "double" => Some(F64),
            other => other.strip_prefix("vtktype").and_then(NumberType::named),
        };
        Ok(number.ok_or_else(|| damaged(format!("the type {} is not known", quoted(&name))))?.stored(self.encoding))
    }

    fn cells(&mut self, line: &Line) -> Result<(Vec<i64>, Connectivity)> {
        let (count, size) = (line.count(1)?, line.count(2)?);
        let (mut ends, mut connectivity) = (Vec::new(), Connectivity::default());
        if self.source.is_at_word("OFFSETS")? {
            self.has_offsets = true;
            let offsets = self.due_statement(1)?;
            ends = self.source.values(self.stored(offsets.word(1)?)?, count)?;
            if !ends.is_empty() && ends.remove(0) != 0 {
                return Err(damaged("the offsets of the cells do not start at 0"));
            }
            let indices = self.due_statement(1)?;
            let stored = self.stored(indices.word(1)?)?;
            connectivity.read(&mut self.source, stored, size)?;
            return Ok((ends, connectivity));
        }
        let (stored, mut length) = (NumberType::I32.stored(self.encoding), Vec::<i64>::new());
        self.source.admit(stored, size.max(count))?;
        for _ in 0..count {
            length.clear();
            self.source.append(stored, 1, &mut length)?;
            connectivity.read(&mut self.source, stored, length[0] as u64)?;
            limits::grow(&mut ends, 1, count as usize)?;
            ends.push(connectivity.len() as i64);
        }
        if connectivity.len() as u64 + count != size {
            return Err(damaged(format!("the cells do not add up to their stated size of {size}")));
        }
        Ok((ends, connectivity))
    }

    fn attribute(&mut self, keyword: &str, line: &Line) -> Result<()> {
        const RGBA: u64 = 4;
        let (Section::Points(items) | Section::Cells(items)) = self.section else { return Err(line.unsound()) };
        let colour_type = if self.encoding == Encoding::Text { "float" } else { "unsigned_char" };
        let (type_name, components) = match keyword {
            "SCALARS" => (line.word(2)?, line.count(3).unwrap_or(1)),
            "LOOKUP_TABLE" => return self.numbers(colour_type, line.count(2)?.saturating_mul(RGBA)).map(drop),
            "COLOR_SCALARS" => (colour_type, line.count(2)?),
            "VECTORS" | "NORMALS" => (line.word(2)?, 3),
            "TEXTURE_COORDINATES" => (line.word(3)?, line.count(2)?),
            "TENSORS" => (line.word(2)?, TENSOR_COMPONENTS as u64),
            "TENSORS6" => (line.word(2)?, 6),
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => (line.word(2)?, 1),
            _ => return Err(line.unsound()),
        };
        let Some(mut array) = self.array(line.word(1)?, type_name, components, items)? else { return Ok(()) };
        if keyword == "TENSORS6" {
            array = polydata::full_tensors(array);
        } else if keyword == "COLOR_SCALARS" && self.encoding == Encoding::Text {
            let byte = |index| (array.values.get(index) * f64::from(u8::MAX)).round() as u8;
            array.values = (0..array.values.len()).map(byte).collect::<Vec<_>>().into();
        }
        self.keep(array);
        Ok(())
    }

    fn field_array(&mut self) -> Result<()> {
        let name = self.due_word()?;
        if name == "NULL_ARRAY" {
            return Ok(());
        }
        let line = self.statement(name, 3)?;
        if let Some(array) = self.array(line.word(0)?, line.word(3)?, line.count(1)?, line.count(2)?)? {
            self.keep(array);
        }
        Ok(())
    }

    fn keep(&mut self, array: Array) {
        match self.section {
            Section::Whole => self.fields.arrays.push(array),
            Section::Points(_) => self.data.point_data.push(array),
            Section::Cells(_) => self.data.cell_data.push(array),
        }
    }

    /// An array of strings is put away here, and gives `None`.
    fn array(&mut self, name: &str, type_name: &str, components: u64, items: u64) -> Result<Option<Array>> {
        self.arrays += 1;
        limits::within(self.arrays, limits::PARTS, "arrays")?;
        let (name, count) = (names::unescape(name), components.saturating_mul(items));
        let components = limits::within(components, limits::COMPONENTS, "components")?;
        self.components = components;
        if !is_string(type_name) {
            return Ok(Some(Array::new(name, components, self.numbers(type_name, count)?)));
        }
        if let Section::Whole = self.section {
            limits::within(count, limits::PARTS, "strings")?;
            let texts = (0..count).map(|_| self.string()).collect::<Result<_>>()?;
            self.fields.texts.push((name, texts));
        } else {
            (0..count).try_for_each(|_| self.string().map(drop))?;
            self.unplaced.push(name);
        }
        Ok(None)
    }

    fn numbers(&mut self, type_name: &str, count: u64) -> Result<Numbers> {
        let bytes = NumberType::U8.stored(self.encoding);
        match (type_name.eq_ignore_ascii_case("bit"), self.encoding) {
            (false, _) => self.source.numbers(self.stored(type_name)?, count),
            (true, Encoding::Text) => self.source.numbers(bytes, count),
            (true, _) => Ok(super::unpack_bits(&self.source.values(bytes, count.div_ceil(8))?, count)),
        }
    }

    fn string(&mut self) -> Result<String> {
        if self.encoding == Encoding::Text {
            return Ok(names::unescape(&self.source.line()?.ok_or_else(|| damaged("the file ends too early"))?));
        }
        // The top two bits tell whether the length takes 8, 4, 2 or 1 bytes.
        let [first] = self.source.array()?;
        let mut length = u64::from(first & 0x3f);
        for _ in 1..8 >> (first >> 6) {
            length = length << 8 | u64::from(self.source.array::<1>()?[0]);
        }
        Ok(text::decode_bytes(&self.source.values(NumberType::U8.stored(self.encoding), length)?))
    }
}
