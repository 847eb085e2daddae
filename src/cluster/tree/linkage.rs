//! Exact average linkage of a bounded number of clusters, by the nearest-neighbour chain.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, splat};
use crate::memory;
use crate::simd::dispatch;

const NEVER: f32 = f32::NEG_INFINITY;
const SCORES_A_TASK: usize = 1 << 16;

/// How close each cluster is to each other; higher is closer.
pub(in crate::cluster) struct Scores {
    size: usize,
    /// An odd number of vectors, so that a column does not crowd into a few sets of the cache.
    stride: usize,
    values: Vec<f32>,
}

/// The cluster at `gone` joins that at `kept`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub kept: usize,
    pub gone: usize,
    pub score: f32,
}

impl Scores {
    /// `fill` gets each row, padded to whole vectors. The scores are finite and symmetric, or will be mirrored.
    pub fn from_rows(size: usize, context: &Context, fill: impl Fn(usize, &mut [f32]) + Sync) -> Result<Self> {
        let stride = (size.div_ceil(LANES) | 1) * LANES;
        let mut values = memory::zeros(size * stride)?;
        values.par_chunks_mut(stride).enumerate().with_min_len(SCORES_A_TASK.div_ceil(stride)).try_for_each(
            |(index, row)| {
                fill(index, row);
                context.check()
            },
        )?;
        Ok(Self { size, stride, values })
    }

    /// With the lower triangle copied to the upper.
    pub fn mirrored(mut self) -> Self {
        for band in (0..self.size).step_by(LANES) {
            for column in 0..(band + LANES).min(self.size) {
                for row in band.max(column)..(band + LANES).min(self.size) {
                    self.values[column * self.stride + row] = self.values[row * self.stride + column];
                }
            }
        }
        self
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &self.values[index * self.stride..][..self.stride]
    }

    /// Joins all clusters, which have these `sizes`. A link comes after, and scores no more than, those under it.
    pub(super) fn link(mut self, sizes: Vec<f32>, context: &Context) -> Result<Vec<Link>> {
        dispatch!(simd => self.follow_chain(simd, sizes, context))
    }

    #[inline(always)]
    fn follow_chain<S: Simd>(&mut self, simd: S, mut sizes: Vec<f32>, context: &Context) -> Result<Vec<Link>> {
        (0..self.size).for_each(|index| self.values[index * self.stride + index] = NEVER);
        // Added to a row, this hides the clusters that are gone.
        let mut hidden: Vec<f32> = (0..self.stride).map(|index| if index < self.size { 0.0 } else { NEVER }).collect();
        let mut alive: Vec<usize> = (0..self.size).collect();
        let (mut chain, mut links) = (Vec::new(), Vec::with_capacity(self.size));
        while alive.len() > 1 {
            let last = chain.pop().unwrap_or(alive[0]);
            let (nearest, score) = highest(simd, self.row(last), &hidden);
            let Some(previous) = chain.pop_if(|previous| self.row(last)[*previous] >= score) else {
                chain.extend([last, nearest]);
                continue;
            };
            let (kept, gone) = (last.min(previous), last.max(previous));
            links.push(Link { kept, gone, score });
            hidden[gone] = NEVER;
            alive.remove(alive.partition_point(|index| *index < gone));
            sizes[kept] += sizes[gone];
            self.blend(kept, gone, sizes[gone] / sizes[kept], &alive);
            context.check()?;
        }
        Ok(links)
    }

    #[inline(always)]
    fn blend(&mut self, kept: usize, gone: usize, share: f32, alive: &[usize]) {
        let (before, after) = self.values.split_at_mut(gone * self.stride);
        for (own, other) in before[kept * self.stride..][..self.stride].iter_mut().zip(&*after) {
            // The chain relies on a mean never being above both its parts, even by rounding.
            let (mean, higher) = (*own * (1.0 - share) + other * share, if *own > *other { *own } else { *other });
            *own = if mean < higher { mean } else { higher };
        }
        self.values[kept * self.stride + kept] = NEVER;
        for other in alive {
            self.values[other * self.stride + kept] = self.values[kept * self.stride + other];
        }
    }
}

/// The first place of the highest score that is not hidden, and that score.
#[inline(always)]
fn highest<S: Simd>(simd: S, row: &[f32], hidden: &[f32]) -> (usize, f32) {
    let (mut best, mut places) = (splat(simd, NEVER), splat(simd, 0.0));
    let mut place = Lanes::from_slice(simd, &std::array::from_fn::<_, LANES, _>(|lane| lane as f32));
    for (scores, hidden) in row.as_chunks::<LANES>().0.iter().zip(hidden.as_chunks::<LANES>().0) {
        let scores = Lanes::from_slice(simd, scores) + Lanes::from_slice(simd, hidden);
        places = scores.simd_gt(best).select(place, places);
        best = best.max(scores);
        place += LANES as f32;
    }
    let score = best.reduce_max();
    (best.simd_eq(score).select(places, splat(simd, f32::MAX)).reduce_min() as usize, score)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_chain_gives_the_tree_of_always_merging_the_closest_pair() {
        const SIZE: usize = 45;
        let score = |a: usize, b: usize| crate::random::stream(a.min(b) as u64, a.max(b) as u64).random::<f32>();
        let mut clusters: Vec<Vec<usize>> = (0..SIZE).map(|index| vec![index]).collect();
        let mut expected = Vec::new();
        while clusters.len() > 1 {
            let mean = |a: &[usize], b: &[usize]| {
                a.iter().flat_map(|a| b.iter().map(|b| score(*a, *b))).sum::<f32>() / (a.len() * b.len()) as f32
            };
            let pairs = (0..clusters.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
            let scored = pairs.map(|(a, b)| (a, b, mean(&clusters[a], &clusters[b])));
            let (a, b, best) = scored.max_by(|x, y| x.2.total_cmp(&y.2)).unwrap();
            let gone = clusters.remove(b);
            expected.push((clusters[a][0], gone[0], best));
            clusters[a].extend(gone);
        }
        let context = Context::default();
        let lower = |index: usize, row: &mut [f32]| (0..index).for_each(|other| row[other] = score(index, other));
        let scores = Scores::from_rows(SIZE, &context, lower).unwrap().mirrored();
        let mut links = scores.link(vec![1.0; SIZE], &context).unwrap();
        links.sort_by(|a, b| b.score.total_cmp(&a.score));
        assert_eq!(links.len(), expected.len());
        for (link, (kept, gone, score)) in links.iter().zip(expected) {
            assert!((link.kept, link.gone) == (kept, gone) && (link.score - score).abs() < 1e-5);
        }
    }
}
