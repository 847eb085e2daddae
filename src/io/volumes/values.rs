//! The type of number in which a volume is written.

use std::collections::BTreeMap;
use std::io::Write;

use super::labels::LARGEST_EXACT;
use crate::error::Result;
use crate::io::numbers::{NumberType, write_each};
use crate::space::{Content, Volume};

pub(super) struct ValueType {
    pub stored: NumberType,
    /// The numbers of large labels, by their stand-ins.
    originals: BTreeMap<i64, i64>,
}

impl ValueType {
    pub const FLOAT: Self = Self { stored: NumberType::F32, originals: BTreeMap::new() };

    /// Masks, labels, counts and raw scans are stored as whole numbers, which other programs expect of them.
    pub fn of(volume: &Volume) -> Self {
        let fits =
            |low: f32, high: f32| volume.values().iter().all(|x| (low..=high).contains(x) && *x as i32 as f32 == *x);
        let (may_be_whole, segments) = match volume.content() {
            Content::Labels(segments) => (true, segments.as_slice()),
            Content::Dwi(_) => (true, &[][..]),
            Content::Plain => (volume.values().iter().any(|value| *value != 0.0), &[][..]),
            _ => return Self::FLOAT,
        };
        let originals: BTreeMap<_, _> = segments.iter().filter_map(|one| Some((one.value, one.original?))).collect();
        if !originals.is_empty() && fits(-LARGEST_EXACT, LARGEST_EXACT) {
            let is_narrow = originals.values().all(|number| i32::try_from(*number).is_ok());
            return Self { stored: if is_narrow { NumberType::I32 } else { NumberType::I64 }, originals };
        }
        let types = [
            (NumberType::U8, 0.0, u8::MAX.into()),
            (NumberType::I16, i16::MIN.into(), i16::MAX.into()),
            (NumberType::I32, -LARGEST_EXACT, LARGEST_EXACT),
        ];
        let found = types.into_iter().find(|(_, low, high)| may_be_whole && fits(*low, *high));
        Self { stored: found.map_or(NumberType::F32, |found| found.0), ..Self::FLOAT }
    }

    pub fn write(&self, out: &mut dyn Write, values: impl Iterator<Item = f32>) -> Result<()> {
        let number = |value: f32| self.originals.get(&(value as i64)).copied().unwrap_or(value as i64);
        match self.stored {
            NumberType::U8 => write_each(out, values.map(|value| value as u8)),
            NumberType::I16 => write_each(out, values.map(|value| value as i16)),
            NumberType::I32 => write_each(out, values.map(|value| number(value) as i32)),
            NumberType::I64 => write_each(out, values.map(number)),
            _ => write_each(out, values),
        }
    }
}
