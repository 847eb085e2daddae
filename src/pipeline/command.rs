//! The declaration of a command: its inputs, options and outputs.

use super::Job;
use crate::data::DataKind;
use crate::error::Result;
use crate::io;
use crate::options::{Options, Param, ParamKind, options};

options! {
    /// What every command takes.
    pub(super) struct CommonOptions {
        /// Threads to use; 0 takes all that this process is allowed. Results do not depend on it.
        threads: usize = Param::integer("Threads", 0, 0..=1024),
        /// Let an output replace an input.
        overwrite: bool = Param::flag("Overwrite inputs"),
    }
}

/// Where an output goes when no file is named for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// It is `output` itself.
    Main,
    /// Under this name in the folder that `output` names.
    InFolder(&'static str),
    /// Nowhere: it is made only when asked for.
    OnRequest,
    /// The same, but it may be asked for with an empty path, and then goes beside the others under this name.
    OnRequestAs(&'static str),
}

#[derive(Debug, Clone)]
pub(crate) struct Output {
    pub name: &'static str,
    pub title: &'static str,
    pub kind: DataKind,
    pub place: Place,
    pub help: &'static str,
}

impl Output {
    /// The result of a command that writes one file, named `output`.
    pub fn main(title: &'static str, kind: DataKind, help: &'static str) -> Self {
        Self::new("output", title, kind, Place::Main, help)
    }

    pub fn new(name: &'static str, title: &'static str, kind: DataKind, place: Place, help: &'static str) -> Self {
        Self { name, title, kind, place, help }
    }
}

pub(crate) struct Command {
    pub name: &'static str,
    /// For a clinician: the title of the Slicer module.
    pub title: &'static str,
    /// Its first sentence stands alone in lists.
    pub help: &'static str,
    pub params: Vec<Param>,
    /// The principal one comes first.
    pub outputs: Vec<Output>,
    /// The shell's `-o` when none is given.
    pub default_output: Option<&'static str>,
    pub run: fn(&mut Job) -> Result<()>,
}

impl Command {
    /// Adds the options of every command, and those that its kinds of file need.
    pub fn new(
        name: &'static str,
        title: &'static str,
        help: &'static str,
        mut params: Vec<Param>,
        outputs: Vec<Output>,
        run: fn(&mut Job) -> Result<()>,
    ) -> Self {
        let reading = params.iter().flat_map(|param| match param.kind {
            ParamKind::Data(kind) => io::read_params(kind),
            _ => Vec::new(),
        });
        let writing = outputs.iter().flat_map(|output| io::write_params(output.kind));
        for param in reading.chain(writing).chain(CommonOptions::params()).collect::<Vec<_>>() {
            if params.iter().all(|other| other.name != param.name) {
                params.push(param);
            }
        }
        Self { name, title, help, params, outputs, default_output: None, run }
    }

    /// Whether `output` names a folder.
    pub fn writes_folder(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output.place, Place::InFolder(_)))
    }

    pub fn param(&self, name: &str) -> Option<&Param> {
        self.params.iter().find(|param| param.name == name)
    }
}
