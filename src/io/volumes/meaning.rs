//! What an image's components are: from its header, the files beside it, the user's options and what the command needs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::gradients::{self, GradientFiles};
use super::tensors::{Storage, turned};
use super::{Declared, Image};
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::axes::{fsl_axes, lps};
use crate::io::format::beside;
use crate::io::options::{TensorLayout, VectorFrame, VolumeKind};
use crate::io::{label_names, text};
use crate::options::Choice;
use crate::space::{Content, Map, Segment, Transform, Volume};

/// `wanted` is the command's need, which may leave the kind open.
pub(super) fn interpret(image: Image, wanted: DataKind, reading: &Reading) -> Result<Volume> {
    let kind = match wanted {
        DataKind::Diffusion | DataKind::File => open_kind(&image, wanted, reading)?,
        DataKind::Region if has_names(&image, reading) => DataKind::Labels,
        _ => wanted,
    };
    let (components, voxels) = (image.components(), image.grid.voxel_count());
    let Image { grid, mut values, declared } = image;
    let content = match (kind, declared) {
        (DataKind::Dwi, Declared::Gradients(table)) => {
            Content::Dwi(gradients::resolve(reading, Some(table), &grid, components)?)
        }
        (DataKind::Dwi, Declared::Nothing) => Content::Dwi(gradients::resolve(reading, None, &grid, components)?),
        (_, Declared::Tensor(storage)) => {
            values = storage.load(&values);
            Content::Tensor
        }
        (_, Declared::Layout(own)) => {
            values = Storage::of_layout(tensor_layout(own, components, reading)?, &grid).load(&values);
            Content::Tensor
        }
        (DataKind::Tensor, Declared::Nothing) => {
            values = Storage::of_layout(tensor_layout(TensorLayout::Auto, components, reading)?, &grid).load(&values);
            Content::Tensor
        }
        (DataKind::Peaks | DataKind::Vectors, declared @ (Declared::Nothing | Declared::Vectors(_))) => {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            let (axes, frame) = match (declared, reading.options.vector_frame) {
                (Declared::Vectors(Some(axes)), _) => (Some(axes), "in the header's measurement frame"),
                (_, VectorFrame::Fsl) => (Some(fsl_axes(&grid)), "along FSL's voxel axes"),
                (_, VectorFrame::World) => (None, "in world RAS; for FSL's, add --vector-frame fsl"),
            };
            reading.note("vectors", frame);
            if let Some(axes) = axes.filter(|_| components.is_multiple_of(3)) {
                values = turned(&values, voxels, &axes);
            }
            if kind == DataKind::Peaks { Content::Peaks } else { Content::Vectors }
        }
        (DataKind::Labels | DataKind::Region, Declared::Content(Content::Labels(own))) => {
            Content::Labels(segments(own, &values, reading)?)
        }
        (DataKind::Labels, Declared::Nothing) => {
            whole_numbers(&mut values)?;
            Content::Labels(segments(Vec::new(), &values, reading)?)
        }
        (DataKind::Fod, Declared::Nothing) => {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            Content::Fod
        }
        (DataKind::Peaks, Declared::Content(Content::Vectors)) => Content::Peaks,
        (_, Declared::Content(content)) => content,
        _ => Content::Plain,
    };
    check_need(kind, &content)?;
    Volume::new(grid, values, content)
}

fn check_need(kind: DataKind, content: &Content) -> Result<()> {
    let needed = match (kind, content) {
        (DataKind::Dwi, Content::Dwi(_)) | (DataKind::Tensor, Content::Tensor) | (DataKind::Peaks, Content::Peaks) => {
            return Ok(());
        }
        (DataKind::Dwi, _) => "a diffusion-weighted scan",
        (DataKind::Tensor, _) => "tensors",
        (DataKind::Peaks, _) => "peaks",
        _ => return Ok(()),
    };
    Err(Error::input(
        format!("its header says that it holds something other than {needed}"),
        "Check that this is the right input",
    ))
}

fn open_kind(image: &Image, wanted: DataKind, reading: &Reading) -> Result<DataKind> {
    let (options, components) = (reading.options, image.components());
    let has_gradients = || {
        let files = GradientFiles::find(reading.path, options);
        gradients::are_named(options) || (components > 1 && (files.b_values.is_some() || files.vectors.is_some()))
    };
    Ok(match (options.kind, &image.declared) {
        (VolumeKind::Dwi, _) | (VolumeKind::Auto, Declared::Gradients(_)) => DataKind::Dwi,
        (VolumeKind::Tensor, _) | (VolumeKind::Auto, Declared::Tensor(_) | Declared::Layout(_)) => DataKind::Tensor,
        (VolumeKind::Fod, _) | (_, Declared::Content(Content::Fod)) => DataKind::Fod,
        (VolumeKind::Peaks, _) | (_, Declared::Content(Content::Peaks)) => DataKind::Peaks,
        (_, Declared::Content(Content::Vectors) | Declared::Vectors(Some(_))) => {
            if wanted == DataKind::File && components == 3 { DataKind::Vectors } else { DataKind::Peaks }
        }
        (_, Declared::Nothing) if has_gradients() => DataKind::Dwi,
        (_, Declared::Nothing) if options.tensor_layout != TensorLayout::Auto => DataKind::Tensor,
        _ if wanted == DataKind::Diffusion => {
            return Err(Error::input(
                format!(
                    "it has {components} values in each voxel, no .bval and .bvec beside it, and does not say what they are"
                ),
                "Name a scan's gradients with --bval and --bvec or --grad, or add --kind tensor, --kind peaks or --kind fod",
            ));
        }
        (_, Declared::Content(Content::Labels(_))) => DataKind::Labels,
        (_, Declared::Nothing) if has_names(image, reading) => DataKind::Labels,
        _ if options.vector_frame == VectorFrame::Fsl => DataKind::Vectors,
        (_, declared) => {
            if components == 6 && matches!(declared, Declared::Nothing) {
                reading.warn("the six values in each voxel were taken as plain numbers. If they are tensors, add --tensor-layout");
            }
            if matches!(declared, Declared::Vectors(None)) {
                reading.warn("the vectors declare no frame and were taken as plain numbers. To convert a displacement field, add --as-transform");
            }
            DataKind::Scalar
        }
    })
}

