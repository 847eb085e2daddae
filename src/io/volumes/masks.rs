//! Masks that hold more than inside and outside.

use super::labels::{is_nearly_whole, mostly_repeats, whole_numbers};
use crate::error::Result;
use crate::io::access::Reading;
use crate::space::{Content, Volume};

const PROBABLE: f64 = 0.5;
/// Cubic interpolation of a mask overshoots 1, but not this far.
const HIGHEST_PROBABILITY: f32 = 1.5;
/// Probabilities are stored as whole percentages or bytes too. Fewer levels than this are taken for labels.
const FEWEST_LEVELS: usize = 16;
/// The same, where the highest is 100 or 255, as in a share of a few subjects.
const FEWEST_LEVELS_OF_FULL_SCALE: usize = 4;

/// The mask with zero wherever it is outside.
pub(super) fn settle(mask: Volume, reading: &Reading) -> Result<Volume> {
    if *mask.content() != Content::Plain {
        return Ok(mask);
    }
    if mask.components() > 1 {
        reading.warn(format!(
            "a mask has one volume, and this has {}. A voxel counts if it does in any",
            mask.components()
        ));
    }
    let filled = || mask.values().iter().copied().filter(|value| *value != 0.0 && !value.is_nan());
    let (lowest, highest) = filled().fold((f32::MAX, f32::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if lowest >= highest {
        return Ok(mask);
    }
    let is_whole = highest >= PROBABLE as f32 && filled().all(is_nearly_whole);
    let is_signed = lowest <= -PROBABLE as f32;
    if is_whole && !is_graded(mask.values(), highest) && !(is_signed && reading.options.mask_threshold.is_some()) {
        if is_signed {
            reading.warn(format!(
                "the mask has negative values, down to {lowest}, and they count as inside. If they are outside, give \
                 --mask-threshold {PROBABLE}"
            ));
        }
        let mut values = mask.values().to_vec();
        whole_numbers(&mut values)?;
        return Volume::new(*mask.grid(), values, Content::Plain);
    }
    reading.context.heed("mask_threshold");
    let threshold = match reading.options.mask_threshold {
        Some(threshold) => threshold,
        None if highest <= HIGHEST_PROBABILITY => {
            let (inside, all) = (filled().filter(|value| f64::from(*value) >= PROBABLE).count(), filled().count());
            reading.warn(format!(
                "the mask is not binary and was taken as probabilities: of {all} non-zero voxels, the {inside} that \
                 reach {PROBABLE} are inside. Choose another level with --mask-threshold"
            ));
            PROBABLE
        }
        None => {
            reading.warn(format!(
                "the mask is not binary: it has graded values from {lowest} to {highest}, and every non-zero one counts \
                 as inside. If they are probabilities or scores, give --mask-threshold"
            ));
            return Ok(mask);
        }
    };
    let inside = |value: &f32| f32::from(*value != 0.0 && *value >= threshold as f32);
    Volume::new(*mask.grid(), mask.values().iter().map(inside).collect::<Vec<_>>(), Content::Plain)
}

/// Whether whole numbers change from voxel to voxel, away from any plateau at their top, as labels do not.
pub(super) fn is_graded(values: &[f32], highest: f32) -> bool {
    let fewest = if highest == 100.0 || highest == 255.0 { FEWEST_LEVELS_OF_FULL_SCALE } else { FEWEST_LEVELS };
    let mut levels = std::collections::BTreeSet::new();
    let has_levels =
        values.chunk_by(|one, next| one == next).any(|run| levels.insert(run[0] as i64) && levels.len() > fewest);
    has_levels && !mostly_repeats(values, |value| value < highest)
}
