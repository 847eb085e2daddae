//! Tables that name the numbers of a label image: those of Slicer, FreeSurfer, MRtrix3, FSL, AAL, ITK-SNAP and BIDS.

use super::access::Reading;
use super::label_columns::{Columns, NAME_TITLES, Rows, VALUE_TITLES, whole};
use super::source::quoted;
use super::{limits, table, text};
use crate::error::{Error, InFile, Result};
use crate::space::Segment;
use crate::table::{Cell, Table};

/// What a table beside an image may end in. MRIcron's `.nii.lut` holds only colours.
pub(super) const ENDINGS: [&str; 8] = [".nii.txt", ".nii.gz.txt", ".ctbl", ".txt", ".lut", ".tsv", ".csv", ".xml"];
const RGBA: usize = 4;

pub(super) fn read(reading: &Reading) -> Result<Vec<Segment>> {
    parse(&reading.text_with_names()?).in_file(reading.path)
}

/// Text that is neither CSV nor TSV, as the columns of BIDS.
pub(super) fn read_as_table(reading: &Reading) -> Result<Table> {
    let text = reading.text_with_names()?;
    let other = table::parse(&text, &|_| true).ok().filter(|table| table.columns.len() > 1);
    let has_titles = |table: &Table| table.columns.iter().all(|title| title.parse::<f64>().is_err());
    if let Some(table) = other.filter(has_titles).filter(|_| !text.trim_start().starts_with('<')) {
        return Ok(table);
    }
    let hex = |[red, green, blue]: [u8; 3]| Cell::Text(format!("#{red:02x}{green:02x}{blue:02x}"));
    let row =
        |one: Segment| vec![Cell::Integer(one.value), Cell::Text(one.name), one.colour.map_or(Cell::Missing, hex)];
    Ok(Table {
        columns: ["index", "name", "color"].map(String::from).into(),
        rows: parse(&text)?.into_iter().map(row).collect(),
    })
}

/// Whether the titles are those of our own measures, profiles, regions, connections or statistics.
pub(super) fn is_table_of_results(text: &str) -> bool {
    let titles: Vec<_> = text.lines().next().unwrap_or_default().split([',', '\t', ';']).collect();
    titles.len() > 1
        && ["region", "bundle", "subject", "scan"].contains(&titles[0])
        && !titles
            .iter()
            .any(|title| VALUE_TITLES.iter().chain(&["name"]).any(|known| title.eq_ignore_ascii_case(known)))
}

/// FSL's atlases. In one of probabilities the index counts volumes, so the label of the summary image is one more.
fn of_fsl_atlas(text: &str) -> Result<Vec<Segment>> {
    let unsound = || Error::input("this XML is no atlas of FSL's", "Give a table of numbers and names");
    let kind = text.split_once("<type>").ok_or_else(unsound)?.1.trim_start().to_lowercase();
    let label = |element: &str| {
        let (attributes, rest) = element.split_once('>')?;
        let index = attributes.split_once("index")?.1.split(['"', '\'']).nth(1)?.trim().parse::<i32>().ok()?;
        let name = quick_xml::escape::unescape(rest.split_once('<')?.0.trim()).ok()?.into_owned();
        Some(segment(name, i64::from(index) + i64::from(!kind.starts_with("label")), None))
    };
    text.split("<label ").skip(1).map(label).collect::<Option<_>>().ok_or_else(unsound)
}

fn segment(name: String, value: i64, colour: Option<[u8; 3]>) -> Segment {
    Segment { name, value, layer: 0, colour, original: None }
}

