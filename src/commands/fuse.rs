//! `fuse`: several subjects' multi-fibre volumes as one atlas.

use super::stages::peaks::{grid_params, peaks_output, put_peaks, read_fibres, read_transform, result_grid};
use crate::data::DataKind;
use crate::diffusion::fibres::{Estimator, EstimatorOptions, Subject, fuse};
use crate::error::{Error, Result};
use crate::options::{Options, Param, Repeat};
use crate::pipeline::{Command, Job};

pub(super) fn command() -> Command {
    let onto_atlas =
        "One for each subject, in their order, taking its points onto the atlas; none if they are aligned.";
    let inputs = vec![
        Param::input("Subjects' fibres", DataKind::Peaks, "Each subject's peaks or bedpostx folder.")
            .repeat(Repeat::Many),
        Param::data("transform", "Transforms", DataKind::Transform, onto_atlas).repeat(Repeat::Many).basic(),
    ];
    Command::new(
        "fuse",
        "Build a Fibre Atlas",
        "Average the multi-fibre volumes of several subjects, keeping crossing fibres apart.",
        [inputs, grid_params(), EstimatorOptions::params()].concat(),
        vec![peaks_output()],
        fuse_inputs,
    )
}

pub(super) fn fuse_inputs(job: &mut Job) -> Result<()> {
    let (count, transforms) = (job.count("input"), job.count("transform"));
    if transforms != 0 && transforms != count {
        let cause = format!("there are {count} volumes and {transforms} transforms");
        return Err(Error::usage(cause, "Give one transform for each volume, or none"));
    }
    let first = read_fibres(job, "input", 0)?;
    let grid = result_grid(job, first.grid())?;
    let mut subjects = Vec::new();
    let images = [Ok(first)].into_iter().chain((1..count).map(|index| read_fibres(job, "input", index)));
    for (index, image) in images.enumerate() {
        let [from, to] = [index, index + 1].map(|done| 0.5 * done as f64 / count as f64);
        let subject = Subject::new(image?, &read_transform(job, index)?, &grid, &job.context.part(from, to, "Reading"));
        subjects.push(job.blame_nth("input", index, subject)?);
    }
    let is_alone =
        |index: &usize| (0..count).all(|other| other == *index || !subjects[*index].overlaps(&subjects[other]));
    if let Some(index) = (0..count).rev().filter(|_| count > 1).find(is_alone) {
        let error = Error::input("its fibres overlap those of no other volume", "Register the volumes first");
        return job.blame_nth("input", index, Err(error));
    }
    let peaks = fuse(&subjects, &grid, Estimator::new(&job.options()), &job.context.part(0.5, 1.0, "Estimating"))?;
    put_peaks(job, peaks);
    Ok(())
}
