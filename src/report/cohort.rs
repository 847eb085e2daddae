//! The report on a cohort. It counts subjects and never names one.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::page::{self, floats, grouped};
use super::{ReportOptions, scene};
use crate::catalog;
use crate::error::Result;
use crate::stats::{Findings, Painted, Results};
use crate::table::{Cell, Table};

/// Longer tables are cut, and left to the CSV file.
const MOST_ROWS: usize = 400;
const SHOWN: [&str; 17] = [
    "n",
    "missing",
    "mean",
    "value",
    "normal_low",
    "normal_high",
    "estimate",
    "ci_low",
    "ci_high",
    "effect_size",
    "p",
    "q",
    "p_fwe",
    "p_cluster",
    "cv",
    "icc",
    "weight",
];

pub(crate) struct CohortReport<'a> {
    pub results: &'a Results,
    pub findings: &'a Findings,
    /// Without it there is no 3-D view.
    pub painted: Option<&'a Painted>,
    /// The false discovery rate.
    pub alpha: f64,
}

pub(crate) fn cohort_report(report: &CohortReport, options: &ReportOptions) -> Result<String> {
    let CohortReport { results, findings, painted, alpha } = *report;
    let along = results.keys.place == Some("point");
    let left_out = findings.left_out.iter().map(|(reason, names)| format!("{} with {reason}", grouped(names.len())));
    let missing = findings.statistics.column("missing");
    let missing: f64 = findings.statistics.rows.iter().filter_map(|row| row[missing?].number()).sum();
    let listed = if along { stretches(&findings.statistics, alpha) } else { each_row(&findings.statistics) };
    let clusters = clusters(&findings.statistics, alpha);
    let tables = [
        ("Summary", &findings.model),
        ("Clusters with an effect", &clusters),
        (if along { "Stretches with an effect" } else { "Results" }, &listed),
    ];
    let tables = tables.iter().filter(|(_, table)| !table.rows.is_empty());
    let content = json!({
        "title": options.report_title.as_deref().unwrap_or("Cohort statistics"),
        "headline": findings.headline,
        "method": findings.method,
        "used": grouped(findings.used),
        "left_out": left_out.collect::<Vec<_>>(),
        "missing": grouped(missing as usize),
        "unit": results.keys.place.unwrap_or(results.keys.name),
        "has_view": painted.is_some(),
        "tables": tables.map(|(title, table)| shown(title, table)).collect::<Vec<_>>(),
        "along": along,
    });

    let columns = findings.painted.iter().map(String::as_str).chain(["ci_high", "expected", "normal_high"]);
    let measure = |(index, name): (usize, &String)| {
        let field = |column: &str| {
            Some((column.to_owned(), floats(findings.field(results, index, column)?.into_iter().flatten()).into()))
        };
        json!({"name": name, "fields": columns.clone().filter_map(field).collect::<serde_json::Map<_, _>>()})
    };
    let structures = results.structures.iter();
    let data = json!({
        "scene": painted.map(|painted| scene::scene(&scene::sketches(&painted.tracts), None, &painted.centres)),
        "structures": structures
            .map(|one| json!({"title": catalog::title(&one.name), "direction": one.direction, "places": one.features.len()}))
            .collect::<Vec<_>>(),
        "measures": results.measures.iter().enumerate().map(measure).collect::<Vec<_>>(),
        "painted": findings.painted,
        "alpha": alpha,
    });
    page::render(include_str!("assets/cohort.html"), &content, include_str!("assets/cohort.js"), &data)
}

/// The key columns and the chief figures, with the least p-value first.
fn each_row(statistics: &Table) -> Table {
    let keys = 0..=statistics.column("measure").unwrap_or(0);
    let columns: Vec<usize> = keys.chain(SHOWN.iter().filter_map(|name| statistics.column(name))).collect();
    let p = statistics.column("p");
    let mut rows: Vec<&Vec<Cell>> = statistics.rows.iter().collect();
    let rank = |row: &[Cell]| p.and_then(|p| row[p].number()).unwrap_or(f64::INFINITY);
    rows.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    Table {
        columns: columns.iter().map(|column| statistics.columns[*column].clone()).collect(),
        rows: rows.iter().map(|row| columns.iter().map(|column| row[*column].clone()).collect()).collect(),
    }
}

