//! FreeSurfer's MGH format, plain or as `.mgz`. Everything in it is big-endian.

use super::{Declared, Image};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::limits;
use crate::io::numbers::NumberType::{F32, I16, I32, U8, U16, U32};
use crate::io::numbers::{Encoding, Fields, Number};
use crate::io::source::damaged;
use crate::space::{Affine, Grid, Matrix, Vector};

const HEADER_BYTES: usize = 284;

pub(super) fn read<T: Number>(reading: &Reading) -> Result<Image<T>> {
    let mut source = reading.open()?;
    let header = Fields { bytes: &source.array::<HEADER_BYTES>()?, encoding: Encoding::Big };
    let [version, x, y, z, frames, code] = header.numbers::<u32, 6>(0, U32);
    // Later releases of FreeSurfer keep an intent in the higher bytes.
    if version & 0xff != 1 || frames == 0 {
        return Err(damaged("this is no MGH file: it does not start with an MGH header"));
    }
    let number = match code {
        0 => U8,
        1 => I32,
        3 => F32,
        4 => I16,
        10 => U16,
        _ => {
            return Err(Error::input(
                format!("its type of number, {code}, is not read"),
                "Convert it with mri_convert",
            ));
        }
    };
    reading.note("format", format!("FreeSurfer's MGH, {}", number.name()));
    let size = [x, y, z].map(|side| side as usize);
    let (linear, centre) = if header.number::<i32>(28, I16) > 0 {
        reading.note("frame", "scanner RAS from the header, not FreeSurfer's surface RAS");
        let spacing = Matrix::from_diagonal(&header.numbers::<f64, 3>(30, F32).into());
        (
            Matrix::from_column_slice(&header.numbers::<f64, 9>(42, F32)) * spacing,
            header.numbers::<f64, 3>(78, F32).into(),
        )
    } else {
        reading.warn("the header does not place the image, so LEFT AND RIGHT ARE UNKNOWN. Coronal slices of 1 mm were taken, as in FreeSurfer");
        (Matrix::from_columns(&[-Vector::x(), -Vector::z(), Vector::y()]), Vector::zeros())
    };
    let grid =
        Grid::new(size, Affine { linear, shift: centre - linear * Vector::from(size.map(|side| side as f64 / 2.0)) })?;
    let frames = limits::within(frames.into(), limits::COMPONENTS, "volumes")?;
    let values = source.values(number.stored(Encoding::Big), grid.voxel_count() as u64 * frames as u64)?;
    source.finish()?;
    Ok(Image { grid, values, declared: Declared::Nothing })
}
