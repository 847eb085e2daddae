//! Normalised mutual information between samples of one image and another image, with its gradient.

use nalgebra::Matrix3x4;
use rayon::prelude::*;

use super::image::Level;
use crate::space::{Affine, Point};
use crate::space::{Rows, add_scaled};

/// Fixed, so that sums do not depend on the number of threads.
const SAMPLES_A_TASK: usize = 4096;
/// A cubic window spreads each value over this many bins.
const WINDOW: usize = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub position: Point,
    /// From 0 to 1.
    pub value: f32,
}

/// Where a sample fell in the joint histogram, and how its place there changes as it moves.
struct Hit {
    first_bin: usize,
    share: f32,
    slope: Point,
}

pub(super) struct Information<'a> {
    pub samples: &'a [Sample],
    pub image: &'a Level,
    pub bins: usize,
}

#[inline(always)]
fn window(t: f32) -> [f32; WINDOW] {
    let (s, t2, t3) = (1.0 - t, t * t, t * t * t);
    [s * s * s / 6.0, (3.0 * t3 - 6.0 * t2 + 4.0) / 6.0, (-3.0 * t3 + 3.0 * t2 + 3.0 * t + 1.0) / 6.0, t3 / 6.0]
}

#[inline(always)]
fn window_slope(t: f32) -> [f32; WINDOW] {
    [-(1.0 - t) * (1.0 - t) / 2.0, 1.5 * t * t - 2.0 * t, -1.5 * t * t + t + 0.5, t * t / 2.0]
}

impl Information<'_> {
    fn columns(&self) -> usize {
        self.bins + WINDOW
    }

    /// From 1 for unrelated images up to 2, when `map` takes the samples into the image; and its derivative by each
    /// number of the map.
    pub fn with_gradient(&self, map: &Affine) -> (f64, Matrix3x4<f64>) {
        let rows = Rows::of(map);
        let tasks: Vec<_> = self.samples.par_chunks(SAMPLES_A_TASK).map(|samples| self.count(samples, &rows)).collect();
        let total = self.samples.len().max(1) as f64;
        let share = |bin: usize| tasks.iter().map(|(counts, _)| f64::from(counts[bin])).sum::<f64>() / total;
        let joint: Vec<f64> = (0..self.bins * self.columns()).map(share).collect();
        let of_samples: Vec<f64> = joint.chunks(self.columns()).map(|row| row.iter().sum()).collect();
        let of_image: Vec<f64> =
            (0..self.columns()).map(|column| joint[column..].iter().step_by(self.columns()).sum()).collect();
        let logarithms = |shares: &[f64]| shares.iter().map(|share| share.max(1e-12).ln()).collect::<Vec<_>>();
        let entropy =
            |shares: &[f64], logs: &[f64]| -shares.iter().zip(logs).map(|(share, log)| share * log).sum::<f64>();
        let (joint_logs, image_logs) = (logarithms(&joint), logarithms(&of_image));
        let joint_entropy = entropy(&joint, &joint_logs);
        if joint_entropy <= 0.0 {
            return (1.0, Matrix3x4::zeros());
        }
        let value = (entropy(&of_samples, &logarithms(&of_samples)) + entropy(&of_image, &image_logs)) / joint_entropy;
        let gain = |(joint, image): (&f64, &f64)| ((value * joint - image) / joint_entropy) as f32;
        let gains: Vec<f32> = joint_logs.iter().zip(image_logs.iter().cycle()).map(gain).collect();
        let partials: Vec<_> = (self.samples.par_chunks(SAMPLES_A_TASK).zip(&tasks))
            .map(|(samples, (_, hits))| gradient(samples, hits, &gains))
            .collect();
        let sum = |row: usize, column: usize| partials.iter().map(|part| f64::from(part[row][column])).sum::<f64>();
        (value, Matrix3x4::from_fn(sum) * (self.bins as f64 / total))
    }

    fn count(&self, samples: &[Sample], map: &Rows) -> (Vec<f32>, Vec<Hit>) {
        let (mut counts, bins) = (vec![0.0; self.bins * self.columns()], self.bins as f32);
        let hit = |sample: &Sample| {
            let ([value, _], [x, y, z]) = self.image.0.with_slopes(map.apply(sample.position));
            let (row, place) = (((sample.value * bins) as i32 as usize).min(self.bins - 1), value * bins);
            let column = (place as i32).clamp(0, self.bins as i32);
            let (first_bin, share) = (row * self.columns() + column as usize, place - column as f32);
            counts[first_bin..][..WINDOW].iter_mut().zip(window(share)).for_each(|(count, weight)| *count += weight);
            Hit { first_bin, share, slope: [x[0], y[0], z[0]] }
        };
        let hits = samples.iter().map(hit).collect();
        (counts, hits)
    }
}

fn gradient(samples: &[Sample], hits: &[Hit], gains: &[f32]) -> [[f32; 4]; 3] {
    let mut sum = [[0.0; 4]; 3];
    for (Sample { position: [x, y, z], .. }, hit) in samples.iter().zip(hits) {
        let gain: f32 = gains[hit.first_bin..][..WINDOW].iter().zip(window_slope(hit.share)).map(|(a, b)| a * b).sum();
        for (row, slope) in sum.iter_mut().zip(hit.slope) {
            add_scaled(row, &[*x, *y, *z, 1.0], gain * slope);
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Raster, upright_grid};
    use crate::space::{Vector, to_point};

    #[test]
    fn the_gradient_is_that_of_the_value() {
        let pattern = |[x, y, z]: Point| 0.5 + 0.45 * (x / 9.0).sin() * (y / 7.0 + z / 11.0).cos();
        let grid =
            |reach: f64, spacing| upright_grid([Vector::repeat(-reach), Vector::repeat(reach)], spacing).unwrap();
        let image = Level(Raster::from_fn(grid(40.0, 2.0), |_, at| [pattern(at), 1.0]));
        let inner = grid(25.0, 2.3);
        let positions = (0..inner.voxel_count()).map(|voxel| to_point(inner.centre(voxel)));
        let samples: Vec<_> = positions.map(|position| Sample { position, value: 1.0 - pattern(position) }).collect();
        let information = Information { samples: &samples, image: &image, bins: 24 };
        let at = |shift: f64| information.with_gradient(&Affine { shift: Vector::y() * shift, ..Affine::identity() });
        let (slope, difference) = (at(1.5).1[(1, 3)], (at(1.55).0 - at(1.45).0) / 0.1);
        assert!(slope < 0.0 && (slope / difference - 1.0).abs() < 0.03, "{slope} {difference}");
    }
}
