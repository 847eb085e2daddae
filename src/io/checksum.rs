//! SHA-256 sums of inputs.

use std::io::Read;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::format::entries;
use super::source::open_file;
use crate::context::Context;
use crate::error::{InFile, Result};

/// As deep as a folder of DICOM files is searched; it also ends a ring of links.
const DEEPEST: usize = 6;

pub(crate) fn of_bytes(bytes: &[u8]) -> String {
    spelled(&Sha256::digest(bytes))
}

/// That of a folder is the sum of its files' sorted sums, each on a line, so that names do not count.
pub(crate) fn of_path(path: &Path, context: &Context) -> Result<String> {
    if path.is_dir() {
        let sum = |file: &PathBuf| of_path(file, context).map(|sum| sum + "\n");
        let mut sums = files_within(path, DEEPEST).par_iter().map(sum).collect::<Result<Vec<_>>>()?;
        sums.sort();
        return Ok(of_bytes(sums.concat().as_bytes()));
    }
    let (mut file, mut digest, mut buffer) = (open_file(path).in_file(path)?.0, Sha256::new(), vec![0; 1 << 18]);
    while let length @ 1.. = file.read(&mut buffer).in_file(path)? {
        context.check()?;
        digest.update(&buffer[..length]);
    }
    Ok(spelled(&digest.finalize()))
}

fn files_within(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let below = |path: PathBuf| if path.is_dir() && depth > 0 { files_within(&path, depth - 1) } else { vec![path] };
    entries(folder).into_iter().flatten().flat_map(below).filter(|path| path.is_file()).collect()
}

fn spelled(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}
