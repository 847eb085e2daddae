//! MATLAB's version 4 files, which DSI Studio and ITK use: matrices one after another, each with five sizes and a name.

use std::io::Write;

use super::numbers::{Encoding, Fields, NumberType, Stored};
use super::source::{Source, damaged};
use super::{limits, text};
use crate::error::Result;

/// By the tens digit of the type code; the thousands digit is 1 for big-endian.
const TYPES: [NumberType; 6] =
    [NumberType::F64, NumberType::F32, NumberType::I32, NumberType::I16, NumberType::U16, NumberType::U8];

pub(super) struct Variable {
    pub name: String,
    pub stored: Stored,
    pub count: u64,
}

impl Variable {
    /// The next variable, whose values then follow in `source`.
    pub fn next(source: &mut Source) -> Result<Option<Self>> {
        if source.is_at_end()? {
            return Ok(None);
        }
        let bytes = source.array::<20>()?;
        let parse = |(encoding, thousands): (Encoding, u32)| {
            let [code, rows, columns, imaginary, name] =
                Fields { bytes: &bytes, encoding }.numbers::<u32, 5>(0, NumberType::U32);
            let number = TYPES.get(code.checked_sub(thousands)? as usize / 10).filter(|_| imaginary == 0)?;
            Some((number.stored(encoding), u64::from(rows) * u64::from(columns), u64::from(name)))
        };
        let (stored, count, name_bytes) = ([(Encoding::Little, 0), (Encoding::Big, 1000)].into_iter().find_map(parse))
            .ok_or_else(|| damaged("this is no MATLAB version 4 file, or it is damaged"))?;
        limits::within(name_bytes, limits::TAG_BYTES, "bytes in a name")?;
        let name = text::field(&source.values(NumberType::U8.stored(Encoding::Little), name_bytes)?);
        source.admit(stored, count)?;
        Ok(Some(Self { name, stored, count }))
    }
}

pub(super) fn write_column(out: &mut dyn Write, name: &str, values: &[f64]) -> Result<()> {
    out.write_all(bytemuck::cast_slice(&[0, values.len() as u32, 1, 0, name.len() as u32 + 1]))?;
    write!(out, "{name}\0")?;
    Ok(out.write_all(bytemuck::cast_slice(values))?)
}
