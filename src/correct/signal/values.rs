//! Values that cannot be those of a magnitude image.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::spread_sample;
use crate::space::Volume;

const SAMPLE: usize = 200_000;
/// Noise in a real-valued image is negative too, but holds less than this share of its energy.
const NEGATIVE_ENERGY: f64 = 0.15;
/// The largest values of 8, 12, 15 and 16 bits.
const CEILINGS: [f32; 4] = [255.0, 4095.0, 32767.0, 65535.0];
/// With more than this share of a volume at the ceiling, more than a few voxels of fluid are cut off.
const CLIPPED: f64 = 0.005;

/// The scan with its overflow undone, if unsigned numbers were stored as signed ones.
pub(super) fn check(scan: &Volume, context: &Context) -> Result<Option<Volume>> {
    const HALF_RANGE: f32 = 32768.0;
    let all = scan.values();
    let sample = spread_sample(all.len(), SAMPLE).into_iter().map(|at| all[at]);
    let sample: Vec<f32> = sample.filter(|value| value.is_finite()).collect();
    let (least, most) =
        sample.iter().fold((0.0_f32, 0.0_f32), |(low, high), value| (low.min(*value), high.max(*value)));
    let count = |range: std::ops::Range<f32>| sample.iter().filter(|value| range.contains(value)).count();
    // Overflow leaves a gap under zero, where noise or a phase would have most of its values.
    let is_wrapped = (-HALF_RANGE..-0.5 * HALF_RANGE).contains(&least)
        && (0.5 * HALF_RANGE..HALF_RANGE).contains(&most)
        && 2 * count(-0.25 * HALF_RANGE..0.0) < count(-HALF_RANGE..-0.75 * HALF_RANGE)
        && sample.iter().all(|value| value.fract() == 0.0);
    if is_wrapped {
        context.warn(
            "The brightest voxels are negative, as when unsigned 16-bit values are stored as signed ones. 65536 was \
             added to each negative value.",
        );
        let values = all.iter().map(|value| if *value < 0.0 { value + 2.0 * HALF_RANGE } else { *value });
        return Volume::new(*scan.grid(), values.collect::<Vec<_>>(), scan.content().clone()).map(Some);
    }
    let energy = |keep: fn(f32) -> f32| sample.iter().map(|value| f64::from(keep(*value)).powi(2)).sum::<f64>();
    if energy(|value| value.min(0.0)) > NEGATIVE_ENERGY * energy(|value| value) {
        return Err(Error::input(
            format!(
                "{:.0}% of the values are negative, so this is no magnitude image: it may be the phase, or have been \
                 normalised",
                100.0 * count(f32::MIN..0.0) as f64 / sample.len() as f64
            ),
            "Give the scanner's magnitude images",
        ));
    }
    let at_ceiling = sample.iter().filter(|value| **value == most).count() * scan.components();
    if (CEILINGS.contains(&most) || is_noisy_below(scan.component(0), most))
        && at_ceiling > 20 * scan.components()
        && at_ceiling as f64 > CLIPPED * sample.len() as f64
    {
        context.warn(format!(
            "The signal is clipped at {most}, so diffusivity is too low where the unweighted image is brightest. \
             Export the scan again with its full range of values."
        ));
    }
    Ok(None)
}

/// Noise lets no two voxels share the largest value, whatever scale it was stored in. A model's plateaus do.
fn is_noisy_below(values: &[f32], most: f32) -> bool {
    /// In a scan about one bright voxel in a hundred equals its neighbour.
    const MOST_EQUAL: f64 = 0.1;
    let (mut at_most, mut below, mut equal) = (0_usize, 0_usize, 0_usize);
    for pair in values.windows(2).filter(|pair| pair[0] > 0.25 * most) {
        if pair[0] >= most {
            at_most += 1;
        } else {
            (below, equal) = (below + 1, equal + usize::from(pair[0] == pair[1]));
        }
    }
    (1..below).contains(&at_most) && (equal as f64) < MOST_EQUAL * below as f64
}
