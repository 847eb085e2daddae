//! Named numbers that ride along with points, streamlines or groups.

use crate::buffer::Buffer;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Numbers {
    F32(Buffer<f32>),
    F64(Buffer<f64>),
    I32(Buffer<i32>),
    I64(Buffer<i64>),
    U8(Buffer<u8>),
}

/// Evaluates `$body` with `$values` bound to the buffer, whatever its number type.
macro_rules! with_numbers {
    ($numbers:expr, $values:ident => $body:expr) => {
        match $numbers {
            $crate::tracts::Numbers::F32($values) => $body,
            $crate::tracts::Numbers::F64($values) => $body,
            $crate::tracts::Numbers::I32($values) => $body,
            $crate::tracts::Numbers::I64($values) => $body,
            $crate::tracts::Numbers::U8($values) => $body,
        }
    };
}
pub(crate) use with_numbers;

macro_rules! numbers_from {
    ($($variant:ident: $type:ty),*) => {$(
        impl From<Vec<$type>> for Numbers {
            fn from(values: Vec<$type>) -> Self {
                Self::$variant(values.into())
            }
        }
    )*};
}
numbers_from!(F32: f32, F64: f64, I32: i32, I64: i64, U8: u8);

impl Numbers {
    pub fn len(&self) -> usize {
        with_numbers!(self, values => values.len())
    }

    pub fn get(&self, index: usize) -> f64 {
        match self {
            Self::F32(values) => values[index].into(),
            Self::F64(values) => values[index],
            Self::I32(values) => values[index].into(),
            Self::I64(values) => values[index] as f64,
            Self::U8(values) => values[index].into(),
        }
    }
}

/// `components` numbers for each item, item after item. A point array of nine is a tensor in world RAS, row by row.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Array {
    pub name: String,
    pub components: usize,
    pub values: Numbers,
}

impl Array {
    pub fn new(name: impl Into<String>, components: usize, values: impl Into<Numbers>) -> Self {
        Self { name: name.into(), components, values: values.into() }
    }

    /// `None` unless all have one number type and width.
    pub fn concat(parts: &[&Self]) -> Option<Self> {
        let first = parts.first().filter(|first| parts.iter().all(|part| part.components == first.components))?;
        macro_rules! joined {
            ($($variant:ident),*) => {
                match first.values {$(Numbers::$variant(_) => {
                    let slices = parts.iter().map(|part| if let Numbers::$variant(values) = &part.values { Some(&values[..]) } else { None });
                    slices.collect::<Option<Vec<_>>>()?.concat().into()
                })*}
            };
        }
        Some(Self { name: first.name.clone(), components: first.components, values: joined!(F32, F64, I32, I64, U8) })
    }

    /// The items in these ranges, in this order.
    pub fn gather(&self, ranges: &[std::ops::Range<usize>]) -> Self {
        let width = self.components;
        let values = with_numbers!(&self.values, values => {
            let pieces: Vec<_> = ranges.iter().map(|range| &values[range.start * width..range.end * width]).collect();
            pieces.concat().into()
        });
        Self { name: self.name.clone(), components: width, values }
    }
}
