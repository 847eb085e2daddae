//! The kernel regression estimator: the few fibres that lie nearest to many weighted ones.
//!
//! That is an axial k-means. It starts with three clusters, and merges two for as long as doing so adds less than
//! the penalty to the mean squared sine between the samples and their axes.

use fearless_simd::prelude::*;

use super::{Fibre, MOST_FIBRES};
use crate::lanes::{Flags, Lanes, Symmetric, TINY, Triple, splat};
use crate::options::{Param, options};

options! {
    pub(crate) struct EstimatorOptions {
        /// What a further fibre must take off the mean squared sine of the angles to be kept. Higher gives fewer.
        penalty: f64 = Param::number("Penalty for each fibre", 0.05, 0.0..=0.7),
        /// The most fibres in a voxel of the result.
        max_fibres: usize = Param::integer("Most fibres in a voxel", 3, 1..=3),
        /// A fibre with less than this share of its voxel's fibres together is not kept.
        min_share: f64 = Param::number("Smallest share of a fibre", 0.12, 0.0..=0.33),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Estimator {
    penalty: f32,
    pub most: usize,
    least_share: f32,
    /// Rounds of k-means after the merging.
    rounds: usize,
}

/// Each cluster's sum of outer products. Its trace is the fraction, and its first eigenvector the axis.
type Scatters<S> = [Symmetric<S>; MOST_FIBRES];

impl Estimator {
    pub fn new(options: &EstimatorOptions) -> Self {
        let (penalty, least_share) = (options.penalty as f32, options.min_share as f32);
        Self { penalty, most: options.max_fibres, least_share, rounds: 3 }
    }

    /// Between eight voxels the first assignment is all but always the last.
    pub fn for_interpolation() -> Self {
        Self { least_share: 0.0, rounds: 0, ..Self::new(&EstimatorOptions::default()) }
    }

    /// `samples` holds three values for each fibre: its axis times the root of its fraction and weight, the voxels'
    /// weights summing to 1. `usual` is the weighted mean of their fibre counts: what they agree on is never merged.
    #[inline(always)]
    pub fn estimate<S: Simd>(&self, samples: &[Lanes<S>], usual: Lanes<S>) -> [Fibre<S>; MOST_FIBRES] {
        let simd = usual.simd;
        let samples = samples.as_chunks().0;
        let mut fibres = spread_out(simd, samples);
        for round in 0..=self.rounds {
            let mut scatters = assign(simd, samples, &fibres);
            if round == 0 {
                self.merge(&mut scatters, usual);
            }
            for (fibre, scatter) in fibres.iter_mut().zip(scatters) {
                let (fraction, spectrum) = (scatter.trace(), scatter.spectrum());
                let dispersion = ((fraction - spectrum.largest()) / fraction.max(TINY)).max(0.0);
                let found = Fibre { fraction, axis: spectrum.axis(), dispersion };
                *fibre = found.or(fraction.simd_gt(0.0), Fibre::none(simd));
            }
        }
        let least = (fibres[0].fraction + fibres[1].fraction + fibres[2].fraction) * self.least_share;
        for fibre in &mut fibres {
            *fibre = fibre.or(fibre.fraction.simd_ge(least), Fibre::none(simd));
        }
        fibres
    }

    #[inline(always)]
    fn merge<S: Simd>(&self, scatters: &mut Scatters<S>, usual: Lanes<S>) {
        /// A count is agreed on when the mean is at most this far under it.
        const AGREEMENT: f32 = 0.25;
        const ROUNDING: f32 = 1e-5;
        let total = scatters[0].trace() + scatters[1].trace() + scatters[2].trace();
        let mut going = Flags::splat(usual.simd, true);
        for count in [3, 2] {
            let pairs: &[(usize, usize)] = if count == 3 { &[(0, 1), (0, 2), (1, 2)] } else { &[(0, 1)] };
            let (mut largest, mut costs) = ([total; MOST_FIBRES], [splat(usual.simd, f32::INFINITY); 3]);
            for (largest, scatter) in largest.iter_mut().zip(&*scatters).take(count) {
                *largest = scatter.spectrum().largest();
            }
            for (cost, &(a, b)) in costs.iter_mut().zip(pairs) {
                *cost = largest[a] + largest[b] - scatters[a].plus(scatters[b], 1.0).spectrum().largest();
            }
            let cheapest = costs[0].min(costs[1]).min(costs[2]);
            if count <= self.most {
                let agreed = usual.simd_ge(count as f32 - AGREEMENT);
                let price = agreed.select(splat(usual.simd, ROUNDING), splat(usual.simd, self.penalty.max(ROUNDING)));
                going &= cheapest.simd_le(total * price);
            }
            let mut waiting = going;
            for (cost, &(a, b)) in costs.iter().zip(pairs) {
                let now = waiting & cost.simd_eq(cheapest);
                waiting &= !now;
                // Later clusters move up, so that those that remain come first.
                for (into, from) in [(a, b), (b, b + 1)].into_iter().filter(|(_, from)| *from < count) {
                    let moved = scatters[from];
                    scatters[into].add_where(now, moved);
                    scatters[from].clear_where(now);
                }
            }
        }
    }
}

/// Three starting axes: each the sample that those before it explain least.
#[inline(always)]
fn spread_out<S: Simd>(simd: S, samples: &[[Lanes<S>; 3]]) -> [Fibre<S>; MOST_FIBRES] {
    let mut fibres = [Fibre::none(simd); MOST_FIBRES];
    for next in 0..MOST_FIBRES {
        let (mut worst, mut pick) = (splat(simd, 0.0), Triple::splat(simd, [0.0; 3]));
        for sample in samples {
            let (sample, mut explained) = (Triple(*sample), splat(simd, 0.0));
            for earlier in &fibres[..next] {
                explained = explained.max(sample.dot(earlier.axis).abs());
            }
            let rest = sample.dot(sample) - explained * explained;
            pick = sample.or(rest.simd_gt(worst), pick);
            worst = worst.max(rest);
        }
        fibres[next].axis = pick.unit();
    }
    fibres
}

#[inline(always)]
fn assign<S: Simd>(simd: S, samples: &[[Lanes<S>; 3]], fibres: &[Fibre<S>; MOST_FIBRES]) -> Scatters<S> {
    let mut scatters = [Symmetric::zero(simd); MOST_FIBRES];
    for sample in samples {
        let sample = Triple(*sample);
        let (a, b, c) =
            (sample.dot(fibres[0].axis).abs(), sample.dot(fibres[1].axis).abs(), sample.dot(fibres[2].axis).abs());
        let (second, third, outer) = (b.simd_gt(a), c.simd_gt(a.max(b)), Symmetric::outer(sample));
        scatters[0].add_where(!(second | third), outer);
        scatters[1].add_where(second & !third, outer);
        scatters[2].add_where(third, outer);
    }
    scatters
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::simd::dispatch;
    use crate::space::{Matrix, Vector, to_vector};

    /// The fractions and axes that minimise cost plus penalty, over every way to share out the samples.
    fn exhaustive(samples: &[Vector], penalty: f64) -> Vec<(f64, Vector)> {
        let total: f64 = samples.iter().map(Vector::norm_squared).sum();
        let outcomes = (0..3_usize.pow(samples.len() as u32 - 1)).map(|sharing| {
            let mut scatters = [Matrix::zeros(); 3];
            for (place, sample) in (0..).zip(samples) {
                scatters[sharing / 3_usize.pow(place) % 3] += sample * sample.transpose();
            }
            let (mut cost, mut fibres) = (total, Vec::new());
            for scatter in scatters.iter().filter(|scatter| scatter.trace() > 0.0) {
                let eigen = scatter.symmetric_eigen();
                cost += penalty * total - eigen.eigenvalues.max();
                fibres.push((scatter.trace(), eigen.eigenvectors.column(eigen.eigenvalues.imax()).into()));
            }
            (cost, fibres)
        });
        outcomes.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    }

    #[test]
    fn it_finds_the_best_of_all_groupings() {
        let options = EstimatorOptions { min_share: 0.0, ..EstimatorOptions::default() };
        let mut random = crate::random::stream(5, 0);
        let axes = [Vector::x(), Vector::new(0.5, 0.866, 0.0), Vector::new(0.0, 0.3, 0.95)];
        for count in [1, 2, 3].repeat(20) {
            let noisy = |index: usize| {
                let axis = (axes[index % count] + Vector::from_fn(|_, _| random.random_range(-0.12..0.12))).normalize();
                axis * random.random_range(0.25..0.35) * if random.random() { 1.0 } else { -1.0 }
            };
            let samples: Vec<Vector> = (0..6).map(noisy).collect();
            let found = dispatch!(simd => {
                let lanes: Vec<_> = samples.iter().flatten().map(|value| splat(simd, *value as f32)).collect();
                let fibres = Estimator::new(&options).estimate(&lanes, splat(simd, 1.0));
                fibres.map(|fibre| (f64::from(fibre.fraction[9]), to_vector(fibre.axis.lane(9))))
            });
            let best = exhaustive(&samples, options.penalty);
            assert_eq!((best.len(), found.iter().filter(|(fraction, _)| *fraction > 0.0).count()), (count, count));
            for (fraction, axis) in best {
                assert!(found.iter().any(|own| (own.0 - fraction).abs() < 1e-5 && own.1.cross(&axis).norm() < 1e-4));
            }
        }
    }
}
