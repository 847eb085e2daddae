//! The E-step: how far one streamline lies from each bundle near it.
//!
//! Around the streamline, a bundle is taken as a Gaussian spanned by its nearest exemplars. The distance is that to
//! their best blend, so a gap between the lines of a fan costs little and a step off its sheet costs in full.

use std::ops::Range;

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::curve::{Curve, Residual};
use super::index::Shortlist;
use super::model::{Model, SubBundle};
use super::tuning::{
    CANDIDATE_MARGIN_MM, CENTRE_MARGIN_MM, MAX_CENTRES, MAX_SUB_BUNDLES, REACH_MM, SHORTLIST_MARGIN_MM,
};
use crate::simd::dispatch;

const LINES_A_TASK: usize = 128;
/// Exemplars in a blend: one vector a row of its equations.
const BLEND: usize = 8;
/// Bundles that are measured for one streamline.
pub(super) const MAX_CANDIDATES: usize = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Metric {
    /// What a millimetre of shortfall at an end counts for, against one across the line.
    pub end_weight: f32,
    /// Keeps a blend near its exemplars: large values give their weighted mean.
    pub stiffness: f32,
    /// How many bundles to measure.
    pub candidates: usize,
    /// Bundles farther than this are of no interest, in mm.
    pub horizon: f32,
}

impl Metric {
    /// For naming: a blend may reach a little beyond its exemplars.
    pub const BLEND_STIFFNESS: f32 = 0.1;
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Match {
    pub bundle: usize,
    pub sub_bundle: usize,
    /// Root mean square, in mm.
    pub distance: f32,
    pub residual: Residual,
}

/// Which part of the template a streamline is compared with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Only {
    All,
    Bundle(usize),
    /// The rest of an exemplar's bundle, to measure a template against itself.
    Fellows {
        bundle: usize,
        exemplar: usize,
    },
}

impl From<Option<usize>> for Only {
    fn from(bundle: Option<usize>) -> Self {
        bundle.map_or(Self::All, Self::Bundle)
    }
}

/// An exemplar's cost above the index of its residual, so that these sort by cost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Compared(u64);

impl Compared {
    #[inline(always)]
    fn new(cost: f32, residual: usize) -> Self {
        Self(u64::from(cost.to_bits()) << 32 | residual as u64)
    }

    fn cost(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }

    fn residual(self) -> usize {
        self.0 as u32 as usize
    }
}

/// One bundle's compared exemplars, and the best of them with its sub-bundle.
struct Candidate {
    bundle: usize,
    compared: Range<usize>,
    best: (Compared, usize),
}

pub(super) struct Matcher<'a> {
    model: &'a Model,
    metric: Metric,
    shortlist: Shortlist,
    residuals: Vec<Residual>,
    compared: Vec<Compared>,
    candidates: Vec<Candidate>,
    matches: Vec<Match>,
}

impl<'a> Matcher<'a> {
    pub fn new(model: &'a Model, metric: Metric) -> Self {
        Self {
            model,
            metric,
            shortlist: Shortlist::default(),
            residuals: Vec::new(),
            compared: Vec::new(),
            candidates: Vec::new(),
            matches: Vec::new(),
        }
    }

    /// The bundles near `curve`, nearest first.
    pub fn matches(&mut self, curve: &Curve, only: Only) -> &[Match] {
        dispatch!(simd => {
            self.choose_sub_bundles(simd, curve, only);
            self.compare_exemplars(simd, curve, only);
            self.blend_candidates(simd);
        });
        &self.matches
    }

    #[inline(always)]
    fn choose_sub_bundles<S: Simd>(&mut self, simd: S, curve: &Curve, only: Only) {
        self.model.index.search(simd, curve, REACH_MM, SHORTLIST_MARGIN_MM, &mut self.shortlist);
        let (neighbours, points) = (&mut self.shortlist.neighbours, curve.load(simd));
        if let Only::Bundle(bundle) | Only::Fellows { bundle, .. } = only {
            neighbours.retain(|neighbour| self.model.sub_bundles[neighbour.centre].bundle == bundle);
        }
        keep_least(neighbours, MAX_CENTRES, |neighbour| neighbour.gap_squared);
        let mut least = self.metric.horizon;
        for neighbour in neighbours.iter_mut() {
            let residual =
                self.model.sub_bundles[neighbour.centre].centre.residual(simd, &points, self.metric.end_weight);
            neighbour.gap_squared = residual.dot(simd, &residual);
            least = least.min(neighbour.gap_squared.sqrt());
        }
        let limit = (least + CENTRE_MARGIN_MM).powi(2);
        neighbours.retain(|neighbour| neighbour.gap_squared <= limit);
        keep_least(neighbours, MAX_SUB_BUNDLES, |neighbour| neighbour.gap_squared);
    }

