//! Numbers as files store them.

use std::io::Write;

use bytemuck::Pod;

use crate::error::Result;

// Writers hand whole arrays to the file as they lie in memory.
const _: () = assert!(cfg!(target_endian = "little"));

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NumberType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl NumberType {
    const NAMES: [(Self, &'static str); 11] = [
        (Self::U8, "uint8"),
        (Self::I8, "int8"),
        (Self::U16, "uint16"),
        (Self::I16, "int16"),
        (Self::U32, "uint32"),
        (Self::I32, "int32"),
        (Self::U64, "uint64"),
        (Self::I64, "int64"),
        (Self::F16, "float16"),
        (Self::F32, "float32"),
        (Self::F64, "float64"),
    ];

    /// From a name such as `uint8` or `Float32`.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(number, _)| *number)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_whole(self) -> bool {
        !matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    pub fn stored(self, encoding: Encoding) -> Stored {
        Stored { number: self, encoding }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Little,
    Big,
    /// Words between blanks or commas.
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stored {
    pub number: NumberType,
    pub encoding: Encoding,
}

/// A type that numbers are held in.
pub(super) trait Number: Pod + Send + Sync + std::fmt::Display {
    const TYPE: NumberType;
    fn from_whole(value: i64) -> Self;
    fn from_real(value: f64) -> Self;
    fn real(self) -> f64;
}

macro_rules! number {
    ($($type:ty: $variant:ident),*) => {$(
        impl Number for $type {
            const TYPE: NumberType = NumberType::$variant;

            #[inline]
            fn from_whole(value: i64) -> Self {
                value as Self
            }

            #[inline]
            fn from_real(value: f64) -> Self {
                value as Self
            }

            #[inline]
            fn real(self) -> f64 {
                self as f64
            }
        }
    )*};
}
number!(u8: U8, i16: I16, u32: U32, i32: I32, i64: I64, f32: F32, f64: F64);

pub(super) fn type_of<T: Number>(_values: &[T]) -> NumberType {
    T::TYPE
}

impl Stored {
    /// Appends the binary numbers in `bytes` to `out`.
    pub fn decode<T: Number>(self, bytes: &[u8], out: &mut Vec<T>) {
        macro_rules! each {
            ($type:ty, $convert:expr) => {{
                let words = bytes.as_chunks().0.iter();
                if self.encoding == Encoding::Big {
                    out.extend(words.map(|word| <$type>::from_be_bytes(*word)).map($convert))
                } else {
                    out.extend(words.map(|word| <$type>::from_le_bytes(*word)).map($convert))
                }
            }};
        }
        match self.number {
            NumberType::U8 => each!(u8, |value| T::from_whole(value.into())),
            NumberType::I8 => each!(i8, |value| T::from_whole(value.into())),
            NumberType::U16 => each!(u16, |value| T::from_whole(value.into())),
            NumberType::I16 => each!(i16, |value| T::from_whole(value.into())),
            NumberType::U32 => each!(u32, |value| T::from_whole(value.into())),
            NumberType::I32 => each!(i32, |value| T::from_whole(value.into())),
            NumberType::U64 => each!(u64, |value| T::from_whole(i64::try_from(value).unwrap_or(i64::MAX))),
            NumberType::I64 => each!(i64, T::from_whole),
            NumberType::F16 => each!(half::f16, |value| T::from_real(value.to_f64_const())),
            NumberType::F32 => each!(f32, |value| T::from_real(value.into())),
            NumberType::F64 => each!(f64, T::from_real),
        }
    }
}

/// A binary header whose fields are asked for by their place.
pub(super) struct Fields<'a> {
    pub bytes: &'a [u8],
    pub encoding: Encoding,
}

impl Fields<'_> {
    pub fn numbers<T: Number, const N: usize>(&self, offset: usize, number: NumberType) -> [T; N] {
        let mut values = Vec::with_capacity(N);
        number.stored(self.encoding).decode(&self.bytes[offset..][..N * number.bytes()], &mut values);
        std::array::from_fn(|index| values[index])
    }

    pub fn number<T: Number>(&self, offset: usize, number: NumberType) -> T {
        self.numbers::<T, 1>(offset, number)[0]
    }
}

/// Puts `values` into a binary header, little-endian.
pub(super) fn put<T: Pod>(header: &mut [u8], offset: usize, values: &[T]) {
    let bytes = bytemuck::cast_slice(values);
    header[offset..][..bytes.len()].copy_from_slice(bytes);
}

/// Writes values that are made as they go, little-endian.
pub(super) fn write_each<T: Pod>(out: &mut dyn Write, mut values: impl Iterator<Item = T>) -> Result<()> {
    const BATCH: usize = 1 << 15;
    let mut batch = Vec::with_capacity(BATCH);
    loop {
        batch.clear();
        batch.extend(values.by_ref().take(BATCH));
        if batch.is_empty() {
            return Ok(());
        }
        out.write_all(bytemuck::cast_slice(&batch))?;
    }
}