/// Takes out the columns of untitled tables that would pass for part of the name: the abbreviation before it in
/// MRtrix3's, and the class of tissue after the colour in FreeSurfer's.
fn drop_extra_columns(rows: &mut Rows) {
    let is_word = |cell: &String| cell.parse::<f64>().is_err();
    let has_shape = |words: usize, numbers: &[usize]| {
        rows.iter().all(|(_, cells)| {
            let rest = cells.get(1..).unwrap_or_default();
            let (named, others) = rest.split_at(rest.iter().take_while(|cell| is_word(cell)).count());
            named.len() == words && numbers.contains(&others.len()) && !others.iter().any(is_word)
        })
    };
    let is_short_form = |(_, cells): &&(u64, Vec<String>)| {
        let (short, capitals) = (&cells[1], cells[1].chars().filter(|letter| letter.is_uppercase()).count());
        short.len() > 1 && (short.contains('.') || 2 * capitals > short.len()) && short.len() <= cells[2].len()
    };
    if has_shape(2, &[RGBA]) && 2 * rows.iter().filter(is_short_form).count() >= rows.len() {
        rows.iter_mut().for_each(|(_, cells)| drop(cells.remove(1)));
    } else if has_shape(1, &[RGBA + 1]) && rows.iter().all(|(_, cells)| cells[1 + RGBA] == "0") {
        rows.iter_mut().for_each(|(_, cells)| drop(cells.pop()));
    }
}

