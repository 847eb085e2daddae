//! The stage that `fit`, `track` and `run` share: from a scan to its mask and local models.

use serde_json::json;

use super::gradient_check::{GradientStatus, report_gradient_check};
use super::peaks::fibre_counts;
use super::scaling::fa_scale;
use super::signal_check::{checked_scan, shells_for_tensor};
use crate::context::Context;
use crate::data::DataKind;
use crate::diffusion::csd::{self, CsdOptions, Response, deconvolve, find_peaks};
use crate::diffusion::{
    Anisotropy, FitMethod, Scan, Shell, StickOptions, TensorMaps, brain_mask, fit_sticks, fit_tensors, test_anisotropy,
    voxels_holding_values, voxels_within,
};
use crate::error::{Error, Result};
use crate::io;
use crate::measure::Whereabouts;
use crate::options::{Choice, Options, Param, choice, options};
use crate::pipeline::Job;
use crate::space::{Grid, Region, Volume, harmonic_order};
use crate::track::{Algorithm, TrackOptions};

/// From here on auto takes sticks: directions, and the largest b-value in s/mm².
const RICH_SCAN: (usize, f64) = (30, 950.0);

/// With a second fibre in fewer of the voxels that have one, sticks gain nothing on the tensor.
const LEAST_CROSSING_SHARE: f64 = 0.05;

choice! {
    pub enum Model { Auto = "auto", Tensor = "tensor", Sticks = "sticks", Csd = "csd" }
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
        /// One tensor in each voxel of a scan, and for crossing fibres also sticks, or csd (constrained spherical
        /// deconvolution); auto takes sticks on a rich scan.
        model: Model = Param::choice("Model", Model::Tensor).basic(),
    }
}

options! {
    struct AutomaticModel {
        /// Track through one tensor in each voxel, or follow crossing fibres by sticks or csd (constrained spherical
        /// deconvolution). auto takes csd for guided tracking, and otherwise sticks on a rich scan; it says which.
        model: Model = Param::choice("Model", Model::Auto).basic(),
    }
}

/// What every command that fits a scan takes, given its own options for the model and the method.
pub fn scan_params(model: Vec<Param>, method: Vec<Param>) -> Vec<Param> {
    let mask =
        Param::data("mask", "Brain mask", DataKind::Region, "Where to work; a scan's brain is found if not given.");
    let help =
        "For csd, the signal of one fibre in MRtrix3's format, with a row for each shell. Without it, the scan's own.";
    let response = Param::data("response", "Response function", DataKind::Text, help);
    [vec![mask], model, method, ScanOptions::params(), StickOptions::params(), CsdOptions::params(), vec![response]]
        .concat()
}

pub fn b0_params() -> Vec<Param> {
    ScanOptions::params()
}

pub fn b0_threshold(job: &Job) -> f64 {
    job.options::<ScanOptions>().b0_threshold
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
    /// The fibres of sticks or csd.
    pub peaks: Option<Volume>,
    /// The FODs and the response's text, if the plan keeps them.
    pub deconvolved: Option<(Volume, String)>,
    /// Tested for csd and guided tracking alone.
    pub anisotropy: Anisotropy,
    /// What to multiply the usual thresholds of FA by.
    pub fa_scale: f64,
    /// Unguided streamlines stray on the peaks of a poor scan, and then follow the tensor unless told otherwise.
    pub peaks_suit_whole_brain: bool,
    pub shells: Vec<Shell>,
    pub directions: usize,
    pub gradient_check: GradientStatus,
}

/// What to fit, and what for.
#[derive(Clone, Copy)]
pub struct Plan {
    pub model: Model,
    pub method: FitMethod,
    pub is_guided: bool,
    pub keeps_fod: bool,
}

impl Plan {
    /// As the options of [`fit_params`] ask.
    pub fn automatic(job: &Job) -> Self {
        let (model, method) = (job.options::<AutomaticModel>().model, job.options::<StageMethod>().fit_method);
        Self { model, method, is_guided: false, keeps_fod: false }
    }
}

/// Fits `volume`, the job's `input`, and notes its shells, mask, gradient check and model in the summary.
pub fn fit_scan(job: &mut Job, volume: Volume, context: &Context) -> Result<Fitted> {
    fit_scan_as(job, volume, Plan::automatic(job), context)
}

