//! `run`: from a scan to named, measured bundles and a report.

use super::stages::correcting::{self, Findings, When, WhenOptions, correct_scan};
use super::stages::findings::warn_of_missing_bundles;
use super::stages::fitting::{Plan, fit_params, fit_scan_as};
use super::stages::guiding::{self, Fibres, Settings};
use super::stages::kept_fit::{self, KeptFit};
use super::stages::measuring::findings_params;
use super::stages::naming::{self, Naming};
use super::stages::results::{self, Clock, put_record, put_results};
use super::stages::scaling::can_hold_human;
use super::stages::tracking::{PointOptions, Tracking, track_params};
use super::stages::visit::Visit;
use super::stages::{quality, reseeding};
use crate::data::DataKind;
use crate::diffusion::add_point_tensors;
use crate::error::Result;
use crate::options::{Choice, Options, Param, choice, options};
use crate::pipeline::{Command, Job, ProvenanceOptions};
use crate::space::{Grid, Volume};

choice! {
    enum TrackingKind { Guided = "guided", WholeBrain = "whole-brain" }
}

options! {
    struct RunOptions {
        /// guided tracks each bundle for itself, and tests it against chance. whole-brain names the streamlines of
        /// the whole brain, which finds a bundle's core alone; it is taken with seeds of your own, ufibre or watson.
        tracking: TrackingKind = Param::choice("Tracking", TrackingKind::Guided),
    }
}

pub(super) fn command() -> Command {
    let input = Param::input("Diffusion scan", DataKind::Dwi, "The scan, as it left the scanner or corrected.");
    Command::new(
        "run",
        "Find Bundles in a Scan",
        "Go from a diffusion scan to named, measured bundles and a report. It corrects and fits the scan, tracks \
         each bundle along the template and measures it, and takes the options of those commands.",
        [vec![input, naming::template_param()], WhenOptions::params(), correcting::params(), stage_params()].concat(),
        [results::outputs(), correcting::outputs(), vec![kept_fit::output()]].concat(),
        run,
    )
}

pub(super) fn stage_params() -> Vec<Param> {
    [
        naming::params(),
        RunOptions::params(),
        fit_params(),
        track_params(),
        guiding::params(),
        reseeding::params(),
        PointOptions::params(),
        findings_params(),
        ProvenanceOptions::params(),
    ]
    .concat()
}

fn run(job: &mut Job) -> Result<()> {
    let mut clock = Clock::start();
    let when = job.options::<WhenOptions>().correct;
    let (visit, naming) = rayon::join(|| Visit::read(job, when != When::Off), || Naming::prepare(job));
    let (visit, naming) = (visit?, naming?);
    clock.lap("read");
    let correcting = job.context.part(0.03, 0.1, "Correcting");
    let (scan, findings) = correct_scan(job, visit, when, &correcting)?;
    clock.lap("correct");
    let kept = whole_path(job, scan, Some(findings), &naming, &mut clock)?;
    if job.wants("record") || job.wants("keep_fit") {
        let record = put_record(job, clock)?;
        kept.map_or(Ok(()), |kept| kept.put(job, &naming, record))?;
    }
    Ok(())
}

/// Returns what `retrack` can start from, if tracking was guided.
pub(super) fn whole_path(
    job: &mut Job,
    scan: Volume,
    findings: Option<Findings>,
    naming: &Naming,
    clock: &mut Clock,
) -> Result<Option<KeptFit>> {
    reseeding::check(job, naming)?;
    let (context, is_guided) = (job.context.clone(), choose_tracking(job, naming, scan.grid()) == TrackingKind::Guided);
    let plan = Plan { is_guided, ..Plan::automatic(job) };
    let fitted = fit_scan_as(job, scan, plan, &context.part(0.1, 0.2, "Fitting"))?;
    quality::warn_of_cuts(job, &fitted);
    let warnings = context.warnings().len();
    clock.lap("fit");
    let tracking = Tracking::of_scan(job, &fitted)?;
    let mut tracts = tracking.run(job, &context.part(0.2, 0.35, "Tracking"))?;
    clock.lap("track");
    let (bundling, finishing) =
        (context.part(0.37, 0.8, "Finding the bundles"), context.part(0.8, 0.85, "Naming bundles"));
    let mut registration = None;
    let bundling = if is_guided {
        let fibres = Fibres::of_scan(job, &fitted, None, &context.part(0.35, 0.37, "Tracking"))?;
        let settings = Settings::of(job, reseeding::further_seeds(job));
        let found = fibres.track(job, naming, Some(tracts), settings, &bundling)?;
        (tracts, registration) = (found.0, Some(found.2));
        found.1
    } else {
        let mut bundling = naming.bundle(job, &tracts, &bundling)?;
        reseeding::seed_bundles(job, naming, &tracking, &mut tracts, &mut bundling, &finishing)?;
        bundling
    };
    if job.options::<PointOptions>().point_tensors {
        add_point_tensors(&mut tracts, &fitted.tensor, &finishing)?;
    }
    let named = naming.finish(job, tracts, bundling, &finishing)?;
    if !is_guided && ["seeds", "seed_points", "include"].iter().all(|narrowing| job.count(narrowing) == 0) {
        warn_of_missing_bundles(job, naming, &named.tracts);
    }
    clock.lap("bundle");
    let scan = findings.map(|findings| findings.section(&fitted.maps.fa)).transpose()?;
    put_results(job, &fitted, scan.as_ref(), naming, named)?;
    clock.lap("measure");
    Ok(registration.zip(scan).map(|(registration, scan)| KeptFit { fitted, registration, scan, warnings }))
}

fn choose_tracking(job: &mut Job, naming: &Naming, grid: &Grid) -> TrackingKind {
    let mut kind = job.options::<RunOptions>().tracking;
    let obstacles = [
        (job.count("seeds") + job.count("seed_points") > 0, "seeds were given"),
        (!naming.is_mixture(), "this bundling method names streamlines"),
        (!can_hold_human(grid), "the image is too small for a human brain, for which its corridors are made"),
    ];
    if let Some((_, reason)) = obstacles.iter().find(|(holds, _)| *holds && kind == TrackingKind::Guided) {
        job.say(format!("Tracking: not guided, since {reason}"));
        kind = TrackingKind::WholeBrain;
    }
    job.note("tracking", kind.name());
    kind
}
