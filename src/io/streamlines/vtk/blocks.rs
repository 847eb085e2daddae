//! The binary data of a VTP array, decoded as it streams by: base64, and compressed blocks.

use std::io::{self, BufRead, Read};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::{Decompress, FlushDecompress, Status};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::io::limits;
use crate::io::numbers::Stored;
use crate::io::source::{Source, damaged, quoted};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

impl Compressor {
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "vtkZLibDataCompressor" => Ok(Self::Zlib),
            "vtkLZ4DataCompressor" => Ok(Self::Lz4),
            "vtkLZMADataCompressor" => Ok(Self::Lzma),
            _ => Err(Error::input(format!("the compressor {} is not known", quoted(name)), "Save the file with zlib")),
        }
    }

    /// Whether `packed` is sound and fills `out` exactly.
    fn expand(self, packed: &[u8], out: &mut [u8]) -> bool {
        match self {
            Self::Zlib => {
                let mut inflater = Decompress::new(true);
                let status = inflater.decompress(packed, out, FlushDecompress::Finish);
                matches!(status, Ok(Status::StreamEnd)) && inflater.total_out() == out.len() as u64
            }
            Self::Lz4 => lz4_flex::block::decompress_into(packed, out).is_ok_and(|length| length == out.len()),
            Self::Lzma => {
                let mut reader = lzma_rust2::XzReader::new_mem_limit(packed, false, limits::LZMA_KILOBYTES);
                reader.read_exact(out).is_ok() && matches!(reader.read(&mut [0]), Ok(0))
            }
        }
    }
}

pub(super) fn length_before(bytes: &[u8], mark: u8) -> usize {
    // The search without a position is the vectorised one.
    if bytes.contains(&mark) { bytes.iter().take_while(|byte| **byte != mark).count() } else { bytes.len() }
}

/// Makes bytes a batch at a time; an empty batch is the end.
trait Decoder {
    fn next_batch(&mut self, out: &mut Vec<u8>) -> io::Result<()>;
}

struct Decoded<D> {
    decoder: D,
    batch: io::Cursor<Vec<u8>>,
}

impl<D: Decoder> Read for Decoded<D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.batch.fill_buf()?.is_empty() {
            self.decoder.next_batch(self.batch.get_mut())?;
            self.batch.set_position(0);
        }
        self.batch.read(out)
    }
}

fn invalid(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

struct Base64<'a> {
    source: Source<'a>,
    letters: Vec<u8>,
}

/// Decodes up to the next tag. VTK encodes lengths apart from their data, so padding may come anywhere.
pub(super) fn from_base64(source: Source) -> impl Read {
    Decoded { decoder: Base64 { source, letters: Vec::new() }, batch: io::Cursor::default() }
}

impl Decoder for Base64<'_> {
    fn next_batch(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        out.clear();
        while self.letters.len() < 4 {
            let ahead = self.source.fill_buf()?;
            let text = &ahead[..length_before(ahead, b'<')];
            if text.iter().fold(false, |any, letter| any | (*letter <= b' ')) {
                self.letters.extend(text.iter().filter(|letter| !letter.is_ascii_whitespace()));
            } else {
                self.letters.extend_from_slice(text);
            }
            match text.len() {
                0 => return Ok(()),
                length => self.source.consume(length),
            }
        }
        let whole = self.letters.len() / 4 * 4;
        let mut rest = &self.letters[..whole];
        while !rest.is_empty() {
            let (run, after) = rest.split_at((length_before(rest, b'=') / 4 * 4 + 4).min(rest.len()));
            STANDARD.decode_vec(run, out).map_err(|_| invalid("bad base64"))?;
            rest = after;
        }
        self.letters.drain(..whole);
        Ok(())
    }
}

struct Blocks<'a> {
    source: Source<'a>,
    compressor: Compressor,
    block_bytes: usize,
    bytes_left: usize,
    packed_sizes: std::vec::IntoIter<i64>,
    packed: Vec<u8>,
}

/// The expanded bytes of the blocks that follow, how many they are, and how many they take in the file.
pub(super) fn expanded(mut source: Source, header: Stored, compressor: Compressor) -> Result<(impl Read, u64, u64)> {
    let sizes: Vec<i64> = source.values(header, 3)?;
    let (count, block_bytes, last_bytes) = (sizes[0] as u64, sizes[1] as u64, sizes[2] as u64);
    limits::within(block_bytes, limits::BLOCK_BYTES, "bytes in a block")?;
    let packed_sizes: Vec<i64> = source.values(header, count)?;
    let packed = packed_sizes.iter().fold(0_u64, |sum, size| sum.saturating_add(*size as u64));
    let lacking = if last_bytes == 0 { 0 } else { block_bytes.saturating_sub(last_bytes) };
    let length = count.saturating_mul(block_bytes).saturating_sub(lacking);
    if packed > source.bound() || length > packed.saturating_mul(limits::INFLATION) {
        return Err(damaged(format!("the file ends too early: an array claims {length} bytes, packed into {packed}")));
    }
    let (block_bytes, bytes_left) = (block_bytes.max(1) as usize, length as usize);
    let packed_sizes = packed_sizes.into_iter();
    let decoder = Blocks { source, compressor, block_bytes, bytes_left, packed_sizes, packed: Vec::new() };
    Ok((Decoded { decoder, batch: io::Cursor::default() }, length, packed))
}

impl Decoder for Blocks<'_> {
    fn next_batch(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        const BATCH_BYTES: usize = 1 << 21;
        const MOST_BLOCKS: usize = 1 << 10;
        let blocks = (BATCH_BYTES / self.block_bytes).clamp(1, MOST_BLOCKS);
        let length = self.bytes_left.min(blocks * self.block_bytes);
        self.bytes_left -= length;
        let mut end = 0;
        let range = |size: i64| {
            end += size as usize;
            end - size as usize..end
        };
        let ranges: Vec<_> = self.packed_sizes.by_ref().take(blocks).map(range).collect();
        for (bytes, length) in [(&mut self.packed, end), (&mut *out, length)] {
            bytes.try_reserve_exact(length.saturating_sub(bytes.len()))?;
            bytes.resize(length, 0);
        }
        self.source.read_exact(&mut self.packed)?;
        let (packed, compressor) = (&self.packed, self.compressor);
        let blocks = out.par_chunks_mut(self.block_bytes).zip(ranges);
        let is_sound = blocks.all(|(block, range)| compressor.expand(&packed[range], block));
        if is_sound { Ok(()) } else { Err(invalid("a compressed block is unsound")) }
    }
}
