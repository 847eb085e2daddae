//! `correct`: a scan without its motion, eddy currents, dropped slices and distortion.

use super::stages::correcting::{self, When, correct_scan};
use super::stages::fitting::{b0_params, b0_threshold};
use super::stages::gradient_check::report_gradient_check;
use super::stages::visit::Visit;
use crate::data::{Data, DataKind};
use crate::diffusion::{FitMethod, Scan, TensorMaps, brain_mask, fit_tensors};
use crate::error::Result;
use crate::options::Param;
use crate::pipeline::{Command, Job, Output, Place};
use crate::report::Picture;

pub(super) fn command() -> Command {
    let input = Param::input("Diffusion scan", DataKind::Dwi, "The scan as it left the scanner.");
    let scan = "The corrected scan, with its gradients turned as the head turned.";
    let picture =
        "A PNG of slices to judge the result by: the distortion before and after, and the white matter's edge.";
    let outputs = [
        vec![Output::new("dwi", "Corrected scan", DataKind::Dwi, Place::InFolder("dwi.nii.gz"), scan)],
        correcting::outputs(),
        vec![Output::new("picture", "Picture", DataKind::File, Place::InFolder("check.png"), picture)],
    ];
    Command::new(
        "correct",
        "Correct a Scan",
        "Take head motion, eddy currents and dropped slices out of a diffusion scan. With a reversed scan or a T1 the \
         distortion goes too, and the scan is laid on the T1.",
        [vec![input], correcting::params(), b0_params()].concat(),
        outputs.concat(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let (visit, context) = (Visit::read(job, true)?, job.context.part(0.85, 1.0, "Checking the gradients"));
    let (volume, findings) = correct_scan(job, visit, When::On, &job.context.part(0.1, 0.85, "Correcting"))?;
    let scan = job.blame("input", Scan::new(&volume, b0_threshold(job), &context))?;
    let inside = brain_mask(&scan, &context.part(0.0, 0.3, "Checking the gradients"))?;
    let tensor = fit_tensors(&scan, &inside, FitMethod::Ols, &context.part(0.3, 0.8, "Checking the gradients"));
    let maps =
        TensorMaps::new(&job.blame("input", tensor)?, &inside, &context.part(0.8, 1.0, "Checking the gradients"))?;
    report_gradient_check(job, &volume, &maps);
    if job.wants("picture") {
        let pictures = findings.pictures(&maps.fa, true).into_iter().map(|(_, picture)| picture);
        job.put("picture", Data::Bytes(Picture::stacked(pictures).png()?));
    }
    job.put("dwi", Data::Volume(volume));
    Ok(())
}
