//! Gzip on all threads. Blocks of a fixed size make the bytes independent of the thread count, and they
//! form a single member, which every reader takes.

use std::io::{self, BufRead, Read, Write};

use flate2::bufread::GzDecoder;
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};
use rayon::prelude::*;

use crate::error::Result;

const BLOCK_BYTES: usize = 1 << 18;
const BATCH_BYTES: usize = 32 * BLOCK_BYTES;
/// The fastest level that fits its codes to the data.
pub(super) const LEVEL: Compression = Compression::new(2);
/// Deflate, with no name, time or system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
const EMPTY_LAST_BLOCK: [u8; 2] = [3, 0];

/// Passes on what `fill` writes, as gzip if `compress` is set.
pub(super) fn write(
    out: &mut dyn Write,
    compress: bool,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if !compress {
        return fill(out);
    }
    out.write_all(&HEADER)?;
    let mut encoder = Encoder { out, waiting: Vec::new(), sum: Crc::new() };
    fill(&mut encoder)?;
    encoder.flush()?;
    encoder.out.write_all(&EMPTY_LAST_BLOCK)?;
    Ok(encoder.out.write_all(bytemuck::cast_slice(&[encoder.sum.sum(), encoder.sum.amount()]))?)
}

struct Encoder<'a> {
    out: &'a mut dyn Write,
    waiting: Vec<u8>,
    sum: Crc,
}

impl Write for Encoder<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.waiting.len() == BATCH_BYTES {
            self.flush()?;
        }
        let taken = bytes.len().min(BATCH_BYTES - self.waiting.len());
        self.waiting.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sum.update(&self.waiting);
        for block in self.waiting.par_chunks(BLOCK_BYTES).map(deflate).collect::<Vec<_>>() {
            self.out.write_all(&block?)?;
        }
        self.waiting.clear();
        Ok(())
    }
}

/// Ends on a byte boundary and leaves the stream open.
fn deflate(block: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::with_capacity(block.len() / 2), LEVEL);
    encoder.write_all(block)?;
    encoder.flush_finish()
}

/// Reads one member after another. As in gzip itself, a line end or padding after the last is passed over.
pub(super) struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Members<R> {
    pub fn new(packed: R) -> Self {
        Self(Some(GzDecoder::new(packed)))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !out.is_empty()) {
            if let length @ 1.. = member.read(out)? {
                return Ok(length);
            }
            let has_more = member.get_mut().fill_buf()?.first() == Some(&HEADER[0]);
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
