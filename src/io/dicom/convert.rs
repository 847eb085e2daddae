//! One series as NIfTI in a temporary folder, through dcm2niix, which knows each maker's gradients and codecs.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use super::Series;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::io::format::{self, Format, beside};
use crate::io::{ReadOptions, text};
use crate::space::{Vector, Volume};

const POLL: Duration = Duration::from_millis(5);
/// Trace images, reference scans and a stroke protocol's three directions come with gradient files too.
const FEWEST_DIRECTIONS: usize = 6;
/// The cosine of about 4 degrees.
const SAME_DIRECTION: f64 = 0.9975;
const SCRATCH: &str = "fascicle-dicom-";

/// Whether this file was made on the way from a series, and is none of the user's.
pub(crate) fn is_converted(path: &Path) -> bool {
    path.parent().is_some_and(|folder| format::file_name(folder).starts_with(SCRATCH))
}

pub(crate) struct Converted {
    pub series: Series,
    /// The image, with its sidecar and any gradient files beside it. It lasts as long as this value.
    pub image: PathBuf,
    /// For the user to hear if this series is used. Each starts in lower case.
    pub remarks: Vec<String>,
    /// As many as it has b-values.
    pub(super) volumes: usize,
    /// It has the directions for a tensor.
    pub(super) is_scan: bool,
    pub(super) sidecar: serde_json::Value,
    _scratch: TempDir,
}

impl Converted {
    pub(super) fn of(series: &Series, context: &Context) -> Result<Self> {
        let mut remarks = Vec::from_iter(series.check_whole()?);
        let scratch = tempfile::Builder::new().prefix(SCRATCH).tempdir()?;
        let sources = scratch.path().join("series");
        std::fs::create_dir(&sources)?;
        // Apart from the rest, so that no other series of its folder can spoil it.
        for (index, file) in series.files.iter().enumerate() {
            context.check()?;
            std::fs::copy(&file.path, sources.join(format!("{index:06}.dcm")))?;
        }
        let log = run(&sources, scratch.path(), context)?;
        // Windows cannot remove a copy of a read-only file here; the folder's own removal tries again.
        let _ = std::fs::remove_dir_all(&sources);
        let said = log.lines().filter(|line| line.starts_with("Warning") || line.starts_with("Error"));
        remarks.extend(said.map(|line| format!("dcm2niix says {line:?}")));

        let mut images = format::entries(scratch.path())?;
        images.retain(|path| Format::of_name(path) == Some(Format::Nifti));
        if images.iter().any(|image| is_scan(image)) {
            images.retain(|image| is_scan(image));
        }
        let [image] = &images[..] else {
            let cause = format!("dcm2niix makes {} images of {}, not one", images.len(), series.label());
            return Err(Error::input(cause, "Convert it with dcm2niix, and give the image that is meant"));
        };
        let sidecar = beside(image, &[".json"]).and_then(|path| serde_json::from_str(&text::read(&path).ok()?).ok());
        Ok(Self {
            series: series.clone(),
            image: image.clone(),
            remarks,
            volumes: numbers(image, ".bval").len(),
            is_scan: is_scan(image),
            sidecar: sidecar.unwrap_or_default(),
            _scratch: scratch,
        })
    }

    /// Its image. The remarks are left to the caller.
    pub fn read(&self, kind: DataKind, options: &ReadOptions, context: &Context) -> Result<Volume> {
        match crate::io::inspect(&self.image, kind, options, context)?.0 {
            Data::Volume(volume) => context.allow_for(size_of_val(volume.values())).map(|()| volume),
            _ => Err(Error::internal("dcm2niix made something other than an image")),
        }
    }
}

fn numbers(image: &Path, ending: &str) -> Vec<f64> {
    beside(image, &[ending]).and_then(|path| text::numbers(&text::read(&path).ok()?)).unwrap_or_default()
}

fn is_scan(image: &Path) -> bool {
    let (b_values, rows) = (numbers(image, ".bval"), numbers(image, ".bvec"));
    let count = if rows.len() == 3 * b_values.len() { b_values.len() } else { 0 };
    let direction = |volume: usize| Vector::from_fn(|axis, _| rows[axis * count + volume]).try_normalize(1e-6);
    let mut distinct: Vec<Vector> = Vec::new();
    for own in (0..count).filter(|volume| b_values[*volume] > 0.0).filter_map(direction) {
        if distinct.iter().all(|other| other.dot(&own).abs() < SAME_DIRECTION) {
            distinct.push(own);
        }
    }
    count > FEWEST_DIRECTIONS && distinct.len() >= FEWEST_DIRECTIONS
}

/// The archive's own copy, which lies beside the command and one folder from the Slicer modules; or else the path's.
fn program() -> PathBuf {
    let name = format!("dcm2niix{}", std::env::consts::EXE_SUFFIX);
    let own = std::env::current_exe().ok().and_then(|running| {
        let folder = running.parent()?;
        [folder.join(&name), folder.join("../bin").join(&name)].into_iter().find(|path| path.is_file())
    });
    own.unwrap_or_else(|| name.into())
}

/// What it printed.
fn run(sources: &Path, into: &Path, context: &Context) -> Result<String> {
    let log_path = into.join(".log");
    let log = std::fs::File::create(&log_path)?;
    let mut command = Command::new(program());
    // Its saved defaults are ignored, and the sidecar is anonymous.
    command.args(["-g", "i", "-z", "n", "-b", "y", "-ba", "y", "-f", "image", "-o"]).arg(into).arg(sources);
    let started = command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn();
    let mut child = started.map_err(|error| {
        let why = if error.kind() == std::io::ErrorKind::NotFound {
            "is not on the path".into()
        } else {
            format!("did not start ({error})")
        };
        Error::input(
            format!("these are DICOM files, and dcm2niix, which converts them, {why}"),
            "Install dcm2niix, or convert the scan to NIfTI or NRRD first",
        )
    })?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if let Err(cancelled) = context.check() {
            child.kill()?;
            child.wait()?;
            return Err(cancelled);
        }
        std::thread::sleep(POLL);
    };
    let log = text::read(&log_path).unwrap_or_default().replace(&*into.to_string_lossy(), "");
    if !status.success() {
        let last_words = log.lines().rfind(|line| line.starts_with("Error")).or(log.lines().last()).unwrap_or_default();
        return Err(Error::input(format!("dcm2niix failed: {last_words}"), "Check that the series is complete"));
    }
    Ok(log)
}
