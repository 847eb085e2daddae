//! A request as its command sees it: typed settings and inputs in, results out.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::request::{Input, Source};
use super::{Output, Request};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::io;
use crate::options::{Options, ParamKind};
use crate::space::{Markups, Transform, Volume};
use crate::table::Table;
use crate::tracts::Tracts;

/// A type that an input can be taken as.
pub(crate) trait FromData: Sized {
    const WHAT: &'static str;
    fn from_data(data: Data) -> Option<Self>;
}

macro_rules! from_data {
    ($($variant:ident($type:ty): $what:literal),*) => {$(
        impl FromData for $type {
            const WHAT: &'static str = $what;

            fn from_data(data: Data) -> Option<Self> {
                if let Data::$variant(value) = data { Some(value) } else { None }
            }
        }
    )*};
}
from_data!(
    Tracts(Tracts): "streamlines",
    Volume(Volume): "a volume",
    Transform(Transform): "a transform",
    Table(Table): "a table",
    Markups(Markups): "points or boxes",
    Text(String): "text"
);

impl FromData for Data {
    const WHAT: &'static str = "data";

    fn from_data(data: Data) -> Option<Self> {
        Some(data)
    }
}

pub(crate) struct Job<'a> {
    pub(super) request: &'a Request,
    /// The files that the command found for itself, each with what it was read as.
    pub(super) found: Mutex<Vec<(PathBuf, DataKind)>>,
    pub context: Context,
    pub(super) results: Vec<(&'static str, Data)>,
    /// What `--json` prints.
    pub summary: serde_json::Map<String, serde_json::Value>,
    /// What the shell prints otherwise.
    pub(super) lines: Vec<String>,
}

impl<'a> Job<'a> {
    pub(super) fn new(request: &'a Request, context: Context) -> Self {
        Self {
            request,
            found: Mutex::default(),
            context,
            results: Vec::new(),
            summary: serde_json::Map::new(),
            lines: Vec::new(),
        }
    }

    pub fn options<T: Options>(&self) -> T {
        // Readers and writers say for themselves which of their options they have used.
        let names = T::params().into_iter().filter(|param| !io::is_file_option(param)).map(|param| param.name);
        names.for_each(|name| self.context.heed(name));
        T::from_values(&self.request.values)
    }

    /// Every setting in force, defaults included.
    pub fn settings(&self) -> serde_json::Value {
        let in_force = self.request.command.params.iter().filter_map(|param| {
            Some((param.name, self.request.values.get(param.name).or(param.default.as_ref())?.to_json()))
        });
        in_force.collect()
    }

