//! The stage that `correct` and `run` share: from a scan as it left the scanner to one that can be fitted.

mod anatomy;
mod findings;
mod motion;
mod phase;

pub use self::findings::Findings;
use super::fitting::b0_threshold;
use super::signal_check::checked_scan;
use super::visit::Visit;
use crate::context::Context;
use crate::correct::{
    Distortion, Image, Motion, Series, denoise, distortion_from_reversed, estimate_motion, resample, unweighted_mean,
};
use crate::data::{Data, DataKind};
use crate::diffusion::{Scan, brain_mask};
use crate::error::{Error, Result};
use crate::options::{Options, Param, choice, options};
use crate::pipeline::{Job, Output, Place};
use crate::report::Grade;
use crate::space::{Content, Grid, Volume};

choice! {
    pub enum When { Auto = "auto", On = "on", Off = "off" }
}

options! {
    pub struct WhenOptions {
        /// Whether to correct head motion, eddy currents and dropped slices. auto measures them, and leaves a scan that
        /// is still or was corrected already as it is.
        correct: When = Param::choice("Correct the scan", When::Auto).basic(),
    }
}

options! {
    struct CorrectOptions {
        /// The axis of the image along which the phase was encoded; its sign is not needed. auto takes it from the
        /// sidecar or the reversed scan, and otherwise takes the one from front to back.
        phase_axis: phase::Axis = Param::choice("Phase-encoding axis", phase::Axis::Auto),
        /// Only move the scan onto the anatomical image. Otherwise, with no reversed scan, it is also warped along the
        /// phase axis to undo its distortion.
        rigid_only: bool = Param::flag("No warp to the anatomical image").only_with(&["anatomy"]),
        /// Take noise out first, by principal components (MP-PCA).
        denoise: bool = Param::flag("Denoise"),
    }
}

/// The inputs and options of [`correct_scan`], apart from the scan and [`WhenOptions`].
pub fn params() -> Vec<Param> {
    let reverse = "A scan of the same session with the opposite phase encoding, to undo the distortion by. One \
                   unweighted volume is enough.";
    let anatomy = "A T1 of the same head, whole or skull-stripped. The results are then in its frame.";
    let inputs = vec![
        Param::data("reverse", "Reversed scan", DataKind::Scalar, reverse).basic(),
        Param::data("anatomy", "Anatomical image", DataKind::Scalar, anatomy).basic(),
    ];
    [inputs, CorrectOptions::params()].concat()
}

pub fn outputs() -> Vec<Output> {
    let output = |name, title, kind, file, help| Output::new(name, title, kind, Place::InFolder(file), help);
    let field = "If distortion was undone: how many mm along the phase axis the scan showed each voxel from its place.";
    let onto = "With an anatomical image: the rigid transform that took the scan into its frame.";
    vec![
        output("motion", "Motion", DataKind::Table, "motion.csv", "For each volume, its motion and dropped slices."),
        output("field", "Distortion field", DataKind::Scalar, "field.nii.gz", field),
        output("to_anatomy", "Scan to anatomical image", DataKind::Transform, "to_anatomy.tfm", onto),
    ]
}

