//! The last stage of `run`: measures, profiles and the report.

use std::path::Path;

use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::measure::{MeasureOptions, Subject, measure_bundles};
use crate::options::{Options, Param};
use crate::pipeline::{Job, Output, Place};
use crate::report::{Facts, ReportOptions, SubjectReport, subject_report};
use crate::space::Volume;

pub fn findings_params() -> Vec<Param> {
    [MeasureOptions::params(), ReportOptions::params()].concat()
}

pub fn findings_outputs() -> Vec<Output> {
    vec![
        Output::new("measures", "Measures", DataKind::Table, Place::InFolder("measures.csv"), "A row for each bundle."),
        Output::new(
            "profiles",
            "Profiles",
            DataKind::Table,
            Place::InFolder("profiles.csv"),
            "The maps along each bundle.",
        ),
        Output::new("report", "Report", DataKind::File, Place::InFolder("report.html"), "A page for any browser."),
    ]
}

/// Gives each of [`findings_outputs`] that is wanted. The report lists the warnings up to now.
pub fn put_findings(job: &mut Job, subject: Subject, fa: &Volume, facts: &Facts, context: &Context) -> Result<()> {
    if !findings_outputs().iter().any(|output| job.wants(output.name)) {
        return Ok(());
    }
    let measures = measure_bundles(subject, &job.options(), &context.part(0.0, 0.7, "Measuring"))?;
    if job.wants("report") {
        context.part(0.7, 1.0, "Drawing the report").progress(0.0)?;
        let private_files = job.private_files();
        let private_files: Vec<&Path> = private_files.iter().map(AsRef::as_ref).collect();
        let report = SubjectReport {
            tracts: subject.tracts,
            fa,
            lesion: subject.lesion,
            measures: &measures,
            facts,
            warnings: &context.warnings(),
            private_files: &private_files,
        };
        job.put("report", Data::Text(subject_report(&report, &job.options())?));
    }
    job.put("measures", Data::Table(measures.table));
    job.put("profiles", Data::Table(measures.profiles));
    Ok(())
}
