//! Which files a result came from. Folders are never named, since their names are often those of patients.

use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::Job;
use super::request::Source;
use crate::context::FileRead;
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::io::checksum;
use crate::io::dicom::is_converted;
use crate::options::{self, Param, options};

options! {
    pub(crate) struct ProvenanceOptions {
        /// Leave the names of files out of the record of the run. Their checksums stay.
        no_file_names: bool = Param::flag("Leave out file names"),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Job<'_> {
    /// The files that were named, by the user or by the command, each with the option that it stands for.
    fn named_files(&self) -> Vec<(&'static str, PathBuf)> {
        let mut files = Vec::new();
        for param in &self.request.command.params {
            let given = (0..self.count(param.name)).filter_map(|index| self.file(param.name, index));
            files.extend(given.map(|path| (param.name, path.to_owned())));
            if let Some(options::Value::Text(path)) = self.request.values.get(param.name).filter(|_| param.is_file) {
                files.push((param.name, path.into()));
            }
        }
        for (path, kind) in self.found.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            files.push((if *kind == DataKind::Template { "template" } else { "found" }, path.clone()));
        }
        files
    }

    /// The files that were found beside an input.
    fn sidecars(&self) -> Vec<FileRead> {
        let named = self.named_files();
        let is_beside = |FileRead { input, file }: &FileRead| {
            let is_lasting = file.exists() && !is_converted(file);
            is_lasting && file != input && !input.is_dir() && named.iter().all(|(_, path)| path != file)
        };
        self.context.files_read().into_iter().filter(is_beside).collect()
    }

    /// Every file that went into the result. Any of them may be named after the patient.
    pub fn private_files(&self) -> Vec<PathBuf> {
        let named = self.named_files().into_iter().map(|(_, path)| path);
        named.chain(self.sidecars().into_iter().map(|read| read.file)).collect()
    }

    pub(super) fn tell_of_sidecars(&mut self) {
        const SHOWN: usize = 6;
        let files: Vec<_> = self.sidecars().iter().map(|read| read.file.display().to_string()).collect();
        if !files.is_empty() {
            let more = if files.len() > SHOWN { format!(" and {} more", files.len() - SHOWN) } else { String::new() };
            let shown = files[..files.len().min(SHOWN)].join(", ").replace(char::is_control, " ");
            self.lines.insert(0, format!("Also read: {shown}{more}"));
            self.note("also_read", files);
        }
    }

    /// Completes the record of a run with its `inputs` and all `warnings` up to now, and takes the folders out of it.
    pub fn trace(&self, record: &mut Map<String, Value>) -> Result<()> {
        let with_names = !self.options::<ProvenanceOptions>().no_file_names;
        self.warn_of_idle_options(false);
        let mut files = self.named_files();
        for FileRead { input, file } in self.sidecars() {
            files.push((files.iter().find(|(_, path)| *path == input).map_or("found", |(role, _)| *role), file));
        }
        let shown = |path: &Path| (with_names && !path.is_dir()).then(|| file_name(path));
        let entry = |(role, path): &(&str, PathBuf)| {
            // A pipe cannot be read twice.
            let sum = (path.is_file() || path.is_dir()).then(|| checksum::of_path(path, &self.context)).transpose()?;
            Ok(json!({"role": role, "name": shown(path), "sha256": sum}))
        };
        let mut inputs = files.par_iter().map(entry).collect::<Result<Vec<_>>>()?;
        for (role, input) in self.request.inputs.iter().flat_map(|(role, all)| all.iter().map(move |one| (role, one))) {
            if let Source::Memory(data) = &input.source {
                inputs.push(json!({"role": role, "name": null, "sha256": sum_of_numbers(data)}));
            }
        }
        record.insert("inputs".to_owned(), inputs.into());

        // The longest go first, so that a path is replaced before its own folder or name is.
        let mut private = Vec::new();
        for (role, path) in &files {
            let public = shown(path).unwrap_or_else(|| format!("[{role}]"));
            private.extend([path.display().to_string(), file_name(path)].map(|text| (text, public.clone())));
        }
        private.sort_by_key(|(text, _)| std::cmp::Reverse(text.len()));
        let public = |text: &str| without_folders(text, &private, with_names);
        let warnings = self.context.warnings().iter().map(|warning| public(warning)).collect();
        record.insert("warnings".to_owned(), warnings);
        for param in self.request.command.params.iter().filter(|param| param.is_file) {
            if let Some(Value::String(path)) = record.get_mut("settings").and_then(|all| all.get_mut(param.name)) {
                *path = public(path);
            }
        }
        Ok(())
    }
}

/// For an input from memory: the sum of its values or points, as little-endian floats.
fn sum_of_numbers(data: &Data) -> Option<String> {
    match data {
        Data::Volume(volume) => Some(checksum::of_bytes(bytemuck::cast_slice(volume.values()))),
        Data::Tracts(tracts) => Some(checksum::of_bytes(bytemuck::cast_slice(tracts.points()))),
        _ => None,
    }
}

/// `text` with the public form of each private path. Files near a known one lose their folder, or their stem too.
fn without_folders(text: &str, private: &[(String, String)], with_names: bool) -> String {
    let mut text = text.to_owned();
    for (path, public) in private {
        text = replace_start_of_word(&text, &format!("{path}{}", std::path::MAIN_SEPARATOR), "", false);
        text = replace_start_of_word(&text, path, public, true);
    }
    for (path, _) in private {
        let name = file_name(Path::new(path));
        text = replace_start_of_word(&text, path.strip_suffix(&name).unwrap_or_default(), "", false);
        if !with_names && let Some((stem, _)) = name.trim_end_matches(".gz").rsplit_once('.') {
            text = replace_start_of_word(&text, &format!("{stem}."), "[name].", false);
        }
    }
    text
}

fn replace_start_of_word(text: &str, from: &str, to: &str, is_whole: bool) -> String {
    let is_edge =
        |letter: Option<char>| letter.is_none_or(|letter| !letter.is_alphanumeric() && !"_-[".contains(letter));
    let (mut out, mut done) = (String::new(), 0);
    for (at, _) in text.match_indices(from).filter(|_| !from.is_empty()) {
        let end = at + from.len();
        if is_edge(text[..at].chars().next_back()) && (!is_whole || is_edge(text[end..].chars().next())) {
            out.extend([&text[done..at], to]);
            done = end;
        }
    }
    out + &text[done..]
}
