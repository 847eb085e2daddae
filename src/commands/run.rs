//! `run`: from a scan to named, measured bundles and a report.

use std::time::Instant;

use serde_json::json;

use super::stages::correcting::{self, Findings, When, WhenOptions, correct_scan};
use super::stages::findings::warn_of_missing_bundles;
use super::stages::fitting::{Fitted, Plan, fit_params, fit_scan_as};
use super::stages::guiding::{self, Fibres};
use super::stages::measuring::{findings_outputs, findings_params, put_findings};
use super::stages::naming::{self, Named, Naming};
use super::stages::scaling::can_hold_human;
use super::stages::tracking::{PointOptions, Tracking, track_params};
use super::stages::visit::Visit;
use super::stages::{quality, reseeding};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::diffusion::add_point_tensors;
use crate::error::Result;
use crate::measure::{Guide, Subject};
use crate::options::{Choice, Options, Param, choice, options};
use crate::pipeline::{Command, Job, Output, Place, ProvenanceOptions};
use crate::report::Facts;
use crate::space::{Grid, Volume};

const RECORD_VERSION: u32 = 1;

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
        "Go from a diffusion scan to named, measured bundles and a report. This is fit, track, bundle and measure in \
         one, and takes the options of each.",
        [vec![input, naming::template_param()], WhenOptions::params(), correcting::params(), stage_params()].concat(),
        [outputs(), correcting::outputs()].concat(),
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

pub(super) fn outputs() -> Vec<Output> {
    let output = |name, title, kind, file, help| Output::new(name, title, kind, Place::InFolder(file), help);
    let tracts = output(
        "tracts",
        "Labelled streamlines",
        DataKind::Tracts,
        "tracts.trx",
        "All streamlines, with a group for each bundle.",
    );
    let others = vec![
        output("fa", "Fractional anisotropy", DataKind::Scalar, "fa.nii.gz", "The FA map."),
        output(
            "record",
            "Record of the run",
            DataKind::File,
            "run.json",
            "The inputs, settings, figures, warnings and timings.",
        ),
    ];
    [vec![tracts], naming::outputs(Place::InFolder), findings_outputs(), others, guiding::outputs(Place::InFolder)]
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
    whole_path(job, scan, Some(findings), &naming, clock)
}

pub(super) fn whole_path(
    job: &mut Job,
    scan: Volume,
    findings: Option<Findings>,
    naming: &Naming,
    mut clock: Clock,
) -> Result<()> {
    reseeding::check(job, naming)?;
    let (context, is_guided) = (job.context.clone(), choose_tracking(job, naming, scan.grid()) == TrackingKind::Guided);
    let plan = Plan { is_guided, ..Plan::automatic(job) };
    let fitted = fit_scan_as(job, scan, plan, &context.part(0.1, 0.2, "Fitting"))?;
    quality::warn_of_cuts(job, &fitted);
    clock.lap("fit");
    let tracking = Tracking::of_scan(job, &fitted)?;
    let mut tracts = tracking.run(job, &context.part(0.2, 0.35, "Tracking"))?;
    clock.lap("track");
    let (bundling, finishing) =
        (context.part(0.37, 0.8, "Finding the bundles"), context.part(0.8, 0.85, "Naming bundles"));
    let bundling = if is_guided {
        let fibres = Fibres::of_scan(job, &fitted, &context.part(0.35, 0.37, "Tracking"))?;
        let found = fibres.track(job, naming, (Some(tracts), reseeding::further_seeds(job)), &bundling)?;
        tracts = found.0;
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
    report_findings(job, &fitted, findings, naming, &named, &context.part(0.85, 1.0, "Measuring"))?;
    clock.lap("measure");
    job.put("fa", Data::Volume(fitted.maps.fa));
    job.put("tracts", Data::Tracts(named.tracts));
    if job.wants("record") {
        job.put("record", Data::Text(format!("{:#}\n", record(job, clock)?)));
    }
    if let Some(report) = job.destination("report") {
        job.say(format!("Open the report: {}", report.display()));
    }
    Ok(())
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

fn report_findings(
    job: &mut Job,
    fitted: &Fitted,
    findings: Option<Findings>,
    naming: &Naming,
    named: &Named,
    context: &Context,
) -> Result<()> {
    let maps = [("fa", &fitted.maps.fa), ("md", &fitted.maps.md), ("ad", &fitted.maps.ad), ("rd", &fitted.maps.rd)];
    let maps = maps.map(|(name, map)| (name.to_owned(), map.clone()));
    let subject = Subject {
        tracts: &named.tracts,
        maps: &maps,
        lesion: naming.lesion.as_ref(),
        guide: Some(Guide { template: &naming.template, transform: &named.transform }),
        parts: naming.parts(),
        with_profiles: true,
    };
    let facts = Facts {
        shells: fitted.shells.iter().map(|shell| (shell.b_value, shell.volumes)).collect(),
        gradients: quality::gradients(&fitted.gradient_check),
        mask: &fitted.inside,
        scan: findings.map(|findings| findings.quality(&fitted.maps.fa)),
        template_fit: quality::template_fit(&named.quality),
    };
    put_findings(job, subject, &fitted.maps.fa, &facts, context)
}

fn record(job: &Job, clock: Clock) -> Result<serde_json::Value> {
    let mut record = serde_json::Map::new();
    record.insert("format_version".to_owned(), RECORD_VERSION.into());
    record.insert("fascicle_version".to_owned(), env!("CARGO_PKG_VERSION").into());
    record.extend(job.summary.clone());
    record.insert("settings".to_owned(), job.settings());
    record.insert("seconds".to_owned(), clock.laps.into());
    job.trace(&mut record)?;
    Ok(record.into())
}

pub(super) struct Clock {
    last: Instant,
    laps: serde_json::Map<String, serde_json::Value>,
}

impl Clock {
    pub fn start() -> Self {
        Self { last: Instant::now(), laps: serde_json::Map::new() }
    }

    pub fn lap(&mut self, stage: &str) {
        let started = std::mem::replace(&mut self.last, Instant::now());
        self.laps.insert(stage.to_owned(), json!((self.last - started).as_millis() as f64 / 1000.0));
    }
}
