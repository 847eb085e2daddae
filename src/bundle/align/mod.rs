//! Registration and bundling in one EM: matches pull the transform, and the transform improves the matches.

mod bend;
mod correspondences;
pub(super) mod pose;
mod weights;

use self::bend::Bend;
use self::correspondences::{Nodes, Probe};
use self::weights::Noise;
use super::coverage::Coverage;
use super::curve::{Curve, POINTS};
use super::lattice::Lattice;
use super::matcher::{Metric, Only, best_matches};
use super::model::Model;
use crate::bundle::tuning::{BLUR_OVER_NOISE, END_PRECISION_SHARE, HORIZON_MM, PROBES, REGISTRATION_BLEND_STIFFNESS};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::spread_sample;
use crate::space::{Affine, Correspondence, Map, Point, Region, Spline, Transform, fit_linear};

/// How freely a transform may move points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freedom {
    Rigid,
    Affine,
    Spline,
}

/// The blur in mm and the probes of each rigid or affine iteration.
const LINEAR_STEPS: [(f32, usize); 4] = [(6.0, 800), (6.0, 800), (5.0, 800), (5.0, 800)];
/// More of those, when no spline follows.
const LAST_LINEAR_STEPS: [(f32, usize); 5] = [(4.0, 800), (3.0, 800), (2.0, 800), (2.0, 800), (2.0, 2000)];
/// Stages of the spline: its stiffness, the blur in mm, iterations, and probes in each.
const SPLINE_STAGES: [(f64, f32, usize, usize); 4] =
    [(300.0, 5.0, 3, 2500), (60.0, 4.0, 3, 2500), (15.0, 3.0, 3, 4000), (6.0, 2.0, 4, PROBES)];

/// Streamlines to register, each with its bundle if that is known.
pub(super) type Sample = [(Curve, Option<usize>)];

enum Rest {
    Affine(Affine),
    Spline(Spline),
}

/// The way from the subject into the template's space: `pose`, then `rest`, for which `lattice` stands in.
pub(super) struct Alignment {
    pose: Affine,
    rest: Rest,
    lattice: Lattice,
    pub noise: Noise,
    pub coverage: Coverage,
}

impl Alignment {
    /// The part of a subject's curve that is compared, in the template's space.
    pub fn apply(&self, curve: &Curve) -> Curve {
        self.coverage.trim(&self.lattice.apply_to_curve(&curve.posed(&self.pose)))
    }

    pub fn curve(&self, line: &[Point]) -> Option<Curve> {
        Curve::of(line).map(|curve| self.apply(&curve))
    }

    /// From the subject to the template, in one step.
    pub fn transform(&self) -> Transform {
        match &self.rest {
            Rest::Affine(affine) => Map::Affine(self.pose.then(affine)).into(),
            Rest::Spline(spline) => Map::Spline(spline.after_similarity(&self.pose).into()).into(),
        }
    }
}

/// Refines the similarity `pose`. `None` if no streamline comes near the template.
pub(super) fn align(
    model: &Model,
    sample: &Sample,
    pose: Affine,
    freedom: Freedom,
    lesion: Option<&Region>,
    context: &Context,
) -> Result<Option<Alignment>> {
    let probes = choose(model, sample, &pose, lesion);
    if probes.is_empty() {
        return Ok(None);
    }
    let mut state = Expectation { model, nodes: Nodes::new(&probes)?, probes, noise: Noise::default(), iteration: 0 };
    let last = if freedom == Freedom::Spline { &[][..] } else { &LAST_LINEAR_STEPS };
    let mut affine = Affine::identity();
    for (blur, probes) in LINEAR_STEPS.iter().chain(last) {
        context.check()?;
        let correspondences = state.correspondences(*blur, *probes);
        affine = fit_linear(&affine, &state.nodes.positions, &correspondences, freedom == Freedom::Rigid);
        state.nodes.set_shifts(state.nodes.positions.iter().map(|node| (affine.apply(*node) - node).cast()).collect());
    }
    let rest = match (freedom == Freedom::Spline).then(|| Bend::new(&state.nodes, &affine)).flatten() {
        Some(bend) => Rest::Spline(refine(&mut state, bend, context)?),
        None => Rest::Affine(affine),
    };
    let mut lattice = state.nodes.lattice;
    lattice.follow(|point| match &rest {
        Rest::Affine(affine) => affine.apply(point),
        Rest::Spline(spline) => spline.apply(point),
    });
    Ok(Some(Alignment { pose, rest, lattice, noise: state.noise, coverage: Coverage::default() }))
}

