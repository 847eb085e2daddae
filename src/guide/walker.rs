//! Follows streamlines beside one guide. The guide chooses among the subject's fibres, and adds nothing to a step.

use fearless_simd::Simd;
use rand::{Rng, RngExt};
use rand_chacha::ChaCha8Rng;

use super::Direction;
use super::corridor::{Guide, evenly_spaced};
use super::tissue::{Support, Tissue};
use super::tuning::{
    ATTEMPTS, BACK_MM, DEFLECTION, DEFLECTION_MM, END_ZONE_MM, END_ZONE_SHARE, HOMING, LEAST_WEIGHT, LONGEST_STEP_MM,
    MOMENTUM, OVERRUN_MM, RADIUS_MM, SEED_SCATTER_MM, SPACING_MM, STRETCH_MM, TRIALS,
};
use crate::simd::dispatch;
use crate::space::Point;
use crate::track::TrackOptions;

pub(super) struct Rules {
    step: f32,
    /// Between the points that are given out.
    spacing: f32,
    /// The cosine of the largest angle between a fibre and the way that is wanted.
    pub cone: f32,
    pub least: Support,
    pub needs_ends: bool,
}

impl Rules {
    /// `voxel` is in mm.
    pub fn new(options: &TrackOptions, voxel: f32, needs_ends: bool) -> Self {
        Self {
            step: voxel.min(LONGEST_STEP_MM),
            spacing: options.step as f32,
            cone: options.angle.to_radians().cos() as f32,
            least: Support::default(),
            needs_ends,
        }
    }
}

/// What the seeds beside one guide gave.
#[derive(Default)]
pub(super) struct Yield {
    /// In the guide's direction.
    pub lines: Vec<Vec<Point>>,
    pub seeds: usize,
    /// The share of the seeds that gave a line.
    pub rate: f32,
    /// The longest piece that reached only the guide's first end, and only its last.
    pub stumps: [Vec<Point>; 2],
}

#[derive(Clone, Copy)]
struct Sample {
    position: Direction,
    support: Support,
    /// The guide's point beside it.
    beside: usize,
}

pub(super) struct Walker<'a> {
    tissue: &'a Tissue,
    rules: &'a Rules,
    guide: &'a Guide,
    generator: ChaCha8Rng,
    samples: Vec<Sample>,
    /// The support of the samples before each.
    sums: Vec<Support>,
}

impl<'a> Walker<'a> {
    pub fn new(tissue: &'a Tissue, rules: &'a Rules, guide: &'a Guide, generator: ChaCha8Rng) -> Self {
        Self { tissue, rules, guide, generator, samples: Vec::new(), sums: Vec::new() }
    }

    /// Seeds until there are so many lines or so many seeds, or until it is plain that none will come.
    pub fn gather(mut self, lines: usize, seeds: usize) -> Yield {
        let mut found = Yield::default();
        dispatch!(simd => while found.lines.len() < lines && found.seeds < seeds {
            if found.lines.is_empty() && found.seeds >= 3 * TRIALS {
                break;
            }
            found.seeds += 1;
            self.walk(simd, found.lines.is_empty() && found.seeds <= TRIALS || !self.rules.needs_ends);
            self.keep(&mut found);
        });
        Yield { rate: found.lines.len() as f32 / found.seeds.max(1) as f32, ..found }
    }

    fn keep(&self, found: &mut Yield) {
        let [first, .., last] = self.samples[..] else { return };
        let arrived = [self.arrives(first.beside, -1.0), self.arrives(last.beside, 1.0)];
        let is_long = self.samples.len() as f32 * self.rules.step >= STRETCH_MM;
        let points = || {
            let line: Vec<Point> = self.samples.iter().map(|sample| sample.position.into()).collect();
            evenly_spaced(&line, self.rules.spacing)
        };
        let goes_half_way = 2 * (last.beside - first.beside) >= self.guide.points.len();
        if arrived == [true; 2] || (!self.rules.needs_ends && is_long && goes_half_way) {
            return found.lines.push(points());
        }
        for (stump, arrived) in found.stumps.iter_mut().zip(arrived) {
            if arrived
                && is_long
                && self.samples.len() as f32 * self.rules.step > stump.len() as f32 * self.rules.spacing
            {
                *stump = points();
            }
        }
    }

    /// Tracks both ways from a new seed near the guide, as far as the scan bears the streamline out. Unless
    /// it `wants_pieces`, it gives up once one half has failed.
    #[inline(always)]
    fn walk<S: Simd>(&mut self, simd: S, wants_pieces: bool) {
        let beside = self.generator.random_range(0..self.guide.points.len());
        let seed = self.guide.points[beside] + self.noise() * SEED_SCATTER_MM;
        self.samples.clear();
        self.half(simd, seed, beside, -1.0, -self.guide.tangents[beside]);
        self.samples.reverse();
        if !wants_pieces && self.samples.first().is_some_and(|first| !self.arrives(first.beside, -1.0)) {
            return self.samples.clear();
        }
        let Some(last) = self.samples.pop() else { return };
        let first_half = self.samples.len();
        let onward = self.samples.last().map(|before| (last.position - before.position).normalize());
        self.half(simd, seed, beside, 1.0, onward.unwrap_or(self.guide.tangents[beside]));
        self.cut_at_weak_stretches(first_half);
    }

