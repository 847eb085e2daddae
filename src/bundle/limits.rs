//! The outlier class: how far from each bundle a streamline may lie and still belong to it.
//!
//! A limit joins two spreads: that of the bundle's own lines in the template, and that by which this subject
//! differs from the template everywhere.

use rayon::prelude::*;

use super::candidates::{Candidate, Candidates};
use super::matcher::{Matcher, Metric, Only};
use super::model::{Model, SubBundle};
use super::tuning::{
    EXCESSES_TO_LIMIT, LONE_LINE_SPREAD_MM, MAX_EXCESS_MM, NARROWEST_MM, PRIOR_LINES, SPREAD_QUANTILE,
    SPREADS_TO_LIMIT, TIE_FROM_MM, WIDEST_MM,
};
use crate::sampling::{quantile, spread_sample};

/// The excess settles within these.
const ROUNDS: usize = 10;
/// The sample from which the excess is measured.
const LINES: usize = 20_000;

pub(super) struct Limits {
    of_bundle: Vec<f32>,
    /// Bundles whose distances differ by less than this cannot be told apart in this subject, and share a streamline.
    pub tie_mm: f32,
    /// By how much the subject differs from the template everywhere.
    pub excess_mm: f32,
}

impl Limits {
    pub fn new(model: &Model, metric: Metric, candidates: &[Candidates]) -> Self {
        let own = own_distances(model, metric);
        let overall = quantile(own.concat(), SPREAD_QUANTILE).unwrap_or(LONE_LINE_SPREAD_MM);
        let spread = |own: &Vec<f32>| {
            let lines = own.len() as f32;
            (quantile(own.clone(), SPREAD_QUANTILE).unwrap_or(0.0) * lines + overall * PRIOR_LINES)
                / (lines + PRIOR_LINES)
        };
        let spreads: Vec<_> = own.iter().map(spread).collect();
        let usual: Vec<_> = own.into_iter().map(|own| quantile(own, 0.5).unwrap_or(overall)).collect();
        let mut distances = vec![Vec::new(); model.bundles];
        for best in spread_sample(candidates.len(), LINES).into_iter().filter_map(|line| candidates[line].iter().next())
        {
            distances[best.bundle as usize].push(best.distance);
        }
        distances.iter_mut().for_each(|distances| distances.sort_unstable_by(f32::total_cmp));
        let limit = |bundle: usize, excess: f32| {
            (SPREADS_TO_LIMIT * spreads[bundle]).hypot(EXCESSES_TO_LIMIT * excess).clamp(NARROWEST_MM, WIDEST_MM)
        };
        let own_excess = |bundle: usize, excess: f32| {
            let inside = distances[bundle].partition_point(|distance| *distance < limit(bundle, excess));
            Some((distances[bundle][..inside].get(inside / 2)?.powi(2) - usual[bundle].powi(2)).max(0.0).sqrt())
        };
        // From tight limits outwards, so that neighbours which the template lacks stay outliers.
        let excess = (0..ROUNDS).fold(0.0, |excess, _| {
            let each = (0..model.bundles).filter_map(|bundle| own_excess(bundle, excess)).collect();
            quantile(each, 0.5).unwrap_or(f32::MAX).min(MAX_EXCESS_MM)
        });
        let of_bundle = (0..model.bundles).map(|bundle| limit(bundle, excess)).collect();
        Self { of_bundle, tie_mm: (excess - TIE_FROM_MM).max(0.0), excess_mm: excess }
    }

    pub fn bundles(&self) -> usize {
        self.of_bundle.len()
    }

    /// A distance as a share of its bundle's limit.
    pub fn share(&self, candidate: &Candidate) -> f32 {
        candidate.distance / self.of_bundle[candidate.bundle as usize]
    }
}

/// For each bundle, how far each of its own lines lies from the rest of it.
fn own_distances(model: &Model, metric: Metric) -> Vec<Vec<f32>> {
    let of_sub_bundle = |matcher: &mut Matcher, sub_bundle: &SubBundle| -> Vec<f32> {
        let distance = |exemplar: usize| {
            let only = Only::Fellows { bundle: sub_bundle.bundle, exemplar };
            Some(matcher.matches(&model.exemplars[exemplar].curve, only).first()?.distance)
        };
        sub_bundle.exemplars.clone().filter_map(distance).collect()
    };
    let distances: Vec<_> =
        model.sub_bundles.par_iter().map_init(|| Matcher::new(model, metric), of_sub_bundle).collect();
    let mut own = vec![Vec::new(); model.bundles];
    model
        .sub_bundles
        .iter()
        .zip(distances)
        .for_each(|(sub_bundle, distances)| own[sub_bundle.bundle].extend(distances));
    own
}
