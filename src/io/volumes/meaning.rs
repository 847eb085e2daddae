//! What an image's components are: from its header, the files beside it, the user's options and what the command needs.

use super::gradients::{self, GradientFiles};
use super::labels::{has_names, is_nearly_whole, segments, whole_numbers};
use super::tensors::{Storage, turned};
use super::{Declared, Image, content, masks};
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::axes::{fsl_axes, voxel_axes};
use crate::io::options::{TensorLayout, VectorFrame, VolumeKind};
use crate::options::Choice;
use crate::space::{Content, Volume};

/// `wanted` is the command's need, which may leave the kind open.
pub(super) fn interpret(image: Image, wanted: DataKind, reading: &Reading) -> Result<Volume> {
    let kind = match wanted {
        DataKind::Diffusion | DataKind::File => open_kind(&image, wanted, reading)?,
        DataKind::Region if has_names(&image, reading) => DataKind::Labels,
        _ => wanted,
    };
    let (components, voxels) = (image.components(), image.grid.voxel_count());
    let Image { grid, mut values, mut declared } = image;
    if let Declared::Lists(lengths) = declared {
        if kind == DataKind::Peaks {
            values = content::peaks_of_lists(values, &grid, lengths, reading)?;
        }
        declared = Declared::Nothing;
    }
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
            values = Storage::of_layout(tensor_layout(own, &values, components, reading)?, &grid).load(&values);
            Content::Tensor
        }
        (DataKind::Tensor, Declared::Nothing) => {
            values = Storage::of_layout(tensor_layout(TensorLayout::Auto, &values, components, reading)?, &grid)
                .load(&values);
            Content::Tensor
        }
        (DataKind::Peaks | DataKind::Vectors, declared @ (Declared::Nothing | Declared::Vectors(_))) => {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            if kind == DataKind::Peaks {
                content::check_peaks(&values, &grid, reading)?;
            }
            if !matches!(declared, Declared::Vectors(Some(_))) {
                reading.context.heed("vector_frame");
            }
            let (axes, frame) = match (declared, reading.options.vector_frame) {
                (Declared::Vectors(Some(axes)), _) => (Some(axes), "in the header's measurement frame"),
                (_, VectorFrame::Fsl) => (Some(fsl_axes(&grid)), "along FSL's voxel axes"),
                (_, VectorFrame::Voxel) => (Some(voxel_axes(&grid)), "along the voxel axes"),
                (_, VectorFrame::World) => (None, "in world RAS; for FSL's, add --vector-frame fsl"),
            };
            reading.note("vectors", frame);
            if let Some(axes) = axes.filter(|_| components.is_multiple_of(3)) {
                values = turned(&values, voxels, &axes);
            }
            if kind == DataKind::Peaks { Content::Peaks } else { Content::Vectors }
        }
        (DataKind::Labels | DataKind::Region, Declared::Content(Content::Labels(own)))
            if values.iter().all(|value| is_nearly_whole(*value)) =>
        {
            whole_numbers(&mut values)?;
            Content::Labels(segments(own, &values, reading)?)
        }
        // Resampling leaves a header that still speaks of labels.
        (DataKind::Region, Declared::Content(Content::Labels(_))) => Content::Plain,
        (DataKind::Labels, Declared::Nothing | Declared::Content(Content::Labels(_))) => {
            whole_numbers(&mut values)?;
            let segments = segments(Vec::new(), &values, reading)?;
            if segments.is_empty() && masks::is_graded(&values, f32::MAX) {
                reading.warn("the values change from voxel to voxel, as in an image of intensities, and each was taken as a region. Check that these are the labels");
            }
            Content::Labels(segments)
        }
        (DataKind::Fod, Declared::Nothing) => {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            content::check_harmonics(&values, &grid, reading);
            Content::Fod
        }
        (DataKind::Peaks, Declared::Content(Content::Vectors)) => Content::Peaks,
        (_, Declared::Content(content)) => content,
        _ => Content::Plain,
    };
    check_need(kind, &content)?;
    if content == Content::Tensor && wanted != DataKind::File {
        content::check_tensors(&values, reading);
    }
    let volume = Volume::new(grid, values, content)?;
    if wanted == DataKind::Region { masks::settle(volume, reading) } else { Ok(volume) }
}

