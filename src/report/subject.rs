//! The report on one subject.

use std::path::Path;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::lesion::Surroundings;
use super::page::{self, base64, css_colour, floats, grouped};
use super::scene::{self, Backdrop, Sketch};
use super::trust::{self, FEW_STREAMLINES, Facts};
use super::{Layer, View, projection};
use crate::catalog;
use crate::error::Result;
use crate::measure::{Lesion, Measures};
use crate::options::{Param, options};
use crate::space::Volume;
use crate::table::{Cell, Table};
use crate::tracts::{Status, Tracts};

const PICTURE_PIXELS: usize = 560;

/// The column, its heading and unit, the factor that gives that unit, and the decimals shown.
const COLUMNS: [(&str, &str, &str, f64, usize); 12] = [
    ("evidence", "Evidence", "", 1.0, 2),
    ("count", "Streamlines", "", 1.0, 0),
    ("length_mm", "Length", "mm", 1.0, 0),
    ("volume_mm3", "Volume", "ml", 1e-3, 1),
    ("fa_mean", "FA", "", 1.0, 3),
    ("md_mean", "MD", "µm²/ms", 1e3, 3),
    ("ad_mean", "AD", "µm²/ms", 1e3, 3),
    ("rd_mean", "RD", "µm²/ms", 1e3, 3),
    ("fa_asymmetry", "FA asymmetry", "%", 100.0, 1),
    ("clearance_mm", "To the lesion", "mm", 1.0, 1),
    ("lesion_distance_mm", "Nearest streamline", "mm", 1.0, 1),
    ("lesion_share", "Through it", "%", 100.0, 0),
];

options! {
    pub(crate) struct ReportOptions {
        /// The report's heading. Without it, the report names no person and no file.
        report_title: Option<String> = Param::text("Report heading"),
    }
}

pub(crate) struct SubjectReport<'a> {
    /// One group a bundle.
    pub tracts: &'a Tracts,
    pub fa: &'a Volume,
    pub lesion: Option<&'a Lesion>,
    /// With a row and a profile for each group, in their order.
    pub measures: &'a Measures,
    pub facts: &'a Facts<'a>,
    pub warnings: &'a [String],
    /// The inputs, whose names are to be kept out of the page.
    pub private_files: &'a [&'a Path],
}

pub(crate) fn subject_report(report: &SubjectReport, options: &ReportOptions) -> Result<String> {
    let SubjectReport { tracts, fa, lesion, measures, .. } = *report;
    let sketches = scene::sketches(tracts);
    let (pictures, scene) =
        rayon::join(|| pictures(&sketches, fa), || scene::scene(&sketches, Some(Backdrop { fa, lesion }), &[]));
    let warnings: Vec<String> =
        report.warnings.iter().map(|text| trust::without_paths(text, report.private_files)).collect();
    let (groups, proximities) = (&tracts.groups, &measures.proximities);
    let anatomy = report.facts.scan.and_then(|scan| scan.anatomy.as_ref());
    let surroundings = lesion.map(|lesion| Surroundings { lesion, groups, proximities, fa, anatomy }.content());
    let content = json!({
        "lesion": surroundings.transpose()?,
        "title": options.report_title.as_deref().unwrap_or("White-matter bundles"),
        "streamlines": grouped(tracts.len()),
        "trust": trust::assess(report.facts, fa.grid(), &tracts.groups, &warnings),
        "scan": report.facts.scan.map(|scan| &scan.content),
        "pictures": pictures?,
        "only_major": sketches.iter().any(|sketch| !sketch.shown),
        "table": table(&measures.table),
        "has_lesion": lesion.is_some(),
        "few": FEW_STREAMLINES,
    });
    let data = json!({"scene": scene, "profiles": profiles(&measures.profiles, tracts.groups.len())});
    let body = include_str!("assets/subject.html").replace("{{ lesion }}", include_str!("assets/lesion.html"));
    page::render(&body, &content, include_str!("assets/subject.js"), &data)
}

fn pictures(sketches: &[Sketch], fa: &Volume) -> Result<Vec<Value>> {
    let layers: Vec<Layer> = (sketches.iter().filter(|sketch| sketch.shown))
        .map(|sketch| Layer {
            lines: sketch.lines.iter().map(|line| &line[..]).collect(),
            colour: catalog::colour(&sketch.group.name),
        })
        .collect();
    let picture = |view: &View| {
        let png = projection(&layers, Some(fa), *view, PICTURE_PIXELS).png()?;
        Ok(json!({"caption": view.caption(), "png": base64(&png)}))
    };
    View::ALL.par_iter().map(picture).collect()
}

/// Partners follow each other, the left one first. Parts are left to the CSV file.
fn table(measures: &Table) -> Value {
    let present = || COLUMNS.iter().filter_map(|column| Some((measures.column(column.0)?, column)));
    let row = |cells: &Vec<Cell>| {
        let name = cells[0].text();
        let count = measures.column("count").and_then(|count| cells[count].number());
        let shown = present().map(|(index, &(column, _, _, factor, decimals))| match cells[index].number() {
            Some(value) if column == "count" => grouped(value as usize),
            Some(value) => format!("{:.decimals$}", value * factor).replace('-', "−"),
            None => String::new(),
        });
        let cell = |column: &str| Some(&cells[measures.column(column)?]).filter(|cell| **cell != Cell::Missing);
        let status = cell("status").map(Cell::text);
        json!({
            "name": name,
            "title": catalog::title(&name),
            "colour": css_colour(catalog::colour(&name)),
            "found": count.is_some(),
            "thin": count.is_some_and(|count| count < FEW_STREAMLINES as f64) || status.as_deref() == Some(Status::Weak.name()),
            "status": status,
            "interrupted": cell("interrupted_r_mm").is_some(),
            "cells": shown.collect::<Vec<_>>(),
        })
    };
    let is_whole = |cells: &&Vec<Cell>| measures.column("part").is_none_or(|part| cells[part] == Cell::Missing);
    let mut rows: Vec<&Vec<Cell>> = measures.rows.iter().filter(is_whole).collect();
    rows.sort_by_cached_key(|cells| (catalog::title_without_side(&cells[0].text()), catalog::title(&cells[0].text())));
    json!({
        "headings": present().map(|(_, (_, name, unit, ..))| json!({"name": name, "unit": unit})).collect::<Vec<_>>(),
        "has_status": measures.column("status").is_some(),
        "rows": rows.into_iter().map(row).collect::<Vec<_>>(),
    })
}

fn profiles(profiles: &Table, bundles: usize) -> Value {
    let points = (profiles.rows.len() / bundles.max(1)).max(1);
    let map = |&(mean, name, unit, factor, _): &(&str, &str, &str, f64, usize)| {
        let values =
            |column: usize| floats(profiles.rows.iter().map(|row| row[column].number().unwrap_or(f64::NAN) * factor));
        let sd = profiles.column(&format!("{}_sd", mean.strip_suffix("_mean")?))?;
        Some(json!({"name": name, "unit": unit, "mean": values(profiles.column(mean)?), "sd": values(sd)}))
    };
    let direction = |row: &Vec<Cell>| Some(row[profiles.column("direction")?].text().into_owned());
    json!({
        "points": points,
        "directions": profiles.rows.iter().step_by(points).map(direction).collect::<Vec<_>>(),
        "maps": COLUMNS.iter().filter_map(map).collect::<Vec<_>>(),
    })
}