/// Whether a table names the values of this image.
fn has_names(image: &Image, reading: &Reading) -> bool {
    let is_table = |path: PathBuf| text::read(&path).is_ok_and(|text| label_names::parse(&text).is_ok());
    (reading.options.label_names.is_some() || beside(reading.path, &label_names::ENDINGS).is_some_and(is_table))
        && image.values.iter().all(|value| *value as i32 as f32 == *value)
}

/// The user's word counts before the file's.
fn tensor_layout(own: TensorLayout, components: usize, reading: &Reading) -> Result<TensorLayout> {
    if components != 6 {
        let cause = format!("the image has {components} values in each voxel, but a tensor has 6");
        return Err(Error::input(cause, "Check that this is the right input"));
    }
    let layout = [reading.options.tensor_layout, own].into_iter().find(|layout| *layout != TensorLayout::Auto);
    let layout = layout.ok_or_else(|| {
        Error::input(
            "the file does not tell the order and frame of its tensor components",
            "Name the program that wrote it: --tensor-layout fsl, ants or mrtrix",
        )
    })?;
    let order = match layout {
        TensorLayout::Fsl => "xx xy xz yy yz zz along FSL's voxel axes",
        TensorLayout::Ants => "xx xy yy xz yz zz along the voxel axes",
        _ => "xx yy zz xy xz yz in world RAS",
    };
    reading.note("tensors", format!("{} layout: {order}", layout.name()));
    Ok(layout)
}

/// Scaling in the header can leave labels a little off.
fn whole_numbers(values: &mut [f32]) -> Result<()> {
    const ROUNDING: f32 = 0.01;
    for value in values.iter_mut().filter(|value| **value as i32 as f32 != **value) {
        if (*value - value.round()).abs() > ROUNDING {
            return Err(Error::input(
                format!("it holds the value {value}, and labels are whole numbers"),
                "Give a label image; if it was resampled, use nearest-neighbour interpolation",
            ));
        }
        *value = if value.is_finite() { value.round() } else { 0.0 };
    }
    Ok(())
}

/// The names of the labels: from the table that the user named, the header, or a table beside the image.
fn segments(own: Vec<Segment>, values: &[f32], reading: &Reading) -> Result<Vec<Segment>> {
    let read = |path: &Path| {
        label_names::read(&reading.of(path)).inspect(|_| reading.note("names", path.display().to_string()))
    };
    let mut table =
        match (reading.options.label_names.as_ref().map(PathBuf::from), beside(reading.path, &label_names::ENDINGS)) {
            (Some(path), _) => read(&path)?,
            (None, Some(path)) if own.is_empty() => read(&path).unwrap_or_else(|error| {
                reading.context.warn(format!("{error} The labels have no names."));
                Vec::new()
            }),
            _ => return Ok(own),
        };
    let present: BTreeSet<_> = values.chunk_by(|one, next| one == next).map(|run| run[0] as i64).collect();
    // An atlas's own table keeps its empty regions; a colour table for all purposes would add hundreds.
    let is_general = table.len() > 2 * present.len();
    table.retain(|segment| segment.value != 0 && (!is_general || present.contains(&segment.value)));
    Ok(table)
}

/// ITK and Slicer keep a field's vectors in LPS, whatever the header's space.
pub(super) fn displacements(image: Image, reading: &Reading) -> Result<Transform> {
    let (frame, is_resampling) = match image.declared {
        Declared::Displacements { frame, is_resampling } => (frame, is_resampling),
        Declared::Vectors(_) if image.components() == 3 => (lps(), true),
        _ => {
            return Err(Error::input(
                "the image is not marked as a displacement field in ITK's convention",
                "Give a field that Slicer, ANTs or ITK wrote; those of FSL and MRtrix3 must be converted first",
            ));
        }
    };
    if !image.values.iter().all(|value| value.is_finite()) {
        return Err(Error::input("some displacements are not finite", "Export the field again"));
    }
    let values = turned(&image.values, image.grid.voxel_count(), &frame);
    let field = Transform::from(Map::Field(Volume::new(image.grid, values, Content::Vectors)?));
    let (frame, direction) =
        (if frame == lps() { "LPS" } else { "RAS" }, if is_resampling { "resampling" } else { "modelling" });
    reading.note("direction", format!("{frame} displacements in the {direction} direction"));
    Ok(if is_resampling { field.inverse() } else { field })
}
