//! Tables that name the numbers of a label image: those of Slicer, FreeSurfer, AAL, ITK-SNAP and BIDS.

use super::access::Reading;
use super::source::quoted;
use super::{limits, table, text};
use crate::error::{Error, InFile, Result};
use crate::space::Segment;

/// What a table beside an image may end in. MRIcron's `.nii.lut` holds only colours.
pub(super) const ENDINGS: [&str; 7] = [".nii.txt", ".nii.gz.txt", ".ctbl", ".txt", ".lut", ".tsv", ".csv"];
const VALUE_TITLES: [&str; 6] = ["labelvalue", "index", "value", "id", "number", "label"];
const NAME_TITLES: [&str; 5] = ["name", "labelname", "region", "structure", "label"];
const RGBA: usize = 4;

pub(super) fn read(reading: &Reading) -> Result<Vec<Segment>> {
    parse(&reading.text_with_names()?).in_file(reading.path)
}

pub(super) fn parse(text: &str) -> Result<Vec<Segment>> {
    limits::within(text.len() as u64, limits::HEADER_BYTES, "bytes of names")?;
    let (mut rows, is_delimited) = rows(text)?;
    let has_titles = rows.first().is_some_and(|(_, cells)| cells.iter().all(|cell| whole(cell).is_none()));
    let titles = if has_titles { rows.remove(0).1 } else { Vec::new() };
    let titles: Vec<_> = titles.iter().map(|title| title.to_lowercase().replace(['_', ' '], "")).collect();
    let column = |known: &[&str], taken: Option<usize>| {
        known.iter().find_map(|known| titles.iter().position(|title| title == known).filter(|at| Some(*at) != taken))
    };
    let value_column = column(&VALUE_TITLES, None);
    let columns = value_column.zip(column(&NAME_TITLES, value_column));
    let mut segments: Vec<Segment> = Vec::new();
    for (line, cells) in &rows {
        let segment = match columns {
            Some((value, name)) if is_delimited || cells.len() == titles.len() => titled(cells, value, name),
            _ => untitled(cells, is_delimited),
        };
        segments.push(segment.ok_or_else(|| {
            let cause = format!("line {line}, {}, is not a whole number and a name", quoted(&cells.join(" ")));
            Error::input(cause, "Start each line with the label's number, then its name")
        })?);
    }
    segments.sort_by_key(|segment| segment.value);
    segments.dedup_by_key(|segment| segment.value);
    if segments.is_empty() {
        return Err(Error::input("the table names no label", "Start each line with the label's number, then its name"));
    }
    Ok(segments)
}

type Rows = Vec<(u64, Vec<String>)>;

/// The cells of each line, and whether something other than blanks divides them.
fn rows(text: &str) -> Result<(Rows, bool)> {
    let lines = text::content_lines(text).filter(|(_, line)| !line.starts_with("sep="));
    let all_have = |separator: char| lines.clone().all(|(_, line)| line.contains(separator));
    // FreeSurfer's tables mix tabs and blanks.
    let is_run_of_numbers = |cell: &str| cell.split_whitespace().filter(|word| whole(word).is_some()).count() >= 3;
    let has_runs = lines.clone().any(|(_, line)| line.split(['\t', ',', ';']).any(is_run_of_numbers));
    if !has_runs && ['\t', ',', ';'].into_iter().any(all_have) {
        let mut rows = table::records(text)?;
        rows.retain(|(_, cells)| !cells[0].starts_with('#'));
        if all_have('\t') {
            // Several tabs only line the columns up.
            rows.iter_mut().for_each(|(_, cells)| cells.retain(|cell| !cell.is_empty()));
        }
        return Ok((rows, true));
    }
    let words = |line: &str| {
        let pieces = line.split('"').enumerate();
        let split = |(index, piece): (usize, &str)| match index % 2 {
            0 => piece.split_whitespace().map(str::to_owned).collect(),
            _ => vec![piece.to_owned()],
        };
        pieces.flat_map(split).collect()
    };
    Ok((lines.map(|(number, line)| (number as u64, words(line))).collect(), false))
}

fn whole(cell: &str) -> Option<i64> {
    cell.parse::<f64>().ok().filter(|value| value.fract() == 0.0).map(|value| value as i64)
}

fn titled(cells: &[String], value: usize, name: usize) -> Option<Segment> {
    let rest = cells.get(value.max(name) + 1..)?;
    Some(Segment { name: cells[name].clone(), value: whole(&cells[value])?, layer: 0, colour: colour(rest) })
}

fn untitled(cells: &[String], is_delimited: bool) -> Option<Segment> {
    let Some(value) = whole(cells.first()?) else {
        // The list that comes with AAL has a short name, the name, and then the number.
        let [.., name, value] = cells else { return None };
        return Some(Segment { name: name.clone(), value: whole(value)?, layer: 0, colour: None });
    };
    let is_number = |cell: &&String| cell.parse::<f64>().is_ok() || cell.starts_with('#');
    let rest = &cells[1..];
    let before = rest.iter().take_while(is_number).count();
    let after = rest.iter().rev().take_while(is_number).count().min(RGBA);
    let (name, numbers) = match before {
        // ITK-SNAP puts the name last.
        3.. if before < rest.len() => (rest[before..].join(" "), rest),
        _ if is_delimited => (rest.first()?.clone(), &rest[1..]),
        // One small number after a name is part of it, as in "Area 4"; AAL's codes have four digits.
        _ if after == 1 && rest[rest.len() - 1].len() < 4 => (rest.join(" "), &[][..]),
        _ => rest.split_at_checked((rest.len() - after).max(1)).map(|(name, numbers)| (name.join(" "), numbers))?,
    };
    Some(Segment { name, value, layer: 0, colour: colour(numbers) })
}

/// Three bytes at the start, or `#RRGGBB` anywhere.
fn colour(cells: &[String]) -> Option<[u8; 3]> {
    let hex = |cell: &String| u32::from_str_radix(cell.strip_prefix('#').filter(|digits| digits.len() == 6)?, 16).ok();
    if let Some([_, red, green, blue]) = cells.iter().find_map(hex).map(u32::to_be_bytes) {
        return Some([red, green, blue]);
    }
    let [red, green, blue] = cells.first_chunk()?.each_ref().map(|cell| cell.parse().ok());
    Some([red?, green?, blue?])
}
