//! What `register` does with a group of images: their mean, and each one's way into it.

use super::subjects;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::pipeline::{Job, Output, Place};
use crate::register::{Interpolation, Model, move_volume, register_image_group};
use crate::space::Volume;

pub fn mean_output() -> Output {
    let help = "For a group of images, their average in their mean shape: a template that favours none of them.";
    Output::new("mean", "Group template", DataKind::Scalar, Place::OnRequest, help)
}

/// `first` is the first input, which has been read to see its kind.
pub fn register(job: &mut Job, first: Volume, model: Model, stiffness: f64) -> Result<()> {
    if job.count("moving_mask") + job.count("fixed_mask") > 0 || job.destination("picture").is_some() {
        return Err(Error::usage("the masks and the picture are for a pair of images", "Leave them out"));
    }
    let others = (1..job.count("input")).map(|index| job.nth("input", index));
    let members: Vec<Volume> = [Ok(first)].into_iter().chain(others).collect::<Result<_>>()?;
    let blame = |index: usize, error: Error| job.path("input", index).into_iter().fold(error, Error::in_file);
    let group = register_image_group(&members, model, stiffness, blame, &job.context.part(0.1, 0.9, "Registering"))?;
    let names = subjects::names(job);
    for (name, agreement) in names.iter().zip(&group.agreements) {
        job.say(format!("{name} and the mean share {:.0}% of their local contrast.", 100.0 * agreement));
    }
    job.note("agreement_with_mean", names.iter().zip(group.agreements).collect::<serde_json::Value>());
    if job.wants("moved") {
        let (grid, moving) = (group.mean.grid(), job.context.part(0.9, 1.0, "Moving"));
        let moved = members.iter().zip(&group.transforms).enumerate().map(|(index, (member, transform))| {
            job.blame_nth("input", index, move_volume(member, transform, grid, Interpolation::Auto, &moving))
        });
        let moved = moved.collect::<Result<Vec<_>>>()?;
        job.put("moved", Data::Set(subjects::files(&names, ".nii.gz", moved.into_iter().map(Data::Volume))));
    }
    job.put("mean", Data::Volume(group.mean));
    subjects::put_transforms(job, group.transforms);
    Ok(())
}
