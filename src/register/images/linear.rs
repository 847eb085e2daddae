//! The rigid or affine map between two images that makes their mutual information greatest, coarse to fine.

use nalgebra::{DMatrix, DVector, Matrix3x4, Rotation3};
use rand::RngExt;
use rayon::prelude::*;

use super::correlation::Comparison;
use super::image::{Image, Level};
use super::information::{Information, Sample};
use super::rigid;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Matrix, Vector, to_point};
use crate::space::{Rows, upright_grid};

/// How many numbers each kind of map has: a shift, a turn, a size, and five of shape.
const RIGID: usize = 6;
const SIMILAR: usize = 7;
const AFFINE: usize = 12;

struct Round {
    /// The finest detail, in multiples of that of the last round.
    width: f64,
    /// About this many lie in the tissue.
    samples: usize,
    bins: usize,
    /// How many numbers an affine registration frees.
    free: usize,
    /// Air keeps the outlines of two heads together, but outlines are also what a scan distorts most.
    with_air: bool,
}

const SCOUTING: Round = Round { width: 3.0, samples: 2500, bins: 16, free: SIMILAR, with_air: true };
const SCOUTING_INSIDE: Round = Round { width: 2.0, samples: 4000, bins: 20, free: SIMILAR, with_air: false };
const COMPARING: Round = Round { width: 2.0, samples: 12_000, bins: 32, free: AFFINE, with_air: true };
const FINISHING: Round = Round { width: 1.0, samples: 80_000, bins: 48, free: AFFINE, with_air: false };

/// The map from `from` into `to`. `from` is the one that is sampled, so it should show no more than `to` does.
pub(super) fn find(from: &Image, to: &Image, rigid: bool, finest: f64, context: &Context) -> Result<Affine> {
    let Some(bounds) = from.bounds(|_| true) else { return Ok(Affine::identity()) };
    let search = |from: &Image, round: &Round, done: f64| -> Result<Search> {
        context.progress(done)?;
        let (detail, free) = (round.width * finest, if rigid { RIGID } else { round.free });
        let (samples, image) = rayon::join(|| sample(from, bounds, round, detail), || to.level(detail));
        Ok(Search {
            centre: from.centre,
            size: from.size,
            samples: samples?,
            image: image?,
            bins: round.bins,
            free,
            detail,
        })
    };
    let judge_of = |from: &Image| Comparison::new(from, to, bounds, COMPARING.width * finest);
    let (scouting, mut judge) = (search(from, &SCOUTING, 0.0)?, judge_of(from)?);
    let centred = Affine { shift: to.centre - from.centre, ..Affine::identity() };
    let mut candidates = scouting.candidates(&scouting.starts(&[centred], 1.0), &judge, bounds);

    // A stripped brain's outline finds the head, but may settle on the scalp. From there on only its inside counts.
    let inside = from.inside_for(to);
    if let Some(inside) = &inside {
        let scouting = search(inside, &SCOUTING_INSIDE, 0.2)?;
        judge = judge_of(inside)?;
        candidates = scouting.candidates(
            &[scouting.starts(&candidates[..candidates.len().min(2)], 0.45), candidates].concat(),
            &judge,
            bounds,
        );
    }
    let from = inside.as_ref().unwrap_or(from);
    let candidates = search(from, &COMPARING, 0.4)?.candidates(&candidates, &judge, bounds);
    if !rigid {
        return Ok(search(from, &FINISHING, 0.6)?.settle(&candidates[0]));
    }
    context.progress(0.6)?;
    // Mutual information can lead a thin slab away from the headers' pose, even if that is right.
    let best = rigid::search(&judge, &[candidates, vec![Affine::identity()]].concat(), from.centre, context)?;
    rigid::refine(&Comparison::new(from, to, bounds, finest)?, best, context)
}

/// The samples lie off the voxels' centres, where interpolation would favour maps that put grid on grid.
fn sample(image: &Image, [low, high]: [Vector; 2], round: &Round, detail: f64) -> Result<Vec<Sample>> {
    const MAX_CELLS_A_SIDE: f64 = 200.0;
    let (level, mut random) = (image.level(detail)?, crate::random::stream(0, 0));
    let spacing = (image.size / (round.samples as f64).cbrt()).max((high - low).max() / MAX_CELLS_A_SIDE);
    let cells = upright_grid([low, high], spacing)?;
    let positions = (0..cells.voxel_count())
        .map(|cell| to_point(cells.centre(cell) + Vector::from_fn(|_, _| random.random_range(-0.5..0.5)) * spacing));
    let telling = positions.filter(|position| (round.with_air && image.shows_air) || image.is_near_tissue(*position));
    Ok(telling.filter_map(|position| Some(Sample { position, value: level.known_at(position)? })).collect())
}

struct Search {
    /// Of the sampled image's tissue.
    centre: Vector,
    size: f64,
    samples: Vec<Sample>,
    image: Level,
    bins: usize,
    free: usize,
    /// In mm.
    detail: f64,
}

