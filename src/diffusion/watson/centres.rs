//! Hard clustering by distance plus a multiple of the squared sine: k-means, and DP-means (Kulis 2012).

use rand::RngExt;
use rand::seq::SliceRandom;

use super::mixture::{Scorer, Scores};
use super::patch::Moments;
use super::samples::{Centre, Sample};
use crate::context::Context;
use crate::error::Result;
use crate::random;

const MOST_ROUNDS: usize = 12;

pub(super) fn centres(moments: &[Moments]) -> Vec<Centre> {
    let held = moments.iter().filter(|moments| moments.weight > 0.0);
    held.map(|moments| Centre { position: moments.mean(), axis: moments.axis().0 }).collect()
}

pub(super) struct Clustering {
    /// What a right angle costs, in mm.
    pub angle_weight: f64,
    pub seed: u64,
}

impl Clustering {
    /// The sums of each cluster. A sample that costs more than `opening` in all of them starts another, up to `most`.
    pub fn dp_means(&self, samples: &[Sample], opening: f64, most: usize, context: &Context) -> Result<Vec<Moments>> {
        // In the order of a raster, every new centre would lie on the edge of what has been seen.
        let mut order: Vec<&Sample> = samples.iter().collect();
        order.shuffle(&mut random::stream(self.seed, 0));
        let (mut moments, mut scores) = (Vec::new(), Scores::default());
        for round in 0..MOST_ROUNDS {
            let mut scorer = Scorer::of_centres(&centres(&moments), self.angle_weight);
            moments = vec![Moments::default(); scorer.count()];
            for sample in &order {
                scorer.score(sample, &mut scores);
                let mut cluster = scores.winner();
                if f64::from(-scores.best) > opening && scorer.count() < most {
                    cluster = scorer.count();
                    scorer.push_centre(&Centre::from(*sample), self.angle_weight);
                    moments.push(Moments::default());
                }
                moments[cluster].add(sample, 1.0);
                context.check()?;
            }
            context.progress((round + 1) as f64 / MOST_ROUNDS as f64)?;
        }
        Ok(moments)
    }

    /// The sums of `count` clusters, or of fewer if the samples do not differ enough.
    pub fn k_means(&self, samples: &[Sample], count: usize, context: &Context) -> Result<Vec<Moments>> {
        let mut current = self.spread_centres(samples, count, context)?;
        let mut moments = Vec::new();
        for round in 0..MOST_ROUNDS {
            moments = Scorer::of_centres(&current, self.angle_weight).gather(samples, false, context)?.0;
            current = centres(&moments);
            context.progress((round + 1) as f64 / MOST_ROUNDS as f64)?;
        }
        Ok(moments)
    }

    /// k-means++: each centre is drawn in proportion to a sample's squared cost at the nearest earlier one.
    fn spread_centres(&self, samples: &[Sample], count: usize, context: &Context) -> Result<Vec<Centre>> {
        const CANDIDATES_PER_CENTRE: usize = 200;
        let mut random = random::stream(self.seed, 0);
        let candidates: Vec<&Sample> =
            (0..count * CANDIDATES_PER_CENTRE).map(|_| &samples[random.random_range(0..samples.len())]).collect();
        let (mut costs, mut chosen) = (vec![f64::from(f32::MAX); candidates.len()], Vec::new());
        while chosen.len() < count {
            let mut left = random.random::<f64>() * costs.iter().sum::<f64>();
            let Some(index) = costs.iter().position(|cost| {
                left -= cost;
                left < 0.0
            }) else {
                break;
            };
            let centre = Centre::from(candidates[index]);
            for (cost, sample) in costs.iter_mut().zip(&candidates) {
                let turn = sample.axis.cross(&centre.axis).norm_squared();
                *cost = cost.min(((sample.position - centre.position).norm() + self.angle_weight * turn).powi(2));
            }
            chosen.push(centre);
            context.check()?;
        }
        Ok(chosen)
    }
}
