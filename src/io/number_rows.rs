//! Rows of numbers that a person may have typed, or saved from a spreadsheet.

use super::source::quoted;
use super::table;
use super::text::{content_lines, is_comment};
use crate::error::{Error, Result};

const MOST_TITLE_LINES: usize = 4;

/// Columns titled x, y, z and b come in that order, as do r, a and s or l, p and s. Others beside them are left out.
pub(crate) fn parse(text: &str) -> Result<Vec<Vec<f64>>> {
    let Some((titles, columns)) = titled_columns(text) else { return by_place(text) };
    let is_in_order = columns.iter().copied().eq(0..columns.len());
    if is_in_order && let Ok(rows) = by_place(text) {
        return Ok(rows);
    }
    let body = text.split_inclusive('\n').skip(titles - 1).collect::<String>();
    let cells = |(line, cells): (u64, Vec<String>)| match &cells[..] {
        [whole] => (line, whole.split_whitespace().map(str::to_owned).collect()),
        _ => (line, cells),
    };
    let rows: Vec<(u64, Vec<String>)> = table::records(&body)?.into_iter().map(cells).collect();
    let mut chosen = "\n".repeat(titles);
    for (line, row) in rows.iter().skip(1).filter(|(_, row)| row.first().is_some_and(|first| !is_comment(first))) {
        let cell = |column: &usize| {
            row.get(*column).map(String::as_str).filter(|cell| words(&cell.replace(',', ".")).count() == 1)
        };
        let cells = columns.iter().map(cell).collect::<Option<Vec<_>>>().filter(|_| row.len() == rows[0].1.len());
        let cause = || format!("line {} does not have one value under each title", titles as u64 + line - 1);
        chosen += &(cells.ok_or_else(|| Error::input(cause(), "Correct that line"))?.join("\t") + "\n");
    }
    by_place(&chosen)
}

/// The number of the line of titles, and the places in it of x, y, z and any b.
fn titled_columns(text: &str) -> Option<(usize, Vec<usize>)> {
    content_lines(text).take(MOST_TITLE_LINES).find_map(|(number, line)| {
        let titles = titles_of(line);
        let place = |names: &[&str]| titles.iter().position(|title| names.contains(&title.as_str()));
        let b = place(&["b", "bval", "bvalue", "b value", "b-value", "b_value"]);
        let places = |[x, y, z]: [&str; 3]| Some([place(&[x])?, place(&[y])?, place(&[z])?]);
        let axes = [["x", "y", "z"], ["r", "a", "s"], ["l", "p", "s"]].into_iter().find_map(places)?;
        Some((number, axes.into_iter().chain(b).collect()))
    })
}

/// In lower case.
fn titles_of(line: &str) -> Vec<String> {
    let cells = line.split(['\t', ',', ';']).map(|cell| cell.trim_matches([' ', '"']).to_lowercase());
    if cells.clone().count() > 1 { cells.collect() } else { line.split_whitespace().map(str::to_lowercase).collect() }
}

/// Whether a line near the top has all these titles, and not x, y and z.
pub(super) fn has_titles(text: &str, wanted: [&str; 3]) -> bool {
    content_lines(text).take(MOST_TITLE_LINES).map(|(_, line)| titles_of(line)).any(|titles| {
        let has = |names: [&str; 3]| names.iter().all(|name| titles.iter().any(|title| title == name));
        has(wanted) && !has(["x", "y", "z"])
    })
}

/// Lines of titles at the top are passed.
fn by_place(text: &str) -> Result<Vec<Vec<f64>>> {
    let mut lines: Vec<_> = content_lines(text).map(|(number, line)| (number, tidy(line))).collect();
    let is_titles = |line: &str| words(line).all(|word| word.trim_matches(['(', ')']).parse::<f64>().is_err());
    let titles = lines.iter().take(MOST_TITLE_LINES).take_while(|(_, line)| is_titles(line)).count();
    lines.drain(..titles);
    let decimal_commas = has_decimal_commas(&lines)?;
    let mut rows = Vec::new();
    for (number, line) in &lines {
        let line = if decimal_commas { line.replace(',', ".") } else { unquote(line)? };
        let parse = |word: &str| {
            word.parse().map_err(|_| {
                Error::input(format!("line {number} has {} where a number is due", quoted(word)), "Correct that line")
            })
        };
        let row: Vec<f64> = words(&line).map(parse).collect::<Result<_>>()?;
        rows.extend((!row.is_empty()).then_some(row));
    }
    Ok(rows)
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| letter.is_whitespace() || ",;\"".contains(letter)).filter(|word| !word.is_empty())
}

/// Round brackets go only if they hold a whole row: around one number, a spreadsheet means a minus by them.
fn tidy(line: &str) -> String {
    let comment = line.match_indices(['#', '%']).find(|(at, _)| is_comment(&line[*at..]));
    let line = line[..comment.map_or(line.len(), |(at, _)| at)].trim();
    let within = line.trim_end_matches(',').strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let line = within.filter(|row| words(row).nth(2).is_some()).unwrap_or(line);
    line.replace(['\u{2212}', '\u{2013}'], "-").replace(['[', ']', '\'', '\u{200b}'], " ")
}

fn may_be_thousands((whole, part): (&str, &str)) -> bool {
    whole.len() <= 2 && whole.starts_with(|first| matches!(first, '1'..='9')) && part.len() == 3
}

fn ambiguous((whole, part): (&str, &str)) -> Error {
    Error::input(
        format!("the comma in {} may mark decimals or thousands", quoted(&format!("{whole},{part}"))),
        "Write the numbers without thousands marks, or with a decimal point",
    )
}

/// A comma within quotes is one that a spreadsheet has shielded.
fn unquote(line: &str) -> Result<String> {
    let piece = |(index, piece): (usize, &str)| match piece.split_once(',').filter(|_| index % 2 == 1) {
        Some(halves) if may_be_thousands(halves) => Err(ambiguous(halves)),
        Some((whole, part)) if !piece.contains('.') && !part.contains(',') => Ok(format!("{whole}.{part}")),
        _ => Ok(piece.to_owned()),
    };
    line.split('"').enumerate().map(piece).collect()
}

/// Commas are decimal if there is no full stop, and each stands alone between the digits of one word.
fn has_decimal_commas(lines: &[(usize, String)]) -> Result<bool> {
    let cells =
        || lines.iter().flat_map(|(_, line)| line.split(|letter: char| letter.is_whitespace() || letter == ';'));
    let halves = || cells().filter_map(|cell| cell.trim_matches('"').split_once(','));
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_decimal =
        |(whole, part): (&str, &str)| whole.ends_with(is_digit) && part.starts_with(is_digit) && !part.contains(',');
    if cells().any(|cell| cell.contains('.')) || cells().nth(1).is_none() || !halves().all(is_decimal) {
        return Ok(false);
    }
    halves().next().filter(|_| halves().all(may_be_thousands)).map_or(Ok(true), |halves| Err(ambiguous(halves)))
}
