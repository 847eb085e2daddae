//! `transform`: moves streamlines or a volume.

use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::io::{Flaws, WriteOptions};
use crate::options::{Choice, Options, Param, Repeat, options};
use crate::pipeline::{Command, Job, Output};
use crate::register::{Interpolation, covering_grid, move_tracts, move_volume};
use crate::space::{Content, Transform, Volume};

options! {
    struct TransformOptions {
        /// Go the other way: from the transform's target back to its source.
        inverse: bool = Param::flag("Invert the transform").basic(),
        /// How a volume is read between its voxels; labels takes the value that weighs most nearby. With auto, masks
        /// and labels get labels, vectors and peaks nearest, and all else linear.
        interpolation: Interpolation = Param::choice("Interpolation", Interpolation::Auto),
    }
}

pub(super) fn command() -> Command {
    let transform =
        "It takes the input to where it should go, as it would in Slicer. Several are applied in the order given.";
    let reference =
        "The image whose grid the result takes. Without it a volume keeps its own, shifted and grown if need be.";
    let inputs = vec![
        Param::input("Streamlines or volume", DataKind::Spatial, "Streamlines, an image, labels, tensors or peaks."),
        Param::data("transform", "Transform", DataKind::Transform, transform).repeat(Repeat::Many).required(),
        Param::data("reference", "Reference image", DataKind::Scalar, reference).basic(),
    ];
    let storage = WriteOptions::params().into_iter().filter(|param| param.name != "reference");
    Command::new(
        "transform",
        "Apply a Transform",
        "Move streamlines or a volume by a transform, in either direction. Tensors, peaks and gradients are turned too.",
        [inputs, TransformOptions::params(), storage.collect()].concat(),
        vec![Output::main("Result", DataKind::Spatial, "The input in its new place.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let TransformOptions { inverse, interpolation } = job.options();
    let steps = job.all::<Transform>("transform")?.into_iter();
    let chain = steps.fold(Transform::default(), |chain, (_, next)| chain.then(next));
    let transform = if inverse { chain.inverse() } else { chain };
    let reference = job.optional::<Volume>("reference")?.map(|image| *image.grid());
    let context = job.context.part(0.2, 1.0, "Moving");
    let moved = match job.input("input")? {
        Data::Tracts(tracts) => {
            job.ignores("interpolation", "it applies only to volumes");
            let mut moved = move_tracts(&tracts, &transform, &context)?;
            moved.reference = reference.or(moved.reference);
            if let Some(outside @ 1..) = reference.map(|_| Flaws::of(&moved).outside_reference()) {
                context.warn(format!(
                    "{outside} of the {} moved streamlines reach outside the reference image. If they are many, check \
                     the transform's direction.",
                    moved.len()
                ));
            }
            job.note("streamlines", moved.len());
            job.say(format!("Moved {} streamlines.", moved.len()));
            Data::Tracts(moved)
        }
        Data::Volume(volume) => {
            if *volume.content() == Content::Plain && volume.components() > 1 {
                context.warn(format!(
                    "The {} values in each voxel were moved as plain numbers, and not turned. If they are tensors, \
                     peaks or a diffusion scan, say so as the kind of volume.",
                    volume.components()
                ));
            }
            let own_grid =
                || job.blame("input", covering_grid(&volume, &transform, &context.part(0.0, 0.05, "Moving")));
            let (grid, interpolation) = (reference.map_or_else(own_grid, Ok)?, interpolation.chosen_for(&volume));
            let moved = job.blame("input", move_volume(&volume, &transform, &grid, interpolation, &context))?;
            let [width, height, depth] = grid.size();
            job.note("size", grid.size().to_vec());
            job.note("interpolation", interpolation.name());
            job.say(format!(
                "Moved onto {width} x {height} x {depth} voxels; interpolation: {}.",
                interpolation.name()
            ));
            Data::Volume(moved)
        }
        _ => return job.blame("input", Err(neither_tracts_nor_volume())),
    };
    job.put("output", moved);
    Ok(())
}

pub(super) fn neither_tracts_nor_volume() -> Error {
    Error::input("this is neither streamlines nor a volume", "Check that it is the right input")
}
