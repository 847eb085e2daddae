//! Bytes on their way in. A source knows the most that it can still hold, so that a count in a header is
//! checked before any memory is taken for it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::limits;
use super::numbers::{Encoding, Number, NumberType, Stored};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::tracts::Numbers;

const CHUNK_BYTES: usize = 1 << 17;
const SHARE_BYTES: usize = 1 << 22;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const LONGEST_WORD: usize = 1 << 12;

/// A file whose content contradicts its format.
pub(super) fn damaged(cause: impl Into<String>) -> Error {
    Error::input(cause, "Copy or export the file again")
}

/// The start of some of a file's text, fit for a message.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    format!("{:?}", text.chars().take(SHOWN).collect::<String>())
}

/// A regular file and its length. Anything else could block or never end.
pub(super) fn open_file(path: &Path) -> Result<(File, u64)> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(Error::input("this is not a file", "Name a file on disk"));
    }
    Ok((File::open(path)?, metadata.len()))
}

pub(super) struct Source<'a> {
    bytes: Box<dyn BufRead + 'a>,
    left: u64,
    /// Whether `left` is what remains, and not just a bound on it.
    exact: bool,
    /// The file and its length, if these are its bytes as they are.
    plain: Option<(PathBuf, u64)>,
    context: Context,
    scratch: Vec<u8>,
}

impl<'a> Source<'a> {
    /// A file, decompressed if it is gzip, whatever its name.
    pub fn open(path: &Path, context: &Context) -> Result<Self> {
        let mut source = Self::open_at(path, 0, context)?;
        Ok(if source.bytes.fill_buf()?.starts_with(&GZIP_MAGIC) { source.gunzip() } else { source })
    }

    /// A file as it is, from `offset` on.
    pub fn open_at(path: &Path, offset: u64, context: &Context) -> Result<Self> {
        let (mut file, length) = open_file(path)?;
        file.seek(SeekFrom::Start(offset.min(length)))?;
        Ok(Self {
            plain: Some((path.to_owned(), length)),
            ..Self::exactly(file, length.saturating_sub(offset), context)
        })
    }

    pub fn exactly(bytes: impl Read + 'a, length: u64, context: &Context) -> Self {
        Self { exact: true, ..Self::at_most(bytes, length, context) }
    }

    pub fn at_most(bytes: impl Read + 'a, length: u64, context: &Context) -> Self {
        let bytes = Box::new(BufReader::with_capacity(CHUNK_BYTES / 2, bytes));
        Self { bytes, left: length, exact: false, plain: None, context: context.clone(), scratch: Vec::new() }
    }

    /// What remains, decompressed.
    pub fn gunzip(self) -> Self {
        Self::at_most(super::gzip::Members::new(self.bytes), self.left.saturating_mul(limits::INFLATION), &self.context)
    }

    /// As [`Self::gunzip`]. Bzip2 packs even runs far tighter than deflate, so only the count of numbers bounds it.
    pub fn bunzip(self) -> Self {
        Self::at_most(bzip2::bufread::BzDecoder::new(self.bytes), limits::VALUES * 8, &self.context)
    }

    /// What remains, taken as pairs of hexadecimal digits among white space.
    pub fn unhex(mut self) -> Result<Self> {
        let mut digits = Vec::new();
        limits::reserve(&mut digits, limits::within(self.left, limits::TEXT_BYTES, "bytes of text")?)?;
        self.read_to_end(&mut digits)?;
        digits.retain(|byte| !byte.is_ascii_whitespace());
        let byte =
            |[high, low]: &[u8; 2]| Some((char::from(*high).to_digit(16)? * 16 + char::from(*low).to_digit(16)?) as u8);
        let bytes = digits.as_chunks().0.iter().map(byte).collect::<Option<Vec<_>>>();
        let bytes = bytes.ok_or_else(|| damaged("the data is not all hexadecimal digits"))?;
        let length = bytes.len() as u64;
        Ok(Self::exactly(std::io::Cursor::new(bytes), length, &self.context))
    }

