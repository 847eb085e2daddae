//! VTK polydata, in the legacy and the XML format.

mod blocks;
mod bundles;
mod legacy_read;
mod legacy_write;
mod polydata;
mod xml_layout;
mod xml_read;
mod xml_write;

use std::io::Write;

pub(super) use legacy_read::read as read_legacy;
pub(super) use legacy_write::write as write_legacy;
pub(super) use xml_read::read as read_xml;
pub(super) use xml_write::write as write_xml;

use crate::buffer::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::tracts::{Array, Numbers, Tracts, with_numbers};

/// The field array, or the key in a legacy title, by which Slicer declares the frame.
const SPACE: &str = "SPACE";
const TENSOR_COMPONENTS: usize = 9;

/// Arrays that belong to the data set as a whole.
#[derive(Default)]
struct FieldData {
    texts: Vec<(String, Vec<String>)>,
    arrays: Vec<Array>,
}

impl FieldData {
    fn texts(&self, name: &str) -> Option<&[String]> {
        self.texts.iter().find(|(other, _)| other == name).map(|(_, texts)| texts.as_slice())
    }
}

/// The points as an array like any other, without a copy.
fn points_array(tracts: &Tracts) -> Array {
    struct Points(Tracts);
    impl AsRef<[f32]> for Points {
        fn as_ref(&self) -> &[f32] {
            self.0.points().as_flattened()
        }
    }
    Array::new("Points", 3, Numbers::F32(Buffer::new(Points(tracts.clone()))))
}

/// Indices of points, in 32 bits where those suffice.
fn index_array(name: &str, tracts: &Tracts, indices: impl Iterator<Item = i64>) -> Array {
    if i32::try_from(tracts.points().len()).is_ok() {
        Array::new(name, 1, indices.map(|index| index as i32).collect::<Vec<_>>())
    } else {
        Array::new(name, 1, indices.collect::<Vec<_>>())
    }
}

fn write_as_text(out: &mut dyn Write, values: &Numbers, context: &Context) -> Result<()> {
    const PER_LINE: usize = 9;
    with_numbers!(values, values => {
        for line in values.chunks(PER_LINE) {
            context.check()?;
            line.iter().try_for_each(|value| write!(out, "{value:?} "))?;
            writeln!(out)?;
        }
    });
    Ok(())
}

/// A bit array, highest bit first, as one byte for each bit.
fn unpack_bits(bytes: &[u8], count: u64) -> Numbers {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    bits.take(count as usize).collect::<Vec<_>>().into()
}
