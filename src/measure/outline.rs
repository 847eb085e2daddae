//! How surely each voxel belongs to a bundle.

use crate::error::Result;
use crate::memory;

/// The outline at one half holds this share of the streamlines' passages, whatever their number.
const SHARE_WITHIN_OUTLINE: f64 = 0.95;
/// One stray streamline never makes an outline.
const FEWEST_LINES: f32 = 2.0;

/// From 0 to 1, given the number of streamlines in each voxel.
pub(crate) fn membership(density: &[f32]) -> Result<Vec<f32>> {
    let mut counts: Vec<f32> = density.iter().copied().filter(|count| *count > 0.0).collect();
    counts.sort_unstable_by(f32::total_cmp);
    let mut outside = (1.0 - SHARE_WITHIN_OUTLINE) * counts.iter().map(|count| f64::from(*count)).sum::<f64>();
    let at_outline = counts.into_iter().find(|count| {
        outside -= f64::from(*count);
        outside < 0.0
    });
    let half = at_outline.unwrap_or(0.0).max(FEWEST_LINES);
    // Untouched zeros take no memory.
    let mut map = memory::zeros(density.len())?;
    for (value, count) in map.iter_mut().zip(density).filter(|(_, count)| **count > 0.0) {
        *value = count.powi(2) / (count.powi(2) + half * half);
    }
    Ok(map)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_seeds_give_the_same_map_and_a_stray_stays_outside() {
        let counts = [0.0, 1.0, 10.0, 40.0, 60.0];
        let (few, many) = (membership(&counts).unwrap(), membership(&counts.map(|count| 8.0 * count)).unwrap());
        assert_eq!(few, many);
        assert!(few[0] == 0.0 && few[1] < 0.02 && few[2] == 0.5 && few[4] > 0.95);
    }
}
