//! The weighted mean, median and spread of a map's values.

use fearless_simd::Simd;

use super::maps::nearest_integer;
use crate::simd::dispatch;

const BINS: usize = 1024;
/// Running sums that are kept apart, so that adding vectorises and its order is the same on every processor.
const LANES: usize = 16;

/// Values with their weights.
type Piece<'a> = (&'a [f32], &'a [f32]);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Summary {
    pub mean: f64,
    pub median: f64,
    pub sd: f64,
    /// The weight of the values that were finite; the rest are left out.
    pub weight: f64,
}

/// Sums for a mean and a standard deviation.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub weight: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, value: f32, weight: f32) {
        let (value, weight) = (f64::from(value), f64::from(weight));
        self.weight += weight;
        self.sum += weight * value;
        self.squares += weight * value * value;
    }

    /// NaN if nothing was added.
    pub fn mean(&self) -> f64 {
        self.sum / self.weight
    }

    pub fn sd(&self) -> f64 {
        let variance = self.squares / self.weight - self.mean().powi(2);
        if variance < 0.0 { 0.0 } else { variance.sqrt() }
    }
}

/// With no finite value, every statistic is NaN.
pub(super) fn summarise(pieces: &[Piece]) -> Summary {
    let moments = dispatch!(simd => moments(simd, pieces));
    let (mean, sd, weight) = (moments.mean(), moments.sd(), moments.weight);
    if weight <= 0.0 {
        return Summary { mean, median: f64::NAN, sd, weight };
    }
    let (mut below, mut nearby) = dispatch!(simd => near_median(simd, pieces, &moments));
    nearby.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut passed = nearby.iter().map(|(value, weight)| {
        below += f64::from(*weight);
        (f64::from(*value), below)
    });
    // Where half of the weight ends just at one value, the median lies midway to the next.
    let median = match passed.find(|(_, below)| *below >= weight / 2.0) {
        Some((value, below)) if below == weight / 2.0 => (value + passed.next().map_or(value, |next| next.0)) / 2.0,
        found => found.map_or(f64::NAN, |(value, _)| value),
    };
    Summary { mean, median, sd, weight }
}

#[inline(always)]
fn moments<S: Simd>(_: S, pieces: &[Piece]) -> Moments {
    let (mut totals, mut sums, mut squares) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
    let mut rest = Moments::default();
    for (values, weights) in pieces {
        let ((values, last_values), (weights, last_weights)) =
            (values.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
        for (values, weights) in values.iter().zip(weights) {
            for lane in 0..LANES {
                let known = values[lane].abs() < f32::INFINITY;
                let value = f64::from(if known { values[lane] } else { 0.0 });
                let weight = f64::from(if known { weights[lane] } else { 0.0 });
                totals[lane] += weight;
                sums[lane] += weight * value;
                squares[lane] += weight * value * value;
            }
        }
        let last = last_values.iter().zip(last_weights).filter(|(value, _)| value.is_finite());
        last.for_each(|(value, weight)| rest.add(*value, *weight));
    }
    let total = |lanes: [f64; LANES]| lanes.iter().sum::<f64>();
    Moments { weight: rest.weight + total(totals), sum: rest.sum + total(sums), squares: rest.squares + total(squares) }
}

/// The few samples around the median, and the weight of all that lie below them.
/// A median is within one standard deviation of the mean, so a histogram of that stretch finds them.
#[inline(always)]
fn near_median<S: Simd>(_: S, pieces: &[Piece], moments: &Moments) -> (f64, Vec<(f32, f32)>) {
    let (mean, scale) = (moments.mean() as f32, (BINS as f64 / (2.0 * moments.sd())).min(f32::MAX.into()) as f32);
    let mut bins: Vec<u16> = Vec::with_capacity(pieces.iter().map(|(values, _)| values.len()).sum());
    // The bin after the last takes what is not finite.
    let mut histogram = [0.0; BINS + 1];
    for (values, weights) in pieces {
        let start = bins.len();
        bins.resize(start + values.len(), 0);
        for (bin, value) in bins[start..].iter_mut().zip(*values) {
            let place = ((value - mean) * scale + (BINS / 2) as f32).clamp(0.0, (BINS - 1) as f32);
            *bin = if value.abs() < f32::INFINITY { nearest_integer(place) as u16 } else { BINS as u16 };
        }
        bins[start..].iter().zip(*weights).for_each(|(bin, weight)| histogram[usize::from(*bin)] += f64::from(*weight));
    }
    let (mut first, mut below) = (0, 0.0);
    while first + 1 < BINS && below + histogram[first] < moments.weight / 2.0 {
        below += histogram[first];
        first += 1;
    }
    let last = (first + 1..BINS).find(|bin| histogram[*bin] > 0.0).unwrap_or(first);
    let is_near = |bin: &u16| (*bin == first as u16) | (*bin == last as u16);
    let (mut nearby, mut bins) = (Vec::new(), bins.as_slice());
    for (values, weights) in pieces {
        let own;
        (own, bins) = bins.split_at(values.len());
        for (block, own) in own.chunks(2 * LANES).enumerate() {
            if own.iter().fold(false, |any, bin| any | is_near(bin)) {
                let near = (block * 2 * LANES..).zip(own).filter(|(index, bin)| is_near(bin) && weights[*index] > 0.0);
                nearby.extend(near.map(|(index, _)| (values[index], weights[index])));
            }
        }
    }
    (below, nearby)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn weights_count_and_missing_values_do_not() {
        let summary = summarise(&[(&[1.0, f32::NAN], &[3.0, 9.0]), (&[5.0], &[1.0])]);
        assert_eq!(summary, Summary { mean: 2.0, median: 1.0, sd: 3_f64.sqrt(), weight: 4.0 });
        assert!(summarise(&[]).median.is_nan());
    }

    proptest! {
        #[test]
        fn the_median_is_that_of_sorting(mut values in prop::collection::vec((-9..9).prop_map(|v: i32| v.pow(3) as f32), 1..60)) {
            let median = summarise(&[(&values, &vec![1.0; values.len()])]).median;
            values.sort_by(f32::total_cmp);
            prop_assert_eq!(median as f32, (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0);
        }
    }
}