fn check_need(kind: DataKind, content: &Content) -> Result<()> {
    let needed = match (kind, content) {
        (DataKind::Dwi, Content::Dwi(_)) | (DataKind::Tensor, Content::Tensor) | (DataKind::Peaks, Content::Peaks) => {
            return Ok(());
        }
        (DataKind::Peaks, Content::Fod) => "peaks: spherical harmonics, whose peaks MRtrix3's sh2peaks finds",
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
    reading.context.heed("kind");
    Ok(match (options.kind, &image.declared) {
        (VolumeKind::Dwi, _) | (VolumeKind::Auto, Declared::Gradients(_)) => DataKind::Dwi,
        (VolumeKind::Tensor, _) | (VolumeKind::Auto, Declared::Tensor(_) | Declared::Layout(_)) => DataKind::Tensor,
        (VolumeKind::Fod, _) | (_, Declared::Content(Content::Fod)) => DataKind::Fod,
        (VolumeKind::Peaks, _) | (_, Declared::Content(Content::Peaks)) => DataKind::Peaks,
        (_, Declared::Content(Content::Vectors) | Declared::Vectors(Some(_))) => {
            if wanted == DataKind::File && components == 3 { DataKind::Vectors } else { DataKind::Peaks }
        }
        (_, Declared::Nothing)
            if !gradients::are_named(options) && content::are_harmonics(&image.values, &image.grid) =>
        {
            reading.warn(format!(
                "the {components} values in each voxel were taken as the spherical harmonics of fibre orientation \
                 distributions, in MRtrix3's basis. --kind fod says so; DIPY's own basis must be converted first"
            ));
            DataKind::Fod
        }
        (_, Declared::Nothing | Declared::Lists(_)) if has_gradients() => DataKind::Dwi,
        (_, Declared::Lists(_)) => DataKind::Peaks,
        (_, Declared::Nothing) if options.tensor_layout != TensorLayout::Auto => DataKind::Tensor,
        _ if wanted == DataKind::Diffusion => {
            return Err(Error::input(
                format!(
                    "it has {components} values in each voxel, no .bval and .bvec beside it, and does not say what they are"
                ),
                "Name a scan's gradients with --bval and --bvec or --grad, or add --kind tensor, --kind peaks or --kind fod",
            ));
        }
        (_, Declared::Content(Content::Labels(_))) if image.values.iter().all(|value| is_nearly_whole(*value)) => {
            DataKind::Labels
        }
        (_, Declared::Nothing) if has_names(image, reading) => DataKind::Labels,
        _ if options.vector_frame != VectorFrame::World => {
            if components > 3 {
                DataKind::Peaks
            } else {
                DataKind::Vectors
            }
        }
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

/// The user's word counts before the file's.
fn tensor_layout(own: TensorLayout, values: &[f32], components: usize, reading: &Reading) -> Result<TensorLayout> {
    if components != 6 {
        let cause = format!("the image has {components} values in each voxel, but a tensor has 6");
        return Err(Error::input(cause, "Check that this is the right input"));
    }
    let layout = [reading.options.tensor_layout, own].into_iter().find(|layout| *layout != TensorLayout::Auto);
    reading.context.heed("tensor_layout");
    let layout = layout.ok_or_else(|| {
        let hint =
            content::fitting_layout(values).map(|layout| format!(". Its values are in the order of {}", layout.name()));
        Error::input(
            "the file does not tell the order and frame of its tensor components",
            format!("Name the program that wrote it: --tensor-layout fsl, ants or mrtrix{}", hint.unwrap_or_default()),
        )
    })?;
    content::check_layout(values, layout)?;
    let order = match layout {
        TensorLayout::Fsl => "xx xy xz yy yz zz along FSL's voxel axes",
        TensorLayout::Ants => "xx xy yy xz yz zz along the voxel axes",
        _ => "xx yy zz xy xz yz in world RAS",
    };
    reading.note("tensors", format!("{} layout: {order}", layout.name()));
    Ok(layout)
}