    fn given(&self, name: &str) -> &'a [Input] {
        self.request.inputs.get(name).map_or(&[], Vec::as_slice)
    }

    /// How many times an input was given.
    pub fn count(&self, name: &str) -> usize {
        self.given(name).len()
    }

    /// A required input.
    pub fn input<T: FromData>(&self, name: &str) -> Result<T> {
        self.nth(name, 0)
    }

    pub fn optional<T: FromData>(&self, name: &str) -> Result<Option<T>> {
        (self.count(name) > 0).then(|| self.nth(name, 0)).transpose()
    }

    /// Each of a repeatable input, with its label.
    pub fn all<T: FromData>(&self, name: &str) -> Result<Vec<(String, T)>> {
        (0..self.count(name)).map(|index| Ok((self.label(name, index), self.nth(name, index)?))).collect()
    }

    /// One of a repeatable input, for commands that cannot hold them all at once.
    pub fn nth<T: FromData>(&self, name: &str, index: usize) -> Result<T> {
        let param = self.request.command.param(name);
        let (Some(input), Some(ParamKind::Data(kind))) = (self.given(name).get(index), param.map(|param| &param.kind))
        else {
            return Err(Error::usage(format!("{} needs {name}", self.request.command.name), "Give it"));
        };
        self.heed(name);
        let who = self.path(name, index).map_or(name.to_owned(), |path| path.display().to_string());
        let data = match &input.source {
            Source::File(path) => io::read(path, *kind, &self.request.values, &self.context)?,
            Source::Memory(data) if matches!(**data, Data::Set(_)) && *kind != DataKind::File => data.clone().joined(),
            Source::Memory(data) => io::adopt((**data).clone(), *kind, &who, &self.request.values, &self.context)?,
        };
        self.context.allow_for(data.bytes())?;
        if let (Data::Volume(volume), DataKind::Diffusion | DataKind::Peaks | DataKind::Tensor | DataKind::Fod) =
            (&data, kind)
        {
            self.check_frame(volume, &who)?;
        }
        T::from_data(data).ok_or_else(|| {
            let error = Error::input(format!("{name} must be {}", T::WHAT), "Check that this is the right input");
            self.path(name, index).into_iter().fold(error, Error::in_file)
        })
    }

    /// A file that the command found for itself.
    pub fn read(&self, path: &Path, kind: DataKind) -> Result<Data> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner).push((path.to_owned(), kind));
        let data = io::read(path, kind, &self.request.values, &self.context)?;
        self.context.allow_for(data.bytes()).map(|()| data)
    }

    /// A text file as what `output` is to hold; `None` if that is text too.
    pub fn read_text_for(&self, path: &Path, output: &Path) -> Result<Option<Data>> {
        io::read_text_for(path, output, &self.request.values, &self.context)
    }

    fn heed(&self, name: &str) {
        self.request.command.param(name).inspect(|param| self.context.heed(param.name));
    }

    /// An input's file, for a command that reads it in a way of its own.
    pub fn path(&self, name: &str, index: usize) -> Option<&'a Path> {
        self.heed(name);
        self.file(name, index)
    }

    pub(super) fn file(&self, name: &str, index: usize) -> Option<&'a Path> {
        match &self.given(name).get(index)?.source {
            Source::File(path) => Some(path),
            Source::Memory(_) => None,
        }
    }

    /// The name that the caller gave an input, or else its file's stem.
    pub fn label(&self, name: &str, index: usize) -> String {
        let stem = || {
            let file = self.file(name, index)?.file_name()?.to_string_lossy();
            let unzipped = if file.to_lowercase().ends_with(".gz") { &file[..file.len() - 3] } else { &file };
            Some(Path::new(unzipped).file_stem()?.to_string_lossy().into_owned())
        };
        let given = self.given(name).get(index).and_then(|input| input.label.clone());
        given.or_else(stem).unwrap_or_else(|| format!("{name}{}", index + 1))
    }

    /// Makes a method's complaint about its data name the file of this input.
    pub fn blame<T>(&self, name: &str, result: Result<T>) -> Result<T> {
        self.blame_nth(name, 0, result)
    }

    pub fn blame_nth<T>(&self, name: &str, index: usize, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.file(name, index).into_iter().fold(error, Error::in_file))
    }

    /// The file that an output is bound for.
    pub fn destination(&self, name: &str) -> Option<PathBuf> {
        self.request.destination(self.declared(name))
    }

    /// Whether the caller gave an output a file of its own, and did not just name the folder for all.
    pub fn names_file_for(&self, name: &str) -> bool {
        self.request.destinations.contains_key(self.declared(name).name)
    }

    /// A misspelt name is a fault of ours, and fails every call that comes this way.
    fn declared(&self, name: &str) -> &'static Output {
        self.request.output(name).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Whether anybody will take this output.
    pub fn wants(&self, name: &str) -> bool {
        let output = self.declared(name);
        self.request.destination(output).is_some() || self.request.keeps(output)
    }

    /// Hands over a result. Files are written once the command has succeeded.
    pub fn put(&mut self, name: &'static str, data: Data) {
        if self.wants(name) {
            self.results.push((name, data));
        }
    }

    /// Adds a figure to the summary.
    pub fn note(&mut self, key: &str, value: impl Into<serde_json::Value>) {
        self.summary.insert(key.to_owned(), value.into());
    }

    /// Adds a line to what a person reads when the command ends.
    pub fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }
}
