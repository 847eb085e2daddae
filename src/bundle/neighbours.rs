//! The pull towards the subject's own data (eq. 10 of Xu et al. 2009): a streamline is judged together with those of
//! the subject that run beside it. The fringe of a well-matched bundle stays, and a neighbour that only grazes the
//! template goes.

use rayon::prelude::*;

use super::candidates::Candidates;
use super::curve::Curve;
use super::index::{Index, Shortlist};
use super::limits::Limits;
use super::tuning::{FARTHEST_SHARE, IN_DOUBT, LEAST_EXCESS_MM, OWN_WEIGHT, RADIUS_OVER_EXCESS};
use crate::sampling::spread_sample;
use crate::simd::dispatch;

/// The sample in which neighbours are sought.
const LINES_A_BUNDLE: usize = 400;
const LINES_A_TASK: usize = 256;

/// Some of the streamlines that are nearest to one bundle, each with its distance as a share of the limit.
struct Neighbourhood {
    index: Index,
    shares: Vec<f32>,
}

pub(super) struct Neighbours {
    neighbourhoods: Vec<Neighbourhood>,
    radius: f32,
}

impl Neighbours {
    /// `curve` gives each streamline in the template's space.
    pub fn new(candidates: &[Candidates], limits: &Limits, curve: impl Fn(usize) -> Option<Curve> + Sync) -> Self {
        let mut members = vec![Vec::new(); limits.bundles()];
        for (line, best) in
            candidates.iter().enumerate().filter_map(|(line, candidates)| Some((line, candidates.iter().next()?)))
        {
            members[best.bundle as usize].push((line, limits.share(best).min(FARTHEST_SHARE)));
        }
        let neighbourhood = |members: &Vec<(usize, f32)>| {
            let chosen = spread_sample(members.len(), LINES_A_BUNDLE).into_iter().map(|at| members[at]);
            let (curves, shares): (Vec<_>, _) = chosen.filter_map(|(line, share)| Some((curve(line)?, share))).unzip();
            Neighbourhood { index: Index::new(&curves), shares }
        };
        let radius = RADIUS_OVER_EXCESS * (limits.excess_mm - LEAST_EXCESS_MM);
        Self { neighbourhoods: members.par_iter().map(neighbourhood).collect(), radius }
    }

    /// Scales the distances of each streamline in doubt towards those of its neighbours.
    pub fn smooth(
        &self,
        candidates: &mut [Candidates],
        limits: &Limits,
        curve: impl Fn(usize) -> Option<Curve> + Sync,
    ) {
        if self.radius <= 0.0 {
            return;
        }
        let lines = candidates.par_iter_mut().enumerate().with_min_len(LINES_A_TASK);
        lines.for_each_init(Shortlist::default, |found, (line, candidates)| {
            let Some(best) = candidates.iter().next().filter(|best| IN_DOUBT.contains(&limits.share(best))) else {
                return;
            };
            let (neighbourhood, own) = (&self.neighbourhoods[best.bundle as usize], limits.share(best));
            let Some(curve) = curve(line) else { return };
            dispatch!(simd => {
                neighbourhood.index.search(simd, &curve, self.radius, self.radius, found);
            });
            let (mut sum, mut total) = (OWN_WEIGHT * own, OWN_WEIGHT);
            for near in &found.neighbours {
                let weight = (1.0 - near.gap_squared / self.radius.powi(2)).powi(2);
                (sum, total) = (sum + weight * neighbourhood.shares[near.centre], total + weight);
            }
            candidates.scale(sum / total / own);
        });
    }
}
