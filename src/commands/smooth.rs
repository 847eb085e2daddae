//! `smooth`: a multi-fibre volume with less noise.

use super::stages::fitting::given_mask;
use super::stages::peaks::{peaks_output, put_peaks, read_fibres};
use crate::data::DataKind;
use crate::diffusion::fibres::{Estimator, EstimatorOptions, SmoothOptions, smooth};
use crate::error::Result;
use crate::options::{Options, Param};
use crate::pipeline::{Command, Job};

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Fibres", DataKind::Peaks, "Peaks, or a bedpostx folder."),
        Param::data("mask", "Mask", DataKind::Region, "The voxels to read and fill; those with a fibre if not given."),
    ];
    Command::new(
        "smooth",
        "Smooth Fibres",
        "Take the noise out of a multi-fibre volume by kernel regression.",
        [inputs, SmoothOptions::params(), EstimatorOptions::params()].concat(),
        vec![peaks_output()],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let image = read_fibres(job, "input", 0)?;
    let inside = given_mask(job, image.grid())?.map_or_else(|| image.voxels_above(0.0), |(_, inside)| inside);
    let context = job.context.part(0.2, 1.0, "Smoothing");
    let peaks = smooth(&image, &inside, &job.options(), Estimator::new(&job.options()), &context)?;
    put_peaks(job, peaks);
    Ok(())
}
