//! One file being read or written, with the options in force and a way to speak to the user.

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::options::{ReadOptions, WriteOptions};
use super::source::Source;
use super::{Staging, gzip};
use crate::context::Context;
use crate::error::Result;

/// How a file was understood, topic by topic, for `info` to show.
pub(crate) type Conventions = Vec<(&'static str, String)>;

#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub context: &'a Context,
    pub conventions: &'a Mutex<Conventions>,
}

impl<'a> Reading<'a> {
    /// A file that belongs with this one.
    pub fn of(&self, path: &'a Path) -> Self {
        Self { path, ..*self }
    }

    pub fn open(&self) -> Result<Source<'static>> {
        Source::open(self.path, self.context)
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
        const SHOWN: usize = 12;
        let names: Vec<_> = names.into_iter().map(|name| format!("{:?}", name.as_ref())).collect();
        if !names.is_empty() {
            let mut list = names[..names.len().min(SHOWN)].join(", ");
            if names.len() > SHOWN {
                list += &format!(" and {} more", names.len() - SHOWN);
            }
            self.warn(format!("this format cannot hold the {what} {list}. Write {instead} to lose nothing"));
        }
    }
}