/// Connectome Workbench has each name on a line of its own, above its number and colour.
fn join_pairs_of_lines(rows: &mut Rows) {
    let (pairs, rest) = rows.as_chunks::<2>();
    let is_pair = |[(_, name), (_, numbers)]: &[(u64, Vec<String>); 2]| {
        name.len() == 1 && numbers.len() == 1 + RGBA && numbers.iter().all(|cell| whole(cell).is_some())
    };
    if rest.is_empty() && pairs.iter().all(is_pair) {
        let joined = |[(line, name), (_, numbers)]: &[(u64, Vec<String>); 2]| {
            (*line, [&numbers[..1], &name[..], &numbers[1..]].concat())
        };
        *rows = pairs.iter().map(joined).collect();
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Segment>> {
    limits::within(text.len() as u64, limits::HEADER_BYTES, "bytes of names")?;
    if text.trim_start().starts_with('<') {
        return of_fsl_atlas(text);
    }
    let (mut rows, is_delimited) = rows(&without_caption(text))?;
    join_pairs_of_lines(&mut rows);
    let has_titles = rows.first().is_some_and(|(_, cells)| cells.iter().all(|cell| whole(cell).is_none()));
    let titles = if has_titles { rows.remove(0).1 } else { Vec::new() };
    let columns = Columns::find(&titles, &rows);
    if columns.is_none() {
        drop_extra_columns(&mut rows);
    }
    let mut segments: Vec<Segment> = Vec::new();
    for (line, cells) in &rows {
        let segment = match columns {
            Some(columns) if is_delimited || cells.len() == titles.len() => titled(cells, columns),
            _ => untitled(cells, is_delimited),
        };
        segments.push(segment.ok_or_else(|| {
            let cause = format!("line {line}, {}, is not a whole number and a name", quoted(&cells.join(" ")));
            Error::input(cause, "Start each line with the label's number, then its name")
        })?);
    }
    segments.iter_mut().filter(|one| one.name.is_empty()).for_each(|one| one.name = one.value.to_string());
    segments.sort_by_key(|segment| segment.value);
    segments.dedup_by_key(|segment| segment.value);
    // A table of numbers alone, such as one of measures, has no names; Brodmann's areas are named by their own numbers.
    let is_name = |one: &Segment| {
        one.name.split(' ').any(|word| word.parse::<f64>().is_err() && !word.starts_with('#'))
            || one.name == one.value.to_string()
    };
    if !segments.iter().any(|one| columns.is_some() || is_name(one)) {
        return Err(Error::input("the table names no label", "Start each line with the label's number, then its name"));
    }
    Ok(segments)
}

/// With blank lines in place of those above the titles, so that the others keep their numbers.
fn without_caption(text: &str) -> String {
    const MOST_LINES: usize = 5;
    let is_titles = |line: &str| {
        let line = line.to_lowercase().replace(['_', '"'], "");
        let cells: Vec<_> = line.split(['\t', ',', ';']).map(str::trim).collect();
        cells.len() > 1
            && [&VALUE_TITLES[..], &NAME_TITLES].iter().all(|known| cells.iter().any(|cell| known.contains(cell)))
    };
    let above =
        text::content_lines(text).take(MOST_LINES).find(|(_, line)| is_titles(line)).map_or(0, |(at, _)| at - 1);
    text.split_inclusive('\n').enumerate().map(|(index, line)| if index < above { "\n" } else { line }).collect()
}

/// The cells of each line, and whether something other than blanks divides them.
fn rows(text: &str) -> Result<(Rows, bool)> {
    let lines = text::content_lines(text).filter(|(_, line)| !line.starts_with("sep="));
    let all_have = |separator: char| lines.clone().all(|(_, line)| line.contains(separator));
    // FreeSurfer's tables mix tabs and blanks.
    let is_run_of_numbers = |cell: &str| cell.split_whitespace().filter(|word| whole(word).is_some()).count() >= 3;
    let has_runs = lines.clone().any(|(_, line)| line.split(['\t', ',', ';']).any(is_run_of_numbers));
    // In "1 Frontal, left" the comma belongs to the name.
    let starts_with_name = |line: &str| {
        let first = line.split(['\t', ',', ';']).next().unwrap_or_default();
        first.trim().split_once(' ').is_some_and(|(number, _)| whole(number).is_some())
    };
    if !has_runs && !lines.clone().all(|(_, line)| starts_with_name(line)) && ['\t', ',', ';'].into_iter().any(all_have)
    {
        let mut rows = table::records(text)?;
        rows.retain(|(_, cells)| !text::is_comment(&cells[0]));
        let is_ragged =
            rows.iter().any(|(_, cells)| cells.len() != rows[0].1.len() || rows[0].1.contains(&String::new()));
        if all_have('\t') && is_ragged {
            // Several tabs only line the columns up.
            rows.iter_mut().for_each(|(_, cells)| cells.retain(|cell| !cell.is_empty()));
        }
        return Ok((rows, true));
    }
    let words = |line: &str| {
        let line = line.split_once(" # ").filter(|_| !line.contains('"')).map_or(line, |(before, _)| before);
        let pieces = line.split('"').enumerate();
        let split = |(index, piece): (usize, &str)| match index % 2 {
            0 => piece.split_whitespace().map(str::to_owned).collect(),
            _ => vec![piece.to_owned()],
        };
        let mut words: Vec<String> = pieces.flat_map(split).collect();
        // As typed: "1: Insula" or "1 = Insula".
        if words.get(1).is_some_and(|word| word == "=" || word == ":") {
            words.remove(1);
        }
        if let Some(first) = words.first_mut().filter(|first| first.ends_with(':')) {
            first.pop();
        }
        words
    };
    Ok((lines.map(|(number, line)| (number as u64, words(line))).collect(), false))
}

fn titled(cells: &[String], Columns { value, name, side }: Columns) -> Option<Segment> {
    let rest = cells.get(value.max(name) + 1..)?;
    let side = side.and_then(|side| cells.get(side)).map(|side| side.to_lowercase());
    let ending = match side.as_deref().filter(|_| !cells[name].is_empty()) {
        Some("l" | "lh" | "left") => "_L",
        Some("r" | "rh" | "right") => "_R",
        _ => "",
    };
    Some(segment(cells[name].clone() + ending, whole(&cells[value])?, colour(rest).or_else(|| colour(&cells[..1]))))
}

fn untitled(cells: &[String], is_delimited: bool) -> Option<Segment> {
    let Some(value) = whole(cells.first()?) else {
        // The list that comes with AAL has a short name, the name, and then the number.
        let [.., name, value] = cells else { return None };
        return Some(segment(name.clone(), whole(value)?, None));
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
    Some(segment(name, value, colour(numbers)))
}

/// Three bytes at the start, or three shares of 1 as in FSLeyes, or `#RRGGBB` anywhere.
fn colour(cells: &[String]) -> Option<[u8; 3]> {
    let hex = |cell: &String| u32::from_str_radix(cell.strip_prefix('#').filter(|digits| digits.len() == 6)?, 16).ok();
    if let Some([_, red, green, blue]) = cells.iter().find_map(hex).map(u32::to_be_bytes) {
        return Some([red, green, blue]);
    }
    let three: &[String; 3] = cells.first_chunk()?;
    let share = |cell: &String| {
        cell.parse().ok().filter(|share| (0.0..=1.0).contains(share)).map(|share: f64| (share * 255.0).round() as u8)
    };
    let are_shares = three.iter().any(|cell| cell.contains('.'));
    let [red, green, blue] = three.each_ref().map(|cell| if are_shares { share(cell) } else { cell.parse().ok() });
    Some([red?, green?, blue?])
}
