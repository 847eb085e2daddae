//! The hidden file by which a command knows, the next time, which files of a folder it wrote.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufReader;
use std::path::{Component, Path, PathBuf};

use serde_json::{Value, json};

use crate::error::Result;
use crate::io::source::open_file;
use crate::io::text;

const FORMAT_VERSION: u32 = 1;
/// It holds timings, which would make the listing differ between equal runs.
const UNLISTED: &str = "run.json";

/// Each file's name within the folder, with its [`mark`].
#[derive(Default, Clone)]
pub(super) struct Listing(BTreeMap<String, String>);

/// A file's length and CRC-32, which show whether somebody has changed it.
pub(super) fn mark(path: &Path) -> Result<String> {
    let (file, length) = open_file(path)?;
    let mut summed = flate2::CrcWriter::new(std::io::sink());
    std::io::copy(&mut BufReader::with_capacity(1 << 18, file), &mut summed)?;
    Ok(format!("{length} {:08x}", summed.crc().sum()))
}

impl Listing {
    pub fn path(home: &Path, command: &str) -> PathBuf {
        home.join(format!(".fascicle-{command}.list"))
    }

    /// The commands that have left a listing in this folder, in order of name.
    pub fn commands(home: &Path) -> BTreeSet<String> {
        let names =
            home.read_dir().into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok());
        names.filter_map(|name| Some(name.strip_prefix(".fascicle-")?.strip_suffix(".list")?.to_owned())).collect()
    }

    /// Without a sound listing, no file counts as ours.
    pub fn read(home: &Path, command: &str) -> Self {
        let text =
            Some(Self::path(home, command)).filter(|path| path.is_file()).and_then(|path| text::read(&path).ok());
        let file: Value = text.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default();
        let files = file["files"].as_object().filter(|_| file["format_version"] == FORMAT_VERSION);
        Self(
            files
                .into_iter()
                .flatten()
                .filter_map(|(name, mark)| Some((name.clone(), mark.as_str()?.into())))
                .collect(),
        )
    }

    pub fn add(&mut self, name: &Path, mark: String) {
        let name = name.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        if name != UNLISTED {
            self.0.insert(name, mark);
        }
    }

    /// A name that leads out of the folder, by dots or by a link, is passed over.
    pub fn into_files(self, home: &Path) -> Vec<(PathBuf, String)> {
        let is_inside = |name: &str| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
                && super::resolved(&home.join(name)).is_ok_and(|path| path.starts_with(home))
        };
        self.0.into_iter().filter(|(name, _)| is_inside(name)).map(|(name, mark)| (home.join(name), mark)).collect()
    }

    /// An importer of DICOM takes every file of a folder, so none of ours may lie among them.
    pub fn is_of_dicom(&self) -> bool {
        !self.0.is_empty() && self.0.keys().all(|name| name.ends_with(".dcm"))
    }

    pub fn text(&self) -> String {
        format!("{:#}\n", json!({"format_version": FORMAT_VERSION, "files": self.0}))
    }
}
