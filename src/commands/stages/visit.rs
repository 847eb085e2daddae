//! The scan, its reversed twin and the T1: those that are given, and the rest from the scan's DICOM study.

use std::path::Path;

use serde_json::json;

use crate::data::DataKind;
use crate::error::{Error, InFile, Result};
use crate::io::dicom::{Converted, Study, holds_dicom};
use crate::io::{PhaseEncoding, ReadOptions, read_phase_encoding};
use crate::pipeline::Job;
use crate::space::Volume;

/// The inputs, and what a series is called when it is taken for each.
const ROLES: [(&str, &str); 3] = [("input", "scan"), ("reverse", "reversed scan"), ("anatomy", "T1")];

pub struct Visit {
    pub scan: Volume,
    pub reverse: Option<Volume>,
    pub anatomy: Option<Volume>,
    /// Of the scan, then of the reversed one.
    pub phases: [PhaseEncoding; 2],
    /// For each of [`ROLES`] that came as DICOM.
    series: [Option<Converted>; 3],
}

impl Visit {
    /// Without `with_twin`, a reversed scan is not looked for.
    pub fn read(job: &Job, with_twin: bool) -> Result<Self> {
        let (options, series) = (job.options::<ReadOptions>(), choose_series(job, with_twin)?);
        let image = |role: usize| match &series[role] {
            Some(converted) => converted.read(DataKind::Scalar, &ReadOptions::default(), &job.context).map(Some),
            None => job.optional(ROLES[role].0),
        };
        let phase = |role: usize| {
            let file = series[role].as_ref().map(|converted| &*converted.image).or(job.path(ROLES[role].0, 0));
            // A sidecar is only a help, so a damaged one stops nothing.
            let read = file.map(|file| read_phase_encoding(file, &job.context)).transpose();
            read.inspect_err(|error| job.context.warn(format!("{error} It was not used.")))
                .ok()
                .flatten()
                .unwrap_or_default()
        };
        let scan = series[0]
            .as_ref()
            .map_or_else(|| job.input("input"), |own| own.read(DataKind::Dwi, &options, &job.context));
        Ok(Self { scan: scan?, reverse: image(1)?, anatomy: image(2)?, phases: [phase(0), phase(1)], series })
    }

    /// Says which series were taken, and records the frame of the results, by which `export` knows their T1.
    pub fn tell(&self, job: &mut Job) {
        for (converted, (_, role)) in self.series.iter().zip(ROLES) {
            let Some(Converted { series, remarks, .. }) = converted else { continue };
            job.say(format!("The {role}: DICOM series {}", series.name()));
            remarks.iter().for_each(|remark| job.context.warn(format!("The {role}: {remark}.")));
        }
        let [scan, reverse, anatomy] = self.series.each_ref().map(|converted| Some(&converted.as_ref()?.series));
        if scan.or(reverse).or(anatomy).is_some() {
            let frame = if self.anatomy.is_some() { anatomy } else { scan };
            let [scan, reverse, anatomy] = [scan, reverse, anatomy].map(|series| series?.number());
            let record = json!({
                "scan_series": scan,
                "reverse_series": reverse,
                "anatomy_series": anatomy,
                "aligned": self.anatomy.is_some(),
                "frame": frame.and_then(|series| series.frame_digest()),
                "patient": frame.and_then(|series| series.patient_digest()),
            });
            job.note("dicom", record);
        }
    }
}

fn choose_series(job: &Job, with_twin: bool) -> Result<[Option<Converted>; 3]> {
    let (choices, context) = (job.options::<ReadOptions>().series, &job.context);
    let open = |role: usize| -> Result<Option<(&Path, Study)>> {
        let path = job.path(ROLES[role].0, 0).filter(|path| holds_dicom(path, context));
        path.map(|path| Ok((path, Study::open(path, &choices, context).in_file(path)?))).transpose()
    };
    let studies = [open(0)?, open(1)?, open(2)?];
    let opened: Vec<&Study> = studies.iter().flatten().map(|(_, study)| study).collect();
    if !opened.is_empty() {
        Study::check_choices(&opened, &choices)?;
    }
    let [own, reversed, anatomical] = &studies;
    let (mut scan, mut twin) = (None, reversed.as_ref().map(|(path, study)| study.any().in_file(path)).transpose()?);
    if let Some((path, study)) = own {
        let found = study.needed_scans(true).in_file(path)?;
        twin = twin.or(found.reversed.into_iter().next().filter(|_| with_twin && job.count("reverse") == 0));
        scan = Some(found.scan);
    }
    let with_t1 = own.as_ref().filter(|(_, study)| job.count("anatomy") == 0 && !study.anatomies().is_empty());
    if let Some((_, study)) = own.as_ref().filter(|_| job.count("anatomy") == 0 && with_t1.is_none()) {
        let possible: Vec<String> = study.possible_anatomies().iter().map(|series| series.label()).collect();
        if !possible.is_empty() {
            context.warn(format!(
                "No series is plainly an original T1, so the scan was not aligned to one. If it is {}, name it with \
                 --series.",
                possible.join(" or ")
            ));
        }
    }
    let convert = |(path, study): &(&Path, Study)| study.image().and_then(|series| study.convert(series)).in_file(path);
    let series = [scan, twin, anatomical.as_ref().or(with_t1).map(convert).transpose()?];
    for (one, other) in [(0, 1), (0, 2), (1, 2)] {
        if let (Some(first), Some(second)) = (&series[one], &series[other])
            && first.series.is_of_another_patient(&second.series)
        {
            let cause = format!("the {} and the {} are of different patients", ROLES[one].1, ROLES[other].1);
            let error = Error::input(cause, "Give series of one patient; the ID, name and birth date were compared");
            return job.blame(ROLES[if job.count(ROLES[other].0) > 0 { other } else { 0 }].0, Err(error));
        }
    }
    Ok(series)
}
