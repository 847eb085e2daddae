//! The points at which a bundle is measured, each with the length that it stands for.

use std::ops::Range;

use rayon::prelude::*;

use super::maps::Maps;
use crate::space::{Point, distance_squared};

/// Fixed, so that sums do not depend on the number of threads.
const LINES_A_BATCH: usize = 128;

/// The samples of some streamlines.
pub(super) struct Batch {
    pub points: Vec<Point>,
    /// In mm: half of the segment on either side.
    pub weights: Vec<f32>,
    /// Where each streamline lies in the other fields.
    pub lines: Vec<Range<usize>>,
    /// For each map, its value at each point; NaN where it has none.
    pub values: Vec<Vec<f32>>,
}

impl Batch {
    fn new(lines: &[&[Point]], maps: &Maps, longest_step: f32) -> Self {
        let expected = lines.iter().map(|line| line.len()).sum();
        let (mut points, mut weights) = (Vec::with_capacity(expected), Vec::with_capacity(expected));
        let mut ranges = Vec::with_capacity(lines.len());
        let mut lengths = Vec::new();
        for line in lines {
            let start = points.len();
            fill_lengths(line, &mut lengths);
            if lengths.iter().fold(true, |short, length| short & (*length <= longest_step)) {
                points.extend_from_slice(line);
            } else {
                for (&[from, to], length) in line.array_windows().zip(&lengths[1..]) {
                    let pieces = (length / longest_step) as u32 + 1;
                    points.extend((0..pieces).map(|piece| between(from, to, piece as f32 / pieces as f32)));
                }
                points.extend(line.last());
                fill_lengths(&points[start..], &mut lengths);
            }
            weights.extend(
                lengths.array_windows().take(points.len() - start).map(|[behind, ahead]| 0.5 * (behind + ahead)),
            );
            ranges.push(start..points.len());
        }
        Self { values: maps.sample(&points), points, weights, lines: ranges }
    }

    pub fn lengths(&self) -> impl Iterator<Item = f64> {
        self.lines.iter().map(|line| self.weights[line.clone()].iter().map(|weight| f64::from(*weight)).sum())
    }
}

/// The length of each segment, with a zero before and after.
fn fill_lengths(line: &[Point], lengths: &mut Vec<f32>) {
    lengths.clear();
    lengths.push(0.0);
    lengths.extend(
        line.iter().zip(line.get(1..).unwrap_or_default()).map(|(from, to)| distance_squared(*from, *to).sqrt()),
    );
    lengths.push(0.0);
}

/// A little over the finest voxel, so that steps of just that length stay whole.
pub(super) fn longest_step(finest_voxel: f64) -> f32 {
    const SHORTEST_MM: f64 = 0.05;
    (1.05 * finest_voxel.max(SHORTEST_MM)) as f32
}

/// Segments longer than `longest_step`, as in compressed files, are divided.
pub(super) fn sample(lines: &[&[Point]], maps: &Maps, longest_step: f32) -> Vec<Batch> {
    lines.par_chunks(LINES_A_BATCH).map(|lines| Batch::new(lines, maps, longest_step)).collect()
}

#[inline]
pub(super) fn between(from: Point, to: Point, share: f32) -> Point {
    std::array::from_fn(|axis| from[axis] + share * (to[axis] - from[axis]))
}
