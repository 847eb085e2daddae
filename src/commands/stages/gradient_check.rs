//! Tells the user what the check of the gradient table found.

use serde_json::json;

use crate::diffusion::{TensorMaps, check_gradients, spell_correction};
use crate::pipeline::Job;
use crate::space::{Content, Matrix, TableFrame, Volume};

pub enum GradientStatus {
    Passed,
    /// With the warning that names the correction.
    Suspect(String),
    /// There is too little white matter to judge by.
    Unchecked,
}

/// Notes the check in the summary, and warns if it fails.
pub fn report_gradient_check(job: &mut Job, volume: &Volume, maps: &TensorMaps) -> GradientStatus {
    let Content::Dwi(gradients) = volume.content() else { return GradientStatus::Unchecked };
    let in_world = TableFrame { correction: Matrix::identity(), axes: Matrix::identity() };
    let TableFrame { correction: in_force, axes } = gradients.frame.unwrap_or(in_world);
    let Some(check) = check_gradients(&maps.fa, &maps.v1, &axes) else {
        job.note("gradient_check", json!({"verdict": "unchecked"}));
        return GradientStatus::Unchecked;
    };
    let correction = check.correction.map(|further| spell_correction(&(further * in_force)));
    let verdict = if correction.is_some() { "suspect" } else { "passed" };
    job.note(
        "gradient_check",
        json!({"verdict": verdict, "coherence": check.score, "rival_coherence": check.best_other_score, "correction": correction}),
    );
    let Some(correction) = correction else { return GradientStatus::Passed };
    let cure = if correction == spell_correction(&Matrix::identity()) {
        format!("The table was right as it came: run again with --fix-gradients={correction}, or without that flag")
    } else {
        format!("To correct the table, run again with --fix-gradients={correction}")
    };
    let warning = format!(
        "The gradient directions look flipped or swapped: fibres join up {:.0}% better with their axes taken as \
         {correction}. Nothing was changed, so directions and tracts are probably wrong. {cure}.",
        100.0 * (check.best_other_score / check.score.max(f64::EPSILON) - 1.0)
    );
    job.context.warn(&warning);
    GradientStatus::Suspect(warning)
}
