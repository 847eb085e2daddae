//! Expectation and maximisation: memberships from the centre lines, and centre lines from the memberships.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::balance::Balance;
use super::bundles::Bundles;
use super::fibre::{Fibre, Mean, POINTS};
use super::parcellation::{Near, Parcellation};
use super::subject::{Home, LINES_A_TASK, Subject};
use super::warp::Warps;
use super::{ConnectOptions, Method};
use crate::context::Context;
use crate::error::Result;
use crate::simd::dispatch;
use crate::space::{Point, distance_squared};

/// A bundle whose log-likelihood is this far under the best gets no membership.
const NEGLIGIBLE: f32 = 10.0;
/// The fit has converged when fewer than one streamline in this many changes its bundle.
const LINES_A_CHANGE: usize = 2000;

/// Neighbouring points of a streamline stray together, so a balanced fit counts its course as this many, not twenty.
const INDEPENDENT_POINTS: f32 = 2.0;

pub(super) struct Fit<'a> {
    pub bundles: &'a Bundles,
    pub parcellation: &'a Parcellation,
    pub options: &'a ConnectOptions,
}

pub(super) struct Outcome {
    pub iterations: usize,
    pub converged: bool,
}

/// The centre lines of one iteration.
struct Centres {
    means: Vec<Mean>,
    /// Infinitely far away for a bundle that is empty.
    middles: Vec<Point>,
}

/// The bundles that one streamline may be in, each with its negative log-likelihood.
#[derive(Default)]
struct Candidates {
    all: Vec<(f32, u32, bool)>,
    least: f32,
}

impl Candidates {
    #[inline(always)]
    fn offer(&mut self, cost: f32, bundle: u32, flipped: bool) {
        if cost < self.least + NEGLIGIBLE {
            self.least = self.least.min(cost);
            self.all.push((cost, bundle, flipped));
        }
    }

    /// Adds the memberships to `shares`, and gives the greatest.
    fn share_out(&mut self, line: u32, shares: &mut Vec<(u32, Home)>) -> Option<Home> {
        let (least, first) = (self.least, shares.len());
        self.all.retain(|candidate| candidate.0 < least + NEGLIGIBLE);
        let total: f32 = self.all.iter().map(|candidate| (least - candidate.0).exp()).sum();
        let home =
            |(cost, bundle, flipped): (f32, _, _)| Home { bundle, flipped, membership: (least - cost).exp() / total };
        shares.extend(self.all.drain(..).map(|candidate| (line, home(candidate))));
        let homes = || shares[first..].iter().map(|(_, home)| *home);
        let best = homes().max_by(|a, b| a.membership.total_cmp(&b.membership))?;
        let both_ways: f32 = homes().filter(|home| home.bundle == best.bundle).map(|home| home.membership).sum();
        Some(Home { membership: both_ways.min(1.0), ..best })
    }
}

