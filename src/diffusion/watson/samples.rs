//! What a mixture is fitted to: positions with an axis each.

use crate::sampling::spread_sample;
use crate::space::{Point, Vector, to_vector};
use crate::tracts::{Tracts, length, resample_into};

#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub position: Vector,
    /// A unit vector whose sign means nothing, or zero.
    pub axis: Vector,
    pub weight: f64,
}

impl Sample {
    /// One point of a streamline, with the tangent there.
    pub fn on_line(line: &[Point], index: usize) -> Self {
        let tangent = to_vector(line[(index + 1).min(line.len() - 1)]) - to_vector(line[index.saturating_sub(1)]);
        Self { position: to_vector(line[index]), axis: tangent.try_normalize(0.0).unwrap_or_default(), weight: 1.0 }
    }
}

/// Whether a streamline has a course at all.
pub(super) fn has_length(line: &[Point]) -> bool {
    length(line).is_normal()
}

/// `count` samples, evenly spaced from end to end.
pub(super) fn along(line: &[Point], count: usize) -> Vec<Sample> {
    let mut points = vec![[0.0; 3]; count];
    resample_into(line, &mut points);
    (0..count).map(|index| Sample::on_line(&points, index)).collect()
}

/// No more than `most` of these streamlines, taken evenly, and only those with a length.
pub(super) fn some_lines<'a>(tracts: &'a Tracts, members: &[u32], most: usize) -> Vec<&'a [Point]> {
    let lines = spread_sample(members.len(), most).into_iter().map(|at| tracts.line(members[at] as usize));
    lines.filter(|line| has_length(line)).collect()
}

pub(super) struct Centre {
    pub position: Vector,
    pub axis: Vector,
}

impl From<&Sample> for Centre {
    fn from(sample: &Sample) -> Self {
        Self { position: sample.position, axis: sample.axis }
    }
}
