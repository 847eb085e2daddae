//! The ball-and-sticks signal (Behrens 2007), and its least-squares fit by Levenberg-Marquardt.
//!
//! The ball and each stick decay with one diffusivity. Over several shells that diffusivity has a gamma
//! distribution (Jbabdi 2012), since false sticks would otherwise stand in for the decay's curvature.

use fearless_simd::prelude::*;

use crate::diffusion::MOST_FIBRES;
use crate::lanes::{Flags, Lanes, NormalEquations, Triple, exp, ln, splat};
use crate::space::Point;

/// The unknowns are the ball's signal, the diffusivity, then each stick's signal and two turns, then the variance.
const MOST_UNKNOWNS: usize = 3 + 3 * MOST_FIBRES;
/// Volumes whose derivatives are summed in registers before the equations in memory are touched.
const BLOCK: usize = 4;
/// In units of the reciprocal of the largest b-value.
const DIFFUSIVITIES: [f32; 2] = [0.01, 60.0];
/// Of the diffusivity, as a share of its squared mean.
const VARIANCES: [f32; 2] = [0.01, 2.0];

type Equations<S> = NormalEquations<S, MOST_UNKNOWNS>;

/// The weighting of each volume, with b as a share of the largest.
pub(super) struct Protocol {
    pub volumes: Vec<(f32, Point)>,
    pub several_shells: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Stick<S: Simd> {
    pub signal: Lanes<S>,
    pub axis: Triple<S>,
}

#[derive(Clone, Copy)]
pub(super) struct Model<S: Simd> {
    pub ball: Lanes<S>,
    pub diffusivity: Lanes<S>,
    pub variance: Lanes<S>,
    /// Those past the number being fitted have no signal.
    pub sticks: [Stick<S>; MOST_FIBRES],
}

/// A compartment's decay, with its derivatives by the exponent and by the variance.
struct Decay<S: Simd> {
    value: Lanes<S>,
    slope: Lanes<S>,
    by_variance: Lanes<S>,
}

impl Protocol {
    pub fn unknowns(&self, sticks: usize) -> usize {
        2 + 3 * sticks + usize::from(self.several_shells)
    }

    #[inline(always)]
    fn decay<S: Simd>(&self, exponent: Lanes<S>, variance: Lanes<S>) -> Decay<S> {
        if !self.several_shells {
            let value = exp(-exponent);
            return Decay { value, slope: -value, by_variance: splat(value.simd, 0.0) };
        }
        let (base, shape) = (exponent.mul_add(variance, 1.0), variance.recip());
        let (power, inverse) = (ln(base) * shape, base.recip());
        let value = exp(-power);
        Decay { value, slope: -value * inverse, by_variance: value * shape * (power - exponent * inverse) }
    }

    /// The sum of squared residuals, and the equations of a Gauss-Newton step.
    #[inline(always)]
    fn linearise<S: Simd>(
        &self,
        model: &Model<S>,
        count: usize,
        signals: &[Lanes<S>],
        into: &mut Equations<S>,
    ) -> Lanes<S> {
        let zero = splat(model.ball.simd, 0.0);
        let (size, mut cost) = (self.unknowns(count), zero);
        let mut frames = [[model.sticks[0].axis; 2]; MOST_FIBRES];
        for (frame, stick) in frames.iter_mut().zip(&model.sticks) {
            *frame = stick.axis.across();
        }
        for row in 0..size {
            into.right[row] = zero;
            into.matrix[row][..=row].fill(zero);
        }
        let (mut slopes, mut misses) = ([[zero; BLOCK]; MOST_UNKNOWNS], [zero; BLOCK]);
        for (volumes, signals) in self.volumes.chunks(BLOCK).zip(signals.chunks(BLOCK)) {
            for (at, ((b, direction), signal)) in volumes.iter().zip(signals).enumerate() {
                let (gradient, reach) = (Triple::splat(zero.simd, *direction), model.diffusivity * *b);
                let ball = self.decay(reach, model.variance);
                let mut miss = *signal - model.ball * ball.value;
                let (mut by_reach, mut by_variance) = (model.ball * ball.slope, model.ball * ball.by_variance);
                for (index, (stick, [first, second])) in model.sticks.iter().zip(&frames).enumerate().take(count) {
                    let cosine = stick.axis.dot(gradient);
                    let decay = self.decay(reach * cosine * cosine, model.variance);
                    let along = stick.signal * decay.slope * cosine;
                    miss -= stick.signal * decay.value;
                    by_reach = along.mul_add(cosine, by_reach);
                    by_variance = stick.signal.mul_add(decay.by_variance, by_variance);
                    slopes[2 + 3 * index][at] = decay.value;
                    slopes[3 + 3 * index][at] = along * (reach + reach) * first.dot(gradient);
                    slopes[4 + 3 * index][at] = along * (reach + reach) * second.dot(gradient);
                }
                (slopes[0][at], slopes[1][at], slopes[2 + 3 * count][at]) = (ball.value, by_reach * reach, by_variance);
                (misses[at], cost) = (miss, miss.mul_add(miss, cost));
            }
            for at in volumes.len()..BLOCK {
                for column in &mut slopes {
                    column[at] = zero;
                }
            }
            for (row, own) in slopes.iter().enumerate().take(size) {
                into.right[row] = add_products(into.right[row], own, &misses);
                for (sum, other) in into.matrix[row].iter_mut().zip(&slopes).take(row + 1) {
                    *sum = add_products(*sum, own, other);
                }
            }
        }
        cost
    }

