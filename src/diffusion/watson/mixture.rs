//! A mixture laid out to score a sample against sixteen patches at once, and its fit by expectation-maximisation.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::patch::{Blur, Moments, Patch, patches};
use super::samples::{Centre, Sample};
use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, Triple, each_lane, splat};
use crate::simd::dispatch;
use crate::space::{Matrix, Vector, to_point};

/// A patch that scores this far under the best has no share of a sample.
const NEGLIGIBLE: f32 = 9.0;
/// Sums are taken over this many fixed shares of the samples, whatever the number of threads.
const SHARES: usize = 32;

/// Sixteen patches. A score is `peak`, less half the squared whitened offset, less `concentration` times sin².
#[derive(Clone)]
struct Block {
    mean: [[f32; LANES]; 3],
    /// The lower triangle, row by row.
    whitening: [[f32; LANES]; 6],
    axis: [[f32; LANES]; 3],
    concentration: [f32; LANES],
    peak: [f32; LANES],
}

/// Scores samples: by log density for patches, and by negated cost for the centres of k-means.
pub(super) struct Scorer {
    blocks: Vec<Block>,
    count: usize,
    /// Whether the offset counts by its length and not its square.
    is_distance: bool,
}

/// The scores of one sample. Kept between samples for its memory.
#[derive(Default)]
pub(super) struct Scores {
    /// One for each patch, and then padding.
    pub all: Vec<f32>,
    pub best: f32,
    /// The patches that are not negligible beside the best.
    near: Vec<usize>,
}

impl Scores {
    pub fn winner(&self) -> usize {
        self.near.iter().copied().find(|patch| self.all[*patch] == self.best).unwrap_or(0)
    }

    /// Each patch that matters, with its density as a share of the best one's.
    pub fn relative(&self) -> impl Iterator<Item = (usize, f32)> {
        self.near.iter().map(|patch| (*patch, (self.all[*patch] - self.best).exp()))
    }

    /// The logarithm of the whole mixture's density.
    pub fn log_density(&self) -> f32 {
        self.best + self.relative().map(|(_, density)| density).sum::<f32>().ln()
    }
}

impl Scorer {
    pub fn of_patches(patches: &[Patch]) -> Self {
        let mut scorer = Self { blocks: Vec::new(), count: 0, is_distance: false };
        for patch in patches {
            scorer.push(patch.mean, patch.whitening(), patch.axis, patch.concentration, patch.log_peak());
        }
        scorer
    }

    pub fn of_centres(centres: &[Centre], angle_weight: f64) -> Self {
        let mut scorer = Self { blocks: Vec::new(), count: 0, is_distance: true };
        centres.iter().for_each(|centre| scorer.push_centre(centre, angle_weight));
        scorer
    }

    pub fn push_centre(&mut self, centre: &Centre, angle_weight: f64) {
        self.push(centre.position, Matrix::identity(), centre.axis, angle_weight, 0.0);
    }

    fn push(&mut self, mean: Vector, whitening: Matrix, axis: Vector, concentration: f64, peak: f64) {
        const ZERO: [f32; LANES] = [0.0; LANES];
        const LOWER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];
        let empty = Block {
            mean: [ZERO; 3],
            whitening: [ZERO; 6],
            axis: [ZERO; 3],
            concentration: ZERO,
            peak: [f32::MIN; LANES],
        };
        self.blocks.resize(self.count / LANES + 1, empty);
        let (block, lane) = (&mut self.blocks[self.count / LANES], self.count % LANES);
        for index in 0..3 {
            (block.mean[index][lane], block.axis[index][lane]) = (mean[index] as f32, axis[index] as f32);
        }
        block.whitening.iter_mut().zip(LOWER_TRIANGLE).for_each(|(values, at)| values[lane] = whitening[at] as f32);
        (block.concentration[lane], block.peak[lane]) = (concentration as f32, peak as f32);
        self.count += 1;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn score(&self, sample: &Sample, scores: &mut Scores) {
        dispatch!(simd => self.score_with(simd, sample, scores));
    }

    #[inline(always)]
    fn score_with<S: Simd>(&self, simd: S, sample: &Sample, scores: &mut Scores) {
        let (position, axis) =
            (Triple::splat(simd, to_point(sample.position)), Triple::splat(simd, to_point(sample.axis)));
        let mut best = splat(simd, f32::MIN);
        scores.all.resize(self.blocks.len() * LANES, 0.0);
        for (block, out) in self.blocks.iter().zip(scores.all.chunks_exact_mut(LANES)) {
            let offset = position - Triple(load(simd, &block.mean));
            let ([x, y, z], [xx, yx, yy, zx, zy, zz]) = (offset.0, load(simd, &block.whitening));
            let white = Triple([x * xx, x.mul_add(yx, y * yy), x.mul_add(zx, y.mul_add(zy, z * zz))]);
            let far = if self.is_distance { offset.dot(offset).sqrt() } else { white.dot(white) * 0.5 };
            let cosine = axis.dot(Triple(load(simd, &block.axis)));
            let [concentration, peak] = load(simd, &[block.concentration, block.peak]);
            let score = cosine.mul_sub(cosine, 1.0).mul_add(concentration, peak - far);
            best = best.max(score);
            score.store_slice(out);
        }
        scores.best = best.reduce_max();
        scores.near.clear();
        for (block, all) in scores.all.chunks_exact(LANES).enumerate() {
            let near = Lanes::from_slice(simd, all).simd_ge(scores.best - NEGLIGIBLE).to_bitmask();
            scores.near.extend(each_lane(near).map(|lane| block * LANES + lane).filter(|patch| *patch < self.count));
        }
    }

