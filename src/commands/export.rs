//! `export`: bundles as DICOM, in the study and frame of reference of the patient's T1.

use std::path::Path;

use serde_json::{Value, json};

use super::stages::shapes::{named_groups, with_shapes};
use crate::catalog;
use crate::data::{Data, DataKind};
use crate::error::{Error, InFile, Result};
use crate::io::dicom::{Bundle, Export, Provenance, Series, Stack, Study, holds_dicom};
use crate::io::{self, ReadOptions};
use crate::measure::voxels_reached;
use crate::memory;
use crate::options::{Choice, FromValue, Options, Param, choice, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::to_vector;
use crate::tracts::{Group, Tracts};

/// With more of their points outside the T1, the bundles are taken to be in some other frame.
const MOST_OUTSIDE: f64 = 0.5;
/// More bundles than this fill the white matter, and hide each other.
const MOST_READABLE: usize = 12;

choice! { enum Object { Series = "series", Segmentation = "seg", Tracts = "tracts" } }

options! {
    struct ExportOptions {
        /// The T1 as DICOM: the folder of its study or series, or one of its files.
        anatomy: String = Param::file("T1 (DICOM)").required(),
        /// The bundles to export, by name, pattern or set; all that were found if not given.
        only: Vec<String> = Param::list("Bundles").basic(),
        /// Widens each bundle of a series or segmentation by this much.
        margin: f64 = Param::number("Margin", 0.0, 0.0..=20.0).unit("mm").basic(),
        /// Burn in only each bundle's edge, so that the anatomy within it stays in sight.
        outline: bool = Param::flag("Outlines only"),
    }
}

pub(super) fn command() -> Command {
    let input = Param::input("Bundles", DataKind::Tracts, "Named bundles that lie in the T1's frame.");
    let help = "series is the T1 with the bundles burned in, which navigation systems import as any image; seg is a \
                Segmentation; tracts is Tractography Results.";
    let object = Param::choice("DICOM object", Object::Series).declared("as", help).basic();
    let help = "The run.json of the run that found the bundles, which tells whether they lie in this T1's frame. It is \
                found by itself for that run's tracts.trx and bundles.";
    let record = Param::data("record", "Record of the run", DataKind::Text, help);
    Command::new(
        "export",
        "Export to DICOM",
        "Write bundles as DICOM for a navigation system or an archive. They go into the study and frame of reference \
         of the T1, and are marked as derived and for research use.",
        [vec![input, object], ExportOptions::params(), vec![record, io::series_param()]].concat(),
        vec![Output::new("dicom", "DICOM files", DataKind::File, Place::InFolder(""), "The files of the new series.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let options: ExportOptions = job.options();
    job.context.heed("as");
    let object = job.settings()["as"].as_str().map(|name| crate::options::Value::Text(name.to_owned()));
    let (object, path) = (Object::from_value(object.as_ref()), Path::new(&options.anatomy));
    if object == Object::Tracts && options.margin > 0.0 {
        return Err(Error::usage("streamlines have no margin", "Leave it out, or export as series or seg"));
    }
    path.metadata().in_file(path)?;
    if !holds_dicom(path, &job.context) {
        let cause = "it is not DICOM, so it names no patient and no frame of reference";
        return Err(Error::input(cause, "Give the T1 as the scanner or the archive exported it").in_file(path));
    }
    if object != Object::Series {
        job.ignores("outline", "it applies only with --as series");
    }
    let (context, choices) = (job.context.clone(), job.options::<ReadOptions>().series);
    let study = Study::open(path, &choices, &context).in_file(path)?;
    let series = Study::check_choices(&[&study], &choices).and_then(|()| study.image()).in_file(path)?;
    let stack = Stack::of(series).in_file(path)?;
    stack.remark.iter().for_each(|remark| context.warn(format!("The T1: {remark}.")));
    let record = record(job)?;
    check_frame(job, &record, series).in_file(path)?;
    let bundles = bundles(job, &stack, &options)?;

    let export = Export::new(&stack, &bundles, options.margin, &context);
    context.part(0.6, 1.0, "Encoding").progress(0.0)?;
    let files = match object {
        Object::Series => {
            if bundles.len() > MOST_READABLE {
                context
                    .warn(format!("{} bundles in one image hide each other. Choose some with --only.", bundles.len()));
            }
            let converted = study.convert(series).in_file(path)?;
            let image = converted.read(DataKind::Scalar, &ReadOptions::default(), &context).in_file(path)?;
            // It is held as it was read, in the order of the slices, scaled, and as files.
            memory::require(3 * size_of_val(image.values()))?;
            let values = bundles.iter().zip(export.burned_values()).map(|(bundle, value)| (&bundle.name, value));
            job.note("pixel_values", values.collect::<Value>());
            export.burned_series(&stack.pixels(&image).in_file(path)?, options.outline)?
        }
        Object::Segmentation => vec![export.segmentation()?],
        Object::Tracts => export.tractography(&provenance(&record))?,
    };
    job.say(format!(
        "Exported {} bundles as {} in {} files, on series {}.",
        bundles.len(),
        object.name(),
        files.len(),
        series.name()
    ));
    job.note("anatomy_series", series.number());
    let row = |bundle: &Bundle| json!({"name": bundle.name, "streamlines": bundle.tracts.len(), "voxels": bundle.voxels.len()});
    job.note("bundles", bundles.iter().map(row).collect::<Vec<_>>());
    if let Some(folder) = job.destination("dicom") {
        warn_of_earlier_files(job, &folder, object, &files);
    }
    job.put("dicom", Data::Set(files.into_iter().map(|(name, bytes)| (name, Data::Bytes(bytes))).collect()));
    Ok(())
}

/// Null if there is none.
fn record(job: &Job) -> Result<Value> {
    let beside = || {
        let input = std::path::absolute(job.path("input", 0)?).ok()?;
        let is_of_a_run = |path: &&Path| path.ends_with("tracts.trx") || path.ends_with("bundles");
        Some(input.ancestors().take(2).find(is_of_a_run)?.with_file_name("run.json")).filter(|path| path.is_file())
    };
    let parse = |text: String| {
        serde_json::from_str(&text)
            .map_err(|error| Error::input(format!("it is no record of a run ({error})"), "Give a run's own run.json"))
    };
    match (job.optional("record")?, beside()) {
        (Some(text), _) => job.blame("record", parse(text)),
        (None, Some(path)) => parse(std::fs::read_to_string(&path).in_file(&path)?).in_file(&path),
        (None, None) => Ok(Value::Null),
    }
}

fn check_frame(job: &Job, record: &Value, series: &Series) -> Result<()> {
    let (taken, frame) = (&record["dicom"], series.frame_digest());
    let is_another = taken["patient"].as_str().zip(series.patient_digest()).is_some_and(|(own, other)| own != other);
    match (taken["frame"].as_str(), frame) {
        (Some(own), Some(frame)) if own != frame || is_another => Err(Error::input(
            format!("{} is of another patient, or in another frame of reference, than the bundles", series.label()),
            "Give the T1 that they were aligned to, or run again with this one as --anatomy",
        )),
        (Some(_), Some(_)) if taken["aligned"] == true => Ok(()),
        (Some(_), Some(_)) => {
            job.context
                .warn("The scan was not aligned to a T1, so any head motion between them remains. Run with --anatomy.");
            Ok(())
        }
        _ => {
            job.context.warn(
                "Nothing shows that the bundles are this patient's and aligned to this T1. Check both; a run with this \
                 DICOM series as --anatomy records it.",
            );
            Ok(())
        }
    }
}

fn provenance(record: &Value) -> Provenance {
    // The settings may say auto; the record itself has what that came to.
    let model = record["model"].as_str().or(record["settings"]["model"].as_str()).unwrap_or_default().to_owned();
    let is_probabilistic = record["settings"]["algorithm"] == "probabilistic";
    Provenance { is_probabilistic: (!model.is_empty()).then_some(is_probabilistic), model }
}

/// Those that are wanted and lie in the T1. The others are named.
fn bundles(job: &Job, stack: &Stack, options: &ExportOptions) -> Result<Vec<Bundle>> {
    let mut tracts: Tracts = job.input("input")?;
    if tracts.groups.is_empty() {
        tracts.groups = vec![Group::whole(job.label("input", 0), &tracts)];
    }
    let groups = job.blame("input", named_groups(&tracts, &options.only))?;
    let (mut bundles, mut absent, mut cut) = (Vec::new(), Vec::new(), Vec::new());
    let (mut points, mut outside) = (0, 0);
    for (index, group) in groups.iter().enumerate() {
        let share = |index: usize| 0.2 + 0.4 * index as f64 / groups.len() as f64;
        let context = job.context.part(share(index), share(index + 1), "Drawing the bundles");
        let mut members = with_shapes(job, &tracts, group.members.clone());
        members.retain(|member| tracts.line(*member as usize).len() > 1);
        let own = tracts.gather(&members);
        let beyond = own.points().iter().filter(|point| stack.grid.nearest(to_vector(**point)).is_none()).count();
        (points, outside) = (points + own.points().len(), outside + beyond);
        if beyond == own.points().len() {
            absent.push(catalog::title(&group.name));
            continue;
        }
        cut.extend((beyond > 0).then(|| catalog::title(&group.name)));
        let voxels = voxels_reached(&own, &stack.grid, options.margin, &context)?;
        bundles.push(Bundle { name: group.name.clone(), tracts: own, voxels });
    }
    if outside as f64 > MOST_OUTSIDE * points as f64 {
        let cure = "Give bundles from a run with this T1 as --anatomy";
        return job.blame("input", Err(Error::input("most of the streamlines lie outside the T1", cure)));
    }
    if bundles.is_empty() {
        return job.blame("input", Err(Error::input("the chosen bundles have no streamlines", "Choose others")));
    }
    for (names, what) in
        [(absent, "have no streamline in the T1, and are not exported"), (cut, "run past the edge of the T1")]
    {
        if !names.is_empty() {
            job.context.warn(format!("These bundles {what}: {}.", names.join("; ")));
        }
    }
    Ok(bundles)
}

/// An importer takes the whole folder, and would show an earlier export beside this one.
fn warn_of_earlier_files(job: &Job, folder: &Path, object: Object, files: &[(String, Vec<u8>)]) {
    let names =
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name().to_string_lossy().into_owned());
    let is_earlier =
        |name: &String| name.starts_with(&format!("{}-", object.name())) && files.iter().all(|file| file.0 != *name);
    let count = names.filter(is_earlier).count();
    if count > 0 {
        job.context.warn(format!(
            "{count} files of an earlier export are still in {}. Remove them before importing.",
            folder.display()
        ));
    }
}
