//! The last word on a rigid map, by local correlation. Mutual information gives the distorted parts of a scan their full
//! say; local correlation finds nothing in common there, and so follows the rest.

use nalgebra::Rotation3;
use rand_distr::{Distribution, UnitBall};
use rayon::prelude::*;

use super::correlation::Comparison;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Vector};

/// Noise in the image's slopes makes Gauss-Newton steps too short, so they grow from this for as long as they gain.
const OVERSHOOT: f32 = 2.0;
/// The steps lead not quite to the greatest evidence, which also counts the voxels in view.
const TOLERANCE: f64 = 0.002;
const STEPS: usize = 30;
/// As a share of a block.
const SETTLED: f64 = 0.005;
/// Two images of one head reach this agreement, and a wrong pose about 0.1.
const CONVINCING: f64 = 0.15;

#[derive(Clone, Copy)]
struct Found {
    map: Affine,
    evidence: f64,
    agreement: f64,
}

/// The best map that `guesses` lead to. If none convinces, poses about the image's `centre` are tried at random: the
/// bright rim of a stripped brain draws it onto the scalp, about a centimetre from its place.
pub(super) fn search(comparison: &Comparison, guesses: &[Affine], centre: Vector, context: &Context) -> Result<Affine> {
    const ROUNDS: usize = 8;
    const STARTS_A_ROUND: usize = 24;
    const FIRST_STEPS: usize = 6;
    const TURN: f64 = 0.35;
    const SHIFT_IN_BLOCKS: f64 = 2.2;
    let mut best = best_of(comparison, guesses, STEPS, context)?;
    let (place, mut random) = (best.map.apply(centre), crate::random::stream(0, 0));
    let mut within = |radius: f64| Vector::from(UnitBall.sample(&mut random)) * radius;
    for _ in 0..ROUNDS {
        if best.agreement >= CONVINCING {
            break;
        }
        let start = |index: usize| {
            let turn = Rotation3::new(within(TURN)).into_inner();
            let linear = if index.is_multiple_of(3) { turn * best.map.linear } else { turn };
            Affine { linear, shift: place + within(SHIFT_IN_BLOCKS * comparison.blocks.spacing()[0]) - linear * centre }
        };
        let starts: Vec<_> = (0..STARTS_A_ROUND).map(start).collect();
        let promising = best_of(comparison, &starts, FIRST_STEPS, context)?.map;
        best = best_of(comparison, &[best.map, promising], STEPS, context)?;
    }
    Ok(best.map)
}

pub(super) fn refine(comparison: &Comparison, start: Affine, context: &Context) -> Result<Affine> {
    Ok(climb(comparison, start, STEPS, context)?.map)
}

fn best_of(comparison: &Comparison, starts: &[Affine], steps: usize, context: &Context) -> Result<Found> {
    let found: Vec<_> =
        starts.par_iter().map(|start| climb(comparison, *start, steps, context)).collect::<Result<_>>()?;
    Ok(found.iter().fold(found[0], |best, other| if other.evidence > best.evidence { *other } else { best }))
}

fn climb(comparison: &Comparison, mut map: Affine, steps: usize, context: &Context) -> Result<Found> {
    let blocks = comparison.blocks;
    let corners = [blocks.centre(0), blocks.centre(blocks.voxel_count() - 1)];
    let (mut overlay, mut overshoot) = (comparison.overlay(None, &map), OVERSHOOT);
    let mut evidence = overlay.evidence();
    for _ in 0..steps {
        context.check()?;
        let step = overlay.rigid_step(overshoot);
        if corners.iter().all(|at| (step.apply(*at) - at).norm() < SETTLED * blocks.spacing()[0]) {
            break;
        }
        let next = comparison.overlay(None, &step.then(&map));
        let reached = next.evidence();
        overshoot *= if reached > evidence { 1.3 } else { 0.5 };
        if reached > evidence * (1.0 - TOLERANCE) {
            (map, overlay, evidence) = (step.then(&map), next, reached);
        }
    }
    Ok(Found { map, evidence, agreement: overlay.agreement() })
}
