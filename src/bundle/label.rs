//! The last E-step: which bundles each streamline belongs to, and how surely.

use rayon::prelude::*;

use super::align::Alignment;
use super::curve::Curve;
use super::matcher::{MAX_RIVALS, Matcher, Metric, Only};
use super::model::Model;
use super::{Labels, tune};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::quantile;
use crate::tracts::Tracts;

const LINES_A_TASK: usize = 512;
const NO_BUNDLE: u32 = u32::MAX;

/// The nearest bundles of one streamline with their distances, nearest first.
type Rivals = [(u32, f32); MAX_RIVALS];

pub(super) fn label(model: &Model, alignment: &Alignment, tracts: &Tracts, context: &Context) -> Result<Labels> {
    let metric = Metric { rivals: MAX_RIVALS, ..alignment.noise.metric(10.0) };
    let own = own_distances(model, metric);
    let rivals = measure(model, metric, alignment, tracts, context)?;
    let all: Vec<f32> = own.iter().flatten().copied().collect();
    let overall = quantile(all.clone(), 0.8).unwrap_or(3.0);
    let prior = tune("PRIOR", 10.0);
    let spreads: Vec<f32> = own
        .iter()
        .map(|own| {
            (quantile(own.clone(), 0.8).unwrap_or(0.0) * own.len() as f32 + overall * prior)
                / (own.len() as f32 + prior)
        })
        .collect();
    let medians: Vec<f32> = own.iter().map(|own| quantile(own.clone(), 0.5).unwrap_or(overall)).collect();
    let mut excess = 0.0_f32;
    let mut limits = Vec::new();
    for _ in 0..10 {
        limits = spreads
            .iter()
            .map(|spread| (tune("ALPHA", 1.8) * spread).hypot(tune("BETA", 2.0) * excess).min(tune("CAP", 9.0)))
            .collect();
        let mut inside = vec![Vec::new(); model.bundles];
        for (bundle, distance) in rivals.iter().map(|rivals| rivals[0]).filter(|rival| rival.0 != NO_BUNDLE) {
            if distance < limits[bundle as usize] {
                inside[bundle as usize].push(distance);
            }
        }
        let each = inside
            .into_iter()
            .zip(&medians)
            .filter_map(|(inside, own)| Some(quantile(inside, 0.5)?.powi(2) - own * own));
        excess = quantile(each.collect(), 0.5).unwrap_or(0.0).max(0.0).sqrt().min(tune("XCAP", 3.0));
    }
    if tune("V", 0.0) > 0.0 {
        eprintln!("overall {overall:.2} excess {excess:.2} limits {:.2?}", quantile(limits.clone(), 0.5));
    }
    let mut labels = Labels { members: vec![Vec::new(); model.bundles], best: Vec::new(), membership: Vec::new() };
    let overlap = tune("OVERLAP", 0.0) * (excess - 1.5).max(0.0);
    for (line, rivals) in rivals.iter().enumerate() {
        let inside = |rival: &&(u32, f32)| rival.0 != NO_BUNDLE && rival.1 < limits[rival.0 as usize];
        let best = rivals.first().filter(inside);
        for rival in rivals.iter().filter(inside).filter(|rival| best.is_some() && rival.1 <= rivals[0].1 + overlap) {
            labels.members[rival.0 as usize].push(line as u32);
        }
        labels.best.push(best.map(|best| best.0));
        labels.membership.push(best.map_or(0.0, |best| 1.0 - (best.1 / limits[best.0 as usize]).powi(2)));
    }
    Ok(labels)
}

/// For each bundle, how far each of its own lines lies from the rest of it.
fn own_distances(model: &Model, metric: Metric) -> Vec<Vec<f32>> {
    let of_sub_bundle = |matcher: &mut Matcher, sub_bundle: &super::model::SubBundle| -> Vec<f32> {
        let distance = |exemplar: usize| {
            let matches = matcher.matches(&model.exemplars[exemplar].curve, Only::OthersThan(exemplar));
            Some(matches.iter().find(|found| found.bundle == sub_bundle.bundle)?.distance)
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

fn measure(
    model: &Model,
    metric: Metric,
    alignment: &Alignment,
    tracts: &Tracts,
    context: &Context,
) -> Result<Vec<Rivals>> {
    let mut rivals = vec![[(NO_BUNDLE, f32::INFINITY); MAX_RIVALS]; tracts.len()];
    let counter = context.counter(tracts.len());
    rivals.par_chunks_mut(LINES_A_TASK).enumerate().try_for_each(|(task, chunk)| {
        let mut matcher = Matcher::new(model, metric);
        for (offset, rivals) in chunk.iter_mut().enumerate() {
            let Some(curve) = Curve::of(tracts.line(task * LINES_A_TASK + offset)) else { continue };
            for (rival, found) in rivals.iter_mut().zip(matcher.matches(&alignment.apply(&curve), Only::All)) {
                *rival = (found.bundle as u32, found.distance);
            }
        }
        counter.add(chunk.len())
    })?;
    Ok(rivals)
}
