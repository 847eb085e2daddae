//! Putting a set of files in the place of another, so that a folder never shows some of each.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::hidden_beside;
use crate::error::{InFile, Result};

/// Waits for other calls that are committing to these folders. All take them in one order, so none waits for ever.
/// Where a folder cannot be locked, as on Windows and some network drives, the call goes on without.
pub(super) fn lock(folders: &BTreeSet<PathBuf>) -> Vec<File> {
    folders.iter().filter_map(|folder| File::open(folder).ok().filter(|folder| folder.lock().is_ok())).collect()
}

/// Names each of `files` and removes `stale`. After a failure everything is as it was.
pub(super) fn swap(files: Vec<(TempPath, PathBuf)>, stale: &[PathBuf]) -> Result<()> {
    let (mut aside, mut placed) = (Vec::new(), Vec::new());
    let outcome = (|| {
        // One file alone is replaced in one step.
        if files.len() + stale.len() > 1 {
            let earlier = files.iter().map(|(_, path)| path).chain(stale);
            for path in earlier.filter(|path| path.symlink_metadata().is_ok()) {
                aside.push((move_aside(path).in_file(path)?, path.clone()));
            }
        }
        for (temporary, path) in files {
            temporary.persist(&path).map_err(|failure| failure.error).in_file(&path)?;
            placed.push(path);
        }
        Ok(())
    })();
    if outcome.is_err() {
        placed.iter().for_each(|path| drop(fs::remove_file(path)));
        for (hidden, path) in aside {
            // A file that cannot get its name back is at least kept.
            let _ = hidden.persist(path).map_err(|failure| failure.path.keep());
        }
    }
    outcome
}

fn move_aside(path: &Path) -> std::io::Result<TempPath> {
    let hidden = hidden_beside(path, ".old")?.into_temp_path();
    fs::rename(path, &hidden).map(|()| hidden)
}
