//! What a run found out about its own reliability.

use serde_json::json;

use super::fitting::Fitted;
use super::gradient_check::GradientStatus;
use crate::bundle::Quality;
use crate::pipeline::Job;
use crate::report::{Check, Grade, cut_warning, found_and_weak};
use crate::tracts::Tracts;

pub fn template_fit(quality: &Quality) -> Check {
    let distance =
        quality.distance_mm.map_or(String::new(), |mm| format!("; the nearest is typically {mm:.1} mm away"));
    let figure = format!("Streamlines follow {:.0}% of the template closely{distance}.", 100.0 * quality.fit);
    if quality.trusted() {
        return Check { grade: Grade::Good, words: figure };
    }
    let words = format!(
        "The fit of the template cannot be trusted. {figure} Check that the template suits this subject, that the \
         gradient table is not flipped, and that the whole brain was tracked."
    );
    Check { grade: Grade::Bad, words }
}

pub fn gradients(check: &GradientStatus) -> Check {
    let (grade, words) = match check {
        GradientStatus::Passed => (
            Grade::Good,
            "Fibres run on from voxel to voxel better with this table than with any flip or swap of its axes.",
        ),
        GradientStatus::Suspect(warning) => (Grade::Bad, warning.as_str()),
        GradientStatus::Unchecked => (Grade::Doubtful, "There is too little white matter to check the table by."),
    };
    Check { grade, words: words.to_owned() }
}

pub fn warn_of_cuts(job: &Job, fitted: &Fitted) {
    cut_warning(&fitted.inside, fitted.tensor.grid()).into_iter().for_each(|warning| job.context.warn(warning));
}

/// Puts the bundles' counts and the template's fit in the summary.
pub fn tell(job: &mut Job, tracts: &Tracts, quality: &Quality) {
    let groups = &tracts.groups;
    let missing: Vec<_> =
        groups.iter().filter(|group| group.members.is_empty()).map(|group| group.name.as_str()).collect();
    let ((found, also), Quality { fit, distance_mm, explained }) = (found_and_weak(groups), *quality);
    job.say(format!("Bundles: {found} of {} found{also}; the template's fit is {fit:.2}", groups.len()));
    job.note("streamlines", tracts.len());
    job.note(
        "bundles",
        groups.iter().map(|group| (group.name.as_str(), group.members.len())).collect::<serde_json::Value>(),
    );
    job.note("not_found", missing);
    job.note(
        "template_fit",
        json!({"fit": fit, "distance_mm": distance_mm, "explained": explained, "trusted": quality.trusted()}),
    );
    if !quality.trusted() {
        job.context.warn(template_fit(quality).words);
    }
}
