//! The stage that `fit`, `track` and `run` share: from a scan to its mask and local models.

use serde_json::json;

use super::gradient_check::{GradientStatus, report_gradient_check};
use super::peaks::fibre_counts;
use crate::context::Context;
use crate::data::DataKind;
use crate::diffusion::{
    FitMethod, Scan, Shell, StickOptions, TensorMaps, brain_mask, fit_sticks, fit_tensors, voxels_holding_values,
    voxels_within,
};
use crate::error::{Error, Result};
use crate::options::{Choice, Options, Param, choice, options};
use crate::pipeline::Job;
use crate::space::{Grid, Region, Volume};
use crate::track::{Algorithm, TrackOptions};

/// From here on sticks are taken unasked: directions, and the largest b-value in s/mm².
const RICH_SCAN: (usize, f64) = (30, 950.0);

/// With a second fibre in fewer of the voxels that have one, sticks gain nothing on the tensor.
const LEAST_CROSSING_SHARE: f64 = 0.05;

choice! {
    pub enum Model { Auto = "auto", Tensor = "tensor", Sticks = "sticks" }
}

options! {
    struct ScanOptions {
        /// Volumes with a b-value up to this count as unweighted.
        b0_threshold: f64 = Param::number("Largest unweighted b-value", 50.0, 0.0..=1000.0).unit("s/mm²"),
    }
}

options! {
    /// Among the options of other stages, `method` alone would be ambiguous.
    pub struct StageMethod {
        /// Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for the tensor.
        fit_method: FitMethod = Param::choice("Tensor fit", FitMethod::Wls).alias("method"),
    }
}

options! {
    /// The model of a command that does one step, and so only what it is told.
    pub struct StatedModel {
        /// One tensor in each voxel of a scan, or sticks too, for crossing fibres; auto takes them on a rich scan.
        model: Model = Param::choice("Model", Model::Tensor).basic(),
    }
}

options! {
    struct AutomaticModel {
        /// Track through one tensor in each voxel, or through sticks, which follow crossing fibres. auto takes
        /// sticks when the scan is rich enough for them to be the better, and says which it took.
        model: Model = Param::choice("Model", Model::Auto).basic(),
    }
}

/// What every command that fits a scan takes, given its own options for the model and the method.
pub fn scan_params(model: Vec<Param>, method: Vec<Param>) -> Vec<Param> {
    let mask =
        Param::data("mask", "Brain mask", DataKind::Region, "Where to work; a scan's brain is found if not given.");
    [vec![mask], model, method, ScanOptions::params(), StickOptions::params()].concat()
}

/// The inputs and options of [`fit_scan`], apart from the scan.
pub fn fit_params() -> Vec<Param> {
    scan_params(AutomaticModel::params(), StageMethod::params())
}

/// A scan's local models, all on its grid.
pub struct Fitted {
    /// The voxels that have a tensor.
    pub inside: Vec<bool>,
    pub tensor: Volume,
    pub maps: TensorMaps,
    /// The sticks, if that is the model.
    pub peaks: Option<Volume>,
    pub shells: Vec<Shell>,
    pub gradient_check: GradientStatus,
}

/// Fits `volume`, the job's `input`, and notes its shells, mask, gradient check and model in the summary.
pub fn fit_scan(job: &mut Job, volume: Volume, context: &Context) -> Result<Fitted> {
    let (model, method) = (job.options::<AutomaticModel>().model, job.options::<StageMethod>().fit_method);
    fit_scan_as(job, volume, model, method, context)
}

