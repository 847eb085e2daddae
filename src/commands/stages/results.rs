//! The last stage of `run` and `retrack`: from labelled streamlines to a folder of results with its record.

use std::time::Instant;

use serde_json::json;

use super::fitting::Fitted;
use super::measuring::{findings_outputs, put_findings};
use super::naming::{self, Named, Naming};
use super::{guiding, quality};
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::measure::{Guide, Subject};
use crate::pipeline::{Job, Output, Place};
use crate::report::{Facts, ScanSection};

const RECORD_VERSION: u32 = 1;

pub fn outputs() -> Vec<Output> {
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

/// Gives the measures, the report, FA and the streamlines.
pub fn put_results(
    job: &mut Job,
    fitted: &Fitted,
    scan: Option<&ScanSection>,
    naming: &Naming,
    named: Named,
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
        scan,
        template_fit: quality::template_fit(&named.quality),
    };
    let context = job.context.part(0.85, 1.0, "Measuring");
    put_findings(job, subject, &fitted.maps.fa, &facts, &context)?;
    job.put("fa", Data::Volume(fitted.maps.fa.clone()));
    job.put("tracts", naming.stored(named.tracts));
    if let Some(report) = job.destination("report") {
        job.say(format!("Open the report: {}", report.display()));
    }
    Ok(())
}

/// Gives the record, and returns it.
pub fn put_record(job: &mut Job, clock: Clock) -> Result<serde_json::Value> {
    let mut record = serde_json::Map::new();
    record.insert("format_version".to_owned(), RECORD_VERSION.into());
    record.insert("fascicle_version".to_owned(), env!("CARGO_PKG_VERSION").into());
    record.extend(job.summary.clone());
    record.insert("settings".to_owned(), job.settings());
    record.insert("seconds".to_owned(), clock.laps.into());
    job.trace(&mut record)?;
    let record = serde_json::Value::from(record);
    job.put("record", Data::Text(format!("{record:#}\n")));
    Ok(record)
}

pub struct Clock {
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
