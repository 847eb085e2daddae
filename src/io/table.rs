//! Tables as CSV or TSV.

use std::path::Path;

use csv::StringRecord;

use super::access::Writing;
use super::format::{Format, is_gzip_name};
use super::limits;
use crate::error::{Error, Result};
use crate::table::{Cell, Table};

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// Extensions that promise a table in some other format.
const FOREIGN: [&str; 9] = ["xlsx", "xls", "ods", "json", "xml", "html", "parquet", "npy", "ctbl"];
const MOST_CAPTION_LINES: usize = 4;
/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The columns whose titles `keep` accepts. Cells stay text, so that a subject `007` keeps its zeros; a column of
/// decimal commas gets points.
pub(super) fn parse(text: &str, keep: &dyn Fn(&str) -> bool) -> Result<Table> {
    let (mut table, mut kept, mut width, mut cells) = (Table::default(), Vec::new(), None, 0);
    each_record(text, |line, record| {
        let used = record.len() - record.iter().rev().take_while(|cell| cell.trim().is_empty()).count();
        let Some(width) = width else {
            width = Some(used);
            kept = (0..used).filter(|column| keep(tidy(&record[*column]))).collect();
            table.columns = kept.iter().map(|column| tidy(&record[*column]).to_owned()).collect();
            return Ok(());
        };
        if used > width {
            return Err(Error::input(
                format!("line {line} has {used} cells under {width} titles"),
                "Put quotes around cells that hold the separator, such as numbers with a decimal comma",
            ));
        }
        cells += kept.len() as u64 + 1;
        limits::within(cells, limits::TABLE_CELLS, "cells")?;
        let cell = |column: &usize| record.get(*column).map(tidy).filter(|cell| !cell.is_empty()).into();
        table.rows.push(kept.iter().map(cell).collect());
        Ok(())
    })?;
    width.ok_or_else(|| Error::input("the table is empty", "Give a row of titles, then the rows"))?;
    (0..kept.len()).for_each(|column| settle_decimal_commas(&mut table.rows, column));
    Ok(table)
}

/// The rows that hold anything, each with its line number.
pub(super) fn records(text: &str) -> Result<Vec<(u64, Vec<String>)>> {
    let (mut records, mut cells) = (Vec::new(), 0);
    each_record(text, |line, record| {
        cells += record.len() as u64;
        limits::within(cells, limits::TABLE_CELLS, "cells")?;
        records.push((line, record.iter().map(|cell| tidy(cell).to_owned()).collect()));
        Ok(())
    })?;
    Ok(records)
}

/// Rows are split at the separator that the first to have any uses most. Single cells above the titles are a caption.
fn each_record(text: &str, mut take: impl FnMut(u64, &StringRecord) -> Result<()>) -> Result<()> {
    let is_preamble = |line: &&str| {
        let line = line.trim_start().trim_start_matches('"');
        line.is_empty() || line.starts_with('#') || line.starts_with("sep=")
    };
    let preamble = text.split_inclusive('\n').take_while(is_preamble);
    let (lines_before, body) = (preamble.clone().count() as u64, &text[preamble.map(str::len).sum()..]);
    let first_lines = || body.lines().take(MOST_CAPTION_LINES + 1);
    let uses = |line: &str, separator: u8| {
        line.split('"').step_by(2).flat_map(str::bytes).filter(|byte| *byte == separator).count()
    };
    let most_used =
        |line| SEPARATORS.into_iter().rev().filter(|one| uses(line, *one) > 0).max_by_key(|one| uses(line, *one));
    let separator = first_lines().find_map(most_used).unwrap_or(b',');
    let new_reader = || {
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(body.as_bytes())
    };
    let filled = |record: &StringRecord| record.iter().filter(|cell| !cell.trim().is_empty()).count();
    let first_records = new_reader().into_records().map_while(|record| record.ok()).take(MOST_CAPTION_LINES + 1);
    let titles = first_records.enumerate().find(|(_, record)| filled(record) > 1);
    let are_words = |record: &StringRecord| record.iter().all(|cell| cell.trim().parse::<f64>().is_err());
    let captions = titles.filter(|(_, record)| are_words(record)).map_or(0, |(index, _)| index);
    let (mut reader, mut record, mut seen) = (new_reader(), StringRecord::new(), 0);
    while reader
        .read_record(&mut record)
        .map_err(|error| Error::input(error.to_string(), "Save the table as CSV again"))?
    {
        seen += 1;
        let is_comment = record.get(0).is_some_and(|first| first.starts_with('#'));
        if seen > captions && record.iter().skip(usize::from(is_comment)).any(|cell| !cell.trim().is_empty()) {
            take(lines_before + record.position().map_or(0, csv::Position::line), &record)?;
        }
    }
    Ok(())
}

fn settle_decimal_commas(rows: &mut [Vec<Cell>], column: usize) {
    let texts = || rows.iter().filter_map(|row| if let Cell::Text(text) = &row[column] { Some(text) } else { None });
    let is_number = |text: &String| text.replace(',', ".").parse::<f64>().is_ok();
    let mut with_comma = texts().filter(|text| text.contains(',')).peekable();
    if with_comma.peek().is_some()
        && with_comma.all(is_number)
        && !texts().any(|text| text.contains('.') && is_number(text))
    {
        for row in rows {
            if let Cell::Text(text) = &mut row[column] {
                *text = text.replace(',', ".");
            }
        }
    }
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS) && text.parse::<f64>().is_err()
}

fn shield(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.to_owned() }
}

fn tidy(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

/// The format that an output's name asks for, with or without gzip.
pub(super) fn format_of(path: &Path) -> Option<Format> {
    Format::of_name(path).or_else(|| Format::of_name(&path.with_extension("")).filter(|_| is_gzip_name(path)))
}

pub(super) fn write(table: &Table, writing: &Writing) -> Result<()> {
    let separator = match format_of(writing.path) {
        Some(Format::Tsv) => b'\t',
        Some(Format::Csv) => b',',
        None if !writing
            .path
            .extension()
            .is_some_and(|end| FOREIGN.iter().any(|one| end.eq_ignore_ascii_case(one))) =>
        {
            b','
        }
        _ => return Err(super::format::cannot_write("a table", ".csv or .tsv")),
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