    /// The number of bytes that remain, if it is known.
    pub fn remaining(&self) -> Option<u64> {
        self.exact.then_some(self.left)
    }

    /// The most bytes that can remain.
    pub fn bound(&self) -> u64 {
        self.left
    }

    pub fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.fill_buf()?.is_empty())
    }

    /// Reads to the end, where compressed data has its checksum, and gives the number of bytes passed.
    pub fn finish(mut self) -> Result<u64> {
        if self.exact {
            return Ok(self.left);
        }
        let mut passed = 0;
        while let length @ 1.. = self.fill_buf()?.len() {
            self.context.check()?;
            self.consume(length);
            passed += length as u64;
        }
        Ok(passed)
    }

    fn expect(&self, bytes: u64) -> Result<()> {
        if bytes <= self.left {
            return Ok(());
        }
        let bound = if self.exact { "only" } else { "at most" };
        Err(damaged(format!("the file ends too early: {bytes} more bytes are due, and {bound} {} follow", self.left)))
    }

    pub fn skip(&mut self, bytes: u64) -> Result<()> {
        self.expect(bytes)?;
        let passed = std::io::copy(&mut self.by_ref().take(bytes), &mut std::io::sink())?;
        if passed == bytes { Ok(()) } else { Err(cut()) }
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The next line without its ending; `None` at the end.
    pub fn line(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        let length = self.by_ref().take(limits::HEADER_BYTES + 1).read_until(b'\n', &mut line)?;
        limits::within(length as u64, limits::HEADER_BYTES, "bytes in a line")?;
        Ok((length > 0).then(|| super::text::decode_bytes(&line).trim_end_matches(['\n', '\r']).to_owned()))
    }

    /// Whether this word comes next, in either case and after any white space. Nothing is consumed.
    pub fn is_at_word(&mut self, word: &str) -> Result<bool> {
        let ahead = self.fill_buf()?;
        if ahead.trim_ascii_start().len() <= word.len() {
            let mut start = Vec::new();
            (&mut self.bytes).take(LONGEST_WORD as u64).read_to_end(&mut start)?;
            let rest = std::mem::replace(&mut self.bytes, Box::new(std::io::empty()));
            self.bytes = Box::new(std::io::Cursor::new(start).chain(rest));
        }
        let ahead = self.fill_buf()?.trim_ascii_start();
        Ok(ahead.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes())))
    }

    /// The next run of bytes that are not white space, if the line has one, or with `any_line` the file.
    pub fn token(&mut self, any_line: bool) -> Result<Option<String>> {
        let is_gap = |byte: &&u8| byte.is_ascii_whitespace() && (any_line || **byte != b'\n');
        while let gap @ 1.. = self.fill_buf()?.iter().take_while(is_gap).count() {
            self.consume(gap);
        }
        let mut token = Vec::new();
        while let length @ 1.. = self.fill_buf()?.iter().take_while(|byte| !byte.is_ascii_whitespace()).count() {
            token.extend_from_slice(&self.fill_buf()?[..length]);
            self.consume(length);
            limits::within(token.len() as u64, limits::TAG_BYTES, "bytes in a word")?;
        }
        Ok((!token.is_empty()).then(|| super::text::decode_bytes(&token)))
    }

    /// Passes blanks and commas.
    pub fn skip_blanks(&mut self) -> Result<()> {
        while let blanks @ 1.. = self.fill_buf()?.iter().take_while(|byte| is_blank(**byte)).count() {
            self.consume(blanks);
        }
        Ok(())
    }

    fn word(&mut self) -> Result<&[u8]> {
        self.skip_blanks()?;
        self.scratch.clear();
        loop {
            let ahead = self.bytes.fill_buf()?;
            let length = ahead.iter().take_while(|byte| !is_blank(**byte)).count();
            let ended = length < ahead.len() || length == 0;
            self.scratch.extend_from_slice(&ahead[..length]);
            self.consume(length);
            if ended || self.scratch.len() > LONGEST_WORD {
                return if self.scratch.is_empty() { Err(cut()) } else { Ok(&self.scratch) };
            }
        }
    }

    /// Refuses a count that cannot be true.
    pub fn admit(&self, stored: Stored, count: u64) -> Result<usize> {
        let least = if stored.encoding == Encoding::Text { 1 } else { stored.number.bytes() as u64 };
        self.expect(count.saturating_mul(least))?;
        limits::within(count, limits::VALUES, "numbers")
    }

    pub fn values<T: Number>(&mut self, stored: Stored, count: u64) -> Result<Vec<T>> {
        let is_large = self.admit(stored, count)?.saturating_mul(size_of::<T>()) > SHARE_BYTES;
        if is_large
            && stored == T::TYPE.stored(Encoding::Little)
            && let Some((path, length)) = self.plain.take()
        {
            return self.read_in_shares(&path, length - self.left, count as usize);
        }
        let mut values = Vec::new();
        self.append(stored, count, &mut values)?;
        Ok(values)
    }

    /// Numbers that need no decoding go straight into place on all threads, as most of the time goes to touching new memory.
    fn read_in_shares<T: Number>(&mut self, path: &Path, start: u64, count: usize) -> Result<Vec<T>> {
        let (mut values, context) = (limits::zeros::<T>(count)?, &self.context);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
        bytes.par_chunks_mut(SHARE_BYTES).enumerate().try_for_each(|(share, bytes)| {
            Source::open_at(path, start + (share * SHARE_BYTES) as u64, context)?.read_exact(bytes)?;
            context.check()
        })?;
        *self = Self::open_at(path, start + bytes.len() as u64, context)?;
        Ok(values)
    }

    /// Where the length is not known, memory is taken only as the numbers arrive.
    pub fn append<T: Number>(&mut self, stored: Stored, count: u64, out: &mut Vec<T>) -> Result<()> {
        let count = self.admit(stored, count)?;
        let (end, most) = (out.len() + count, if out.is_empty() { count } else { usize::MAX });
        if self.exact {
            limits::grow(out, count, most)?;
        }
        while out.len() < end {
            self.context.check()?;
            let batch = (end - out.len()).min(CHUNK_BYTES / stored.number.bytes());
            limits::grow(out, batch, most)?;
            if stored.encoding == Encoding::Text {
                for _ in 0..batch {
                    out.push(parse(self.word()?, stored.number)?);
                }
            } else {
                let length = batch * stored.number.bytes();
                self.scratch.resize(length.max(self.scratch.len()), 0);
                self.bytes.read_exact(&mut self.scratch[..length])?;
                self.left = self.left.saturating_sub(length as u64);
                stored.decode(&self.scratch[..length], out);
            }
        }
        Ok(())
    }

    /// An array in the narrowest of our types that holds it exactly.
    pub fn numbers(&mut self, stored: Stored, count: u64) -> Result<Numbers> {
        use NumberType::*;
        Ok(match stored.number {
            U8 => self.values::<u8>(stored, count)?.into(),
            I8 | U16 | I16 | I32 => self.values::<i32>(stored, count)?.into(),
            U32 | U64 | I64 => self.values::<i64>(stored, count)?.into(),
            F16 | F32 => self.values::<f32>(stored, count)?.into(),
            F64 => self.values::<f64>(stored, count)?.into(),
        })
    }
}

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b','
}

fn cut() -> Error {
    std::io::Error::from(std::io::ErrorKind::UnexpectedEof).into()
}

fn parse<T: Number>(word: &[u8], number: NumberType) -> Result<T> {
    let value = str::from_utf8(word).ok().and_then(|word| {
        if number.is_whole() { word.parse().ok().map(T::from_whole) } else { word.parse().ok().map(T::from_real) }
    });
    value.ok_or_else(|| {
        damaged(format!("{} stands where a {} number is due", quoted(&String::from_utf8_lossy(word)), number.name()))
    })
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let length = self.bytes.read(out)?;
        self.left = self.left.saturating_sub(length as u64);
        Ok(length)
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> std::io::Result<&[u8]> {
        self.bytes.fill_buf()
    }

    fn consume(&mut self, length: usize) {
        self.left = self.left.saturating_sub(length as u64);
        self.bytes.consume(length);
    }
}
