//! `retrack`: bundles again from a kept fit, after a lesion or a region has changed.

use serde_json::{Value, json};

use super::stages::guiding::{Fibres, Settings};
use super::stages::kept_fit::{KeptFit, Reopened, reopen};
use super::stages::measuring::findings_params;
use super::stages::naming::{self, Naming};
use super::stages::placing_corridors::Registration;
use super::stages::results::{self, Clock, put_record, put_results};
use super::stages::rois::roi_params;
use super::stages::trimming;
use crate::data::DataKind;
use crate::diffusion::voxels_within;
use crate::error::{Error, Result};
use crate::options::{Options, Param};
use crate::pipeline::{Command, Job, ProvenanceOptions};
use crate::space::{Grid, Region};

/// The Dice overlap down to which a lesion is the same one redrawn, and the registration around it holds.
const SAME_LESION: f64 = 0.5;
/// What a run says of its streamlines and itself. The rest of its record is about the scan, and still holds.
const OF_ONE_RUN: [&str; 14] = [
    "format_version",
    "fascicle_version",
    "settings",
    "seconds",
    "inputs",
    "warnings",
    "thresholds",
    "seeds",
    "step_mm",
    "mean_length_mm",
    "dropped",
    "stops",
    "findings",
    "lesion",
];

pub(super) fn command() -> Command {
    let input =
        Param::input("Kept fit", DataKind::Text, "The folder that run --keep-fit wrote, or the fit.json in it.");
    Command::new(
        "retrack",
        "Find Bundles Again",
        "Find bundles again in a moment, with another lesion, trim or region. The corrected scan's fit, the \
         registration and the settings of tracking are those that run has kept.",
        [
            vec![input],
            naming::subject_params(),
            vec![trimming::param()],
            roi_params(),
            findings_params(),
            ProvenanceOptions::params(),
        ]
        .concat(),
        results::outputs(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let mut clock = Clock::start();
    let path =
        job.path("input", 0).ok_or_else(|| Error::usage("a kept fit is read from its folder", "Give its path"))?;
    let Reopened { kept: KeptFit { fitted, registration, scan, warnings }, template, record } = reopen(job, path)?;
    let (naming, settings) = (Naming::of_template(job, template)?, Settings::from_record(&record["settings"]));
    let settings = job.blame("input", settings)?;
    recall(job, &record, warnings);
    clock.lap("read");
    let lesion = naming.lesion.as_ref().map(|lesion| lesion.region());
    let known = with_lesion(registration, lesion, record["lesion"]["given"] == true, fitted.tensor.grid());
    job.note("registered_again", known.is_none());
    if known.is_none() {
        job.say("The lesion is not the one that the fit was kept with, so the template was registered again.");
    }
    let context = job.context.clone();
    let fibres = Fibres::of_scan(job, &fitted, known, &context.part(0.1, 0.2, "Tracking"))?;
    let (tracts, bundling, _) = fibres.track(job, &naming, None, settings, &context.part(0.2, 0.8, "Tracking"))?;
    let named = naming.finish(job, tracts, bundling, &context.part(0.8, 0.85, "Naming bundles"))?;
    clock.lap("bundle");
    put_results(job, &fitted, Some(&scan), &naming, named)?;
    clock.lap("measure");
    put_record(job, clock).map(drop)
}

/// Takes over what the first run found out about the scan, and its first so many warnings.
fn recall(job: &mut Job, record: &Value, warnings: usize) {
    let of_scan = record.as_object().into_iter().flatten().filter(|(key, _)| !OF_ONE_RUN.contains(&key.as_str()));
    of_scan.for_each(|(key, value)| job.note(key, value.clone()));
    job.note("kept_by", json!({"inputs": record["inputs"], "settings": record["settings"]}));
    let warnings = record["warnings"].as_array().into_iter().flatten().take(warnings);
    warnings.filter_map(Value::as_str).for_each(|warning| job.context.warn(warning));
}

/// `None` if the registration does not hold with this lesion.
fn with_lesion(kept: Registration, lesion: Option<&Region>, was_given: bool, grid: &Grid) -> Option<Registration> {
    let Some(lesion) = lesion else { return Some(kept).filter(|_| !was_given) };
    let (before, now) = (voxels_within(grid, kept.lesion.as_ref()?), voxels_within(grid, lesion));
    let count = |voxels: &[bool]| voxels.iter().filter(|inside| **inside).count() as f64;
    let shared = before.iter().zip(&now).filter(|(before, now)| **before && **now).count() as f64;
    let push = kept.push.filter(|_| before == now);
    (2.0 * shared > SAME_LESION * (count(&before) + count(&now))).then(|| Registration {
        lesion: Some(lesion.clone()),
        push,
        ..kept
    })
}
