//! The defaults of tracking are an adult's. This fits them to an infant's anisotropy and an animal's size.

use crate::pipeline::Job;
use crate::sampling::quantile;
use crate::space::{Grid, Volume};
use crate::track::TrackOptions;

/// In mm: a smaller image holds no adult's head.
const SMALLEST_HUMAN_VIEW: f64 = 120.0;
const ADULT_VIEW: f64 = 220.0;
/// In voxels: a longer step passes over fibres without seeing them.
const LONGEST_STEP: f64 = 2.0;
/// The 95th percentile of FA in an adult's brain is above this, and in a newborn's about 0.35.
const ADULT_HIGH_FA: f32 = 0.45;
/// That percentile is under twice the median where FA comes from noise alone.
const LEAST_CONTRAST: f32 = 2.0;

fn view(grid: &Grid) -> f64 {
    grid.spacing().iter().zip(grid.size()).map(|(edge, count)| edge * count as f64).fold(0.0, f64::max)
}

pub fn can_hold_human(grid: &Grid) -> bool {
    view(grid) >= SMALLEST_HUMAN_VIEW
}

/// The job's options. With voxels smaller than the default step, the step and shortest length follow the image, unless
/// the user has changed them.
pub fn track_options(job: &Job, grid: &Grid) -> TrackOptions {
    let (mut options, usual) = (job.options::<TrackOptions>(), TrackOptions::default());
    let voxel = grid.voxel_size();
    if voxel < 0.75 * usual.step {
        if options.step == usual.step {
            options.step = (voxel / 2.0).max(0.01);
        } else if options.step > LONGEST_STEP * voxel {
            job.context.warn(format!(
                "A step of {} mm passes over {:.1} voxels, so streamlines cut corners and end early. Leave --step out.",
                options.step,
                options.step / voxel
            ));
        }
        if options.min_length == usual.min_length && !can_hold_human(grid) {
            options.min_length *= view(grid) / ADULT_VIEW;
        }
    }
    options
}

/// What to multiply the default thresholds of FA by: 1 for an adult, and down to a half for immature white matter.
pub fn fa_scale(anisotropy: &Volume, inside: &[bool]) -> f64 {
    let values: Vec<f32> = anisotropy.values().iter().zip(inside).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
    match (quantile(values.clone(), 0.5), quantile(values, 0.95)) {
        (Some(usual), Some(high)) if high > LEAST_CONTRAST * usual => (high / ADULT_HIGH_FA).clamp(0.5, 1.0).into(),
        _ => 1.0,
    }
}