pub fn fit_scan_as(job: &mut Job, volume: Volume, plan: Plan, context: &Context) -> Result<Fitted> {
    let (volume, _) = checked_scan(job, volume)?;
    let scan = job.blame("input", Scan::new(&volume, b0_threshold(job), context))?;
    let (mut model, mut reason) = choose_model(job, plan, &scan);
    let tensors = context.part(0.0, if model == Model::Tensor { 1.0 } else { 0.2 }, "Fitting tensors");
    let mask = match given_mask(job, scan.grid())? {
        Some((_, inside)) => inside,
        None => brain_mask(&scan, &tensors.part(0.0, 0.2, "Finding the brain"))?,
    };
    let low = shells_for_tensor(job, &scan);
    let tensor = fit_tensors(&low, &mask, plan.method, &tensors.part(0.2, 0.8, "Fitting tensors"));
    let tensor = job.blame("input", tensor)?;
    let inside = job.blame("input", voxels_holding_values(&tensor))?;
    let maps = TensorMaps::new(&tensor, &inside, &tensors.part(0.8, 1.0, "Fitting tensors"))?;
    describe(job, &scan.shells(), scan.grid(), &inside);
    let gradient_check = report_gradient_check(job, &volume, &maps);
    let fibres = context.part(0.2, 1.0, "Finding the fibres");
    let anisotropy = if plan.is_guided || model == Model::Csd {
        test_anisotropy(&scan, &inside, &fibres.part(0.0, 0.1, "Finding the fibres"))?
    } else {
        Anisotropy::untested(&inside)
    };
    let (mut peaks, mut deconvolved) = (None, None);
    if model == Model::Sticks {
        peaks = Some(job.blame("input", fit_sticks(&scan, &tensor, &inside, &job.options(), &fibres))?);
    } else if model == Model::Csd {
        let (given, within) = (given_response(job, &scan)?, if plan.keeps_fod { &inside } else { &anisotropy.voxels });
        let response = given.map_or_else(|| job.blame("input", Response::estimate(&scan, &maps, &inside)), Ok)?;
        let fod = deconvolve(&scan, within, &response, &job.options(), &fibres.part(0.1, 0.8, "Deconvolving"))?;
        job.note("fod_order", harmonic_order(fod.components()));
        peaks = Some(find_peaks(&fod, &anisotropy.voxels, &fibres.part(0.8, 1.0, "Deconvolving"))?);
        deconvolved = plan.keeps_fod.then(|| (fod, response.to_text(&scan.shells())));
    }
    if peaks.take_if(|peaks| plan.model == Model::Auto && model == Model::Sticks && !has_crossings(peaks)).is_some() {
        (model, reason) = (Model::Tensor, Some("sticks were tried, and found hardly any crossing fibres".to_owned()));
    }
    job.note("model", model.name());
    if let Some(reason) = reason {
        job.say(format!("Model: {}, since {reason}", model.name()));
        job.note("model_reason", reason);
    }
    Ok(Fitted {
        fa_scale: fa_scale(&maps.fa, &inside),
        inside,
        tensor,
        maps,
        peaks,
        deconvolved,
        anisotropy,
        peaks_suit_whole_brain: plan.model != Model::Auto || is_rich(&scan),
        shells: scan.shells(),
        directions: scan.direction_count(),
        gradient_check,
    })
}

fn given_response(job: &Job, scan: &Scan) -> Result<Option<Response>> {
    let Some(text) = job.optional::<String>("response")? else { return Ok(None) };
    job.blame("response", io::number_rows(&text).and_then(|rows| Response::new(rows, &scan.shells())).map(Some))
}

fn is_rich(scan: &Scan) -> bool {
    scan.direction_count() >= RICH_SCAN.0 && scan.largest_b_value() >= RICH_SCAN.1
}

fn has_crossings(peaks: &Volume) -> bool {
    let counts = fibre_counts(peaks);
    counts[1..].iter().sum::<usize>() as f64 > LEAST_CROSSING_SHARE * counts.iter().sum::<usize>() as f64
}

/// The model to fit, and why if the choice was ours.
fn choose_model(job: &Job, plan: Plan, scan: &Scan) -> (Model, Option<String>) {
    let (directions, b_value) = (scan.direction_count(), scan.largest_b_value());
    let has = format!("the scan has {directions} distinct directions up to b = {b_value:.0}");
    let wants_csd = plan.model == Model::Csd || (plan.model == Model::Auto && plan.is_guided);
    match plan.model {
        Model::Auto if job.options::<TrackOptions>().algorithm == Algorithm::Tend => {
            (Model::Tensor, Some("tend deflects by the tensor".to_owned()))
        }
        _ if wants_csd && directions < csd::FEWEST_DIRECTIONS => {
            job.context.warn(format!(
                "The scan has {directions} gradient directions and deconvolution needs {}, so the tensor was used. It \
                 cannot follow crossing fibres: expect to miss the corticospinal tract's fibres to the hand and face, \
                 Meyer's loop, and much of the frontal aslant tract and the arcuate.",
                csd::FEWEST_DIRECTIONS
            ));
            (Model::Tensor, Some(format!("{has}, too few for deconvolution")))
        }
        Model::Auto if wants_csd => (Model::Csd, Some(format!("{has}, enough for deconvolution"))),
        Model::Auto if is_rich(scan) => (Model::Sticks, Some(format!("{has}, enough to tell crossing fibres apart"))),
        Model::Auto => {
            let needs = format!("auto takes sticks only from {} directions at b = {:.0}", RICH_SCAN.0, RICH_SCAN.1);
            (Model::Tensor, Some(format!("{has}, and {needs}")))
        }
        asked => (asked, None),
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
    Whereabouts::of_voxels(grid, |voxel| inside[voxel]).check_part_of_brain("The mask", &region, &job.context);
    Ok(Some((region, inside)))
}

fn describe(job: &mut Job, shells: &[Shell], grid: &Grid, inside: &[bool]) {
    let listed = shells.iter().map(|shell| json!({"b_value": shell.b_value.round(), "volumes": shell.volumes}));
    job.note("shells", listed.collect::<Vec<_>>());
    let named: Vec<_> = shells.iter().map(|shell| format!("{} at b = {:.0}", shell.volumes, shell.b_value)).collect();
    job.say(format!("Volumes: {}", named.join(", ")));
    let voxels = inside.iter().filter(|inside| **inside).count();
    let volume = voxels as f64 * grid.voxel_volume();
    job.note("mask_voxels", voxels);
    job.note("mask_volume_mm3", volume.round());
    job.say(format!("Mask: {voxels} voxels, {:.0} ml", volume / 1000.0));
}
