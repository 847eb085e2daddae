//! The check of a gradient table, by how well fibres continue into their neighbours (Schilling 2019).
//!
//! Flipping or swapping the table's axes does the same to every fitted direction, so one fit scores all 24 tables.

use rayon::prelude::*;

use crate::sampling::spread_sample;
use crate::space::{Grid, Matrix, Vector, Volume};

/// White matter is taken to be where FA lies in this range; above it is noise.
const WHITE_MATTER: std::ops::Range<f32> = 0.25..0.95;
const MOST_PROBES: usize = 4000;
/// Fewer voxels of white matter tell nothing.
const FEWEST_PROBES: usize = 100;
/// How far a probe looks each way along its fibre.
const REACHES_MM: [f64; 3] = [4.0, 8.0, 12.0];
/// The power of the cosine: directions 20 degrees apart agree by about a half.
const SHARPNESS: i32 = 12;
/// Another table must score this many times the given one,
const CLEARLY_BETTER: f64 = 1.08;
/// and lead it by this many standard errors.
const SIGNIFICANT: f64 = 5.0;

pub(crate) struct GradientCheck {
    /// The coherence of the table as it is, from 0 to 1.
    pub score: f64,
    /// That of the best flip or swap of its axes.
    pub best_other_score: f64,
    /// That flip or swap, if it is clearly better.
    pub correction: Option<Matrix>,
}

/// The flips and swaps of three axes. Flipping all three changes no fibre, so at most one is flipped.
pub(super) fn candidates() -> impl Iterator<Item = Matrix> {
    const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [2, 1, 0], [0, 2, 1], [1, 2, 0], [2, 0, 1]];
    ORDERS.into_iter().flat_map(|order| {
        [None, Some(0), Some(1), Some(2)].map(|flipped| {
            let sign = |row| if flipped == Some(row) { -1.0 } else { 1.0 };
            Matrix::from_fn(|row, column| if order[row] == column { sign(row) } else { 0.0 })
        })
    })
}

/// A flip or swap as `--fix-gradients` takes it, such as `-x,y,z`.
pub(crate) fn spell_correction(correction: &Matrix) -> String {
    let sign = if correction.sum() < 0.0 { -1.0 } else { 1.0 };
    let words = correction.row_iter().map(|row| {
        let axis = row.transpose().iamax();
        format!("{}{}", if row[axis] * sign < 0.0 { "-" } else { "" }, ["x", "y", "z"][axis])
    });
    words.collect::<Vec<_>>().join(",")
}

struct Fibres<'a> {
    grid: &'a Grid,
    anisotropy: &'a [f32],
    axes: [&'a [f32]; 3],
}

impl Fibres<'_> {
    fn axis(&self, voxel: usize) -> Vector {
        Vector::from(self.axes.map(|values| f64::from(values[voxel])))
    }

    /// For each candidate, how well the voxels along this one's turned fibre agree with it.
    fn probe(&self, voxel: usize, turns: &[Matrix]) -> Vec<f64> {
        let (centre, axis) = (self.grid.centre(voxel), self.axis(voxel));
        let agreement = |position: Vector| {
            let other = self.grid.nearest(position).filter(|other| WHITE_MATTER.contains(&self.anisotropy[*other]));
            other.map_or(0.0, |other| self.axis(other).dot(&axis).powi(SHARPNESS))
        };
        // That a fibre leaves the field of view is no fault of the table, so no table is judged there.
        let reaches = REACHES_MM.iter().flat_map(|reach| [*reach, -reach]);
        let reaches: Vec<f64> = reaches.filter(|reach| self.grid.nearest(centre + axis * *reach).is_some()).collect();
        let coherence = |turn: &Matrix| {
            let along = turn * axis;
            reaches.iter().map(|reach| agreement(centre + along * *reach)).sum::<f64>() / (2 * REACHES_MM.len()) as f64
        };
        turns.iter().map(coherence).collect()
    }
}

/// How well each probe's fibre continues, under each of some turns of all directions.
pub(super) struct Probes(Vec<Vec<f64>>);

impl Probes {
    /// `None` if there is too little white matter to judge by.
    pub fn new(anisotropy: &Volume, directions: &Volume, turns: &[Matrix]) -> Option<Self> {
        let axes = std::array::from_fn(|axis| directions.component(axis));
        let fibres = Fibres { grid: anisotropy.grid(), anisotropy: anisotropy.values(), axes };
        let white: Vec<usize> =
            (0..fibres.anisotropy.len()).filter(|voxel| WHITE_MATTER.contains(&fibres.anisotropy[*voxel])).collect();
        let probes = spread_sample(white.len(), MOST_PROBES).into_par_iter();
        (white.len() >= FEWEST_PROBES).then(|| Self(probes.map(|at| fibres.probe(white[at], turns)).collect()))
    }

    pub fn score(&self, turn: usize) -> f64 {
        self.0.iter().map(|probe| probe[turn]).sum::<f64>() / self.0.len() as f64
    }

    /// The best turn but the first. Of those that score alike, the earliest.
    pub fn best_other(&self) -> usize {
        (2..self.0[0].len()).fold(1, |best, turn| if self.score(turn) > self.score(best) { turn } else { best })
    }

    /// Whether this turn is clearly better than the first.
    pub fn favour(&self, turn: usize) -> bool {
        let lead = self.score(turn) - self.score(0);
        let spread = self.0.iter().map(|probe| (probe[turn] - probe[0] - lead).powi(2)).sum::<f64>().sqrt();
        self.score(turn) > CLEARLY_BETTER * self.score(0) && lead > SIGNIFICANT * spread / self.0.len() as f64
    }
}

/// `table_axes` takes the table's axes to the world. `None` if there is too little white matter to judge by.
pub(crate) fn check_gradients(anisotropy: &Volume, directions: &Volume, table_axes: &Matrix) -> Option<GradientCheck> {
    let to_table = table_axes.try_inverse()?;
    let turns: Vec<Matrix> = candidates().map(|candidate| table_axes * candidate * to_table).collect();
    let probes = Probes::new(anisotropy, directions, &turns)?;
    let best_other = probes.best_other();
    let correction = candidates().nth(best_other).filter(|_| probes.favour(best_other));
    Some(GradientCheck { score: probes.score(0), best_other_score: probes.score(best_other), correction })
}
