//! Text as people save and type it.

use std::io::Read;
use std::path::Path;

use super::limits;
use crate::error::{Error, Result};

/// The file's text, with plain line ends and no byte-order mark. A pipe will do.
pub(super) fn read(path: &Path) -> Result<String> {
    read_with(path, || {})
}

/// As [`read`], and calls `if_guessed` if the text is in a code page, which it does not state.
pub(super) fn read_with(path: &Path, if_guessed: impl FnOnce()) -> Result<String> {
    let file = std::fs::File::open(path)?;
    limits::within(file.metadata()?.len(), limits::TEXT_BYTES, "bytes of text")?;
    let mut bytes = Vec::new();
    file.take(limits::TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    limits::within(bytes.len() as u64, limits::TEXT_BYTES, "bytes of text")?;
    let text = decode(&bytes).ok_or_else(|| Error::input("this is not a text file", "Save it as plain text or CSV"))?;
    if str::from_utf8(&bytes).is_err() && !bytes.contains(&0) {
        if_guessed();
    }
    Ok(text)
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

/// UTF-8, with Windows-1252 for the bytes that are not.
pub(super) fn decode_bytes(bytes: &[u8]) -> String {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let western = |byte: &u8| match byte {
        0x80..0xa0 => FROM_0X80.chars().nth(usize::from(byte - 0x80)).unwrap_or_default(),
        _ => char::from(*byte),
    };
    let mixed =
        || bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(western)));
    str::from_utf8(bytes).map_or_else(|_| mixed().collect(), str::to_owned)
}

/// A fixed-width field of a binary header, up to its first zero.
pub(super) fn field(bytes: &[u8]) -> String {
    decode_bytes(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).trim().to_owned()
}

/// A colour, or what a spreadsheet leaves of a failed formula, starts like a comment and is a cell.
pub(super) fn is_comment(text: &str) -> bool {
    const FAILURES: [&str; 7] = ["DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!"];
    let Some(rest) = text.strip_prefix('#') else { return text.starts_with('%') || text.starts_with("//") };
    let first = rest.split(['\t', ',', ';']).next().unwrap_or_default();
    let is_colour = first.len() == 6 && first.bytes().all(|byte| byte.is_ascii_hexdigit());
    !is_colour && !FAILURES.iter().any(|failure| rest.starts_with(failure))
}

/// The lines that are neither blank nor comments, trimmed, each with its number.
pub(super) fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_content = |line: &str| !line.is_empty() && !is_comment(line);
    text.lines().enumerate().map(|(index, line)| (index + 1, line.trim())).filter(move |(_, line)| is_content(line))
}

/// Numbers between blanks, commas or brackets, as programs write them in headers.
pub(super) fn numbers(text: &str) -> Option<Vec<f64>> {
    let words = text.split(|letter: char| letter.is_whitespace() || ",()".contains(letter));
    words.filter(|word| !word.is_empty()).map(|word| word.parse().ok()).collect()
}
