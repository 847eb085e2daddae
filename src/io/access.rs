//! One file being read or written, with the options in force and a way to speak to the user.

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::options::{ReadOptions, WriteOptions};
use super::source::Source;
use super::{Staging, gzip, text};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, InFile, Result};
use crate::space::Grid;

/// How a file was understood, topic by topic, for `info` to show.
pub(crate) type Conventions = Vec<(&'static str, String)>;

#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub path: &'a Path,
    /// What the user named: this file, or one that led to it.
    pub input: &'a Path,
    pub options: &'a ReadOptions,
    pub context: &'a Context,
    pub conventions: &'a Mutex<Conventions>,
}

impl<'a> Reading<'a> {
    /// A file that belongs with this one. It counts among the call's inputs from here on.
    pub fn of(&self, path: &'a Path) -> Self {
        self.context.note_read(self.input, path);
        Self { path, ..*self }
    }

    pub fn open(&self) -> Result<Source<'static>> {
        Source::open(self.path, self.context)
    }

    /// Text with names in it, whose letters depend on the code page.
    pub fn text_with_names(&self) -> Result<String> {
        let warn =
            || self.warn("it is not Unicode and was taken as Windows-1252. If names look wrong, save it as UTF-8");
        text::read_with(self.path, warn).in_file(self.path)
    }

    /// `message` starts in lower case and has no last full stop.
    pub fn warn(&self, message: impl std::fmt::Display) {
        self.context.warn(format!("{}: {message}.", self.path.display()));
    }

    /// Records how the file was understood. The first word on a topic stands.
    pub fn note(&self, topic: &'static str, text: impl Into<String>) {
        let mut conventions = self.conventions.lock().unwrap_or_else(PoisonError::into_inner);
        if conventions.iter().all(|(other, _)| *other != topic) {
            conventions.push((topic, text.into()));
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Writing<'a> {
    pub path: &'a Path,
    pub options: &'a WriteOptions,
    pub context: &'a Context,
    pub staging: &'a Staging,
}

impl<'a> Writing<'a> {
    /// A file that belongs with this one.
    pub fn of(&self, path: &'a Path) -> Self {
        Self { path, ..*self }
    }

    /// Stages the file, as gzip if its name says so.
    pub fn stream(&self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        self.staging.write(self.path, |out| gzip::write(out, super::format::is_gzip_name(self.path), fill))
    }

    pub fn bytes(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.staging.write(self.path, |out| Ok(out.write_all(bytes.as_ref())?))
    }

    /// `message` starts in lower case and has no last full stop.
    pub fn warn(&self, message: impl std::fmt::Display) {
        self.context.warn(format!("{}: {message}.", self.path.display()));
    }

    /// Names what the format cannot hold, if there is any such thing.
    pub fn loses<S: AsRef<str>>(&self, what: &str, names: impl IntoIterator<Item = S>, instead: &str) {
        let list = super::names::listed(names);
        if !list.is_empty() {
            self.warn(format!("this format cannot hold the {what} {list}. Write {instead} to lose nothing"));
        }
    }

    /// The grid of the image that `--reference` names.
    pub fn reference(&self) -> Result<Option<Grid>> {
        self.context.heed("reference");
        self.options.reference.as_ref().map(|path| grid_of(Path::new(path), self.context)).transpose()
    }
}

/// The grid of an image, or the one that a file of streamlines records.
pub(super) fn grid_of(path: &Path, context: &Context) -> Result<Grid> {
    let grid = match super::inspect(path, DataKind::Scalar, &ReadOptions::default(), context)?.0 {
        Data::Volume(volume) => Some(*volume.grid()),
        Data::Tracts(tracts) => tracts.reference,
        _ => None,
    };
    grid.ok_or_else(|| Error::input("it has no voxel grid", "Name an image").in_file(path))
}
