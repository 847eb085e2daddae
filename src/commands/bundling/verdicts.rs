//! What a run found out about its own reliability.

use serde_json::json;

use crate::bundle::Quality;
use crate::commands::scans::Verdict as GradientCheck;
use crate::pipeline::Job;
use crate::report::{Check, Verdict};
use crate::tracts::Tracts;

pub(super) fn template_fit(quality: &Quality) -> Check {
    let distance =
        quality.distance_mm.map_or(String::new(), |mm| format!("; the nearest is typically {mm:.1} mm away"));
    let figure = format!("Streamlines follow {:.0}% of the template closely{distance}.", 100.0 * quality.fit);
    if quality.trusted() {
        return Check { verdict: Verdict::Good, words: figure };
    }
    let words = format!(
        "The fit of the template cannot be trusted. {figure} Check that the template suits this subject, that the \
         gradient table is not flipped, and that the whole brain was tracked."
    );
    Check { verdict: Verdict::Bad, words }
}

pub(super) fn gradients(check: &GradientCheck) -> Check {
    let (verdict, words) = match check {
        GradientCheck::Passed => (
            Verdict::Good,
            "Fibres run on from voxel to voxel better with this table than with any flip or swap of its axes.",
        ),
        GradientCheck::Suspect(warning) => (Verdict::Bad, warning.as_str()),
        GradientCheck::Unchecked => (Verdict::Doubtful, "There is too little white matter to check the table by."),
    };
    Check { verdict, words: words.to_owned() }
}

/// Puts the bundles' counts and the template's fit in the summary.
pub(super) fn tell(job: &mut Job, tracts: &Tracts, quality: &Quality) {
    let groups = &tracts.groups;
    let missing: Vec<_> =
        groups.iter().filter(|group| group.members.is_empty()).map(|group| group.name.as_str()).collect();
    let (found, Quality { fit, distance_mm, explained }) = (groups.len() - missing.len(), *quality);
    job.say(format!("Bundles: {found} of {} found; the template's fit is {fit:.2}", groups.len()));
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