pub fn fit_scan_as(
    job: &mut Job,
    volume: Volume,
    asked: Model,
    method: FitMethod,
    context: &Context,
) -> Result<Fitted> {
    let scan = job.blame("input", Scan::new(&volume, job.options::<ScanOptions>().b0_threshold, context))?;
    let (mut model, mut reason) = choose_model(asked, &scan, job.options::<TrackOptions>().algorithm);
    let tensors = context.part(0.0, if model == Model::Sticks { 0.2 } else { 1.0 }, "Fitting tensors");
    let mask = match given_mask(job, scan.grid())? {
        Some((_, inside)) => inside,
        None => brain_mask(&scan, &tensors.part(0.0, 0.2, "Finding the brain"))?,
    };
    let tensor = job.blame("input", fit_tensors(&scan, &mask, method, &tensors.part(0.2, 0.8, "Fitting tensors")))?;
    let inside = job.blame("input", voxels_holding_values(&tensor))?;
    let maps = TensorMaps::new(&tensor, &inside, &tensors.part(0.8, 1.0, "Fitting tensors"))?;
    describe(job, &scan.shells(), scan.grid(), &inside);
    let gradient_check = report_gradient_check(job, &volume, &maps);
    let sticks = || fit_sticks(&scan, &tensor, &inside, &job.options(), &context.part(0.2, 1.0, "Fitting sticks"));
    let mut peaks = job.blame("input", (model == Model::Sticks).then(sticks).transpose())?;
    if peaks.take_if(|peaks| asked == Model::Auto && !has_crossings(peaks)).is_some() {
        (model, reason) = (Model::Tensor, Some("sticks were tried, and found hardly any crossing fibres".to_owned()));
    }
    job.note("model", model.name());
    if let Some(reason) = reason {
        job.say(format!("Model: {}, since {reason}", model.name()));
        job.note("model_reason", reason);
    }
    Ok(Fitted { inside, tensor, maps, peaks, shells: scan.shells(), gradient_check })
}

fn has_crossings(peaks: &Volume) -> bool {
    let counts = fibre_counts(peaks);
    counts[1..].iter().sum::<usize>() as f64 > LEAST_CROSSING_SHARE * counts.iter().sum::<usize>() as f64
}

/// The model to fit, and why if the choice was ours.
fn choose_model(asked: Model, scan: &Scan, algorithm: Algorithm) -> (Model, Option<String>) {
    let (directions, b_value) = (scan.direction_count(), scan.largest_b_value());
    let has = format!("the scan has {directions} distinct directions up to b = {b_value:.0}");
    match asked {
        Model::Auto if algorithm == Algorithm::Tend => (Model::Tensor, Some("tend deflects by the tensor".to_owned())),
        Model::Auto if directions >= RICH_SCAN.0 && b_value >= RICH_SCAN.1 => {
            (Model::Sticks, Some(format!("{has}, enough to tell crossing fibres apart")))
        }
        Model::Auto => {
            let needs = format!("sticks are taken unasked from {} directions at b = {:.0}", RICH_SCAN.0, RICH_SCAN.1);
            (Model::Tensor, Some(format!("{has}, and {needs}")))
        }
        _ => (asked, None),
    }
}

/// The job's `mask`, and the voxels of `grid` that lie in it.
pub fn given_mask(job: &Job, grid: &Grid) -> Result<Option<(Region, Vec<bool>)>> {
    let Some(mask) = job.optional::<Volume>("mask")? else { return Ok(None) };
    let region = Region::from_mask(&mask);
    let inside = voxels_within(grid, &region);
    if !inside.contains(&true) {
        let error =
            Error::input("the mask is empty or does not overlap the volume", "Check that both are in one space");
        return job.blame("mask", Err(error));
    }
    Ok(Some((region, inside)))
}

fn describe(job: &mut Job, shells: &[Shell], grid: &Grid, inside: &[bool]) {
    let listed = shells.iter().map(|shell| json!({"b_value": shell.b_value.round(), "volumes": shell.volumes}));
    job.note("shells", listed.collect::<Vec<_>>());
    let named: Vec<_> = shells.iter().map(|shell| format!("{} at b = {:.0}", shell.volumes, shell.b_value)).collect();
    job.say(format!("Volumes: {}", named.join(", ")));
    let voxels = inside.iter().filter(|inside| **inside).count();
    let volume = voxels as f64 * grid.to_world().linear.determinant().abs();
    job.note("mask_voxels", voxels);
    job.note("mask_volume_mm3", volume.round());
    job.say(format!("Mask: {voxels} voxels, {:.0} ml", volume / 1000.0));
}
