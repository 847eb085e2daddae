//! `stats`: tests over a cohort, with their report.

mod gather;

use self::gather::{GatherOptions, gather};
use crate::commands::stages::template::load_template;
use crate::data::{Data, DataKind};
use crate::error::{ErrorKind, Result};
use crate::options::{Choice, Options, Param, Repeat};
use crate::pipeline::{Command, Job, Output, Place};
use crate::report::{CohortReport, ReportOptions, cohort_report};
use crate::stats::{Findings, Painted, Results, StatsOptions, analyse, paint};
use crate::table::{Cell, Table};

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input(
            "Results",
            DataKind::Table,
            "Each subject's table or folder from run, measure or connect, a folder of those, or one table with a subject column. \
             NAME=FILE names the subject; otherwise the folder or file does.",
        )
        .repeat(Repeat::Named),
        Param::data("subjects", "Subject table", DataKind::Table, "A row for each subject, such as participants.tsv.").basic(),
        Param::data("template", "Template", DataKind::Template, "The bundles to colour with the findings."),
    ];
    let table = |name, title, file, help| Output::new(name, title, DataKind::Table, Place::InFolder(file), help);
    Command::new(
        "stats",
        "Cohort Statistics",
        "Test bundles, regions, profile points or connections across a cohort. Missing values are left out and counted, and the \
         findings are coloured on the template.",
        [inputs, GatherOptions::params(), StatsOptions::params(), ReportOptions::params()].concat(),
        vec![
            table("statistics", "Statistics", "statistics.csv", "A row for each test."),
            table("summary", "Summary", "summary.csv", "Counts of discoveries, the components, or the accuracy."),
            table("scans", "Scans", "scans.csv", "A row for each scan, with the reason if it was left out."),
            Output::new(
                "painted",
                "Coloured bundles",
                DataKind::Tracts,
                Place::InFolder("statistics.vtp"),
                "The template's bundles with the findings as point arrays.",
            ),
            Output::new("report", "Report", DataKind::File, Place::InFolder("report.html"), "A page for any browser."),
        ],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let options: StatsOptions = job.options();
    if options.permutations == 0 && options.test.name() != "classify" {
        job.ignores("seed", "it applies only with --permutations or --test classify");
    }
    let subjects: Option<Table> = job.optional("subjects")?;
    let results = gather(job, &job.context.part(0.0, 0.7, "Reading results"))?;
    let analysed = analyse(&results, subjects.as_ref(), &options, &job.context.part(0.7, 0.95, "Testing"));
    let findings = job.blame("subjects", analysed)?;
    let painted = painted(job, &results, &findings)?;
    if job.wants("report") {
        let report =
            CohortReport { results: &results, findings: &findings, painted: painted.as_ref(), alpha: options.alpha };
        job.put("report", Data::Text(cohort_report(&report, &job.options())?));
    }
    job.note("scans", findings.used);
    job.note("left_out", findings.left_out.into_iter().collect::<serde_json::Value>());
    job.note("summary", records(&findings.model));
    job.say(findings.method);
    job.say(findings.headline);
    if let Some(report) = job.destination("report") {
        job.say(format!("The report is {}", report.display()));
    }
    job.put("statistics", Data::Table(findings.statistics));
    job.put("summary", Data::Table(findings.model));
    job.put("scans", Data::Table(findings.scans));
    if let Some(painted) = painted {
        job.put("painted", Data::Tracts(painted.tracts));
    }
    Ok(())
}

/// The statistics stand without a template, so the lack of the default one is only a warning.
fn painted(job: &Job, results: &Results, findings: &Findings) -> Result<Option<Painted>> {
    if !results.can_be_painted() || !(job.wants("painted") || job.wants("report")) {
        return Ok(None);
    }
    let template = match load_template(job) {
        Err(error) if job.count("template") == 0 && error.kind() != ErrorKind::Cancelled => None,
        template => Some(template?),
    };
    let painted = template.and_then(|template| paint(&template, results, findings));
    if painted.is_none() {
        job.context
            .warn("No template with these bundles is at hand, so they are not drawn. Give the one that named them.");
    }
    Ok(painted)
}

fn records(table: &Table) -> Vec<serde_json::Value> {
    let value = |cell: &Cell| match cell {
        Cell::Text(text) => text.as_str().into(),
        Cell::Integer(value) => (*value).into(),
        _ => serde_json::Value::from(cell.number()),
    };
    table.rows.iter().map(|row| table.columns.iter().cloned().zip(row.iter().map(value)).collect()).collect()
}
