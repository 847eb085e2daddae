//! Writing VTP.

use std::io::Write;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use super::{SPACE, TENSOR_COMPONENTS, bundles, index_array, points_array, write_as_text};
use crate::context::Context;
use crate::error::Result;
use crate::io::access::Writing;
use crate::io::gzip;
use crate::io::options::Storage;
use crate::tracts::{Array, Numbers, Tracts, with_numbers};

const BLOCK_BYTES: usize = 1 << 18;

struct Writer<'a> {
    out: &'a mut dyn Write,
    storage: Storage,
    context: &'a Context,
    /// What follows the XML, and its length so far.
    appended: Vec<Numbers>,
    offset: usize,
}

pub(in crate::io::streamlines) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let (line_data, mut fields) = bundles::encode(tracts)?;
    fields.texts.insert(0, (SPACE.to_owned(), vec!["RAS".to_owned()]));
    writing.context.heed("storage");
    let (points, lines, storage) = (tracts.points().len(), tracts.len(), writing.options.storage);
    let cells = [
        index_array("connectivity", tracts, 0..points as i64),
        index_array("offsets", tracts, tracts.offsets()[1..].iter().copied()),
    ];
    writing.stream(|out| {
        let compressor = if storage == Storage::Compressed { r#" compressor="vtkZLibDataCompressor""# } else { "" };
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>"#
        )?;
        writeln!(out, "<PolyData>\n<FieldData>")?;
        let mut writer = Writer { out, storage, context: writing.context, appended: Vec::new(), offset: 0 };
        fields.texts.iter().try_for_each(|(name, texts)| writer.strings(name, texts))?;
        fields.arrays.iter().try_for_each(|array| writer.array(array))?;
        writeln!(writer.out, "</FieldData>")?;
        let no_others = r#"NumberOfVerts="0" NumberOfStrips="0" NumberOfPolys="0""#;
        writeln!(writer.out, r#"<Piece NumberOfPoints="{points}" NumberOfLines="{lines}" {no_others}>"#)?;
        writer.element("PointData", &tracts.point_data)?;
        writer.element("CellData", &line_data)?;
        writer.element("Points", &[points_array(tracts)])?;
        writer.element("Lines", &cells)?;
        writeln!(writer.out, "</Piece>\n</PolyData>")?;
        writer.finish()
    })
}

/// XML has no way to spell most control characters.
fn attribute(name: &str) -> String {
    quick_xml::escape::escape(name.replace(char::is_control, " ")).into_owned()
}

fn bytes_of(values: &Numbers) -> &[u8] {
    with_numbers!(values, values => bytemuck::cast_slice(values))
}

impl Writer<'_> {
    fn element(&mut self, name: &str, arrays: &[Array]) -> Result<()> {
        match arrays.iter().find(|array| array.components == TENSOR_COMPONENTS) {
            Some(tensors) => writeln!(self.out, r#"<{name} Tensors="{}">"#, attribute(&tensors.name))?,
            None => writeln!(self.out, "<{name}>")?,
        }
        arrays.iter().try_for_each(|array| self.array(array))?;
        Ok(writeln!(self.out, "</{name}>")?)
    }

    fn strings(&mut self, name: &str, texts: &[String]) -> Result<()> {
        let bytes = texts.iter().flat_map(|text| text.bytes().filter(|byte| *byte != 0).chain([0]));
        write!(self.out, r#"<Array type="String" Name="{}" NumberOfTuples="{}""#, attribute(name), texts.len())?;
        self.data("Array", &bytes.collect::<Vec<_>>().into())
    }

    fn array(&mut self, array: &Array) -> Result<()> {
        let type_name = match array.values {
            Numbers::F32(_) => "Float32",
            Numbers::F64(_) => "Float64",
            Numbers::I32(_) => "Int32",
            Numbers::I64(_) => "Int64",
            Numbers::U8(_) => "UInt8",
        };
        let (components, tuples) = (array.components, array.values.len() / array.components.max(1));
        write!(self.out, r#"<DataArray type="{type_name}" Name="{}""#, attribute(&array.name))?;
        write!(self.out, r#" NumberOfComponents="{components}" NumberOfTuples="{tuples}""#)?;
        self.data("DataArray", &array.values)
    }

    /// Ends the tag that has been begun, and the element.
    fn data(&mut self, element: &str, values: &Numbers) -> Result<()> {
        let bytes = bytes_of(values);
        let length = (bytes.len() as u64).to_le_bytes();
        let appended = match self.storage {
            Storage::Binary => vec![length.to_vec().into(), values.clone()],
            Storage::Compressed => compressed(bytes, self.context)?,
            Storage::Text => {
                writeln!(self.out, r#" format="ascii">"#)?;
                write_as_text(self.out, values, self.context)?;
                return Ok(writeln!(self.out, "</{element}>")?);
            }
            Storage::Base64 => {
                writeln!(self.out, r#" format="binary">"#)?;
                let mut encoder = EncoderWriter::new(&mut *self.out, &STANDARD);
                encoder.write_all(&length)?;
                encoder.write_all(bytes)?;
                return Ok(writeln!(encoder.finish()?, "\n</{element}>")?);
            }
        };
        writeln!(self.out, r#" format="appended" offset="{}"/>"#, self.offset)?;
        self.offset += appended.iter().map(|part| bytes_of(part).len()).sum::<usize>();
        self.appended.extend(appended);
        Ok(())
    }

    fn finish(self) -> Result<()> {
        if !self.appended.is_empty() {
            write!(self.out, "<AppendedData encoding=\"raw\">\n_")?;
            for block in self.appended.iter().flat_map(|part| bytes_of(part).chunks(BLOCK_BYTES)) {
                self.context.check()?;
                self.out.write_all(block)?;
            }
            writeln!(self.out, "\n</AppendedData>")?;
        }
        Ok(writeln!(self.out, "</VTKFile>")?)
    }
}

/// The table of sizes, then the blocks.
fn compressed(bytes: &[u8], context: &Context) -> Result<Vec<Numbers>> {
    let deflate = |block: &[u8]| {
        context.check()?;
        let mut encoder = ZlibEncoder::new(Vec::new(), gzip::LEVEL);
        encoder.write_all(block)?;
        Ok(encoder.finish()?)
    };
    let blocks: Vec<Vec<u8>> = bytes.par_chunks(BLOCK_BYTES).map(deflate).collect::<Result<_>>()?;
    let sizes = [blocks.len(), BLOCK_BYTES, bytes.len() % BLOCK_BYTES].into_iter().chain(blocks.iter().map(Vec::len));
    let table: Vec<_> = sizes.map(|size| size as i64).collect();
    Ok(std::iter::once(table.into()).chain(blocks.into_iter().map(Into::into)).collect())
}
