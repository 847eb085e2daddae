//! Every streamline as a short cosine series, and clusters compared by their discrepancy.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::tree::{Likeness, Place, Scores};
use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, splat};
use crate::simd::dispatch;
use crate::space::{Point, distance_squared};
use crate::tracts::cosine::{Basis, discrepancy, has_shape, move_towards};
use crate::tracts::{Tracts, resample_into};

const SAMPLES_PER_TERM: usize = 2;
const LINES_A_TASK: usize = 512;

pub(super) struct Shapes {
    terms: usize,
    /// Series after series; NaN for a streamline without a shape.
    series: Vec<Point>,
}

impl Shapes {
    pub fn of(tracts: &Tracts, degree: usize, context: &Context) -> Result<Self> {
        let basis = Basis::new(degree);
        let terms = basis.terms();
        context.allow_for(tracts.len() * terms * size_of::<Point>())?;
        let mut series = vec![[f32::NAN; 3]; tracts.len() * terms];
        series.par_chunks_mut(LINES_A_TASK * terms).enumerate().try_for_each(|(task, series)| {
            let mut samples = vec![[0.0; 3]; (SAMPLES_PER_TERM * terms).next_multiple_of(LANES)];
            for (index, series) in (task * LINES_A_TASK..).zip(series.chunks_mut(terms)) {
                let line = tracts.line(index);
                if has_shape(line) {
                    resample_into(line, &mut samples);
                    basis.fit_even(&samples, series);
                }
            }
            context.check()
        })?;
        Ok(Self { terms, series })
    }

    pub fn len(&self) -> usize {
        self.series.len() / self.terms
    }

    fn series(&self, line: u32) -> &[Point] {
        &self.series[line as usize * self.terms..][..self.terms]
    }

    /// Fills `mean` and gives the variance about it, both in one pass over the members.
    fn summarise(&self, members: &[u32], mean: &mut [Point]) -> f32 {
        mean.copy_from_slice(self.series(members[0]));
        let mut squares = 0.0;
        for (before, member) in members.iter().enumerate().skip(1) {
            let (series, share) = (self.series(*member), 1.0 / (before + 1) as f32);
            squares += discrepancy(mean, series).powi(2) * (1.0 - share);
            move_towards(mean, series, share);
        }
        squares / members.len() as f32
    }

    /// The streamlines that have a shape.
    pub fn usable(&self) -> impl Iterator<Item = u32> {
        (0..self.len() as u32).filter(|line| !self.series(*line)[0][0].is_nan())
    }

    /// Where a streamline lies, how it bends and the axis that it runs along: the same in either direction.
    pub fn place(&self, line: u32) -> Place {
        let [centre, chord, bend] = [0, 1, 2].map(|term| self.series(line).get(term).copied().unwrap_or_default());
        let size = distance_squared(chord, [0.0; 3]).sqrt().max(f32::EPSILON);
        let [x, y, z] = chord;
        let squares = chord.map(|value| value * value / size);
        let mixed = [x * y, x * z, y * z].map(|value| value * std::f32::consts::SQRT_2 / size);
        bytemuck::cast([centre, bend, squares, mixed])
    }
}

/// The means of sixteen clusters, a row for each number of a series, and last the variances about them.
type Panel = [[f32; LANES]];

/// The mean squared discrepancy of two clusters' members is that of their means, plus both variances.
impl Likeness for Shapes {
    const BLOCK: usize = 128;

    fn scores(&self, clusters: &[&[u32]], context: &Context) -> Result<Scores> {
        let rows = 3 * self.terms + 1;
        let mut panels = vec![[0.0; LANES]; clusters.len().div_ceil(LANES) * rows];
        let fill = |(panel, clusters): (&mut Panel, &[&[u32]])| {
            let mut mean = vec![[0.0; 3]; self.terms];
            for (lane, members) in clusters.iter().enumerate() {
                let variance = self.summarise(members, &mut mean);
                panel.iter_mut().zip(mean.as_flattened().iter().chain([&variance])).for_each(|(row, x)| row[lane] = *x);
            }
        };
        panels.par_chunks_mut(rows).zip(clusters.par_chunks(LANES)).with_min_len(Self::BLOCK / LANES).for_each(fill);
        Scores::from_rows(clusters.len(), context, |index, row| {
            let own = &panels[index / LANES * rows..][..rows];
            dispatch!(simd => compare(simd, own, index % LANES, &panels, row));
        })
    }

    fn height(score: f32) -> f32 {
        (-score).sqrt()
    }
}

/// Fills `row` with the negated mean squared discrepancies from the cluster in one lane of `own`.
#[inline(always)]
fn compare<S: Simd>(simd: S, own: &Panel, lane: usize, panels: &Panel, row: &mut [f32]) {
    let last = own.len() - 1;
    for (out, panel) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(panels.chunks_exact(own.len())) {
        let mut even = Lanes::from_slice(simd, &panel[last]) + own[last][lane];
        let (mut along, mut against) = (splat(simd, 0.0), splat(simd, 0.0));
        for (term, (own, others)) in own.as_chunks::<3>().0.iter().zip(panel.as_chunks::<3>().0).enumerate() {
            for axis in 0..3 {
                let (own, others) = (own[axis][lane], Lanes::from_slice(simd, &others[axis]));
                let (gap, reversed_gap) = (others - own, others + own);
                if term % 2 == 0 {
                    even = gap.mul_add(gap, even);
                } else {
                    (along, against) = (gap.mul_add(gap, along), reversed_gap.mul_add(reversed_gap, against));
                }
            }
        }
        out.copy_from_slice((-(even + along.min(against))).as_slice());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clusters_score_the_mean_squared_discrepancy_of_their_members() {
        let arc = |index: usize| {
            let (size, direction) = (20.0 + index as f32, if index.is_multiple_of(3) { -1.0 } else { 1.0 });
            let point = |step: i32| (direction * step as f32 / 10.0).sin_cos();
            (-10..=10).map(point).map(|(sin, cos)| [size * sin, size * cos, index as f32]).collect::<Vec<_>>()
        };
        let context = Context::default();
        let shapes = Shapes::of(&Tracts::from_lines((0..60).map(arc)), 5, &context).unwrap();
        let members: Vec<u32> = (0..60).collect();
        let clusters: Vec<&[u32]> = members.chunks(3).collect();
        let scores = shapes.scores(&clusters, &context).unwrap();
        for (first, second) in [(1, 0), (19, 4), (17, 16)] {
            let pairs = clusters[first].iter().flat_map(|a| clusters[second].iter().map(move |b| (*a, *b)));
            let sum: f32 = pairs.map(|(a, b)| discrepancy(shapes.series(a), shapes.series(b)).powi(2)).sum();
            assert!((scores.row(first)[second] / (-sum / 9.0) - 1.0).abs() < 1e-4);
        }
    }
}
