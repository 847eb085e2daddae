//! Text as people save and type it.

use std::io::Read;
use std::path::Path;

use super::limits;
use super::source::quoted;
use crate::error::{Error, Result};

/// The file's text, with plain line ends and no byte-order mark. A pipe will do.
pub(super) fn read(path: &Path) -> Result<String> {
    let file = std::fs::File::open(path)?;
    limits::within(file.metadata()?.len(), limits::TEXT_BYTES, "bytes of text")?;
    let mut bytes = Vec::new();
    file.take(limits::TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    limits::within(bytes.len() as u64, limits::TEXT_BYTES, "bytes of text")?;
    decode(&bytes).ok_or_else(|| Error::input("this is not a text file", "Save it as plain text or CSV"))
}

/// `None` if the bytes are not text.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>())
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|word| char::from_u32(unit(*word))).collect::<Option<String>>()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => decode_bytes(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)),
    };
    const DOS_END_OF_FILE: char = '\u{1a}';
    let text = text.trim_end_matches(['\0', DOS_END_OF_FILE]);
    let is_plain = !text.contains('\r') && text.is_ascii();
    let plain = || {
        if is_plain { text.to_owned() } else { text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n") }
    };
    (!text.contains('\0')).then(plain)
}

/// UTF-8, or else Windows-1252.
pub(super) fn decode_bytes(bytes: &[u8]) -> String {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let western = |byte: &u8| match byte {
        0x80..0xa0 => FROM_0X80.chars().nth(usize::from(byte - 0x80)).unwrap_or_default(),
        _ => char::from(*byte),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(western).collect(), str::to_owned)
}

/// A fixed-width field of a binary header, up to its first zero.
pub(super) fn field(bytes: &[u8]) -> String {
    decode_bytes(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).trim().to_owned()
}

/// The lines that are neither blank nor comments, trimmed, each with its number.
pub(super) fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_content = |line: &str| !line.is_empty() && !["#", "%", "//"].iter().any(|mark| line.starts_with(mark));
    text.lines().enumerate().map(|(index, line)| (index + 1, line.trim())).filter(move |(_, line)| is_content(line))
}

/// Numbers between blanks, commas or brackets, as programs write them in headers.
pub(super) fn numbers(text: &str) -> Option<Vec<f64>> {
    let words = text.split(|letter: char| letter.is_whitespace() || ",()".contains(letter));
    words.filter(|word| !word.is_empty()).map(|word| word.parse().ok()).collect()
}

/// The rows of numbers in a file that a person may have saved from a spreadsheet or typed. A row of titles is passed.
pub(super) fn number_rows(text: &str) -> Result<Vec<Vec<f64>>> {
    let tidy = |line: &str| {
        let before_comment = line.split(['#', '%']).next().unwrap_or_default();
        before_comment.replace(['\u{2212}', '\u{2013}'], "-").replace(['[', ']', '(', ')', '\'', '\u{200b}'], " ")
    };
    let mut lines: Vec<_> = content_lines(text).map(|(number, line)| (number, tidy(line))).collect();
    let is_titles = |line: &str| {
        let words = line.split(|letter: char| letter.is_whitespace() || ",;\"".contains(letter));
        words.into_iter().all(|word| word.parse::<f64>().is_err())
    };
    let titles = lines.iter().take(2).take_while(|(_, line)| is_titles(line)).count();
    let titles = titles.min(1 + usize::from(text.trim_start().starts_with("sep=")));
    lines.drain(..titles);
    let decimal_commas = has_decimal_commas(&lines)?;
    let mut rows = Vec::new();
    for (number, line) in &lines {
        let line = if decimal_commas { line.replace(',', ".") } else { unquote(line) };
        let words = line.split(|letter: char| letter.is_whitespace() || ",;\"".contains(letter));
        let parse = |word: &str| {
            word.parse().map_err(|_| {
                Error::input(format!("line {number} has {} where a number is due", quoted(word)), "Correct that line")
            })
        };
        let row: Vec<f64> = words.filter(|word| !word.is_empty()).map(parse).collect::<Result<_>>()?;
        rows.extend((!row.is_empty()).then_some(row));
    }
    Ok(rows)
}

/// A comma within quotes is a decimal comma that a spreadsheet has shielded.
fn unquote(line: &str) -> String {
    let shielded =
        |index: usize, piece: &str| index % 2 == 1 && !piece.contains('.') && piece.matches(',').count() == 1;
    let pieces = line.split('"').enumerate();
    pieces.map(|(index, piece)| if shielded(index, piece) { piece.replace(',', ".") } else { piece.into() }).collect()
}

/// Commas are decimal if there is no full stop, and each stands alone between the digits of one word.
fn has_decimal_commas(lines: &[(usize, String)]) -> Result<bool> {
    let words =
        || lines.iter().flat_map(|(_, line)| line.split(|letter: char| letter.is_whitespace() || letter == ';'));
    let halves = || words().filter_map(|word| word.trim_matches('"').split_once(','));
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_decimal =
        |(whole, part): (&str, &str)| whole.ends_with(is_digit) && part.starts_with(is_digit) && !part.contains(',');
    if words().any(|word| word.contains('.')) || words().nth(1).is_none() || !halves().all(is_decimal) {
        return Ok(false);
    }
    let may_be_thousands = |(whole, part): (&str, &str)| {
        whole.len() <= 2 && whole.starts_with(|first| matches!(first, '1'..='9')) && part.len() == 3
    };
    match halves().next().filter(|_| halves().all(may_be_thousands)) {
        Some((whole, part)) => Err(Error::input(
            format!("the comma in \"{whole},{part}\" may mark decimals or thousands"),
            "Write the numbers without thousands marks, or with a decimal point",
        )),
        None => Ok(true),
    }
}