/// Corrects the scan of `visit`, gives the [`outputs`], and notes what was done in the summary.
pub fn correct_scan(job: &mut Job, visit: Visit, when: When, context: &Context) -> Result<(Volume, Findings)> {
    let options: CorrectOptions = job.options();
    if when == When::Off && job.count("reverse") > 0 {
        return Err(Error::usage("--reverse asks for a correction, and --correct is off", "Leave one of them out"));
    }
    if when == When::Off {
        ["phase_axis", "rigid_only"].iter().for_each(|name| job.ignores(name, "--correct is off"));
    } else if visit.reverse.is_some() {
        job.ignores("rigid_only", "the reversed scan gives the distortion");
    }
    visit.tell(job);
    let Visit { scan, reverse, anatomy: anatomical, phases, .. } = visit;
    let (mut scan, numbers) = checked_scan(job, scan)?;
    let usable = job.blame("input", Scan::new(&scan, b0_threshold(job), context))?;
    job.blame("input", usable.check_fixes_a_tensor())?;
    let inside = brain_mask(&usable, &context.part(0.0, 0.03, "Finding the brain"))?;
    let mut findings = Findings::default();
    let (Content::Dwi(table), true) = (scan.content().clone(), inside.contains(&true)) else {
        return job.blame("input", Err(Error::input("no voxel holds a usable signal", "Check the volume")));
    };
    let noisy = scan.clone();
    if options.denoise {
        scan = job.blame("input", denoise(&scan, &context.part(0.03, 0.3, "Denoising")))?;
    }
    let series = Series::new(&scan, &table, b0_threshold(job), &inside)?;
    findings.note_noise(job, &noisy, &series, &inside, options.denoise);
    drop(noisy);
    if when == When::Off && anatomical.is_none() {
        findings.add("Motion", Grade::Good, "Not measured: the scan was taken as it is.".to_owned());
        return Ok((scan, findings));
    }

    let phase = phase::find(job, scan.grid(), options.phase_axis, phases, reverse.as_ref())?;
    let measuring = context.part(0.3, 0.55, "Measuring motion");
    let measured = if when == When::Off { None } else { estimate_motion(&series, phase.axes[0], &measuring)? };
    let is_moved = measured.as_ref().is_some_and(|motion| when == When::On || motion::is_notable(motion, &series));
    let mut motion = measured.clone().unwrap_or_else(|| Motion::none(&series, phase.axes[0]));
    let mut distortion = None;
    if let Some(reverse) = &reverse {
        let (unweighted, undoing) =
            (unweighted_mean(&series, &motion), context.part(0.55, 0.7, "Measuring distortion"));
        let found = distortion_from_reversed(&series, &unweighted, reverse, &phase.axes, phase.readout_ratio, &undoing);
        let found = job.blame("reverse", found)?;
        findings.note_distortion(job, &series, &unweighted, &found.distortion, Some(found.agreement))?;
        if found.distortion.axis != phase.axes[0] && measured.is_some() {
            motion = estimate_motion(&series, found.distortion.axis, &undoing)?.unwrap_or(motion);
        }
        distortion = Some(found.distortion);
    }
    let mut placement = None;
    if let Some(image) = anatomical {
        let warp = (distortion.is_none() && !options.rigid_only && when != When::Off).then_some((phase.axes[0], when));
        let placing = context.part(0.7, 0.8, "Aligning to the anatomical image");
        let (onto, warped) =
            anatomy::place(job, &series, &motion, distortion.as_ref(), &image, warp, &mut findings, &placing)?;
        (placement, distortion, findings.anatomy) = (Some(onto), distortion.or(warped), Some(image));
    }
    let is_resampled = is_moved || distortion.is_some();
    if when != When::Off {
        motion::tell(job, &series, measured.as_ref().map(|_| &motion), &numbers, is_resampled, &mut findings);
        let axis = distortion.as_ref().map_or(phase.axes[0], |distortion| distortion.axis);
        job.note("phase_axis", ["i", "j", "k"][axis]);
    }
    if distortion.is_none() {
        let words = "Not corrected here. Unless that was done before, bundles near the sinuses and the brainstem may \
                     lie several millimetres from their place on a T1.";
        findings.add("Distortion", Grade::Good, words.to_owned());
    }
    if !is_resampled {
        motion.poses = Motion::none(&series, phase.axes[0]).poses;
    }
    let mut corrected = if is_resampled || !motion.dropouts.is_empty() {
        resample(&series, &motion, distortion.as_ref(), &context.part(0.8, 1.0, "Resampling"))?
    } else {
        scan.clone()
    };
    let mut field = distortion.map(|Distortion { shifts, .. }| to_volume(&shifts)).transpose()?;
    if let Some(onto) = placement {
        corrected = corrected.placed_by(&onto)?;
        for volume in field.iter_mut().chain(findings.distortion.iter_mut().flatten()) {
            *volume = volume.placed_by(&onto)?;
        }
    }
    field.into_iter().for_each(|field| job.put("field", Data::Volume(field)));
    Ok((corrected, findings))
}

fn to_volume(image: &Image) -> Result<Volume> {
    Volume::new(image.grid, image.values.as_flattened().to_vec(), Content::Plain)
}

fn direction(grid: &Grid, axis: usize) -> crate::space::Vector {
    grid.to_world().linear.column(axis).normalize()
}
