//! The weighted mean, median and spread of a map's values.

const BINS: usize = 1024;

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

/// Each piece is values with their weights. With no finite value, every statistic is NaN.
pub(super) fn summarise(pieces: &[(&[f32], &[f32])]) -> Summary {
    let samples = || {
        let pairs = pieces.iter().flat_map(|(values, weights)| values.iter().copied().zip(weights.iter().copied()));
        pairs.filter(|(value, _)| value.is_finite())
    };
    let mut moments = Moments::default();
    samples().for_each(|(value, weight)| moments.add(value, weight));
    let (mean, sd, half) = (moments.mean(), moments.sd(), moments.weight / 2.0);

    // A median lies within one standard deviation of the mean. A histogram there leaves one bin to sort.
    let (low, scale) = ((mean - sd) as f32, (BINS as f64 / (2.0 * sd)).min(f32::MAX.into()) as f32);
    let bin = |value: f32| (((value - low) * scale) as i32).clamp(0, BINS as i32 - 1) as usize;
    let mut histogram = [0.0; BINS];
    samples().for_each(|(value, weight)| histogram[bin(value)] += f64::from(weight));
    let (mut middle, mut below) = (0, 0.0);
    while middle + 1 < BINS && below + histogram[middle] < half {
        below += histogram[middle];
        middle += 1;
    }
    let mut nearby = Vec::new();
    samples().filter(|(value, weight)| bin(*value) == middle && *weight > 0.0).for_each(|pair| nearby.push(pair));
    nearby.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut median = f32::NAN;
    for (value, weight) in nearby {
        (median, below) = (value, below + f64::from(weight));
        if below >= half {
            break;
        }
    }
    let mut median = f64::from(median);
    if below == half {
        let above = samples().map(|(value, _)| f64::from(value)).filter(|value| *value > median).reduce(f64::min);
        let at_or_below: f64 = samples().filter(|(value, _)| f64::from(*value) <= median).map(|s| f64::from(s.1)).sum();
        median = above.filter(|_| at_or_below == half).map_or(median, |above| (median + above) / 2.0);
    }
    Summary { mean, median, sd, weight: moments.weight }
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
