//! Outputs are written beside their name and renamed together, once all of them are whole.

mod listing;
mod swap;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use listing::Listing;
use tempfile::{NamedTempFile, TempPath};

use super::format::{self, Format};
use crate::error::{Error, InFile, Result};

pub(crate) trait Sink: Write + Seek {}

impl<T: Write + Seek> Sink for T {}

/// Dropping it uncommitted removes what was written and the folders that were made.
#[derive(Default)]
struct Pending {
    files: Vec<(TempPath, PathBuf)>,
    folders: Vec<PathBuf>,
    /// Every name that has been asked for, with its folder resolved.
    claimed: BTreeSet<PathBuf>,
    /// The files that this call reads, resolved.
    inputs: BTreeSet<PathBuf>,
    /// Each folder of results, with what this call puts there.
    homes: BTreeMap<PathBuf, Listing>,
    /// Files that a reader would take for results, were they left in place.
    lookalikes: BTreeSet<PathBuf>,
}

#[derive(Default, Clone)]
pub(crate) struct Staging {
    command: &'static str,
    may_replace_inputs: bool,
    /// The folder of results that files staged through this value are part of.
    home: Option<PathBuf>,
    pending: Arc<Mutex<Pending>>,
}

impl Staging {
    pub fn new(command: &'static str, may_replace_inputs: bool) -> Self {
        Self { command, may_replace_inputs, ..Self::default() }
    }

    fn pending(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// These files, and those that are read along with them, are never removed, and are replaced only by leave.
    pub fn protect<'a>(&self, inputs: impl IntoIterator<Item = &'a Path>) {
        let resolved = inputs.into_iter().flat_map(files_of).filter_map(|path| path.canonicalize().ok());
        self.pending().inputs.extend(resolved);
    }

    /// The same staging, for files whose names the command chooses in `folder`. They take the place of all that
    /// the same command chose to write there before.
    pub fn within(&self, folder: &Path) -> Result<Self> {
        if self.home.is_some() {
            return Ok(self.clone());
        }
        let folder = or_here(folder);
        self.make_folder(folder).in_file(folder)?;
        let home = folder.canonicalize().in_file(folder)?;
        self.pending().homes.entry(home.clone()).or_default();
        Ok(Self { home: Some(home), ..self.clone() })
    }

    pub fn write(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        self.stage(path, fill).in_file(path)
    }

    fn stage(&self, path: &Path, fill: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<()> {
        if !self.may_replace_inputs && self.is_input(path) {
            return Err(Error::input("the output would replace an input", "Choose another name, or give --overwrite"));
        }
        // Renaming would move a folder aside, and would replace a device.
        if format::names_folder(path) || path.file_name().is_none() || path.metadata().is_ok_and(|it| !it.is_file()) {
            return Err(Error::input("this is a folder or a device", "Name a file"));
        }
        self.make_folder(folder_of(path))?;
        let resolved = resolved(path)?;
        if !self.pending().claimed.insert(resolved.clone()) {
            return Err(Error::usage("two outputs have this name", "Give each its own"));
        }
        let (file, temporary) = hidden_beside(path, ".part")?.into_parts();
        let mut out = BufWriter::with_capacity(1 << 18, file);
        fill(&mut out)?;
        out.flush()?;
        if let Some(home) = &self.home
            && let Ok(name) = resolved.strip_prefix(home)
        {
            let mark = listing::mark(&temporary)?;
            self.pending().homes.entry(home.clone()).or_default().add(name, mark);
        }
        self.pending().files.push((temporary, path.to_owned()));
        Ok(())
    }

    pub(super) fn is_input(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|target| self.pending().inputs.contains(&target))
    }

    /// Whether this call neither reads nor writes the file.
    fn is_untouched(&self, path: &Path) -> bool {
        !self.is_input(path) && resolved(path).is_ok_and(|path| !self.pending().claimed.contains(&path))
    }

    pub(super) fn make_folder(&self, folder: &Path) -> Result<()> {
        let mut pending = self.pending();
        let missing: Vec<_> =
            folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
        pending.folders.extend(missing.iter().rev().map(|path| path.to_path_buf()));
        Ok(std::fs::create_dir_all(folder)?)
    }

    /// A file of this name would pass for a result of this call.
    pub fn watch(&self, path: &Path) {
        self.pending().lookalikes.extend(resolved(path));
    }

    /// So would any streamlines in this folder.
    pub(super) fn watch_streamlines(&self, folder: &Path) -> Result<()> {
        let are_streamlines = |path: &&PathBuf| Format::of_name(path).is_some_and(Format::holds_streamlines);
        format::entries(folder)?.iter().filter(are_streamlines).for_each(|path| self.watch(path));
        Ok(())
    }