    /// Each patch's sums over the samples, shared by density or given whole to the best, and the mean score.
    pub fn gather(&self, samples: &[Sample], is_soft: bool, context: &Context) -> Result<(Vec<Moments>, f64)> {
        const FEWEST_PER_SHARE: usize = 2048;
        let share = |samples: &[Sample]| {
            let (mut moments, mut scores, mut total) = (vec![Moments::default(); self.count], Scores::default(), 0.0);
            for sample in samples {
                self.score(sample, &mut scores);
                let score = if is_soft { scores.log_density() } else { scores.best };
                total += sample.weight * f64::from(score);
                if is_soft {
                    let scale = (scores.best - score).exp();
                    scores
                        .relative()
                        .for_each(|(patch, density)| moments[patch].add(sample, f64::from(density * scale)));
                } else {
                    moments[scores.winner()].add(sample, 1.0);
                }
            }
            context.check().map(|()| (moments, total))
        };
        let shares = samples.par_chunks(samples.len().div_ceil(SHARES).max(FEWEST_PER_SHARE)).map(share);
        let (mut moments, mut total) = (vec![Moments::default(); self.count], 0.0);
        for (part, score) in shares.collect::<Result<Vec<_>>>()? {
            moments.iter_mut().zip(&part).for_each(|(sum, part)| sum.merge(part));
            total += score;
        }
        let weight: f64 = moments.iter().map(|moments| moments.weight).sum();
        Ok((moments, total / weight))
    }
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, rows: &[[f32; LANES]; N]) -> [Lanes<S>; N] {
    let mut loaded = [splat(simd, 0.0); N];
    for (lanes, row) in loaded.iter_mut().zip(rows) {
        *lanes = Lanes::load_array_ref(simd, row);
    }
    loaded
}

pub(super) struct Fitting {
    pub blur: Blur,
    /// Otherwise each sample belongs to its likeliest patch alone.
    pub is_soft: bool,
    pub most_rounds: usize,
}

impl Fitting {
    /// The patches that grow out of `start`, and the mean log density of the samples. A patch that loses all is dropped.
    pub fn run(&self, samples: &[Sample], start: &[Moments], context: &Context) -> Result<(Vec<Patch>, f64)> {
        const SETTLED: f64 = 1e-5;
        let (mut fitted, mut last) = (patches(start, self.blur), f64::MIN);
        for round in 0..self.most_rounds {
            let (moments, score) = Scorer::of_patches(&fitted).gather(samples, self.is_soft, context)?;
            fitted = patches(&moments, self.blur);
            if (score - std::mem::replace(&mut last, score)).abs() < SETTLED {
                break;
            }
            context.progress((round + 1) as f64 / self.most_rounds as f64)?;
        }
        Ok((fitted, last))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::diffusion::watson::distribution::log_peak;

    #[test]
    fn scores_are_the_log_densities_of_the_plain_formula() {
        let mut random = crate::random::stream(2, 0);
        let mut vector = || Vector::from_fn(|_, _| random.random_range(-4.0..4.0));
        let mut patch = |index: usize| {
            let factor = Matrix::from_columns(&[vector(), vector(), vector()]);
            let covariance = factor * factor.transpose() + Matrix::identity();
            Patch {
                weight: 0.05,
                mean: vector(),
                covariance,
                axis: vector().normalize(),
                concentration: 1.0 + index as f64,
            }
        };
        let patches: Vec<Patch> = (0..20).map(&mut patch).collect();
        let (sample, mut scores) =
            (Sample { position: vector(), axis: vector().normalize(), weight: 1.0 }, Scores::default());
        Scorer::of_patches(&patches).score(&sample, &mut scores);
        let density = |patch: &Patch| {
            let offset = sample.position - patch.mean;
            let gaussian = (-0.5 * offset.dot(&(patch.covariance.try_inverse().unwrap() * offset))).exp()
                / (patch.covariance * std::f64::consts::TAU).determinant().sqrt();
            let sine = 1.0 - sample.axis.dot(&patch.axis).powi(2);
            patch.weight * gaussian * (log_peak(patch.concentration) - patch.concentration * sine).exp()
        };
        assert!(
            patches
                .iter()
                .zip(&scores.all)
                .all(|(patch, score)| (density(patch).ln() - f64::from(*score)).abs() < 1e-3)
        );
        assert!((patches.iter().map(density).sum::<f64>().ln() - f64::from(scores.log_density())).abs() < 1e-3);
    }
}
