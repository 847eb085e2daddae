//! Registration and bundling in one EM: matches pull the spline, and the spline improves the matches.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::warp::{Pull, Warp};
use crate::bundle::curve::{Curve, POINTS};
use crate::bundle::lattice::Lattice;
use crate::bundle::matcher::{Match, Metric, best_matches};
use crate::bundle::model::Model;
use crate::bundle::sampling::spread_sample;
use crate::bundle::tune;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Region, Spline};

/// Streamlines farther than this from every bundle after the pose is found take no further part.
const HORIZON_MM: f32 = 14.0;
const END_WEIGHTS: std::ops::RangeInclusive<f32> = 0.08..=0.45;

/// Bending stiffness, the least blur in mm, iterations, and the share of the sample that is used.
const STAGES: [(f64, f32, usize, usize); 5] =
    [(1e4, 6.0, 3, 3), (100.0, 5.0, 3, 3), (20.0, 4.0, 3, 2), (4.0, 3.0, 3, 2), (1.0, 2.0, 4, 1)];

/// The way from the subject into the template's space: `pose`, then `spline`, for which `lattice` stands in.
pub(super) struct Alignment {
    pub pose: Affine,
    pub spline: Spline,
    pub lattice: Lattice,
    pub end_weight: f32,
}

impl Alignment {
    pub fn apply(&self, curve: &Curve) -> Curve {
        self.lattice.apply_to_curve(&curve.map(|point| self.pose.apply(point)))
    }
}

/// `None` if no streamline comes near the template.
pub(super) fn align(
    model: &Model,
    subject: &[Curve],
    pose: Affine,
    lesion: Option<&Region>,
    context: &Context,
) -> Result<Option<Alignment>> {
    let mut metric = Metric { end_weight: 0.2, stiffness: tune("RSTIFF", 1.0), rivals: 1, horizon: HORIZON_MM };
    let chosen = choose(model, metric, subject, &pose);
    if chosen.is_empty() {
        return Ok(None);
    }
    let posed: Vec<_> = chosen.iter().map(|curve| curve.map(|point| pose.apply(point))).collect();
    let in_lesion =
        |curve: &Curve| std::array::from_fn(|point| lesion.is_some_and(|lesion| lesion.contains(curve.vector(point))));
    let ignored: Vec<[bool; POINTS]> = chosen.iter().map(in_lesion).collect();
    let mut warp = Warp::new(&posed)?;
    let counter = context.counter(STAGES.iter().map(|stage| stage.2).sum());
    let mut noise = 0.0_f32;
    for (stiffness, least_blur, iterations, stride) in STAGES {
        let stride = stride.min(posed.len() / 1500).max(1);
        for iteration in 0..iterations + tune("MORE", 0.0) as usize {
            let lines: Vec<_> = (iteration % stride..posed.len()).step_by(stride).collect();
            let matches =
                best_matches(model, metric, lines.len(), |line| warp.lattice.apply_to_curve(&posed[lines[line]]));
            let blur = (least_blur * tune("BLUR", 1.0)).max(noise * tune("NBLUR", 1.0));
            let weights = weigh(model, &matches, blur);
            let pulls = gather_pulls(&warp, metric.end_weight, &matches, &weights, |line| {
                (&posed[lines[line]], &ignored[lines[line]])
            });
            let ragged;
            (noise, ragged) = typical_residuals(&matches, &weights);
            let total: f32 = weights.iter().sum();
            let stiffness = stiffness * f64::from(tune("LAMBDA", 1.0) * (noise / 2.0).max(1.0).powf(tune("NPOW", 2.0)));
            warp.fit(&pulls, stiffness);
            metric.end_weight = (tune("EW", 0.5) * (noise / ragged.max(1e-3)).powf(tune("EWP", 1.3)))
                .clamp(*END_WEIGHTS.start(), *END_WEIGHTS.end());
            if tune("V", 0.0) > 0.0 {
                eprintln!(
                    "n {} total {total:.0} noise {noise:.2} ragged {ragged:.2} w {:.2}",
                    lines.len(),
                    metric.end_weight
                );
            }
            counter.add(1)?;
        }
    }
    let (spline, lattice) = warp.finish();
    Ok(Some(Alignment { pose, spline, lattice, end_weight: metric.end_weight }))
}

