//! Pixels, and their encoding as PNG.

use crate::error::{Error, Result};

pub(crate) struct Picture {
    pub(super) width: usize,
    /// Row by row from the top.
    pub(super) pixels: Vec<[u8; 3]>,
}

impl Picture {
    pub fn new(width: usize, pixels: Vec<[u8; 3]>) -> Self {
        Self { width, pixels }
    }

    /// One under the other. They have one width.
    pub fn stacked(pictures: impl Iterator<Item = Self>) -> Self {
        let join = |above: Self, below: Self| Self { pixels: [above.pixels, below.pixels].concat(), ..below };
        pictures.fold(Self::new(1, Vec::new()), join)
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, (self.pixels.len() / self.width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(self.pixels.as_flattened())?;
            writer.finish()
        });
        written.map_err(|error| Error::internal(format!("a picture could not be encoded ({error})")))?;
        Ok(bytes)
    }
}

/// A matrix, given row by row, from dark at its least value to light at its greatest. What is not finite is grey.
pub(crate) fn heat_map(values: &[f64], columns: usize) -> Picture {
    const LEAST_WIDTH: usize = 640;
    const MISSING: [u8; 3] = [128; 3];
    const RAMP: [[f64; 3]; 5] =
        [[12., 14., 36.], [84., 36., 128.], [190., 58., 104.], [246., 142., 52.], [252., 246., 184.]];
    let (values, columns) = if values.is_empty() { (&[f64::NAN][..], 1) } else { (values, columns.max(1)) };
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) = (finite().fold(f64::INFINITY, f64::min), finite().fold(f64::NEG_INFINITY, f64::max));
    let colour = |value: f64| {
        let at = (value - low) / (high - low).max(f64::MIN_POSITIVE) * (RAMP.len() - 1) as f64;
        let stop = (at as usize).min(RAMP.len() - 2);
        let mix =
            |channel: usize| RAMP[stop][channel] + (at - stop as f64) * (RAMP[stop + 1][channel] - RAMP[stop][channel]);
        if value.is_finite() { std::array::from_fn(|channel| mix(channel).round() as u8) } else { MISSING }
    };
    let cell = LEAST_WIDTH.div_ceil(columns.max(values.len() / columns));
    let row = |row: &[f64]| row.iter().flat_map(|value| vec![colour(*value); cell]).collect::<Vec<_>>().repeat(cell);
    Picture { width: columns * cell, pixels: values.chunks_exact(columns).flat_map(row).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heat_map_keeps_rows_and_marks_what_is_missing() {
        let picture = heat_map(&[0.0, 2.0, f64::NAN, 1.0], 2);
        let corners = [0, picture.width - 1, picture.pixels.len() - picture.width].map(|at| picture.pixels[at]);
        assert_eq!(corners, [[12, 14, 36], [252, 246, 184], [128; 3]]);
        assert!(picture.png().unwrap().starts_with(b"\x89PNG"));
    }
}
