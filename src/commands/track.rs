//! `track`: streamlines through a scan, tensors or peaks.

use super::stages::fitting::{StageMethod, StatedModel, fit_scan_as, scan_params};
use super::stages::tracking::{PointOptions, Tracking, track_params};
use crate::data::{Data, DataKind};
use crate::diffusion::add_point_tensors;
use crate::error::{Error, Result};
use crate::options::{Options, Param};
use crate::pipeline::{Command, Job, Output};
use crate::space::{Content, Volume};

pub(super) fn command() -> Command {
    let input = Param::input("Diffusion volume", DataKind::Diffusion, "A diffusion-weighted scan, tensors or peaks.");
    Command::new(
        "track",
        "Track Fibres",
        "Follow streamlines through the whole brain, or from regions and points.",
        [
            vec![input],
            scan_params(StatedModel::params(), StageMethod::params()),
            track_params(),
            PointOptions::params(),
        ]
        .concat(),
        vec![Output::main("Streamlines", DataKind::Tracts, "The streamlines, with the reason why each end stopped.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let volume: Volume = job.input("input")?;
    let preparing = job.context.part(0.3, 0.5, "Preparing");
    let (tracking, model) = match volume.content() {
        Content::Dwi(_) => {
            let (model, method) = (job.options::<StatedModel>().model, job.options::<StageMethod>().fit_method);
            let fitted = fit_scan_as(job, volume, model, method, &preparing)?;
            (Tracking::of_scan(job, &fitted)?, fitted.tensor)
        }
        Content::Tensor | Content::Peaks => (Tracking::of_model(job, &volume, &preparing)?, volume),
        _ => {
            let error = Error::input("the volume is no scan, tensors or peaks", "Say what it holds with --kind");
            return job.blame("input", Err(error));
        }
    };
    let context = job.context.part(0.5, 1.0, "Tracking");
    let mut tracts = tracking.run(job, &context)?;
    if job.options::<PointOptions>().point_tensors && *model.content() == Content::Tensor {
        add_point_tensors(&mut tracts, &model, &context)?;
    }
    if *model.content() != Content::Tensor {
        job.ignores("point_tensors", "the input has no tensors");
    }
    // A tck file holds no arrays, and nobody asked for these: the summary has their totals.
    if job.destination("output").is_some_and(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("tck")))
    {
        tracts.line_data.clear();
    }
    job.put("output", Data::Tracts(tracts));
    Ok(())
}
