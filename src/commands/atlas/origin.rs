//! Where a template is installed from, and the proof that it is the one meant.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::download::{download, is_address};
use crate::context::Context;
use crate::error::{Error, InFile, Result};

const ATLAS_ADDRESS: &str = "https://raw.githubusercontent.com/frankyeh/DSI-Studio-atlas/bf5afab9b2405f076b1acdf4706c9688525eb713/ICBM152_adult";
const ATLAS_FOLDER: &str = "ICBM152_adult";
const ATLAS_FILE: &str = "ICBM152_adult.tt.gz";
const ATLAS_EXTENSION: &str = ".tt.gz";
/// What follows the atlas's file name, with the sum of that file: the streamlines, then their names.
const ATLAS_PARTS: [(&str, &str); 2] = [
    ("", "481d62767b77e4196ff74dcbc444b0cf302d9e86bdd7fc7a92ffcbc13e0adc93"),
    (".txt", "20d9ca860c4395fa8d1c4296eef35cc3d7773ad7742800ec90f074c266769125"),
];
const ATLAS_MOST_BYTES: u64 = 1 << 22;
const OTHER_MOST_BYTES: u64 = 1 << 32;
const SUM_DIGITS: usize = 64;
const ATLAS_CREDIT: &str = "The HCP1065 tractography atlas of Fang-Cheng Yeh (2022), \
    under CC BY-SA 4.0, stored here as TRX. It was made from data of the WU-Minn Human Connectome Project, whose Open \
    Access Data Use Terms ask to be acknowledged.";

/// A file or an address.
pub(super) enum Origin {
    /// The default atlas, whose sums are known.
    Atlas(String),
    Other {
        place: String,
        sum: Option<String>,
    },
}

impl Origin {
    pub fn new(from: Option<&str>, sum: Option<&str>) -> Result<Self> {
        let sum = sum.map(|sum| sum.trim().to_ascii_lowercase());
        if sum.as_ref().is_some_and(|sum| sum.len() != SUM_DIGITS || !sum.bytes().all(|x| x.is_ascii_hexdigit())) {
            return Err(Error::usage("sha256 is no SHA-256 sum", format!("Give {SUM_DIGITS} hexadecimal digits")));
        }
        let place = match from {
            None if sum.is_some() => return Err(Error::usage("sha256 has no file to check", "Name one from there")),
            Some("") => return Err(Error::usage("from is empty", "Name a file, a folder or an address")),
            place => place.unwrap_or(ATLAS_ADDRESS),
        };
        Ok(match atlas_at(place).filter(|_| sum.is_none()) {
            Some(file) => Self::Atlas(file),
            None => Self::Other { place: place.to_owned(), sum },
        })
    }

    /// A local file with the right sum. Downloads go into `scratch`.
    pub fn fetch(&self, scratch: &Path, context: &Context) -> Result<PathBuf> {
        match self {
            Self::Atlas(place) => {
                let mut paths = Vec::new();
                for (ending, sum) in ATLAS_PARTS {
                    let place = format!("{place}{ending}");
                    let path = local_copy(&place, ATLAS_MOST_BYTES, scratch, context)?;
                    let cure = "Get the HCP1065 atlas again, unchanged. To install another template, give its --sha256";
                    check_sum(&path, sum, cure).in_file(place)?;
                    paths.push(path);
                }
                Ok(paths.swap_remove(0))
            }
            Self::Other { place, sum } => {
                let path = local_copy(place, OTHER_MOST_BYTES, scratch, context)?;
                if let Some(sum) = sum {
                    check_sum(&path, sum, "Check the sum, or get the file again").in_file(place)?;
                }
                Ok(path)
            }
        }
    }

    pub fn credit(&self) -> String {
        match self {
            Self::Atlas(_) => ATLAS_CREDIT.to_owned(),
            Self::Other { place, .. } => format!("A copy of {}.", file_name(place)),
        }
    }
}

/// The atlas's main file, if `place` is meant to be that or its folder. An address without a sum always is.
fn atlas_at(place: &str) -> Option<String> {
    if place.ends_with(ATLAS_EXTENSION) {
        Some(place.to_owned())
    } else if is_address(place) {
        Some(format!("{}/{ATLAS_FILE}", place.trim_end_matches('/')))
    } else {
        let files = ["", ATLAS_FOLDER].map(|folder| Path::new(place).join(folder).join(ATLAS_FILE));
        files.iter().find(|file| file.is_file()).map(|file| file.to_string_lossy().into_owned())
    }
}

/// Its extension tells the format, so a download keeps it.
fn file_name(place: &str) -> &str {
    let path = if is_address(place) { place.split(['?', '#']).next().unwrap_or(place) } else { place };
    Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or("template")
}

fn local_copy(place: &str, most_bytes: u64, scratch: &Path, context: &Context) -> Result<PathBuf> {
    if !is_address(place) {
        return Ok(place.into());
    }
    let path = scratch.join(file_name(place));
    download(place, most_bytes, &mut File::create(&path).in_file(&path)?, context).in_file(&path)?;
    Ok(path)
}

fn check_sum(path: &Path, wanted: &str, cure: &str) -> Result<()> {
    if !path.metadata()?.is_file() {
        return Err(Error::input("only a file has a SHA-256 sum", "Name a file, or leave out the sum"));
    }
    let (mut file, mut digest) = (BufReader::new(File::open(path)?), Sha256::new());
    while let piece @ [_, ..] = file.fill_buf()? {
        digest.update(piece);
        let size = piece.len();
        file.consume(size);
    }
    let found: String = digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    if found == wanted {
        Ok(())
    } else {
        Err(Error::input(format!("its SHA-256 checksum is {found}, not {wanted}"), cure))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_the_atlas_at_a_fixed_commit() {
        let Ok(Origin::Atlas(address)) = Origin::new(None, None) else { panic!("it must be checked as the atlas") };
        assert!(address.starts_with("https://"));
        assert!(address.ends_with("/bf5afab9b2405f076b1acdf4706c9688525eb713/ICBM152_adult/ICBM152_adult.tt.gz"));
    }

    #[test]
    fn a_download_is_named_after_the_path_of_its_address() {
        assert_eq!(file_name("http://127.0.0.1/a/lab.trx?from=a/b#c"), "lab.trx");
        assert_eq!(file_name("http://127.0.0.1/a/.."), "template");
    }
}
