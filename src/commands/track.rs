//! `track`: streamlines through a scan, tensors, peaks or FODs; with a template, whole bundles.

use super::stages::fitting::{Model, Plan, StageMethod, fit_scan_as, scan_params};
use super::stages::guiding::{self, Fibres, Settings};
use super::stages::naming::{self, Naming};
use super::stages::tracking::{PointOptions, Tracking, track_params};
use crate::data::{Data, DataKind};
use crate::diffusion::add_point_tensors;
use crate::error::{Error, Result};
use crate::options::{Options, Param, choice, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::{Content, Volume};
use crate::tracts::Tracts;

choice! {
    enum TrackedModel { Usual = "usual", Auto = "auto", Tensor = "tensor", Sticks = "sticks", Csd = "csd" }
}

options! {
    struct ModelOption {
        /// What is fitted to a scan: one tensor in each voxel, or for crossing fibres sticks or csd (constrained
        /// spherical deconvolution). usual is the tensor, or csd with a template; auto takes sticks on a rich scan.
        model: TrackedModel = Param::choice("Model", TrackedModel::Usual).basic(),
    }
}

pub(super) fn command() -> Command {
    let help = "A diffusion-weighted scan, tensors, peaks or fibre orientation distributions.";
    let template = "Streamlines in named bundles. With it, each bundle is tracked for itself and gets a group.";
    let inputs = vec![
        Param::input("Diffusion volume", DataKind::Diffusion, help),
        Param::data("template", "Template", DataKind::Template, template),
    ];
    let output =
        Output::main("Streamlines", DataKind::Tracts, "The streamlines, with the reason why each end stopped.");
    Command::new(
        "track",
        "Track Fibres",
        "Follow streamlines through the whole brain, from regions and points, or along a template's bundles.",
        [
            inputs,
            scan_params(ModelOption::params(), StageMethod::params()),
            track_params(),
            naming::subject_params(),
            guiding::params(),
            PointOptions::params(),
        ]
        .concat(),
        [vec![output], naming::outputs(|_| Place::OnRequest), guiding::outputs(|_| Place::OnRequest)].concat(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let volume: Volume = job.input("input")?;
    if !matches!(volume.content(), Content::Dwi(_) | Content::Tensor | Content::Peaks | Content::Fod) {
        let error = Error::input("the volume is no scan, tensors or peaks", "Say what it holds with --kind");
        return job.blame("input", Err(error));
    }
    let (mut tracts, model) = match job.optional("template")? {
        Some(template) => along_template(job, volume, template)?,
        None => from_seeds(job, volume)?,
    };
    if job.options::<PointOptions>().point_tensors && *model.content() == Content::Tensor {
        add_point_tensors(&mut tracts, &model, &job.context.part(0.95, 1.0, "Tracking"))?;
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

fn plan(job: &Job, is_guided: bool) -> Plan {
    let model = match job.options::<ModelOption>().model {
        TrackedModel::Usual if is_guided => Model::Auto,
        TrackedModel::Usual | TrackedModel::Tensor => Model::Tensor,
        TrackedModel::Auto => Model::Auto,
        TrackedModel::Sticks => Model::Sticks,
        TrackedModel::Csd => Model::Csd,
    };
    Plan { model, method: job.options::<StageMethod>().fit_method, is_guided, keeps_fod: false }
}

/// The streamlines, and the tensors or whatever else was followed.
fn from_seeds(job: &mut Job, volume: Volume) -> Result<(Tracts, Volume)> {
    let needs_template = |name: &&str| job.count(name) > 0 || (*name == "only" && naming::chooses_bundles(job));
    let outputs = [naming::outputs(|_| Place::OnRequest), guiding::outputs(|_| Place::OnRequest)].concat();
    let asked = outputs.iter().map(|output| output.name).find(|name| job.names_file_for(name));
    if let Some(name) = ["lesion", "only"].into_iter().find(needs_template).or(asked) {
        return Err(Error::usage(format!("{name} belongs to tracking along a template"), "Give one as --template"));
    }
    let preparing = job.context.part(0.3, 0.5, "Preparing");
    let (tracking, model) = if let Content::Dwi(_) = volume.content() {
        let fitted = fit_scan_as(job, volume, plan(job, false), &preparing)?;
        (Tracking::of_scan(job, &fitted)?, fitted.tensor)
    } else {
        (Tracking::of_model(job, &volume, &preparing)?, volume)
    };
    Ok((tracking.run(job, &job.context.part(0.5, 0.95, "Tracking"))?, model))
}

fn along_template(job: &mut Job, volume: Volume, template: Tracts) -> Result<(Tracts, Volume)> {
    if job.count("seeds") + job.count("seed_points") > 0 {
        let cause = "each bundle of a template is seeded in its own corridor, and takes no other seeds";
        return Err(Error::usage(cause, "Give the region as --include, or leave the template out"));
    }
    for name in ["algorithm", "interpolation", "spread", "stop"] {
        job.ignores(name, "guided tracking has its own steps, and stops where the scan is no better than chance");
    }
    let (naming, context) = (Naming::of_template(job, template)?, job.context.clone());
    let scouting = context.part(0.2, 0.25, "Preparing");
    let (fibres, model) = if let Content::Dwi(_) = volume.content() {
        let fitted = fit_scan_as(job, volume, plan(job, true), &context.part(0.1, 0.2, "Preparing"))?;
        (Fibres::of_scan(job, &fitted, None, &scouting)?, fitted.tensor)
    } else {
        (Fibres::of_model(job, &volume, &scouting)?, volume)
    };
    let settings = Settings::of(job, 0);
    let (tracts, bundling, _) = fibres.track(job, &naming, None, settings, &context.part(0.25, 0.9, "Tracking"))?;
    Ok((naming.finish(job, tracts, bundling, &context.part(0.9, 0.95, "Tracking"))?.tracts, model))
}
