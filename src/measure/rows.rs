//! The cells that the tables of bundles and of regions share.

use super::summary::Summary;
use crate::catalog::{self, Side};
use crate::error::{Error, Result};
use crate::table::{Cell, Table, to_decimals};
use crate::tracts::{Finding, Group};

const SIGNIFICANT_DIGITS: i32 = 7;

/// Without the digits that single-precision inputs cannot support.
pub(crate) fn rounded(value: f64) -> Cell {
    let scale = 10_f64.powf(f64::from(SIGNIFICANT_DIGITS - 1) - value.abs().log10().floor());
    if value != 0.0 && scale >= 1.0 { (value * scale).round() / scale } else { value.round() }.into()
}

pub(super) fn map_columns(maps: &[&str]) -> impl Iterator<Item = String> {
    maps.iter().flat_map(|map| ["mean", "median", "sd"].map(|statistic| format!("{map}_{statistic}")))
}

pub(super) fn map_cells(summaries: &[Summary]) -> impl Iterator<Item = Cell> {
    summaries.iter().flat_map(|summary| [summary.mean, summary.median, summary.sd]).map(rounded)
}

/// Adds each row's side and, against its partner, (left - right) / (left + right) of the volume and of each map's mean.
pub(super) fn add_asymmetry(table: &mut Table, names: &[String], maps: &[&str]) -> Result<()> {
    let sources = [("volume", "mm3")].into_iter().chain(maps.iter().map(|map| (*map, "mean")));
    let partners = catalog::partners(names);
    let sides: Vec<Option<Side>> = names.iter().map(|name| catalog::side(name)).collect();
    table.columns.push("side".to_owned());
    let count = table.column("count");
    for (row, side) in table.rows.iter_mut().zip(&sides) {
        let found = count.is_some_and(|count| row[count] != Cell::Missing);
        row.push(side.filter(|_| found).map(Side::name).into());
    }
    for (quantity, suffix) in sources {
        let column = table.column(&format!("{quantity}_{suffix}"));
        let values: Vec<Option<f64>> = table.rows.iter().map(|row| row[column?].number()).collect();
        let index = |row: usize| {
            let (own, other) = (values[row]?, values[partners[row]?]?);
            let (left, right) = if sides[row] == Some(Side::Left) { (own, other) } else { (other, own) };
            Some((left - right) / (left.abs() + right.abs()))
        };
        table.columns.push(format!("{quantity}_asymmetry"));
        (table.rows.iter_mut().enumerate())
            .for_each(|(row, cells)| cells.push(index(row).map_or(Cell::Missing, rounded)));
    }
    match table.columns.iter().enumerate().find(|(index, name)| table.columns[..*index].contains(name)) {
        Some((_, name)) => {
            Err(Error::usage(format!("two columns would be named {name}"), "Give each map its own name as NAME=FILE"))
        }
        None => Ok(()),
    }
}

/// Adds what guided tracking concluded, if it made any of the groups. A row's first cell names its group.
pub(super) fn add_findings(table: &mut Table, groups: &[Group]) {
    if groups.iter().all(|group| Finding::of(group).is_none()) {
        return;
    }
    let columns = ["status", "evidence", "interrupted_r_mm", "interrupted_a_mm", "interrupted_s_mm"];
    table.columns.extend(columns.map(String::from));
    for row in &mut table.rows {
        let finding = groups.iter().find(|group| group.name == row[0].text()).and_then(Finding::of);
        let shown = |value: Option<f32>, decimals| value.map(|value| to_decimals(value, decimals)).into();
        row.push(finding.map(|finding| finding.status.name()).into());
        row.push(shown(finding.map(|finding| finding.evidence), 3));
        row.extend([0, 1, 2].map(|axis| shown(finding.and_then(|finding| Some(finding.interrupted_at?[axis])), 1)));
    }
}
