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
        for line in lines {
            let (start, mut behind) = (points.len(), 0.0);
            for &[from, to] in line.array_windows() {
                let length = distance_squared(from, to).sqrt();
                let pieces = (length / longest_step) as u32 + 1;
                let half = 0.5 * length / pieces as f32;
                for piece in 0..pieces {
                    points.push(between(from, to, piece as f32 / pieces as f32));
                    weights.push(behind + half);
                    behind = half;
                }
            }
            if let Some(last) = line.last() {
                points.push(*last);
                weights.push(behind);
            }
            ranges.push(start..points.len());
        }
        Self { values: maps.sample(&points), points, weights, lines: ranges }
    }

    pub fn lengths(&self) -> impl Iterator<Item = f64> {
        self.lines.iter().map(|line| self.weights[line.clone()].iter().map(|weight| f64::from(*weight)).sum())
    }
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
