//! How well a measure repeats between scans of one person.

use super::inference::Sample;

pub(super) struct Repeatability {
    /// The scans of those who have two or more values.
    pub n: usize,
    pub persons: usize,
    pub mean: f64,
    /// Each person's standard deviation over their mean, averaged.
    pub cv: f64,
    /// The one-way intraclass correlation of single scans, ICC(1,1), for any numbers of scans.
    pub icc: f64,
}

pub(super) fn repeatability(persons: &[Vec<usize>], values: &[f64]) -> Repeatability {
    let samples = persons.iter().map(|scans| Sample::of(scans.iter().map(|scan| values[*scan])));
    let samples: Vec<Sample> = samples.filter(|sample| sample.n > 1).collect();
    let sum = |term: &dyn Fn(&Sample, f64) -> f64| samples.iter().map(|one| term(one, one.n as f64)).sum::<f64>();
    let (persons, n) = (samples.len() as f64, sum(&|_, n| n));
    let mean = sum(&|sample, n| n * sample.mean) / n;
    let within = sum(&|sample, _| sample.squares) / (n - persons);
    let between = sum(&|sample, n| n * (sample.mean - mean).powi(2)) / (persons - 1.0);
    let scans_each = (n - sum(&|_, n| n * n) / n) / (persons - 1.0);
    let varies = within > 0.0 || Sample::of(samples.iter().map(|sample| sample.mean)).squares > 0.0;
    Repeatability {
        n: n as usize,
        persons: samples.len(),
        mean,
        cv: sum(&|sample, _| sample.variance().sqrt() / sample.mean.abs()) / persons,
        icc: if samples.len() > 1 && varies {
            (between - within) / (between + (scans_each - 1.0) * within)
        } else {
            f64::NAN
        },
    }
}
