//! Writing NIfTI-1.

use super::header::VERSION_1_BYTES;
use super::*;
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::format::{Format, is_gzip_name, with_ending};
use crate::io::numbers::put;
use crate::io::options::TensorLayout;
use crate::io::volumes::gradients;
use crate::io::volumes::tensors::Storage;
use crate::io::volumes::values::ValueType;
use crate::space::{Content, Grid, Volume};

/// The header and four bytes that announce no extension.
const VOXEL_OFFSET: usize = VERSION_1_BYTES + 4;

/// What the header says of the components.
#[derive(Default)]
struct Meaning {
    intent: i16,
    name: &'static str,
}

pub(in crate::io::volumes) fn write(volume: &Volume, writing: &Writing) -> Result<()> {
    let named = |name| Meaning { intent: 0, name };
    let meaning = match volume.content() {
        Content::Plain => Meaning::default(),
        Content::Dwi(table) => {
            gradients::write_fsl(table, volume.grid(), writing)?;
            Meaning::default()
        }
        Content::Tensor => {
            writing.context.heed("output_tensor_layout");
            let layout = writing.options.output_tensor_layout;
            let meaning = match layout {
                TensorLayout::Ants => Meaning { intent: INTENT_SYMMETRIC_MATRIX, name: "" },
                TensorLayout::Fsl => named(NAME_FSL_TENSOR),
                TensorLayout::Mrtrix | TensorLayout::Auto => named(NAME_MRTRIX_TENSOR),
            };
            let values = Storage::of_layout(layout, volume.grid()).store(volume);
            return write_image(volume.grid(), &values, &ValueType::FLOAT, &meaning, writing);
        }
        Content::Peaks => named(NAME_PEAKS),
        Content::Fod => named(NAME_FOD),
        Content::Vectors => named(NAME_VECTORS),
        Content::Labels(segments) => {
            let named = segments.iter().filter(|segment| segment.name != segment.number().to_string());
            writing.loses("label names", named.map(|segment| &segment.name), ".seg.nrrd");
            Meaning { intent: INTENT_LABEL, name: "" }
        }
    };
    write_image(volume.grid(), volume.values(), &ValueType::of(volume), &meaning, writing)
}

/// As ITK has always stored them: plain vectors, in LPS.
pub(in crate::io::volumes) fn write_displacements(grid: &Grid, lps: &[f32], writing: &Writing) -> Result<()> {
    write_image(grid, lps, &ValueType::FLOAT, &Meaning { intent: INTENT_VECTOR, name: NAME_DISPLACEMENTS }, writing)
}

fn write_image(grid: &Grid, values: &[f32], number: &ValueType, meaning: &Meaning, writing: &Writing) -> Result<()> {
    let is_pair = Format::of_name(writing.path) == Some(Format::NiftiPair);
    let header = header(grid, values.len() / grid.voxel_count(), number.stored, meaning, is_pair)?;
    let voxels = |out: &mut dyn std::io::Write| {
        values.chunks(grid.voxel_count()).try_for_each(|image| {
            writing.context.check()?;
            number.write(out, image.iter().copied())
        })
    };
    if !is_pair {
        return writing.stream(|out| {
            out.write_all(&header)?;
            voxels(out)
        });
    }
    let half = |ending: &str| {
        let path =
            with_ending(writing.path, &format!("{ending}{}", if is_gzip_name(writing.path) { ".gz" } else { "" }));
        if path.as_os_str().eq_ignore_ascii_case(writing.path) { writing.path.to_owned() } else { path }
    };
    writing.of(&half(".hdr")).stream(|out| Ok(out.write_all(&header)?))?;
    writing.of(&half(".img")).stream(voxels)
}

/// The offsets are those of nifti1.h.
fn header(grid: &Grid, components: usize, number: NumberType, meaning: &Meaning, is_pair: bool) -> Result<Vec<u8>> {
    const MILLIMETRES: u8 = 2;
    const SCANNER_FRAME: i16 = 1;
    let [x, y, z] = grid.size();
    // The standard keeps the fourth axis for time once an intent gives the components a meaning.
    let dim = match (components, meaning.intent) {
        (1, _) => [3, x, y, z, 1, 1, 1, 1],
        (_, INTENT_SYMMETRIC_MATRIX | INTENT_VECTOR) => [5, x, y, z, 1, components, 1, 1],
        _ => [4, x, y, z, components, 1, 1, 1],
    };
    if dim.iter().any(|side| *side > i16::MAX as usize) {
        return Err(Error::input(format!("NIfTI-1 cannot hold a side above {}", i16::MAX), "Write .nrrd"));
    }
    let datatype = DATATYPES.iter().find(|(_, known)| *known == number).map_or(0, |(code, _)| *code);
    let (quaternion, [dx, dy, dz]) = (placement::quaternion(grid), grid.spacing().map(|side| side as f32));
    let (handedness, rotation) = quaternion.unwrap_or((1.0, [0.0; 3]));
    let mut header = vec![0; VOXEL_OFFSET];
    put(&mut header, 0, &[VERSION_1_BYTES as i32]);
    put(&mut header, 40, &dim.map(|side| side as i16));
    put(&mut header, 56, &[if meaning.intent == INTENT_SYMMETRIC_MATRIX { 3.0_f32 } else { 0.0 }]);
    put(&mut header, 68, &[meaning.intent, datatype, 8 * number.bytes() as i16]);
    put(&mut header, 76, &[handedness, dx, dy, dz, 1.0, 1.0, 1.0, 1.0]);
    put(&mut header, 108, &[if is_pair { 0.0 } else { VOXEL_OFFSET as f32 }, 1.0, 0.0]);
    put(&mut header, 123, &[MILLIMETRES]);
    put(&mut header, 148, b"Fascicle");
    put(&mut header, 252, &[if quaternion.is_some() { SCANNER_FRAME } else { 0 }, SCANNER_FRAME]);
    put(&mut header, 256, &rotation);
    put(&mut header, 268, grid.to_world().shift.cast::<f32>().as_slice());
    put(&mut header, 280, &grid.to_world().rows().map(|row| row.map(|value| value as f32)));
    put(&mut header, 328, meaning.name.as_bytes());
    put(&mut header, 344, if is_pair { b"ni1\0" } else { b"n+1\0" });
    Ok(header)
}
