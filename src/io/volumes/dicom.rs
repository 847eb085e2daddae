//! A folder of DICOM files, through dcm2niix.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::format::{self, Format, beside, file_name, split_extension};
use crate::io::{names, text};

/// As deep as dcm2niix looks.
const DEEPEST: usize = 5;
const POLL: Duration = Duration::from_millis(20);

pub(in crate::io) fn holds_dicom(reading: &Reading) -> bool {
    const MOST_ENTRIES: usize = 2000;
    let mut waiting = vec![(reading.path.to_owned(), 0)];
    for _ in 0..MOST_ENTRIES {
        let Some((path, depth)) = waiting.pop() else { break };
        if !path.is_dir() && matches!(Format::of_file(&path, reading.context), Ok(Some(Format::Dicom))) {
            return true;
        }
        if path.is_dir() && depth <= DEEPEST {
            waiting.extend(format::entries(&path).into_iter().flatten().map(|entry| (entry, depth + 1)));
        }
    }
    false
}

pub(in crate::io) fn read(reading: &Reading, kind: DataKind) -> Result<Data> {
    let scratch = tempfile::Builder::new().prefix("fascicle-dicom-").tempdir()?;
    convert(reading, scratch.path())?;
    let mut images = format::entries(scratch.path())?;
    images.retain(|path| Format::of_name(path) == Some(Format::Nifti));
    let scans: Vec<_> = images.iter().filter(|image| is_scan(image)).cloned().collect();
    let needs_scan =
        matches!(kind, DataKind::Dwi | DataKind::Diffusion) || (kind == DataKind::File && !scans.is_empty());
    let (found, what) = if needs_scan { (&scans, "diffusion series") } else { (&images, "series") };
    let [image] = &found[..] else {
        let series = |paths: &[PathBuf]| names::listed(paths.iter().map(|path| series_name(path)));
        return Err(match found.len() {
            0 => Error::input(
                format!("dcm2niix found no {what} among the {} that it converted", images.len()),
                "Give the folder with the original images, not maps derived from them",
            ),
            count => {
                Error::input(format!("it holds {count} {what}: {}", series(found)), "Give the folder of one of them")
            }
        });
    };
    reading.note("format", format!("DICOM series {}, converted by dcm2niix", series_name(image)));
    if needs_scan && !super::gradients::are_named(reading.options) {
        reading.note("gradients", "from dcm2niix, in FSL's convention");
    }
    super::read(&reading.of(image), Format::Nifti, kind)
}

fn series_name(image: &Path) -> String {
    split_extension(&file_name(image)).0.to_owned()
}

/// Trace images and reference scans come with gradient files too, but with too few directions for a tensor.
fn is_scan(image: &Path) -> bool {
    const FEWEST_VOLUMES: usize = 7;
    let b_values =
        beside(image, &[".bval"]).and_then(|path| text::numbers(&text::read(&path).ok()?)).unwrap_or_default();
    b_values.len() >= FEWEST_VOLUMES && b_values.iter().any(|b| *b > 0.0)
}

fn convert(reading: &Reading, into: &Path) -> Result<()> {
    let log_path = into.join(".log");
    let log = std::fs::File::create(&log_path)?;
    let mut command = Command::new("dcm2niix");
    // Its saved defaults are ignored, and an absolute path cannot be taken for a flag.
    command
        .args(["-g", "i", "-z", "n", "-b", "n", "-f", "%s_%p", "-o"])
        .arg(into)
        .arg(std::path::absolute(reading.path)?);
    let started = command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn();
    let mut child = started.map_err(|error| {
        let why = if error.kind() == std::io::ErrorKind::NotFound {
            "is not on the path".into()
        } else {
            format!("did not start ({error})")
        };
        Error::input(
            format!("this folder holds DICOM files, and dcm2niix, which converts them, {why}"),
            "Install dcm2niix, or convert the scan to NIfTI or NRRD first",
        )
    })?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if let Err(cancelled) = reading.context.check() {
            child.kill()?;
            child.wait()?;
            return Err(cancelled);
        }
        std::thread::sleep(POLL);
    };
    let log = text::read(&log_path).unwrap_or_default();
    if !status.success() {
        let last_words = log.lines().rfind(|line| line.starts_with("Error")).or(log.lines().last()).unwrap_or_default();
        return Err(Error::input(format!("dcm2niix failed: {last_words}"), "Check that the series is complete"));
    }
    for line in log.lines().filter(|line| line.starts_with("Warning") || line.starts_with("Error")) {
        reading.warn(format!("dcm2niix says {line:?}"));
    }
    Ok(())
}