    #[inline(always)]
    fn compare_exemplars<S: Simd>(&mut self, simd: S, curve: &Curve, only: Only) {
        let points = curve.load(simd);
        self.residuals.clear();
        self.compared.clear();
        self.candidates.clear();
        // A bundle's sub-bundles are numbered in a row.
        self.shortlist.neighbours.sort_unstable_by_key(|neighbour| neighbour.centre);
        for neighbour in &self.shortlist.neighbours {
            let (SubBundle { bundle, exemplars, .. }, first) =
                (&self.model.sub_bundles[neighbour.centre], self.compared.len());
            for exemplar in exemplars.clone() {
                if !matches!(only, Only::Fellows { exemplar: hidden, .. } if hidden == exemplar) {
                    let residual = self.model.exemplars[exemplar].residual(simd, &points, self.metric.end_weight);
                    self.compared.push(Compared::new(residual.dot(simd, &residual), self.residuals.len()));
                    self.residuals.push(residual);
                }
            }
            let Some(best) = self.compared[first..].iter().min().map(|best| (*best, neighbour.centre)) else {
                continue;
            };
            match self.candidates.last_mut().filter(|last| last.bundle == *bundle) {
                Some(last) => (last.compared.end, last.best) = (self.compared.len(), last.best.min(best)),
                None => self.candidates.push(Candidate { bundle: *bundle, compared: first..self.compared.len(), best }),
            }
        }
    }

    #[inline(always)]
    fn blend_candidates<S: Simd>(&mut self, simd: S) {
        self.matches.clear();
        self.candidates.sort_unstable_by_key(|candidate| candidate.best);
        let Some(first) = self.candidates.first() else { return };
        let limit = (first.best.0.cost().sqrt() + CANDIDATE_MARGIN_MM).powi(2);
        for Candidate { bundle, compared, best: (best, sub_bundle) } in
            self.candidates.iter().take(self.metric.candidates)
        {
            if best.cost() > limit {
                break;
            }
            let (own, mut chosen) = (&mut self.compared[compared.clone()], [&self.residuals[0]; BLEND]);
            let count = own.len().min(BLEND);
            own.select_nth_unstable(count - 1);
            for (chosen, exemplar) in chosen.iter_mut().zip(&*own) {
                *chosen = &self.residuals[exemplar.residual()];
            }
            let (cost, residual) = blend(simd, &chosen[..count], self.metric.stiffness);
            self.matches.push(Match { bundle: *bundle, sub_bundle: *sub_bundle, distance: cost.sqrt(), residual });
        }
        self.matches.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    }
}

/// The nearest bundle of each curve that `curve` gives.
pub(super) fn best_matches(
    model: &Model,
    metric: Metric,
    count: usize,
    curve: &(dyn Fn(usize) -> (Curve, Only) + Sync),
) -> Vec<Option<Match>> {
    let lines = (0..count).into_par_iter().with_min_len(LINES_A_TASK);
    lines
        .map_init(
            || Matcher::new(model, metric),
            |matcher, line| {
                let (curve, only) = curve(line);
                matcher.matches(&curve, only).first().copied()
            },
        )
        .collect()
}

#[inline(always)]
fn keep_least<T>(items: &mut Vec<T>, count: usize, key: impl Fn(&T) -> f32) {
    if items.len() > count {
        // Costs are never negative, so their bits sort as they do.
        items.select_nth_unstable_by_key(count, |item| key(item).to_bits());
        items.truncate(count);
    }
}

/// The weights, summing to one, that least cost `|Σ w r|² + stiffness Σ w² |r|²`; that cost, and `Σ w r`.
#[inline(always)]
fn blend<S: Simd>(simd: S, residuals: &[&Residual], stiffness: f32) -> (f32, Residual) {
    /// Keeps the equations solvable for a line of the template itself.
    const FLOOR_MM2: f32 = 1e-3;
    let count = residuals.len().min(BLEND);
    // Gaussian elimination, a row a vector; the matrix is positive definite, so it needs no pivoting.
    let mut rows = [[0.0_f32; BLEND]; BLEND];
    for row in 0..count {
        for column in 0..row {
            let product = residuals[row].dot(simd, residuals[column]);
            (rows[row][column], rows[column][row]) = (product, product);
        }
        rows[row][row] = residuals[row].dot(simd, residuals[row]) * (1.0 + stiffness) + FLOOR_MM2;
    }
    let mut weights = [1.0_f32; BLEND];
    for pivot in 0..count {
        let (pivot_row, inverse) = (rows[pivot], rows[pivot][pivot].recip());
        for row in (0..count).filter(|row| *row != pivot) {
            let factor = rows[row][pivot] * inverse;
            for (value, above) in rows[row].iter_mut().zip(pivot_row) {
                *value -= factor * above;
            }
            weights[row] -= factor * weights[pivot];
        }
    }
    (0..count).for_each(|row| weights[row] /= rows[row][row]);
    let cost = weights[..count].iter().sum::<f32>().recip();
    let mut blended = Residual::default();
    for (residual, weight) in residuals.iter().zip(weights) {
        for (sum, value) in blended.across.0.as_flattened_mut().iter_mut().zip(residual.across.0.as_flattened()) {
            *sum += weight * cost * value;
        }
        (0..2).for_each(|end| blended.shortfall[end] += weight * cost * residual.shortfall[end]);
    }
    (cost, blended)
}
