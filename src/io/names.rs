//! Users' names within file names and headers, where they must stay names.

use std::collections::BTreeMap;

/// Leaves room for an extension and a counter within the 255 bytes that file systems allow.
const LONGEST_STEM: usize = 200;

/// Writes each letter that is `unsafe_here` as `%XX`, and likewise a `%` that could be taken for such a code.
pub(super) fn escape(name: &str, unsafe_here: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(name.len());
    for (at, letter) in name.char_indices() {
        if unsafe_here(letter) || code_at(name.as_bytes(), at).is_some() {
            escaped.extend(letter.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        } else {
            escaped.push(letter);
        }
    }
    escaped
}

pub(super) fn unescape(name: &str) -> String {
    let (bytes, mut plain, mut at) = (name.as_bytes(), Vec::new(), 0);
    while at < bytes.len() {
        let code = code_at(bytes, at);
        plain.push(code.unwrap_or(bytes[at]));
        at += if code.is_some() { 3 } else { 1 };
    }
    String::from_utf8(plain).unwrap_or_else(|_| name.to_owned())
}

fn code_at(bytes: &[u8], at: usize) -> Option<u8> {
    let [b'%', high, low, ..] = bytes[at..] else { return None };
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

/// Whether some file system refuses the letter, or takes it for more than a letter.
pub(super) fn unsafe_in_path(letter: char) -> bool {
    letter.is_control() || "/\\:*?\"<>|".contains(letter)
}

/// Hands out names that differ: by default even where case does not count, as in many file systems.
#[derive(Default)]
pub(super) struct Distinct {
    case_counts: bool,
    /// How often each name has been asked for.
    taken: BTreeMap<String, usize>,
}

impl Distinct {
    pub fn new(case_counts: bool) -> Self {
        Self { case_counts, taken: BTreeMap::new() }
    }

    pub fn name(&mut self, stem: &str, extension: &str) -> String {
        let stem = if stem.is_empty() { "unnamed" } else { stem };
        let name = format!("{stem}{extension}");
        let copies = self.taken.entry(if self.case_counts { name.clone() } else { name.to_lowercase() }).or_default();
        *copies += 1;
        match *copies {
            1 => name,
            copy => self.name(&format!("{stem}~{copy}"), extension),
        }
    }

    /// A name for a file directly within a folder, whatever `name` holds.
    pub fn file_name(&mut self, name: &str) -> String {
        let (stem, extension) = super::format::split_extension(name);
        let mut stem = escape(stem, unsafe_in_path);
        if stem.starts_with(['.', '-']) || is_windows_device(&stem) {
            stem = format!("%{:02X}{}", stem.as_bytes()[0], &stem[1..]);
        }
        self.name(&stem[..stem.floor_char_boundary(LONGEST_STEM)], extension)
    }
}

fn is_windows_device(stem: &str) -> bool {
    let first = stem.split('.').next().unwrap_or_default().to_ascii_uppercase();
    let numbered = first.strip_suffix(|last: char| last.is_ascii_digit());
    ["CON", "PRN", "AUX", "NUL"].contains(&first.as_str()) || matches!(numbered, Some("COM" | "LPT"))
}

/// The first few of `names`, quoted, for a message.
pub(super) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 12;
    let mut names = names.into_iter();
    let list =
        names.by_ref().take(SHOWN).map(|name| super::source::quoted(name.as_ref())).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
