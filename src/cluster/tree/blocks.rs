//! Sorts clusters into blocks of neighbours, by halving them again and again along their widest spread.

use nalgebra::SVector;

use crate::sampling::spread_sample;

/// Numbers that are close for streamlines that are alike, in mm.
pub(in crate::cluster) type Place = [f32; 12];

const SAMPLE: usize = 48;
const POWER_ITERATIONS: usize = 3;

/// The indices of `places`, in blocks of at most `most` and at least half that, if there are so many.
pub(super) fn blocks(places: &[Place], most: usize) -> Vec<Vec<u32>> {
    halve(places, &mut (0..places.len() as u32).map(|index| (0.0, index)).collect::<Vec<_>>(), most)
}

fn halve(places: &[Place], items: &mut [(f32, u32)], most: usize) -> Vec<Vec<u32>> {
    if items.len() <= most {
        return vec![items.iter().map(|(_, index)| *index).collect()];
    }
    let place = |index: u32| SVector::from(places[index as usize]);
    let sample: Vec<_> = spread_sample(items.len(), SAMPLE).into_iter().map(|at| place(items[at].1)).collect();
    let mean = sample.iter().sum::<SVector<f32, 12>>() / sample.len() as f32;
    let mut axis = sample[0] - mean;
    for _ in 0..POWER_ITERATIONS {
        axis = axis.try_normalize(0.0).unwrap_or(axis);
        axis = sample.iter().map(|place| (place - mean) * (place - mean).dot(&axis)).sum();
    }
    items.iter_mut().for_each(|(along, index)| *along = place(*index).dot(&axis));
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
    let (low, high) = items.split_at_mut(middle);
    let (mut low, high) = rayon::join(|| halve(places, low, most), || halve(places, high, most));
    low.extend(high);
    low
}
