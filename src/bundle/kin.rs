//! The pull towards the subject's own data (eq. 10 of Xu et al. 2009): a streamline is judged together with those of
//! the subject that run beside it. The fringe of a well-matched bundle stays, and a neighbour that only grazes the
//! template goes.

use std::ops::Range;

use rayon::prelude::*;

use super::curve::Curve;
use super::index::{Index, Shortlist};
use super::limits::Limits;
use super::rivals::Rivals;
use crate::sampling::spread_sample;

const LINES_A_BUNDLE: usize = 400;
const LINES_A_TASK: usize = 256;
/// A streamline's own distance counts as this many of its kin.
const OWN_WEIGHT: f32 = 0.5;
/// Kin beyond this share of their limit are simply outside.
const FARTHEST_SHARE: f32 = 2.0;
/// Only streamlines at these shares of their limit can change sides.
const IN_DOUBT: Range<f32> = 0.6..1.5;
/// Kin are sought the wider, the more the subject differs from the template. Where it hardly does, the template's own
/// borders are the better guide.
const RADIUS_OVER_EXCESS: f32 = 7.0;
const LEAST_EXCESS_MM: f32 = 0.7;

/// Some of the streamlines that are nearest to one bundle, each with its distance as a share of the limit.
struct Family {
    index: Index,
    shares: Vec<f32>,
}

pub(super) struct Kin {
    families: Vec<Family>,
    radius: f32,
}

impl Kin {
    /// `curve` gives each streamline in the template's space.
    pub fn new(rivals: &[Rivals], limits: &Limits, curve: impl Fn(usize) -> Option<Curve> + Sync) -> Self {
        let mut members = vec![Vec::new(); limits.bundles()];
        for (line, best) in rivals.iter().enumerate().filter_map(|(line, rivals)| Some((line, rivals.iter().next()?))) {
            members[best.bundle as usize].push((line, limits.share(best).min(FARTHEST_SHARE)));
        }
        let family = |members: &Vec<(usize, f32)>| {
            let chosen = spread_sample(members.len(), LINES_A_BUNDLE).into_iter().map(|at| members[at]);
            let (curves, shares): (Vec<_>, _) = chosen.filter_map(|(line, share)| Some((curve(line)?, share))).unzip();
            Family { index: Index::new(&curves), shares }
        };
        let radius = RADIUS_OVER_EXCESS * (limits.excess_mm - LEAST_EXCESS_MM);
        Self { families: members.par_iter().map(family).collect(), radius }
    }

    /// Scales the distances of each streamline in doubt towards those of its kin.
    pub fn pull(&self, rivals: &mut [Rivals], limits: &Limits, curve: impl Fn(usize) -> Option<Curve> + Sync) {
        if self.radius <= 0.0 {
            return;
        }
        let lines = rivals.par_iter_mut().enumerate().with_min_len(LINES_A_TASK);
        lines.for_each_init(Shortlist::default, |found, (line, rivals)| {
            let Some(best) = rivals.iter().next().filter(|best| IN_DOUBT.contains(&limits.share(best))) else { return };
            let (family, own) = (&self.families[best.bundle as usize], limits.share(best));
            let Some(curve) = curve(line) else { return };
            fearless_simd::dispatch!(crate::simd::level(), simd => {
                family.index.search(simd, &curve, self.radius, self.radius, found);
            });
            let (mut sum, mut total) = (OWN_WEIGHT * own, OWN_WEIGHT);
            for near in &found.neighbours {
                let weight = (1.0 - near.gap_squared / self.radius.powi(2)).powi(2);
                (sum, total) = (sum + weight * family.shares[near.centre], total + weight);
            }
            rivals.scale(sum / total / own);
        });
    }
}