/// A row for each run of points whose q passes with one sign, giving its strongest point.
fn stretches(statistics: &Table, alpha: f64) -> Table {
    let found = ["point", "measure", "n", "estimate", "effect_size", "q"].map(|name| statistics.column(name));
    let [Some(point), Some(measure), Some(n), Some(estimate), Some(size), Some(q)] = found else {
        return Table::default();
    };
    let number = |row: &[Cell], column: usize| row[column].number().unwrap_or(f64::NAN);
    let state = |row: &[Cell]| (number(row, q) <= alpha, number(row, size) < 0.0);
    let runs = statistics.rows.chunk_by(|a, b| a[0] == b[0] && a[measure] == b[measure] && state(a) == state(b));
    let summary = |run: &[Vec<Cell>]| {
        let peak = run.iter().max_by(|a, b| number(a, size).abs().total_cmp(&number(b, size).abs()))?;
        let key = [&peak[0], &peak[measure], &run[0][point], &run[run.len() - 1][point], &peak[point]];
        Some(key.into_iter().chain([n, estimate, size, q].map(|column| &peak[column])).cloned().collect())
    };
    let mut rows: Vec<Vec<Cell>> = runs.filter(|run| state(&run[0]).0).filter_map(summary).collect();
    rows.sort_by(|a, b| number(a, a.len() - 1).total_cmp(&number(b, b.len() - 1)));
    let columns = ["bundle", "measure", "from_point", "to_point", "peak_point", "n", "estimate", "effect_size", "q"];
    Table { columns: columns.map(String::from).to_vec(), rows }
}

/// A row for each cluster that passes the permutation test.
fn clusters(statistics: &Table, alpha: f64) -> Table {
    let [Some(measure), Some(cluster), Some(p)] =
        ["measure", "cluster", "p_cluster"].map(|name| statistics.column(name))
    else {
        return Table::default();
    };
    let mut members: BTreeMap<_, Vec<&Vec<Cell>>> = BTreeMap::new();
    for row in statistics.rows.iter().filter(|row| row[p].number().is_some_and(|p| p <= alpha)) {
        members
            .entry((row[measure].text(), row[cluster].number().map(|number| number as usize)))
            .or_default()
            .push(row);
    }
    let point = statistics.column("point");
    let row = |rows: Vec<&Vec<Cell>>| {
        let (first, last) = (rows[0], rows[rows.len() - 1]);
        let place = point.map_or(vec![first[cluster].clone(), rows.len().into()], |at| {
            vec![first[0].clone(), first[at].clone(), last[at].clone()]
        });
        [place, vec![first[measure].clone(), first[p].clone()]].concat()
    };
    let place = if point.is_some() { &["bundle", "from_point", "to_point"][..] } else { &["cluster", "connections"] };
    let columns = place.iter().chain(&["measure", "p_cluster"]).map(|&title| title.into()).collect();
    Table { columns, rows: members.into_values().map(row).collect() }
}

fn shown(title: &str, table: &Table) -> Value {
    let spell = |(column, cell): (&String, &Cell)| match cell {
        Cell::Number(value) => three_digits(*value),
        Cell::Text(name) if column == "bundle" => catalog::title(name),
        _ => cell.text().into_owned(),
    };
    let rows =
        table.rows.iter().take(MOST_ROWS).map(|row| table.columns.iter().zip(row).map(spell).collect::<Vec<_>>());
    json!({
        "title": title,
        "headings": table.columns.iter().map(|column| column.replace('_', " ")).collect::<Vec<_>>(),
        "rows": rows.collect::<Vec<_>>(),
        "more": table.rows.len().saturating_sub(MOST_ROWS),
    })
}

fn three_digits(value: f64) -> String {
    let text = match value.abs() {
        0.0 => "0".to_owned(),
        ..1e-3 => format!("{value:.2e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    };
    text.replace('-', "−")
}
