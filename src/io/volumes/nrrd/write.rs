//! Writing NRRD.

use std::io::Write;

use super::{CONTENT_KEY, FIELD_TYPE_KEY, FOD, PEAKS, keys};
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::axes::{lps, voxel_axes};
use crate::io::format::{Format, file_name, with_ending};
use crate::io::gzip;
use crate::io::numbers::NumberType;
use crate::io::volumes::tensors::{FULL, Storage, turned};
use crate::io::volumes::values::ValueType;
use crate::space::{Content, Grid, Matrix, Vector, Volume};

struct Layout {
    number: ValueType,
    in_lps: bool,
    /// The kind of the axis that is not in space, and whether it runs fastest.
    list: (&'static str, bool),
    frame: Option<Matrix>,
    keys: Vec<(String, String)>,
}

pub(in crate::io::volumes) fn write(volume: &Volume, writing: &Writing) -> Result<()> {
    let plain =
        Layout { number: ValueType::of(volume), in_lps: false, list: ("list", false), frame: None, keys: Vec::new() };
    let layout = match volume.content() {
        Content::Plain => plain,
        Content::Dwi(gradients) => {
            let weights = gradients.b_values.iter().zip(&gradients.directions).enumerate();
            let undirected = weights.filter(|(_, (b, direction))| **b > 0.0 && direction.norm() == 0.0);
            let names = undirected.map(|(index, (b, _))| format!("b = {b} in volume {}", index + 1));
            writing.loses("weightings without a direction, now 0:", names, ".nii.gz");
            Layout { frame: Some(Matrix::identity()), keys: keys::of_gradients(gradients), ..plain }
        }
        Content::Tensor => {
            // SlicerDMRI's own tensors lie along the voxel axes, and some of its modules count on that.
            let axes = Some(voxel_axes(volume.grid()))
                .filter(|axes| axes.is_orthogonal(1e-4))
                .unwrap_or_else(Matrix::identity);
            let layout = Layout { list: ("3D-matrix", true), frame: Some(axes), ..plain };
            return write_image(volume.grid(), &Storage { order: FULL, axes }.store(volume), &layout, writing);
        }
        // Slicer takes the first three components of any vectors that have a measurement frame for LPS.
        Content::Peaks => Layout { list: ("vector", true), keys: vec![(CONTENT_KEY.into(), PEAKS.into())], ..plain },
        Content::Fod => Layout { list: ("vector", true), keys: vec![(CONTENT_KEY.into(), FOD.into())], ..plain },
        Content::Vectors => {
            let layout = Layout { in_lps: true, list: ("vector", true), frame: Some(lps()), ..plain };
            return write_image(
                volume.grid(),
                &turned(volume.values(), volume.grid().voxel_count(), &lps()),
                &layout,
                writing,
            );
        }
        Content::Labels(segments) => {
            Layout { in_lps: true, list: ("list", true), keys: keys::of_segments(segments, volume), ..plain }
        }
    };
    write_image(volume.grid(), volume.values(), &layout, writing)
}

pub(in crate::io::volumes) fn write_displacements(grid: &Grid, lps: &[f32], writing: &Writing) -> Result<()> {
    let keys = vec![(FIELD_TYPE_KEY.into(), "resampling".into()), ("intent_code".into(), "1006".into())];
    let layout = Layout { number: ValueType::FLOAT, in_lps: true, list: ("vector", true), frame: None, keys };
    write_image(grid, lps, &layout, writing)
}

fn write_image(grid: &Grid, values: &[f32], layout: &Layout, writing: &Writing) -> Result<()> {
    let (voxels, components) = (grid.voxel_count(), values.len() / grid.voxel_count());
    let header = header(grid, components, layout);
    let data = |out: &mut dyn Write| {
        const BATCH_VOXELS: usize = 1 << 14;
        if !layout.list.1 || components == 1 {
            let image =
                |image: &[f32]| writing.context.check().and_then(|()| layout.number.write(out, image.iter().copied()));
            return values.chunks(voxels).try_for_each(image);
        }
        (0..voxels).step_by(BATCH_VOXELS).try_for_each(|start| {
            writing.context.check()?;
            let batch =
                (start..voxels.min(start + BATCH_VOXELS)).flat_map(|voxel| values[voxel..].iter().step_by(voxels));
            layout.number.write(out, batch.copied())
        })
    };
    if Format::of_name(writing.path) != Some(Format::DetachedNrrd) {
        return writing.stream(|out| {
            writeln!(out, "{header}")?;
            gzip::write(out, true, data)
        });
    }
    let data_path = with_ending(writing.path, ".raw.gz");
    let name = file_name(&data_path);
    if name.contains(char::is_control) {
        return Err(Error::input(
            "a header cannot name a data file that has a control character",
            "Choose another name",
        ));
    }
    writing.of(&data_path).stream(data)?;
    let here = if name.starts_with("LIST") || name.starts_with(' ') { "./" } else { "" };
    writing.bytes(format!("{header}data file: {here}{name}\n"))
}

fn header(grid: &Grid, components: usize, layout: &Layout) -> String {
    let (to_space, space) = if layout.in_lps {
        (lps(), "left-posterior-superior")
    } else {
        (Matrix::identity(), "right-anterior-superior")
    };
    let bracket =
        |vector: Vector| format!("({})", [vector.x, vector.y, vector.z].map(|part| (part + 0.0).to_string()).join(","));
    let columns = |matrix: Matrix| [0, 1, 2].map(|axis| bracket(to_space * matrix.column(axis))).join(" ");
    let per_axis = |spatial: String, list: &str| match (components, layout.list.1) {
        (1, _) => spatial,
        (_, true) => format!("{list} {spatial}"),
        (_, false) => format!("{spatial} {list}"),
    };
    let mut lines = vec![
        "NRRD0005".to_owned(),
        format!(
            "type: {}",
            if layout.number.stored == NumberType::F32 { "float" } else { layout.number.stored.name() }
        ),
        format!("dimension: {}", if components == 1 { 3 } else { 4 }),
        format!("space: {space}"),
        format!("sizes: {}", per_axis(grid.size().map(|side| side.to_string()).join(" "), &components.to_string())),
        format!("space directions: {}", per_axis(columns(grid.to_world().linear), "none")),
        format!("kinds: {}", per_axis("domain domain domain".to_owned(), layout.list.0)),
        "endian: little".to_owned(),
        "encoding: gzip".to_owned(),
        format!("space origin: {}", bracket(to_space * grid.to_world().shift)),
    ];
    lines.extend(layout.frame.map(|frame| format!("measurement frame: {}", columns(frame))));
    let escaped = |value: &str| value.replace('\\', r"\\").replace('\n', r"\n").replace(char::is_control, " ");
    lines.extend(layout.keys.iter().map(|(key, value)| format!("{key}:={}", escaped(value))));
    lines.join("\n") + "\n"
}
