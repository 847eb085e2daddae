//! Outputs are written beside their name and renamed together, once all of them are whole.

use std::collections::BTreeSet;
use std::io::{BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;

use crate::error::{Error, InFile, Result};

pub(crate) trait Sink: Write + Seek {}

impl<T: Write + Seek> Sink for T {}

#[derive(Default)]
struct Pending {
    files: Vec<(TempPath, PathBuf)>,
    folders: Vec<PathBuf>,
    /// Every name that has been asked for, with its folder resolved.
    claimed: BTreeSet<PathBuf>,
}

/// Dropping it uncommitted removes what it wrote and the folders that it made.
#[derive(Default)]
pub(crate) struct Staging {
    protected: BTreeSet<PathBuf>,
    pending: Mutex<Pending>,
}

impl Staging {
    /// A staging that refuses to replace any of `inputs`, or a file that is read along with one.
    pub fn protecting<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        let protected = inputs.into_iter().flat_map(files_of).filter_map(|path| path.canonicalize().ok()).collect();
        Self { protected, pending: Mutex::default() }
    }

    pub fn write(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        self.stage(path, fill).in_file(path)
    }

    fn stage(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        if path.canonicalize().is_ok_and(|target| self.protected.contains(&target)) {
            return Err(Error::input("the output would replace an input", "Choose another name, or give --overwrite"));
        }
        // Renaming would fail on a folder after other outputs had their names, and would replace a device.
        let name = path
            .file_name()
            .filter(|_| !super::format::names_folder(path) && path.metadata().ok().is_none_or(|found| found.is_file()));
        let name = name.ok_or_else(|| Error::input("this is a folder or a device", "Name a file"))?;
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        self.make_folder(folder)?;
        let resolved = folder.canonicalize()?.join(name);
        if !self.pending.lock().unwrap_or_else(PoisonError::into_inner).claimed.insert(resolved) {
            return Err(Error::usage("two outputs have this name", "Give each its own"));
        }
        let create = |name: &Path| std::fs::File::create_new(name);
        let file = tempfile::Builder::new().prefix(".fascicle-").suffix(".part").make_in(folder, create)?;
        let (file, temporary) = file.into_parts();
        let mut out = BufWriter::with_capacity(1 << 18, file);
        fill(&mut out)?;
        out.flush()?;
        self.pending.lock().unwrap_or_else(PoisonError::into_inner).files.push((temporary, path.to_owned()));
        Ok(())
    }

    pub(super) fn make_folder(&self, folder: &Path) -> Result<()> {
        let mut pending = self.pending.lock().unwrap_or_else(PoisonError::into_inner);
        let missing: Vec<_> =
            folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
        pending.folders.extend(missing.iter().rev().map(|path| path.to_path_buf()));
        Ok(std::fs::create_dir_all(folder)?)
    }

    /// Gives every file its name, and lists them.
    pub fn commit(mut self) -> Result<Vec<PathBuf>> {
        let pending = self.pending.get_mut().unwrap_or_else(PoisonError::into_inner);
        pending.files.sort_by(|a, b| a.1.cmp(&b.1));
        let rename = |(temporary, path): (TempPath, PathBuf)| {
            temporary.persist(&path).map_err(|failure| failure.error).in_file(&path).map(|()| path)
        };
        let written = pending.files.drain(..).map(rename).collect::<Result<_>>()?;
        pending.folders.clear();
        Ok(written)
    }
}

/// An input with the files that belong to it.
fn files_of(input: &Path) -> Vec<PathBuf> {
    let others = if input.is_dir() {
        super::format::entries(input).unwrap_or_default()
    } else {
        super::volumes::companions(input)
    };
    others.into_iter().chain([input.to_owned()]).collect()
}

impl Drop for Staging {
    fn drop(&mut self) {
        let pending = self.pending.get_mut().unwrap_or_else(PoisonError::into_inner);
        pending.files.clear();
        for folder in pending.folders.iter().rev() {
            // Fails, rightly, if somebody else has put a file there.
            let _ = std::fs::remove_dir(folder);
        }
    }
}