    /// Improves the first `count` sticks of `model`, and gives the sum of squared residuals that is left.
    #[inline(always)]
    pub fn refine<S: Simd>(&self, model: &mut Model<S>, count: usize, signals: &[Lanes<S>], steps: usize) -> Lanes<S> {
        const FIRST_DAMPING: f32 = 0.03;
        const LEAST_DAMPING: f32 = 1e-4;
        const RIDGE: f32 = 1e-6;
        const HELD: f32 = 1e9;
        let (simd, size) = (model.ball.simd, self.unknowns(count));
        let (mut cost, mut damping) = (splat(simd, f32::INFINITY), splat(simd, FIRST_DAMPING));
        let (mut kept, mut fresh, mut trial) = (Equations::zero(simd), Equations::zero(simd), *model);
        for _ in 0..=steps {
            let trial_cost = self.linearise(&trial, count, signals, &mut fresh);
            let better = trial_cost.simd_lt(cost);
            cost = better.select(trial_cost, cost);
            model.take(better, &trial);
            damping = better.select(damping * 0.3, damping * 8.0).max(LEAST_DAMPING);
            for row in 0..size {
                kept.right[row] = better.select(fresh.right[row], kept.right[row]);
                fresh.right[row] = kept.right[row];
                for (kept, fresh) in kept.matrix[row].iter_mut().zip(&mut fresh.matrix[row]).take(row + 1) {
                    *kept = better.select(*fresh, *kept);
                    *fresh = *kept;
                }
                // An unknown that rests on its lower bound and is pushed against it stays out of the step.
                let held = model.is_lowest(row, count) & kept.right[row].simd_lt(0.0);
                let diagonal = kept.matrix[row][row].mul_add(damping + 1.0, RIDGE);
                fresh.matrix[row][row] = held.select(splat(simd, HELD), diagonal);
            }
            trial = model.stepped(&fresh.solve(size).0, count, self.several_shells);
        }
        cost
    }
}

#[inline(always)]
fn add_products<S: Simd>(mut sum: Lanes<S>, left: &[Lanes<S>; BLOCK], right: &[Lanes<S>; BLOCK]) -> Lanes<S> {
    for (left, right) in left.iter().zip(right) {
        sum = left.mul_add(*right, sum);
    }
    sum
}

impl<S: Simd> Model<S> {
    /// Becomes `other` in these lanes.
    #[inline(always)]
    pub fn take(&mut self, lanes: Flags<S>, other: &Self) {
        self.ball = lanes.select(other.ball, self.ball);
        self.diffusivity = lanes.select(other.diffusivity, self.diffusivity);
        self.variance = lanes.select(other.variance, self.variance);
        for (own, other) in self.sticks.iter_mut().zip(&other.sticks) {
            *own = Stick { signal: lanes.select(other.signal, own.signal), axis: other.axis.or(lanes, own.axis) };
        }
    }

    /// The signal of the sticks together.
    #[inline(always)]
    pub fn fibrous(&self) -> Lanes<S> {
        self.sticks[0].signal + self.sticks[1].signal + self.sticks[2].signal
    }

    #[inline(always)]
    fn is_lowest(&self, unknown: usize, count: usize) -> Flags<S> {
        match unknown {
            0 => self.ball.simd_le(0.0),
            _ if unknown == 2 + 3 * count => self.variance.simd_le(VARIANCES[0]),
            _ if unknown % 3 == 2 => self.sticks[unknown / 3].signal.simd_le(0.0),
            _ => Flags::splat(self.ball.simd, false),
        }
    }

    #[inline(always)]
    fn stepped(mut self, step: &[Lanes<S>; MOST_UNKNOWNS], count: usize, with_variance: bool) -> Self {
        const LARGEST_CHANGE: f32 = 0.5;
        let mut step = *step;
        for change in &mut step {
            *change = change.max(-LARGEST_CHANGE).min(LARGEST_CHANGE);
        }
        self.ball = (self.ball + step[0]).max(0.0);
        self.diffusivity = (self.diffusivity * (step[1] + 1.0)).max(DIFFUSIVITIES[0]).min(DIFFUSIVITIES[1]);
        for (stick, step) in self.sticks.iter_mut().zip(step[2..].chunks(3)).take(count) {
            let [first, second] = stick.axis.across();
            stick.signal = (stick.signal + step[0]).max(0.0);
            stick.axis = stick.axis.moved(first, step[1]).moved(second, step[2]).unit();
        }
        if with_variance {
            self.variance = (self.variance + step[2 + 3 * count]).max(VARIANCES[0]).min(VARIANCES[1]);
        }
        self
    }
}
