//! Streamlines that a method could stumble over. They are counted and kept, since their order carries meaning.

use rayon::prelude::*;

use crate::space::{Grid, Point};
use crate::tracts::Tracts;

/// How many streamlines have each flaw.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Flaws([usize; 4]);

impl Flaws {
    /// Each flaw's key in a summary, and the end of a sentence about it.
    const NAMES: [(&'static str, &'static str); 4] = [
        ("non_finite", "with points that are not finite"),
        ("under_two_points", "with fewer than two points"),
        ("repeated_points", "with a point repeated"),
        ("outside_reference", "reaching outside the reference image"),
    ];

    pub fn of(tracts: &Tracts) -> Self {
        const BATCH: usize = 1 << 7;
        let (points, frame) = (tracts.points(), tracts.reference.as_ref().map(Frame::of));
        let of_points = |ends: &[i64]| {
            let line = &points[ends[0] as usize..ends[ends.len() - 1] as usize];
            let non_finite = line.as_flattened().iter().fold(false, |any, value| any | !value.is_finite());
            let outside = !non_finite && frame.as_ref().is_some_and(|frame| frame.is_left_by(line));
            Self([non_finite, line.len() < 2, repeats(line), outside].map(usize::from))
        };
        let add = |one: Self, other: Self| Self(std::array::from_fn(|flaw| one.0[flaw] + other.0[flaw]));
        // Most batches have no flaw, which is much quicker to see in one sweep than line by line.
        let of_batch = |first: usize| {
            let ends = &tracts.offsets()[first..=tracts.len().min(first + BATCH)];
            let is_sound = of_points(ends) == Self::default() && ends.windows(2).all(|ends| ends[1] - ends[0] >= 2);
            if is_sound { Self::default() } else { ends.windows(2).map(of_points).fold(Self::default(), add) }
        };
        (0..tracts.len()).into_par_iter().step_by(BATCH).map(of_batch).reduce(Self::default, add)
    }

    pub(super) fn unusable(&self) -> usize {
        let [non_finite, short, ..] = self.0;
        non_finite + short
    }

    pub fn outside_reference(&self) -> usize {
        let [.., outside] = self.0;
        outside
    }

    pub fn counts(&self) -> impl Iterator<Item = (&'static str, usize)> {
        Self::NAMES.iter().zip(self.0).map(|((key, _), count)| (*key, count))
    }

    /// `None` if there are none.
    pub fn text(&self) -> Option<String> {
        let found = Self::NAMES.iter().zip(self.0).filter(|(_, count)| *count > 0);
        let parts: Vec<_> = found.map(|((_, text), count)| format!("{count} {text}")).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

fn repeats(line: &[Point]) -> bool {
    // Three coordinates in a row that return one point later; seen at every offset, since that vectorises.
    let from = |offset: usize| line.as_flattened().get(offset..).unwrap_or_default();
    let same = |axis: usize| from(axis).iter().zip(from(axis + 3)).map(|(a, b)| a == b);
    let may_repeat = same(0).zip(same(1)).zip(same(2)).fold(false, |any, ((x, y), z)| any | (x & y & z));
    may_repeat && line.windows(2).any(|pair| pair[0] == pair[1])
}

/// A grid as the rows that take a point to its distance from the middle, in half widths.
struct Frame([[f32; 4]; 3]);

impl Frame {
    fn of(grid: &Grid) -> Self {
        // Trackers stop up to a step beyond the last voxel.
        const SLACK_VOXELS: f64 = 1.0;
        let mut rows = grid.to_voxel().rows();
        for (row, side) in rows.iter_mut().zip(grid.size()) {
            row[3] -= (side as f64 - 1.0) / 2.0;
            *row = row.map(|value| value / (side as f64 / 2.0 + SLACK_VOXELS));
        }
        Self(rows.map(|row| row.map(|value| value as f32)))
    }

    fn is_left_by(&self, line: &[Point]) -> bool {
        let is_outside = |[x, y, z]: &Point| {
            self.0.iter().fold(false, |any, row| any | ((row[0] * x + row[1] * y + row[2] * z + row[3]).abs() > 1.0))
        };
        line.iter().fold(false, |any, point| any | is_outside(point))
    }
}
