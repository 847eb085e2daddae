//! Tables as CSV or TSV.

use super::access::{Reading, Writing};
use super::format::Format;
use super::{limits, text};
use crate::error::{Error, Result};
use crate::table::{Cell, Table};

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Cells stay text, so that a subject `007` keeps its zeros. A column of decimal commas gets points.
pub(super) fn read(reading: &Reading) -> Result<Table> {
    let mut records = records(&text::read(reading.path)?)?.into_iter();
    let (_, mut columns) =
        records.next().ok_or_else(|| Error::input("the table is empty", "Give a row of titles, then the rows"))?;
    while columns.last().is_some_and(String::is_empty) {
        columns.pop();
    }
    limits::within((columns.len() * records.len()) as u64, limits::TABLE_CELLS, "cells")?;
    let mut rows = Vec::new();
    for (line, mut cells) in records {
        if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
            return Err(Error::input(
                format!("line {line} has {} cells under {} titles", cells.len(), columns.len()),
                "Put quotes around cells that hold the separator, such as numbers with a decimal comma",
            ));
        }
        cells.resize(columns.len(), String::new());
        rows.push(cells);
    }
    for column in 0..columns.len() {
        settle_decimal_commas(&mut rows, column);
    }
    let cell = |text: String| if text.is_empty() { Cell::Missing } else { Cell::Text(text) };
    Ok(Table { columns, rows: rows.into_iter().map(|row| row.into_iter().map(cell).collect()).collect() })
}

/// The rows that hold anything, each with its line number, split at the separator that the first row uses most.
pub(super) fn records(text: &str) -> Result<Vec<(u64, Vec<String>)>> {
    let is_preamble = |line: &&str| line.trim().is_empty() || line.starts_with('#') || line.starts_with("sep=");
    let preamble: Vec<_> = text.split_inclusive('\n').take_while(is_preamble).collect();
    let body = &text[preamble.iter().map(|line| line.len()).sum()..];
    let unquoted: String =
        body.split('"').step_by(2).flat_map(str::chars).take_while(|letter| *letter != '\n').collect();
    let uses = |separator: &u8| unquoted.bytes().filter(|byte| byte == separator).count();
    let separator = SEPARATORS.into_iter().rev().max_by_key(uses).unwrap_or(b',');
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(body.as_bytes());
    let (mut records, mut total) = (Vec::new(), 0);
    for record in reader.records() {
        let record = record.map_err(|error| Error::input(error.to_string(), "Save the table as CSV again"))?;
        total += record.len() as u64;
        limits::within(total, limits::TABLE_CELLS, "cells")?;
        let is_comment =
            record.get(0).is_some_and(|first| first.starts_with('#')) && record.iter().skip(1).all(str::is_empty);
        let cells: Vec<_> = record.iter().map(|cell| unshield(cell.trim()).to_owned()).collect();
        if !is_comment && cells.iter().any(|cell| !cell.is_empty()) {
            records.push((record.position().map_or(0, csv::Position::line) + preamble.len() as u64, cells));
        }
    }
    Ok(records)
}

fn settle_decimal_commas(rows: &mut [Vec<String>], column: usize) {
    let is_number = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok();
    let mut with_comma = rows.iter().map(|row| row[column].as_str()).filter(|cell| cell.contains(','));
    let has_points = rows.iter().any(|row| row[column].contains('.') && is_number(&row[column]));
    if !has_points && with_comma.all(is_number) {
        rows.iter_mut().for_each(|row| row[column] = row[column].replace(',', "."));
    }
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS) && text.parse::<f64>().is_err()
}

fn shield(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.to_owned() }
}

fn unshield(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

pub(super) fn write(table: &Table, writing: &Writing) -> Result<()> {
    let separator = match Format::of_name(writing.path) {
        Some(Format::Tsv) => b'\t',
        Some(Format::Csv) | None => b',',
        Some(_) => return Err(super::format::cannot_write("a table", ".csv or .tsv")),
    };
    let spell = |cell: &Cell| match cell {
        Cell::Missing => String::new(),
        Cell::Text(text) => shield(text),
        Cell::Integer(value) => value.to_string(),
        Cell::Number(value) => format!("{value:?}"),
    };
    writing.stream(|out| {
        let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(out);
        let titles = table.columns.iter().map(|title| shield(title)).collect::<Vec<_>>();
        for record in std::iter::once(titles).chain(table.rows.iter().map(|row| row.iter().map(spell).collect())) {
            writer.write_record(record).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error.into(),
                other => Error::internal(format!("the table is ragged ({other:?})")),
            })?;
        }
        Ok(writer.flush()?)
    })
}
