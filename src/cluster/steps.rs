//! Streamlines whose points are far apart, as in compressed files, made fit to be looked at point by point.

use crate::space::{Point, distance_squared};

/// Keeps a stray point from costing without bound.
const MOST_PIECES: usize = 1024;

/// The points of `line`, with more between any that are over `longest` mm apart.
pub(crate) fn with_short_steps(line: &[Point], longest: f32) -> impl Iterator<Item = Point> {
    let pieces = move |&[from, to]: &[Point; 2]| {
        let count = ((distance_squared(from, to).sqrt() / longest) as usize).min(MOST_PIECES) + 1;
        (0..count).map(move |piece| {
            std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * (piece as f32 / count as f32))
        })
    };
    line.array_windows().flat_map(pieces).chain(line.last().copied())
}