    /// The earlier results that this call does not replace, each with whether it is still as it was written.
    fn earlier_results(&self) -> Vec<(PathBuf, bool)> {
        let homes: Vec<_> = self.pending().homes.keys().cloned().collect();
        let listed = homes.iter().flat_map(|home| Listing::read(home, self.command).into_files(home));
        let left = listed.filter(|(path, _)| path.is_file() && !path.is_symlink() && self.is_untouched(path));
        left.map(|(path, mark)| (path.clone(), listing::mark(&path).is_ok_and(|now| now == mark))).collect()
    }

    /// A warning for each folder in which files will stay that could be taken for results.
    pub fn leftovers(&self) -> Vec<String> {
        let mut staying = self.pending().lookalikes.clone();
        staying.retain(|path| path.is_file() && self.is_untouched(path));
        for (path, is_unchanged) in self.earlier_results() {
            let _ = if is_unchanged { staying.remove(&path) } else { staying.insert(path) };
        }
        let mut by_folder = BTreeMap::<_, Vec<_>>::new();
        staying.iter().for_each(|path| by_folder.entry(folder_of(path)).or_default().push(format::file_name(path)));
        let warning = |(folder, names): (&Path, Vec<String>)| {
            let (folder, names) = (folder.display(), super::names::listed(names));
            format!("{folder}: {names} were in this folder before, and are no part of this result.")
        };
        by_folder.into_iter().map(warning).collect()
    }

    /// A warning for each other command's results of which this call will change some, and leave the rest.
    pub fn mixtures(&self) -> Vec<String> {
        let staged = |(temporary, path): &(TempPath, PathBuf)| Some((resolved(path).ok()?, temporary.to_path_buf()));
        let staged: BTreeMap<_, _> = self.pending().files.iter().filter_map(staged).collect();
        let is_changed = |(path, mark): &&(PathBuf, String)| {
            let has_mark = |file: &Path| listing::mark(file).is_ok_and(|now| now == *mark);
            staged.get(path).is_some_and(|new| has_mark(path) && !has_mark(new))
        };
        let mut warnings = Vec::new();
        for folder in staged.keys().map(|path| folder_of(path)).collect::<BTreeSet<_>>() {
            for command in Listing::commands(folder).iter().filter(|command| *command != self.command) {
                let files = Listing::read(folder, command).into_files(folder);
                let changed =
                    super::names::listed(files.iter().filter(is_changed).map(|(path, _)| format::file_name(path)));
                if !changed.is_empty() && files.iter().any(|(path, _)| path.is_file() && !staged.contains_key(path)) {
                    warnings.push(format!(
                        "{}: {changed} of an earlier {command:?} were replaced, and its other results there no longer \
                         belong with them. Give each command its own folder.",
                        folder.display()
                    ));
                }
            }
        }
        warnings
    }

    /// Gives every file its name and removes the earlier results, or does neither. Lists the files.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        let mut written: Vec<_> = self.pending().files.iter().map(|(_, path)| path.clone()).collect();
        written.sort();
        let homes = self.pending().homes.clone();
        let mut folders: BTreeSet<_> = self.pending().claimed.iter().map(|path| folder_of(path).to_owned()).collect();
        folders.retain(|folder| homes.keys().all(|home| !folder.starts_with(home)));
        folders.extend(homes.keys().cloned());
        let _locks = swap::lock(&folders);
        let stale: Vec<_> =
            self.earlier_results().into_iter().filter(|(_, same)| *same).map(|(path, _)| path).collect();
        let unlisted = Self { home: None, may_replace_inputs: true, ..self.clone() };
        for (home, listing) in homes.iter().filter(|(_, listing)| !listing.is_of_dicom()) {
            unlisted.write(&Listing::path(home, self.command), |out| Ok(out.write_all(listing.text().as_bytes())?))?;
        }
        let mut pending = self.pending();
        pending.files.sort_by(|a, b| a.1.cmp(&b.1));
        swap::swap(std::mem::take(&mut pending.files), &stale)?;
        pending.folders.clear();
        Ok(written)
    }
}

fn or_here(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn folder_of(path: &Path) -> &Path {
    or_here(path.parent().unwrap_or(path))
}

/// One spelling for each name, whether or not there is such a file.
fn resolved(path: &Path) -> Result<PathBuf> {
    Ok(folder_of(path).canonicalize()?.join(path.file_name().unwrap_or_default()))
}

fn hidden_beside(path: &Path, suffix: &str) -> std::io::Result<NamedTempFile> {
    let create = |name: &Path| std::fs::File::create_new(name);
    tempfile::Builder::new().prefix(".fascicle-").suffix(suffix).make_in(folder_of(path), create)
}

/// An input with the files that belong to it.
fn files_of(input: &Path) -> Vec<PathBuf> {
    let others =
        if input.is_dir() { format::entries(input).unwrap_or_default() } else { super::volumes::companions(input) };
    others.into_iter().chain([input.to_owned()]).collect()
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.files.clear();
        for folder in self.folders.iter().rev() {
            // Fails, rightly, if somebody else has put a file there.
            let _ = std::fs::remove_dir(folder);
        }
    }
}
