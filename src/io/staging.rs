//! Outputs are written beside their name and renamed together, once all of them are whole.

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
}

/// Dropping it uncommitted removes what it wrote and the folders that it made.
#[derive(Default)]
pub(crate) struct Staging {
    protected: Vec<PathBuf>,
    pending: Mutex<Pending>,
}

impl Staging {
    /// A staging that refuses to replace any of `inputs`.
    pub fn protecting<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        let protected = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        Self { protected, pending: Mutex::default() }
    }

    pub fn write(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        self.stage(path, fill).in_file(path)
    }

    fn stage(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        if path.canonicalize().is_ok_and(|target| self.protected.contains(&target)) {
            return Err(Error::input("the output would replace an input", "Choose another name, or give --overwrite"));
        }
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        self.make_folder(folder)?;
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