impl Search {
    /// The images as they lie, and for several turns of each guess the best of a lattice of shifts.
    /// `range` scales both turns and shifts.
    fn starts(&self, guesses: &[Affine], range: f64) -> Vec<Affine> {
        const TURN: f64 = 0.55;
        const SHIFTS_IN_SIZES: [f64; 5] = [0.0, -0.18, 0.18, -0.36, 0.36];
        let axes = [Vector::x(), Vector::y(), Vector::z(), Vector::x() * 2.0];
        let turns = [Vector::zeros()].into_iter().chain(axes.into_iter().flat_map(|axis| [axis, -axis]));
        let turned: Vec<_> = turns.flat_map(|turn| guesses.iter().map(move |guess| (guess, turn))).collect();
        let best_shift = |(guess, turn): &(&Affine, Vector)| {
            let linear = Rotation3::new(turn * TURN * range).into_inner();
            // Heads differ in how much neck and face they show, and hardly from side to side.
            let shifts = SHIFTS_IN_SIZES.iter().flat_map(|y| SHIFTS_IN_SIZES.map(|z| Vector::new(0.0, *y, z)));
            let shifts = shifts.map(|shift| self.centre + shift * self.size * range - linear * self.centre);
            let maps = shifts.map(|shift| Affine { linear, shift }.then(guess));
            maps.map(|map| (self.score(&map), map)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, map)| map)
        };
        [vec![Affine::identity()], turned.par_iter().filter_map(best_shift).collect()].concat()
    }

    /// The best few of the different maps that `starts` lead to, best first. Local correlation judges them, since
    /// mutual information can prefer one image's brain on the other's scalp.
    fn candidates(&self, starts: &[Affine], judge: &Comparison, bounds: [Vector; 2]) -> Vec<Affine> {
        const CANDIDATES: usize = 3;
        let settled = starts.par_iter().map(|start| self.settle(start));
        let mut scored: Vec<_> = settled.map(|map| (judge.overlay(None, &map).evidence(), map)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut candidates = Vec::new();
        for (_, map) in scored {
            let is_near =
                |other: &Affine| bounds.iter().all(|at| (map.apply(*at) - other.apply(*at)).norm() < self.detail);
            if candidates.len() < CANDIDATES && !candidates.iter().any(is_near) {
                candidates.push(map);
            }
        }
        candidates
    }

    fn in_view(&self, map: &Affine) -> Vec<Sample> {
        let rows = Rows::of(map);
        self.samples
            .iter()
            .filter(|sample| self.image.known_at(rows.apply(sample.position)).is_some())
            .copied()
            .collect()
    }

    /// A sliver of overlap can match well by chance, so the information counts by the share in view.
    fn score(&self, map: &Affine) -> f64 {
        let samples = self.in_view(map);
        let (information, _) =
            Information { samples: &samples, image: &self.image, bins: self.bins }.with_gradient(map);
        (information - 1.0) * samples.len() as f64
    }

    /// `start` after a change about the image's centre, each number of which moves the tissue by about a millimetre.
    fn changed(&self, start: &Affine, change: &DVector<f64>) -> Affine {
        let number = |index: usize| change.get(index).copied().unwrap_or(0.0);
        let [size, x, y, xy, xz, yz] = std::array::from_fn(|index| number(RIGID + index) * 2.0 / self.size);
        let shape = Matrix::new(x.exp(), xy, xz, xy, y.exp(), yz, xz, yz, (-x - y).exp()) * (size / 2.0).exp();
        let linear = Rotation3::new(Vector::from_fn(|axis, _| number(3 + axis)) * 2.5 / self.size) * shape;
        let shift = self.centre + Vector::from_fn(|axis, _| number(axis)) - linear * self.centre;
        Affine { linear, shift }.then(start)
    }

    /// The second climb counts the samples that the first brought into view.
    fn settle(&self, start: &Affine) -> Affine {
        self.climb(&self.climb(start))
    }

    /// The samples stay the same throughout, which keeps the cost smooth.
    fn climb(&self, start: &Affine) -> Affine {
        const NUDGE: f64 = 1e-4;
        let samples = self.in_view(start);
        let information = Information { samples: &samples, image: &self.image, bins: self.bins };
        let numbers = |map: Affine| Matrix3x4::from_fn(|row, column| map.rows()[row][column]);
        let at = |change: &DVector<f64>| {
            let map = self.changed(start, change);
            let (value, gradient) = information.with_gradient(&map);
            let along = |index: usize, _| {
                let mut nudged = change.clone();
                nudged[index] += NUDGE;
                gradient.dot(&(numbers(self.changed(start, &nudged)) - numbers(map))) / NUDGE
            };
            (value, DVector::from_fn(self.free, along))
        };
        self.changed(start, &maximise(at, self.free, self.detail))
    }
}

/// BFGS from zero, for a function whose features are about `scale` wide.
fn maximise(at: impl Fn(&DVector<f64>) -> (f64, DVector<f64>), count: usize, scale: f64) -> DVector<f64> {
    const MAX_EVALUATIONS: usize = 50;
    const SETTLED: f64 = 0.0015;
    let mut position = DVector::zeros(count);
    let (mut value, mut gradient) = at(&position);
    let mut inverse_curvature: Option<DMatrix<f64>> = None;
    let mut step = &gradient * (0.25 * scale / gradient.norm());
    for _ in 0..MAX_EVALUATIONS {
        if !(step.norm() > SETTLED * scale && step.norm().is_finite()) {
            break;
        }
        step = step.cap_magnitude(scale);
        let (next_value, next_gradient) = at(&(&position + &step));
        if next_value <= value {
            step *= 0.35;
            continue;
        }
        let (fall, identity) = (&gradient - &next_gradient, DMatrix::identity(count, count));
        let bend = step.dot(&fall);
        if bend > 0.0 {
            let known = inverse_curvature.unwrap_or_else(|| &identity * (bend / fall.norm_squared()));
            let projection = identity - &step * fall.transpose() / bend;
            inverse_curvature = Some(&projection * known * projection.transpose() + &step * step.transpose() / bend);
        }
        (position, value, gradient) = (position + &step, next_value, next_gradient);
        let onwards = || &gradient * (2.0 * step.norm() / gradient.norm());
        step = inverse_curvature.as_ref().filter(|_| bend > 0.0).map_or_else(onwards, |inverse| inverse * &gradient);
    }
    position
}
