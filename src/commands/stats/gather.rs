//! Finds and reads the subjects' results, a few tables at a time.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::context::Context;
use crate::error::{Error, InFile, Result};
use crate::io;
use crate::options::{Param, choice, options};
use crate::pipeline::Job;
use crate::stats::{COUNT, ConnectionMatrix, Results, Sheet, StatsOptions, lists_edges};

const TABLES_AT_ONCE: usize = 64;
/// A larger file is a whole cohort's table, and too wide to read in full just to see whether it is a matrix.
const MOST_BYTES_TO_PEEK: u64 = 1 << 23;
/// The stems of the files that `run` and `connect` write, which say nothing of the subject: one for each [`Level`],
/// and then the matrices.
const STEMS: [&str; 5] = ["measures", "profiles", "connections", "count", "length"];

choice! {
    pub(super) enum Level {
        Bundle = "bundle",
        Point = "point",
        Connection = "connection",
    }
}

options! {
    pub(super) struct GatherOptions {
        /// What to take from folders: each bundle's measures, the points of its profile, or the connections that
        /// connect found.
        by: Level = Param::choice("Test each", Level::Bundle).basic(),
    }
}

enum Source {
    File(PathBuf),
    /// The index of an input that was given in memory.
    Memory(usize),
}

pub(super) fn gather(job: &Job, context: &Context) -> Result<Results> {
    let sources = sources(job)?;
    let measures = job.options::<StatsOptions>().measures(usual_measure(job, &sources[0].1)?);
    let counter = context.counter(sources.len());
    let read = |(scan, source): &(String, Source)| {
        counter.add(1)?;
        match source {
            Source::Memory(index) => Sheet::new(&job.nth("input", *index)?, scan, &measures),
            Source::File(path) => {
                let narrow = io::read_table_columns(path, &|column| Sheet::needs(column, &measures))?;
                // A complaint about a column names the nearest of them all.
                let whole = |_| Sheet::new(&io::read_table_columns(path, &|_| true)?, scan, &measures);
                Sheet::new(&narrow, scan, &measures).or_else(whole).in_file(path)
            }
        }
    };
    let mut results = Results::new(measures.clone());
    for sources in sources.chunks(TABLES_AT_ONCE) {
        for (sheet, (_, source)) in sources.par_iter().map(read).collect::<Vec<_>>().into_iter().zip(sources) {
            match source {
                Source::File(path) => results.add(sheet?).in_file(path)?,
                Source::Memory(_) => results.add(sheet?)?,
            }
        }
    }
    let is_as_asked = match job.options::<GatherOptions>().by {
        Level::Bundle => true,
        Level::Point => results.keys.place == Some("point"),
        Level::Connection => results.keys.is_network,
    };
    if !is_as_asked {
        job.ignores("by", "it chooses among the tables of a folder, and the given tables have other rows");
    }
    results.warn_of_unlike_parts(context);
    results.warn_of_unlike_tracking(context);
    results.check_points().map(|()| results)
}

/// A matrix does not say what it holds, but its file's name may.
fn usual_measure(job: &Job, first: &Source) -> Result<&'static str> {
    let (table, stem) = match first {
        Source::Memory(index) => (job.nth("input", *index)?, None),
        Source::File(path) if path.metadata().is_ok_and(|file| file.len() > MOST_BYTES_TO_PEEK) => {
            (io::read_table_columns(path, &|column| column.starts_with("region_"))?, None)
        }
        Source::File(path) => (io::read_table_columns(path, &|_| true)?, path.file_stem()),
    };
    let counts = stem.is_some_and(|stem| stem.to_string_lossy().ends_with(COUNT));
    Ok(match ConnectionMatrix::of(&table) {
        Some(_) if !counts => "value",
        None if !lists_edges(&table) => "fa_mean",
        _ => COUNT,
    })
}

/// Each table, with the name of its scan.
fn sources(job: &Job) -> Result<Vec<(String, Source)>> {
    let file_name = format!("{}.csv", STEMS[job.options::<GatherOptions>().by as usize]);
    let is_shared = |label: &str| (0..job.count("input")).all(|other| job.label("input", other) == label);
    let mut sources = Vec::new();
    for index in 0..job.count("input") {
        let label = job.label("input", index);
        let Some(path) = job.path("input", index) else {
            sources.push((label, Source::Memory(index)));
            continue;
        };
        if !path.is_dir() {
            let scan = if STEMS.contains(&&*label) || (label.ends_with("_mean") && is_shared(&label)) {
                folder_name(&std::path::absolute(path)?.with_file_name(""))
            } else {
                label
            };
            sources.push((scan, Source::File(path.to_owned())));
        } else if path.join(&file_name).exists() {
            // A label is a stem, which lacks whatever follows a full stop in the folder's name.
            let is_given = path.file_stem().is_some_and(|stem| *stem != *label);
            sources.push((if is_given { label } else { folder_name(path) }, Source::File(path.join(&file_name))));
        } else {
            sources.extend(in_subfolders(path, &file_name).in_file(path)?);
        }
    }
    Ok(sources)
}

fn in_subfolders(folder: &Path, file_name: &str) -> Result<Vec<(String, Source)>> {
    let subfolders = |folder: &Path| -> Result<Vec<PathBuf>> {
        let mut paths = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| path.is_dir() && !folder_name(path).starts_with('.'));
        paths.sort();
        Ok(paths)
    };
    let mut found = Vec::new();
    for subject in subfolders(folder)? {
        let sessions = subfolders(&subject)?.into_iter().filter(|session| is_session(session));
        let scans = sessions.chain([subject]).filter(|scan| scan.join(file_name).exists());
        found.extend(scans.map(|scan| (folder_name(&scan), Source::File(scan.join(file_name)))));
    }
    if found.is_empty() {
        let cause = format!("there is no {file_name} in this folder or in the folders within it");
        return Err(Error::input(cause, "Give the folders that run or connect wrote, or the tables themselves"));
    }
    Ok(found)
}

fn is_session(folder: &Path) -> bool {
    folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with("ses-"))
}

/// `sub-01/ses-2` is `sub-01_ses-2`.
fn folder_name(folder: &Path) -> String {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    match folder.parent().filter(|_| is_session(folder)) {
        Some(subject) => format!("{}_{}", name(subject), name(folder)),
        None => name(folder),
    }
}
