//! What a caller asks of one command: options, inputs, and where results go.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::{Command, Output, Place};
use crate::data::Data;
use crate::error::{Error, Result, suggest};
use crate::options::{Param, ParamKind, Repeat, Value, Values};

#[derive(Clone)]
pub(super) enum Source {
    File(PathBuf),
    Memory(Box<Data>),
}

#[derive(Clone)]
pub(super) struct Input {
    pub label: Option<String>,
    pub source: Source,
}

/// One call of a command. Options have the names of its flags, with hyphens or underscores;
/// the main input and output are `input` and `output`.
#[derive(Clone)]
pub struct Request {
    pub(crate) command: &'static Command,
    pub(super) values: Values,
    pub(super) inputs: BTreeMap<&'static str, Vec<Input>>,
    pub(super) destinations: BTreeMap<&'static str, PathBuf>,
    kept: BTreeSet<&'static str>,
    /// A front's warnings about how the request was spelled.
    pub(crate) remarks: Vec<String>,
}

impl Request {
    pub(crate) fn of(command: &'static Command) -> Self {
        Self {
            command,
            values: Values::new(),
            inputs: BTreeMap::new(),
            destinations: BTreeMap::new(),
            kept: BTreeSet::new(),
            remarks: Vec::new(),
        }
    }

    /// Sets an option, or names the file of an input or output. Lists and repeatable inputs grow with each call.
    pub fn set(&mut self, name: &str, value: impl AsRef<OsStr>) -> Result<&mut Self> {
        let (name, value) = (name.replace('-', "_"), value.as_ref());
        if name == "output" && self.command.writes_folder() {
            self.destinations.insert("output", value.into());
        } else if let Ok(output) = self.output(&name) {
            self.destinations.insert(output.name, value.into());
        } else {
            let text = value.to_string_lossy();
            let param = self.param_accepting(&name, &text)?;
            if let ParamKind::Data(_) = param.kind {
                let named =
                    text.split_once('=').filter(|_| param.repeat == Repeat::Named && !Path::new(value).exists());
                let (label, path) =
                    named.map_or((None, value.into()), |(label, path)| (Some(label.into()), path.into()));
                self.add_input(param, Input { label, source: Source::File(path) });
            } else {
                match (param.parse(&text)?, self.values.get_mut(param.name)) {
                    (Value::List(more), Some(Value::List(items))) => items.extend(more),
                    (value, _) => drop(self.values.insert(param.name, value)),
                }
            }
        }
        Ok(self)
    }

    /// Sets each member of a JSON object as [`Self::set`] would; `null` leaves the default.
    pub fn set_json(&mut self, json: &str) -> Result<&mut Self> {
        let cure = r#"Give an object such as {"step": 0.5}"#;
        let members: Option<serde_json::Map<_, _>> = serde_json::from_str(json)
            .map_err(|error| Error::usage(format!("the options are no JSON object ({error})"), cure))?;
        for (name, value) in members.unwrap_or_default() {
            for item in value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice) {
                let text = match item {
                    serde_json::Value::Null => continue,
                    serde_json::Value::String(text) => text.clone(),
                    serde_json::Value::Bool(_) | serde_json::Value::Number(_) => item.to_string(),
                    _ => return Err(Error::usage(format!("{name} holds a nested value"), cure)),
                };
                self.set(&name, text)?;
            }
        }
        Ok(self)
    }

    /// Gives an input from memory. `label` is what its file's stem, or the NAME of `NAME=FILE`, would be.
    pub(crate) fn set_data(&mut self, name: &str, label: Option<&str>, data: Data) -> Result<()> {
        let param = self.param_accepting(&name.replace('-', "_"), "")?;
        if !matches!(param.kind, ParamKind::Data(_)) {
            return Err(Error::usage(format!("{name} is a setting, not an input"), "Give it as text or a number"));
        }
        self.add_input(param, Input { label: label.map(Into::into), source: Source::Memory(Box::new(data)) });
        Ok(())
    }

    /// Asks for an output in memory. A request that keeps none and names no file keeps all the usual ones.
    pub fn keep(&mut self, name: &str) -> Result<&mut Self> {
        self.kept.insert(self.output(&name.replace('-', "_"))?.name);
        Ok(self)
    }

    pub(super) fn keeps(&self, output: &Output) -> bool {
        let unstated = self.kept.is_empty() && self.destinations.is_empty();
        self.kept.contains(output.name) || (unstated && matches!(output.place, Place::Main | Place::InFolder(_)))
    }

    pub(super) fn destination(&self, output: &Output) -> Option<PathBuf> {
        let main = self.destinations.get("output");
        match (self.destinations.get(output.name), output.place) {
            (Some(path), Place::OnRequestAs(name)) if path.as_os_str().is_empty() => {
                let folder = if self.command.writes_folder() { main?.as_path() } else { main?.parent()? };
                Some(folder.join(name))
            }
            (None, Place::InFolder(name)) => Some(main?.join(name)),
            (path, _) => path.cloned(),
        }
    }

    /// The folder of results, if that is where this output goes for want of a name of its own.
    pub(super) fn home(&self, output: &Output) -> Option<&PathBuf> {
        let is_unnamed = self.destinations.get(output.name).is_none_or(|path| path.as_os_str().is_empty());
        self.destinations.get("output").filter(|_| is_unnamed && self.command.writes_folder())
    }

    pub(super) fn input_files(&self) -> impl Iterator<Item = &Path> {
        let inputs = self.inputs.values().flatten().filter_map(|input| match &input.source {
            Source::File(path) => Some(path.as_path()),
            Source::Memory(_) => None,
        });
        let named = self.command.params.iter().filter(|param| param.is_file).filter_map(|param| {
            match self.values.get(param.name) {
                Some(Value::Text(path)) => Some(Path::new(path)),
                _ => None,
            }
        });
        inputs.chain(named)
    }

    pub(super) fn check_complete(&self) -> Result<()> {
        let given = |param: &Param| self.values.contains_key(param.name) || self.inputs.contains_key(param.name);
        match self.command.params.iter().find(|param| param.required && !given(param)) {
            Some(param) => Err(Error::usage(
                format!("{} needs {}", self.command.name, param.name),
                format!("Give it: {}", param.title),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn output(&self, name: &str) -> Result<&'static Output> {
        let outputs = &self.command.outputs;
        outputs.iter().find(|output| output.name == name).ok_or_else(|| {
            let cure = suggest(name, outputs.iter().map(|output| output.name));
            Error::usage(format!("{} has no output \"{name}\"", self.command.name), cure)
        })
    }

    fn add_input(&mut self, param: &Param, input: Input) {
        let inputs = self.inputs.entry(param.name).or_default();
        if param.repeat == Repeat::Once {
            inputs.clear();
        }
        inputs.push(input);
    }

    /// Where options share a name through an alias, the value tells which is meant.
    fn param_accepting(&self, name: &str, text: &str) -> Result<&'static Param> {
        let Command { params, outputs, .. } = self.command;
        let named = || params.iter().filter(|param| param.name == name || param.alias == Some(name));
        named().find(|param| param.parse(text).is_ok()).or(named().next_back()).ok_or_else(|| {
            let known = params.iter().map(|param| param.name).chain(outputs.iter().map(|output| output.name));
            Error::usage(format!("{} has no option \"{name}\"", self.command.name), suggest(name, known))
        })
    }
}