    #[inline(always)]
    fn arrives(&self, beside: usize, way: f32) -> bool {
        let last = self.guide.points.len() - 1;
        let left = if way < 0.0 { beside } else { last - beside };
        left as f32 * SPACING_MM <= END_ZONE_MM.min(END_ZONE_SHARE * last as f32 * SPACING_MM)
    }

    /// Nearly normal, with unit variance on each axis: sums of two bytes.
    #[inline(always)]
    fn noise(&mut self) -> Direction {
        let [a, b, c, d, e, f, ..] = self.generator.next_u64().to_le_bytes();
        let difference = |one: u8, other: u8| f32::from(one) - f32::from(other);
        Direction::new(difference(a, b), difference(c, d), difference(e, f)) * (1.0 / 104.5)
    }

    /// A streamline that stops short goes back a little, and tries again.
    #[inline(always)]
    fn half<S: Simd>(&mut self, simd: S, mut position: Direction, mut beside: usize, way: f32, mut heading: Direction) {
        let start = self.samples.len();
        for left in (0..ATTEMPTS).rev() {
            self.follow(simd, position, beside, way, heading);
            if left == 0 || self.samples[start..].last().is_none_or(|last| self.arrives(last.beside, way)) {
                break;
            }
            let from = self.samples.len().saturating_sub((BACK_MM / self.rules.step) as usize).max(start);
            (position, beside) = (self.samples[from].position, self.samples[from].beside);
            if from > start {
                heading = (position - self.samples[from - 1].position) / self.rules.step;
            }
            self.samples.truncate(from);
        }
    }

    #[inline(always)]
    fn follow<S: Simd>(
        &mut self,
        simd: S,
        mut position: Direction,
        mut beside: usize,
        way: f32,
        mut heading: Direction,
    ) {
        let (Guide { points, tangents }, rules) = (self.guide, self.rules);
        let end = if way < 0.0 { 0 } else { points.len() - 1 };
        let mut deflection = self.noise() * DEFLECTION;
        let memory = (-rules.step / DEFLECTION_MM).exp();
        let renewal = DEFLECTION * (1.0 - memory * memory).sqrt();
        for _ in 0..(2.0 * (end.abs_diff(beside) + 3) as f32 * SPACING_MM / rules.step) as usize {
            while beside != end && (position - points[beside]).dot(&tangents[beside]) * way > SPACING_MM / 2.0 {
                beside = if way < 0.0 { beside - 1 } else { beside + 1 };
            }
            let (offset, tangent) = (position - points[beside], tangents[beside] * way);
            let along = offset.dot(&tangent);
            if offset.norm_squared() > RADIUS_MM * RADIUS_MM || (beside == end && along > OVERRUN_MM) {
                return;
            }
            let wanted = (heading + tangent - (offset - tangent * along) * HOMING).normalize();
            let choice = self.tissue.choose(simd, position, wanted, rules.cone);
            if choice.weight < LEAST_WEIGHT {
                return;
            }
            self.samples.push(Sample { position, support: choice.support, beside });
            deflection = deflection * memory + self.noise() * renewal;
            heading = (choice.direction.normalize() + deflection + heading * (MOMENTUM / rules.step)).normalize();
            position += heading * rules.step;
        }
    }

    /// Keeps the piece around the sample `seed` in which no stretch is as weak as chance.
    fn cut_at_weak_stretches(&mut self, seed: usize) {
        let (count, least) = (self.samples.len(), self.rules.least);
        let width = ((STRETCH_MM / self.rules.step).round() as usize).clamp(1, count.max(1));
        self.sums.clear();
        self.sums.push(Support::default());
        self.sums.extend(self.samples.iter().scan(Support::default(), |sum, sample| {
            sum.coherence += sample.support.coherence - least.coherence;
            sum.agreement += sample.support.agreement - least.agreement;
            Some(*sum)
        }));
        let is_weak = |middle: &usize| {
            let first = middle.saturating_sub(width / 2).min(count - width);
            let (before, after) = (self.sums[first], self.sums[first + width]);
            after.coherence < before.coherence || after.agreement < before.agreement
        };
        let (before, after) = ((0..seed.min(count)).rev().find(is_weak), (seed..count).find(is_weak));
        self.samples.truncate(after.unwrap_or(count));
        self.samples.drain(..before.map_or(0, |before| before + 1));
    }
}
