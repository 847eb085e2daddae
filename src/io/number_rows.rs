//! Rows of numbers that a person may have typed, or saved from a spreadsheet.

use super::source::quoted;
use super::text::content_lines;
use crate::error::{Error, Result};

const MOST_TITLE_LINES: usize = 4;

/// Lines of titles at the top are passed.
pub(super) fn parse(text: &str) -> Result<Vec<Vec<f64>>> {
    let mut lines: Vec<_> = content_lines(text).map(|(number, line)| (number, tidy(line))).collect();
    let is_titles = |line: &str| words(line).all(|word| word.trim_matches(['(', ')']).parse::<f64>().is_err());
    let titles = lines.iter().take(MOST_TITLE_LINES).take_while(|(_, line)| is_titles(line)).count();
    lines.drain(..titles).try_for_each(|(_, line)| check_order(&line))?;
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
    let line = line.split(['#', '%']).next().unwrap_or_default().trim();
    let within = line.trim_end_matches(',').strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let line = within.filter(|row| words(row).nth(2).is_some()).unwrap_or(line);
    line.replace(['\u{2212}', '\u{2013}'], "-").replace(['[', ']', '\'', '\u{200b}'], " ")
}

/// Columns are taken by their place, so titles in another order would go unnoticed.
fn check_order(titles: &str) -> Result<()> {
    let titles = titles.to_lowercase();
    let places = words(&titles).map(|word| ["x", "y", "z", "b"].iter().position(|known| *known == word));
    match places.collect::<Option<Vec<_>>>() {
        Some(places) if !places.is_sorted() => Err(Error::input(
            format!("the columns are {}", quoted(&titles)),
            "Put them in the order x, y, z, then any b",
        )),
        _ => Ok(()),
    }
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
