//! Unified fibre bundling and registration as published (Xu, Anderson, Gore and Ding 2009): one Gaussian a bundle,
//! and as many streamlines in each as the template has.

mod central;
mod gaussian;
mod landmarks;

use std::collections::{BTreeMap, BinaryHeap};

use rayon::prelude::*;

pub(crate) use self::central::central_fibres;
use self::gaussian::{Fibre, Gaussian, Member, POINTS, mean, scatter};
use self::landmarks::{Goal, SplineFit};
use super::Labels;
use crate::context::Context;
use crate::error::Result;
use crate::options::{Param, options};
use crate::space::{Affine, Map, Region, Spline, Transform, Vector, to_point, to_vector};
use crate::tracts::{Tracts, resample};

/// Of the EM, before the spline.
const RIGID_ITERATIONS: usize = 7;
/// Of the EM, as the spline is relaxed.
const SPLINE_ITERATIONS: usize = 8;
/// The weight of the bending energy at the start: nearly affine.
const FIRST_LAMBDA: f64 = 1e4;

options! {
    pub(crate) struct UfibreOptions {
        /// For ufibre, the paper's C, fixed through all iterations: how far a bundle is held to the moved template,
        /// from 0, where it follows the subject's streamlines alone, to 1.
        template_weight: f64 = Param::number("Weight of the template", 0.5, 0.0..=1.0).only_for("method", &["ufibre"]),
    }
}

struct Bundle {
    group: usize,
    fibres: Vec<Fibre>,
}

/// A subject's fibre that a bundle retains.
#[derive(Clone, Copy)]
struct Retained {
    line: usize,
    reversed: bool,
    membership: f64,
}

fn fibre_of(tracts: &Tracts, line: usize) -> Option<Fibre> {
    Some(resample(tracts.line(line))).filter(|fibre| fibre.as_flattened().iter().all(|value| value.is_finite()))
}

/// The labels, and the transform from the template to the subject. `start` is a first guess at it.
pub(super) fn bundle(
    tracts: &Tracts,
    template: &Tracts,
    start: Affine,
    template_weight: f64,
    lesion: Option<&Region>,
    context: &Context,
) -> Result<(Labels, Transform)> {
    context.allow_for(tracts.len() * size_of::<Fibre>())?;
    let subject: Vec<_> = (0..tracts.len())
        .into_par_iter()
        .map(|line| fibre_of(tracts, line).unwrap_or([[f32::NAN; 3]; POINTS]))
        .collect();
    let of_group = |members: &[u32]| members.iter().filter_map(|member| fibre_of(template, *member as usize)).collect();
    let groups =
        template.groups.iter().enumerate().map(|(group, named)| Bundle { group, fibres: of_group(&named.members) });
    let bundles: Vec<_> = groups.filter(|bundle| !bundle.fibres.is_empty()).collect();
    let counter = context.counter(RIGID_ITERATIONS + SPLINE_ITERATIONS);

    let (mut targets, mut rigid) = (model(&bundles, &start), Affine::identity());
    let landmarks = central_points(&targets);
    for _ in 0..RIGID_ITERATIONS {
        targets = update(
            &subject,
            &bundles,
            &targets,
            &landmarks.iter().map(|point| rigid.apply(*point)).collect::<Vec<_>>(),
            template_weight,
        );
        rigid = landmarks::rigid(&landmarks, &goals(&targets, lesion), rigid);
        counter.add(1)?;
    }

    let pose = start.then(&rigid);
    targets = model(&bundles, &pose);
    let landmarks = central_points(&targets);
    let (fit, mut moved, mut spline) = (SplineFit::new(landmarks.clone())?, landmarks.clone(), None::<Spline>);
    for iteration in 0..SPLINE_ITERATIONS {
        targets = update(&subject, &bundles, &targets, &moved, template_weight);
        let fitted = spline.insert(fit.fit(&goals(&targets, lesion), FIRST_LAMBDA / 10_f64.powi(iteration as i32))?);
        moved = landmarks.iter().map(|point| fitted.apply(*point)).collect();
        counter.add(1)?;
    }

    let mut choices: Vec<Option<(usize, f32)>> = vec![None; tracts.len()];
    for (bundle, retained) in bundles.iter().zip(expect(&subject, &bundles, &targets)) {
        for Retained { line, membership, .. } in retained {
            if choices[line].is_none_or(|(_, best)| membership as f32 > best) {
                choices[line] = Some((bundle.group, membership as f32));
            }
        }
    }
    let bend = spline.map_or_else(Transform::default, |spline| Map::Spline(spline.into()).into());
    Ok((Labels::exclusive(template.groups.len(), &choices), Transform::from(Map::Affine(pose)).then(bend)))
}