fn refine(state: &mut Expectation, mut bend: Bend, context: &Context) -> Result<Spline> {
    let counter = context.counter(SPLINE_STAGES.iter().map(|stage| stage.2).sum());
    for (stiffness, blur, iterations, probes) in SPLINE_STAGES {
        let stiffness = stiffness.max(state.noise.least_stiffness());
        for _ in 0..iterations {
            let correspondences = state.correspondences(blur, probes);
            state.nodes.set_shifts(bend.fit(&correspondences, stiffness));
            counter.add(1)?;
        }
    }
    Ok(bend.spline())
}

/// The streamlines to register with: those near the template, thinned where a sub-bundle has many.
fn choose(model: &Model, sample: &Sample, pose: &Affine, lesion: Option<&Region>) -> Vec<Probe> {
    let metric = Noise::default().metric(HORIZON_MM);
    let matches =
        best_matches(model, metric, sample.len(), &|line| (sample[line].0.posed(pose), Only::from(sample[line].1)));
    let mut homes = vec![Vec::new(); model.sub_bundles.len()];
    for (line, found) in matches.iter().enumerate() {
        if let Some(found) = found.as_ref().filter(|found| found.distance < HORIZON_MM) {
            homes[found.sub_bundle].push(line);
        }
    }
    let taken = |cap: usize| homes.iter().map(|home| home.len().min(cap)).sum::<usize>();
    let wanted = PROBES.min(taken(usize::MAX));
    let cap = (1..PROBES).find(|cap| taken(*cap) >= wanted).unwrap_or(PROBES);
    let probe = |(curve, bundle): &(Curve, Option<usize>)| {
        let ignored = std::array::from_fn(|point| lesion.is_some_and(|lesion| lesion.contains(curve.vector(point))));
        Probe::new(curve.posed(pose), ignored, *bundle)
    };
    homes
        .iter()
        .flat_map(|home| spread_sample(home.len(), cap).into_iter().map(|index| probe(&sample[home[index]])))
        .collect()
}

struct Expectation<'a> {
    model: &'a Model,
    probes: Vec<Probe>,
    nodes: Nodes,
    noise: Noise,
    iteration: usize,
}

impl Expectation<'_> {
    /// One E-step on about `count` of the probes, other ones each time.
    fn correspondences(&mut self, least_blur: f32, count: usize) -> Vec<Correspondence> {
        let stride = (self.probes.len() / count).max(1);
        let probes: Vec<_> = self.probes.iter().skip(self.iteration % stride).step_by(stride).collect();
        let metric = Metric { stiffness: REGISTRATION_BLEND_STIFFNESS, ..self.noise.metric(HORIZON_MM) };
        let moved =
            |line: usize| (self.nodes.lattice.apply_to_curve(&probes[line].curve), Only::from(probes[line].bundle));
        let matches = best_matches(self.model, metric, probes.len(), &moved);
        let (probes, matches): (Vec<_>, Vec<_>) =
            probes.iter().zip(&matches).filter_map(|(probe, found)| Some((*probe, found.as_ref()?))).unzip();
        (self.noise, self.iteration) = (Noise::of(self.model, &matches).unwrap_or(self.noise), self.iteration + 1);
        let weights = weights::weigh(self.model, &matches, least_blur.max(BLUR_OVER_NOISE * self.noise.across));
        let matched: Vec<_> = probes
            .into_iter()
            .zip(matches)
            .zip(weights)
            .map(|((probe, found), weight)| (probe, &found.residual, weight))
            .collect();
        self.nodes.gather(&matched, metric.end_weight.powi(2) * POINTS as f32 * END_PRECISION_SHARE)
    }
}
