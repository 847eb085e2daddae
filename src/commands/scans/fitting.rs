//! The stage that `fit`, `track` and `run` share: from a scan to its mask and local models.

use serde_json::json;

use crate::context::Context;
use crate::data::DataKind;
use crate::diffusion::{
    FitMethod, Scan, Shell, TensorMaps, brain_mask, fit_tensors, voxels_holding_values, voxels_within,
};
use crate::error::{Error, Result};
use crate::options::{Options, Param, options};
use crate::pipeline::Job;
use crate::space::{Grid, Region, Volume};

options! {
    pub(super) struct FitOptions {
        /// Volumes with a b-value up to this count as unweighted.
        b0_threshold: f64 = Param::number("Largest unweighted b-value", 50.0, 0.0..=1000.0).unit("s/mm²"),
    }
}

options! {
    /// `method` alone would clash with the other stages of `run`.
    struct StageMethod {
        /// Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for the tensor.
        fit_method: FitMethod = Param::choice("Tensor fit", FitMethod::Wls).alias("method"),
    }
}

options! {
    pub(super) struct OwnMethod {
        /// Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for the tensor.
        method: FitMethod = Param::choice("Tensor fit", FitMethod::Wls).basic(),
    }
}

pub(super) fn mask_param() -> Param {
    Param::data("mask", "Brain mask", DataKind::Region, "Where to work; the brain is found in a scan if not given.")
}

/// The inputs and options of [`fit_scan`], apart from the scan.
pub(in crate::commands) fn fit_params() -> Vec<Param> {
    [vec![mask_param()], StageMethod::params(), FitOptions::params()].concat()
}

/// A scan's local models, all on its grid.
pub(in crate::commands) struct Fitted {
    /// The voxels that have a tensor.
    pub inside: Vec<bool>,
    pub tensor: Volume,
    pub maps: TensorMaps,
}

/// Fits `volume`, which is the job's `input`, and notes the shells and the mask's size in the summary.
pub(in crate::commands) fn fit_scan(job: &mut Job, volume: Volume, context: &Context) -> Result<Fitted> {
    let method = job.options::<StageMethod>().fit_method;
    fit_scan_by(job, volume, method, context)
}

pub(super) fn fit_scan_by(job: &mut Job, volume: Volume, method: FitMethod, context: &Context) -> Result<Fitted> {
    let options: FitOptions = job.options();
    let scan = job.blame("input", Scan::new(&volume, options.b0_threshold, context))?;
    let mask = match given_mask(job, scan.grid())? {
        Some((_, inside)) => inside,
        None => brain_mask(&scan, &context.part(0.0, 0.2, "Finding the brain"))?,
    };
    let tensor = fit_tensors(&scan, &mask, method, &context.part(0.2, 0.8, "Fitting tensors"));
    let tensor = job.blame("input", tensor)?;
    let inside = job.blame("input", voxels_holding_values(&tensor))?;
    let maps = TensorMaps::new(&tensor, &inside, &context.part(0.8, 1.0, "Fitting tensors"))?;
    describe(job, &scan.shells(), scan.grid(), &inside);
    Ok(Fitted { inside, tensor, maps })
}

/// The job's `mask`, and the voxels of `grid` that lie in it.
pub(super) fn given_mask(job: &Job, grid: &Grid) -> Result<Option<(Region, Vec<bool>)>> {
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
