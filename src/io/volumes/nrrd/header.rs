//! The text of a NRRD header.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::io::axes::{lps, unit_columns};
use crate::io::source::{Source, damaged, quoted};
use crate::io::{limits, text};
use crate::space::{Affine, Matrix, Vector};

/// The fields whose values may be any text.
const FREE_TEXT: [&str; 6] = ["content", "datafile", "labels", "units", "spaceunits", "sampleunits"];

#[derive(Default)]
pub(super) struct Header {
    /// By name in lower case and without blanks, since the format allows both `data file` and `datafile`.
    fields: BTreeMap<String, String>,
    pub keys: BTreeMap<String, String>,
    /// The names after `data file: LIST`.
    pub listed_files: Vec<String>,
}

impl Header {
    /// Leaves `source` where attached data starts.
    pub fn read(source: &mut Source) -> Result<Self> {
        let start = source.bound();
        if !source.line()?.is_some_and(|line| line.trim_start_matches('\u{feff}').starts_with("NRRD000")) {
            return Err(damaged("this is no NRRD file: it does not start with \"NRRD000\""));
        }
        let mut header = Self::default();
        while let Some(line) = source.line()? {
            limits::within(start - source.bound(), limits::HEADER_BYTES, "bytes of header")?;
            // Only attached data needs a blank line before it.
            if line.trim().is_empty() && header.field("encoding").is_some() && header.field("datafile").is_none() {
                break;
            }
            header.add(line.trim())?;
        }
        Ok(header)
    }

    fn add(&mut self, line: &str) -> Result<()> {
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        if self.field("datafile").is_some_and(|name| name.split(' ').next() == Some("LIST")) {
            self.listed_files.push(line.to_owned());
            return limits::within(self.listed_files.len() as u64, limits::PARTS, "data files").map(drop);
        }
        let (name, value) =
            line.split_once(':').ok_or_else(|| damaged(format!("the header line {} has no colon", quoted(line))))?;
        // A key may hold colons, as DICOM's tags do, and the value of a field may hold ":=".
        let is_field = !value.starts_with('=') && FREE_TEXT.contains(&name.to_lowercase().replace(' ', "").as_str());
        if let Some((name, value)) = line.split_once(":=").filter(|_| !is_field) {
            let unescaped: Vec<_> = value.trim().split(r"\\").map(|part| part.replace(r"\n", "\n")).collect();
            self.keys.insert(name.trim().to_owned(), unescaped.join(r"\"));
        } else if let Some(other) = self.fields.insert(name.to_lowercase().replace(' ', ""), value.trim().to_owned())
            && other != value.trim()
        {
            return Err(damaged(format!("the header gives two values for {}", quoted(name))));
        }
        limits::within((self.keys.len() + self.fields.len()) as u64, limits::PARTS, "header lines").map(drop)
    }

    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.get(name).map(String::as_str)
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.field(name).ok_or_else(|| damaged(format!("the header has no \"{name}\"")))
    }

    pub fn unsound(&self, name: &str) -> Error {
        damaged(format!("the header's \"{name}\" cannot be {}", quoted(self.field(name).unwrap_or_default())))
    }

    pub fn parsed<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.field(name).map(|value| value.parse().map_err(|_| self.unsound(name))).transpose()
    }

    /// A field with one word for each axis.
    pub fn words(&self, name: &str) -> Vec<String> {
        let words = self.field(name).unwrap_or_default().split_whitespace();
        words.take(limits::AXES as usize + 1).map(|word| word.trim_matches('"').to_lowercase()).collect()
    }

    /// Vectors in brackets; `none` stands for an axis that is not in space, and so does a step in time alone.
    pub fn vectors(&self, name: &str) -> Result<Option<Vec<Option<Vector>>>> {
        let Some(value) = self.field(name) else { return Ok(None) };
        let vector = |bracket: &str| match text::numbers(bracket)?[..] {
            ref parts @ [_, ..] if parts.iter().all(|part| part.is_nan()) => Some(None),
            [0.0, 0.0, 0.0, time] if time != 0.0 && name != "spaceorigin" => Some(None),
            [x, y, z] | [x, y, z, _] => Some(Some(Vector::new(x, y, z))),
            [x, y] => Some(Some(Vector::new(x, y, 0.0))),
            _ => None,
        };
        let spelled = value.to_lowercase().replace("none", "(nan)");
        let vectors: Option<_> = spelled.split_terminator(')').map(vector).collect();
        vectors.map(Some).ok_or_else(|| self.unsound(name))
    }

    /// The matrix from the header's space to RAS; `None` if that space is not the patient's.
    pub fn space(&self) -> Result<Option<Matrix>> {
        let name = self.field("space").unwrap_or_default().to_lowercase().replace(['-', '_', ' '], "");
        let name = name.strip_suffix("time").or(name.strip_suffix('t').filter(|rest| rest.len() == 3)).unwrap_or(&name);
        let initials = || {
            let words = ["right", "left", "anterior", "posterior", "superior", "inferior"];
            words.iter().fold(name.to_owned(), |name, word| name.replace(word, &word[..1]))
        };
        match (name, initials().as_bytes()) {
            ("" | "3drighthanded" | "3dlefthanded", _) => Ok(None),
            ("scannerxyz", _) => Ok(Some(lps())),
            (_, [x @ (b'r' | b'l'), y @ (b'a' | b'p'), z @ (b's' | b'i')]) => {
                let signs = [x, y, z].map(|letter| if b"ras".contains(letter) { 1.0 } else { -1.0 });
                Ok(Some(Matrix::from_diagonal(&signs.into())))
            }
            _ => Err(self.unsound("space")),
        }
    }

    /// The measurement frame, whose brackets are its columns, as a map to RAS.
    pub fn measurement_frame(&self) -> Result<Option<Matrix>> {
        const NAME: &str = "measurementframe";
        let Some(columns) = self.vectors(NAME)? else { return Ok(None) };
        let ([Some(x), Some(y), Some(z)] | [Some(x), Some(y), Some(z), None]) = columns[..] else {
            return Err(self.unsound(NAME));
        };
        let linear = unit_columns(&Matrix::from_columns(&[x, y, z]));
        Affine { linear, shift: Vector::zeros() }.inverse().ok_or_else(|| self.unsound(NAME))?;
        Ok(Some(self.space()?.unwrap_or_else(lps) * linear))
    }
}