impl Fit<'_> {
    /// Fits common centre lines to `subjects`, and with `warps` a spline to each as well.
    pub fn run(&self, subjects: &mut [Subject], mut warps: Option<&mut Warps>, context: &Context) -> Result<Outcome> {
        /// About as many iterations as real data takes after the splines are fitted.
        const USUAL_ITERATIONS: usize = 15;
        let bending = if warps.is_some() { Warps::STEPS.min(self.options.iterations) } else { 0 };
        let lines: usize = subjects.iter().map(|subject| subject.fibres.len()).sum();
        let mut balances: Vec<_> = subjects.par_iter().map(|subject| self.balance(subject)).collect();
        for iteration in 0..self.options.iterations {
            context.progress(iteration as f64 / (bending + USUAL_ITERATIONS) as f64)?;
            if let Some(warps) = warps.as_deref_mut().filter(|_| iteration < bending) {
                let step = iteration + Warps::STEPS - bending;
                warps.step(step, subjects, self.bundles.len(), context)?;
                if Warps::ends_a_stage(step) {
                    let find =
                        |subject: &mut Subject| subject.find_ends(self.parcellation, self.options.reach(), context);
                    subjects.par_iter_mut().try_for_each(find)?;
                    balances = subjects.par_iter().map(|subject| self.balance(subject)).collect();
                }
            }
            let own: Vec<_> = subjects.par_iter().map(|subject| subject.centres(self.bundles.len())).collect();
            let means = Mean::pooled(&own);
            let middle = |mean: &Mean| if mean.exists() { mean.fibre.middle() } else { [f32::INFINITY; 3] };
            let centres = Centres { middles: means.iter().map(middle).collect(), means };
            let changes = subjects.par_iter_mut().zip(&mut balances).map(|(subject, balance)| {
                let changes = self.expect(subject, &centres, balance.as_ref(), context)?;
                balance.iter_mut().for_each(|balance| balance.rescale(subject));
                Ok(changes)
            });
            if changes.sum::<Result<usize>>()? * LINES_A_CHANGE < lines && iteration + 1 >= bending {
                return Ok(Outcome { iterations: iteration + 1, converged: true });
            }
        }
        Ok(Outcome { iterations: self.options.iterations, converged: false })
    }

    fn balance(&self, subject: &Subject) -> Option<Balance> {
        let of_ends = Self::cost_a_square_mm(self.options.region_sigma);
        (self.options.method == Method::Balanced).then(|| Balance::new(subject, self.bundles, of_ends))
    }

    /// Renews the memberships, and counts the streamlines that changed their bundle.
    fn expect(
        &self,
        subject: &mut Subject,
        centres: &Centres,
        balance: Option<&Balance>,
        context: &Context,
    ) -> Result<usize> {
        let tasks = subject.fibres.par_chunks(LINES_A_TASK).zip(subject.homes.par_chunks_mut(LINES_A_TASK));
        let tasks = tasks.zip(&subject.ends).enumerate().map(|(task, ((fibres, homes), ends))| {
            let (mut shares, mut changes, mut candidates) = (Vec::new(), 0, Candidates::default());
            dispatch!(simd => for (line, (fibre, home)) in fibres.iter().zip(homes).enumerate() {
                let (near, ways) = (ends.of(line), [*fibre, fibre.reversed()]);
                candidates.least = f32::INFINITY;
                match self.options.method {
                    _ if near[0].is_empty() || near[1].is_empty() => {}
                    Method::Balanced | Method::Constrained => {
                        self.by_ends_and_course(simd, &ways, near, centres, balance, &mut candidates);
                    }
                    Method::Cluster => self.by_course(simd, &ways, *home, centres, &mut candidates),
                    Method::Nearest => {
                        let (from, to) = (near[0][0].region, near[1][0].region);
                        self.bundles.joining(from, to).into_iter().for_each(|bundle| candidates.offer(0.0, bundle, from > to));
                    }
                }
                let new = candidates.share_out((task * LINES_A_TASK + line) as u32, &mut shares);
                changes += usize::from(new.map(|new| new.bundle) != home.map(|old| old.bundle));
                *home = new;
            });
            context.check().map(|()| (shares, changes))
        });
        let (shares, changes): (Vec<_>, Vec<usize>) = tasks.collect::<Result<_>>()?;
        subject.shares = shares.concat();
        Ok(changes.iter().sum())
    }

    fn cost_a_square_mm(sigma: f64) -> f32 {
        (0.5 / (sigma * sigma)) as f32
    }

    /// `ways` is the streamline as it runs, and reversed.
    #[inline(always)]
    fn by_ends_and_course<S: Simd>(
        &self,
        simd: S,
        ways: &[Fibre; 2],
        [first, last]: [&[Near]; 2],
        centres: &Centres,
        balance: Option<&Balance>,
        candidates: &mut Candidates,
    ) {
        let [of_ends, of_points] = [self.options.region_sigma, self.options.bundle_sigma].map(Self::cost_a_square_mm);
        let of_course = if balance.is_some() { of_points * INDEPENDENT_POINTS / POINTS as f32 } else { of_points };
        for from in first {
            for to in last {
                let Some(bundle) = self.bundles.joining(from.region, to.region) else { continue };
                let (centre, flipped) = (&centres.means[bundle as usize], from.region > to.region);
                if centre.exists() {
                    let course = ways[usize::from(flipped)].gap_squared(simd, &centre.fibre);
                    let cost = of_ends * (from.distance_squared + to.distance_squared) + of_course * course;
                    let favour = balance.map_or(0.0, |balance| balance.log_weights[bundle as usize]);
                    candidates.offer(cost - favour, bundle, flipped);
                }
            }
        }
    }

    /// Two lines are no closer than their middles, which rules out all but a few bundles once the old one is known.
    #[inline(always)]
    fn by_course<S: Simd>(
        &self,
        simd: S,
        ways: &[Fibre; 2],
        old: Option<Home>,
        centres: &Centres,
        candidates: &mut Candidates,
    ) {
        let (of_course, middle) = (Self::cost_a_square_mm(self.options.bundle_sigma), ways[0].middle());
        if let Some(old) = old {
            let centre = &centres.means[old.bundle as usize].fibre;
            candidates.least = of_course * ways[usize::from(old.flipped)].gap_squared(simd, centre);
        }
        for ((bundle, centre), other) in (0..).zip(&centres.means).zip(&centres.middles) {
            if of_course * POINTS as f32 * distance_squared(middle, *other) < candidates.least + NEGLIGIBLE {
                candidates.offer(of_course * ways[0].gap_squared(simd, &centre.fibre), bundle, false);
                candidates.offer(of_course * ways[1].gap_squared(simd, &centre.fibre), bundle, true);
            }
        }
    }
}