fn model(bundles: &[Bundle], pose: &Affine) -> Vec<Gaussian> {
    let posed = |fibre: &Fibre| fibre.map(|point| to_point(pose.apply(to_vector(point))));
    bundles.par_iter().map(|bundle| Gaussian::of_fibres(&bundle.fibres.iter().map(posed).collect::<Vec<_>>())).collect()
}

fn central_points(gaussians: &[Gaussian]) -> Vec<Vector> {
    gaussians.iter().flat_map(|gaussian| gaussian.means).collect()
}

fn goals(targets: &[Gaussian], lesion: Option<&Region>) -> Vec<Goal> {
    let all = targets.iter().flat_map(|target| target.means.into_iter().zip(target.precisions));
    all.map(|(mean, precision)| {
        (mean, precision * if lesion.is_some_and(|lesion| lesion.contains(mean)) { 0.0 } else { 1.0 })
    })
    .collect()
}

/// The E-step: each bundle retains its nearest fibres, and those that several retain are shared out by likelihood.
fn expect(subject: &[Fibre], bundles: &[Bundle], targets: &[Gaussian]) -> Vec<Vec<Retained>> {
    let nearest = |(bundle, target): (&Bundle, &Gaussian)| {
        // Distances are never negative, so their bits sort as they do.
        let (mut kept, mut limit) = (BinaryHeap::new(), f64::MAX);
        for (line, fibre) in subject.iter().enumerate() {
            if let Some((distance, reversed)) = target.distance(fibre, limit) {
                kept.push((distance.to_bits(), line, reversed));
                if kept.len() > bundle.fibres.len() {
                    limit = kept.pop().map_or(limit, |farthest| f64::from_bits(farthest.0));
                }
            }
        }
        let prior = (bundle.fibres.len() as f64).ln();
        let scored = |(bits, line, reversed)| (line, reversed, prior + target.log_density(f64::from_bits(bits)));
        kept.into_sorted_vec().into_iter().map(scored).collect::<Vec<_>>()
    };
    let scores: Vec<_> = bundles.par_iter().zip(targets).map(nearest).collect();
    let mut candidates: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    scores.iter().flatten().for_each(|(line, _, score)| candidates.entry(*line).or_default().push(*score));
    let retain = |(line, reversed, score): &(usize, bool, f64)| Retained {
        line: *line,
        reversed: *reversed,
        membership: candidates[line].iter().map(|candidate| (candidate - score).exp()).sum::<f64>().recip(),
    };
    scores.iter().map(|scores| scores.iter().map(retain).collect()).collect()
}

/// One E-step and the paper's equation 10; `moved` holds the template's central fibres under the present transform.
fn update(
    subject: &[Fibre],
    bundles: &[Bundle],
    targets: &[Gaussian],
    moved: &[Vector],
    template_weight: f64,
) -> Vec<Gaussian> {
    /// In fibres; a bundle with less keeps the template.
    const LEAST_SUPPORT: f64 = 1e-6;
    let of_bundle = |((retained, target), moved): ((Vec<Retained>, &Gaussian), &[Vector])| {
        let members: Vec<Member> =
            retained.iter().map(|kept| (&subject[kept.line], kept.reversed, kept.membership)).collect();
        if members.iter().map(|member| member.2).sum::<f64>() < LEAST_SUPPORT {
            return Gaussian::new(std::array::from_fn(|index| moved[index]), target.covariances);
        }
        let own = mean(&members);
        let means: [Vector; POINTS] = std::array::from_fn(|index| own[index].lerp(&moved[index], template_weight));
        let spread = scatter(&members, &means);
        let covariances = std::array::from_fn(|index| {
            let offset = means[index] - moved[index];
            spread[index] * (1.0 - template_weight) + offset * offset.transpose() * template_weight
        });
        Gaussian::new(means, covariances)
    };
    expect(subject, bundles, targets)
        .into_par_iter()
        .zip(targets)
        .zip(moved.par_chunks(POINTS))
        .map(of_bundle)
        .collect()
}
