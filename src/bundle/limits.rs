//! The outlier class: how far from each bundle a streamline may lie and still belong to it.
//!
//! A limit joins two spreads: that of the bundle's own lines in the template, and that by which this subject
//! differs from the template everywhere.

use rayon::prelude::*;

use super::matcher::{Matcher, Metric, Only};
use super::model::{Model, SubBundle};
use super::rivals::{Rival, Rivals, WIDEST_MM};
use crate::sampling::{quantile, spread_sample};

/// A bundle's spread is this quantile of its lines' distances to the rest of it.
const SPREAD_QUANTILE: f32 = 0.8;
/// The template's overall spread counts as this many lines of each bundle.
const PRIOR_LINES: f32 = 10.0;
const LONE_LINE_SPREAD_MM: f32 = 3.0;
const SPREADS_TO_LIMIT: f32 = 2.0;
const EXCESSES_TO_LIMIT: f32 = 2.0;
/// Real tractograms have no gaps between bundles, so there the excess would grow without end.
const MAX_EXCESS_MM: f32 = 3.0;
/// Below this excess a subject is close enough to the template for the nearest bundle to be the right one.
const TIE_FROM_MM: f32 = 1.5;
/// However regular a template is, registration and tracking are not exact.
const NARROWEST_MM: f32 = 3.0;
const ROUNDS: usize = 10;
const LINES: usize = 20_000;

pub(super) struct Limits {
    of_bundle: Vec<f32>,
    /// Bundles whose distances differ by less than this cannot be told apart in this subject, and share a streamline.
    pub tie_mm: f32,
    /// By how much the subject differs from the template everywhere.
    pub excess_mm: f32,
}

impl Limits {
    pub fn new(model: &Model, metric: Metric, rivals: &[Rivals]) -> Self {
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
        for best in spread_sample(rivals.len(), LINES).into_iter().filter_map(|line| rivals[line].iter().next()) {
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
    pub fn share(&self, rival: &Rival) -> f32 {
        rival.distance / self.of_bundle[rival.bundle as usize]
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