/// The streamlines to register with: those near the template, thinned where a sub-bundle has many.
fn choose(model: &Model, metric: Metric, subject: &[Curve], pose: &Affine) -> Vec<Curve> {
    let matches = best_matches(model, metric, subject.len(), |line| subject[line].map(|point| pose.apply(point)));
    let mut homes = vec![Vec::new(); model.sub_bundles.len()];
    for (line, found) in matches.iter().enumerate() {
        if let Some(found) = found.filter(|found| found.distance < HORIZON_MM) {
            homes[found.sub_bundle].push(line);
        }
    }
    let budget = tune("BUDGET", 8000.0) as usize;
    let taken = |cap: usize| homes.iter().map(|home| home.len().min(cap)).sum::<usize>();
    let cap = (1..budget).find(|cap| taken(*cap) >= budget.min(taken(usize::MAX))).unwrap_or(budget);
    homes.iter().flat_map(|home| spread_sample(home.len(), cap).into_iter().map(|index| subject[home[index]])).collect()
}

/// Each match's pull: less for a far one, and shared out so that a sub-bundle pulls by its size in the template.
fn weigh(model: &Model, matches: &[Option<Match>], blur: f32) -> Vec<f32> {
    let likelihood = |found: &Match| (1.0 + (found.distance / blur).powi(2) / 2.0).powi(-3);
    let (mut support, mut best) = (vec![0.0; model.sub_bundles.len()], vec![0.0_f32; model.sub_bundles.len()]);
    for found in matches.iter().flatten() {
        support[found.sub_bundle] += likelihood(found);
        best[found.sub_bundle] = best[found.sub_bundle].max(likelihood(found));
    }
    let weight = |found: &Match| {
        let size = (model.sub_bundles[found.sub_bundle].exemplars.len() as f32).sqrt();
        likelihood(found) * size * best[found.sub_bundle] / (support[found.sub_bundle] + 0.5)
    };
    matches.iter().map(|found| found.as_ref().map_or(0.0, weight)).collect()
}

/// The weighted medians of the distance across the line, and of the shortfall at an end, in mm.
fn typical_residuals(matches: &[Option<Match>], weights: &[f32]) -> (f32, f32) {
    let median = |value: &dyn Fn(&Match) -> f32| {
        let mut pairs: Vec<_> =
            matches.iter().zip(weights).filter_map(|(found, weight)| Some((value(found.as_ref()?), *weight))).collect();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = pairs.iter().map(|pair| pair.1).sum::<f32>() / 2.0;
        pairs
            .iter()
            .find(|pair| {
                left -= pair.1;
                left <= 0.0
            })
            .map_or(0.0, |pair| pair.0)
    };
    (
        median(&|found| found.residual.across.gap_squared(&Curve::default()).sqrt()),
        median(&|found| found.residual.shortfall[0].hypot(found.residual.shortfall[1]) / std::f32::consts::SQRT_2),
    )
}

fn gather_pulls<'a>(
    warp: &Warp,
    end_weight: f32,
    matches: &[Option<Match>],
    weights: &[f32],
    line: impl Fn(usize) -> (&'a Curve, &'a [bool; POINTS]) + Sync,
) -> Vec<Pull> {
    /// A fixed number of partial sums keeps the result the same at any thread count.
    const SUMS: usize = 8;
    let slack = tune("SLACK", 0.02);
    let end_firmness = end_weight * end_weight * POINTS as f32 * tune("ENDF", 0.5);
    let partial = |part: usize| {
        let mut pulls = warp.no_pulls();
        for index in part * matches.len() / SUMS..(part + 1) * matches.len() / SUMS {
            let Some(found) = &matches[index] else { continue };
            let (curve, ignored) = line(index);
            let tangents = curve.tangents();
            for point in (0..POINTS).filter(|point| !ignored[*point]) {
                let (tangent, across) =
                    (Vector3::from(tangents.point(point)), Vector3::from(found.residual.across.point(point)));
                let (along, outwards) = match point {
                    0 => (end_firmness, -found.residual.shortfall[0]),
                    _ if point == POINTS - 1 => (end_firmness, found.residual.shortfall[1]),
                    _ => (slack, 0.0),
                };
                let firmness = Matrix3::identity() + tangent * tangent.transpose() * (along - 1.0);
                let force = tangent * (along * outwards + across.dot(&tangent)) - across;
                let weight = weights[index];
                warp.add_pull(
                    &mut pulls,
                    curve.point(point),
                    &Pull { firmness: firmness * weight, force: force * weight },
                );
            }
        }
        pulls
    };
    let partials: Vec<_> = (0..SUMS).into_par_iter().map(partial).collect();
    let mut pulls = warp.no_pulls();
    for (total, part) in partials.iter().flat_map(|partial| partial.iter().enumerate()) {
        pulls[total].firmness += part.firmness;
        pulls[total].force += part.force;
    }
    pulls
}
