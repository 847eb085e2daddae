//! Naming streamlines after a template, while registering it.

mod align;
mod candidates;
mod coverage;
mod curve;
mod gap;
mod index;
mod label;
mod lattice;
mod limits;
mod matcher;
mod model;
mod neighbours;
mod placement;
mod quality;
mod split;
mod tuning;
mod ufibre;

use rayon::prelude::*;

pub(crate) use self::align::Freedom;
use self::curve::Curve;
pub(crate) use self::gap::nearest_gap;
pub(crate) use self::label::{Labeller, Labels};
use self::lattice::Lattice;
pub(crate) use self::model::Model;
pub(crate) use self::placement::Placement;
use self::placement::Start;
pub(crate) use self::quality::Quality;
pub(crate) use self::ufibre::{UfibreOptions, central_fibres};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::spread_sample;
use crate::space::{Map, Region, Transform, to_vector};
use crate::tracts::{Finding, Tracts};

/// The sample from which probes are chosen, and the quality is measured.
const LINES_TO_REGISTER: usize = 20_000;
/// The sample on which every start is tried.
const LINES_TO_SCOUT: usize = 600;
/// Enough for the twelve numbers of an affine map.
const LINES_TO_PLACE: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// Local Gaussians with an outlier class, matched by closest points.
    Mixture,
    Ufibre {
        template_weight: f64,
    },
}

pub(crate) struct Bundling {
    pub labels: Labels,
    /// Takes the template onto the subject.
    pub transform: Transform,
    pub quality: Quality,
    /// Names further streamlines of this subject in the same way; the mixture alone has one.
    pub labeller: Option<Labeller>,
    /// What guided tracking concluded about each bundle that was asked for.
    pub findings: Vec<Finding>,
}

/// `model` is that of `template`. Points in `lesion` do not steer the registration.
pub(crate) fn bundle(
    tracts: &Tracts,
    template: &Tracts,
    model: &Model,
    method: Method,
    lesion: Option<&Region>,
    context: &Context,
) -> Result<Bundling> {
    let start = Start::find(tracts, model, &context.part(0.0, 0.15, "Placing the template"))?;
    let (unpose, fitting) = (start.unpose(), context.part(0.15, 0.55, "Fitting the template"));
    if let Method::Ufibre { template_weight } = method {
        let (labels, transform) = ufibre::bundle(tracts, template, unpose, template_weight, lesion, &fitting)?;
        let centres = model.sub_bundles.iter().flat_map(|sub_bundle| sub_bundle.centre.curve.points());
        let back = Lattice::of(&transform.inverse(), centres.map(|point| unpose.apply(to_vector(point))))?;
        let quality = Quality::of(model, start.sample.len(), |line| back.apply_to_curve(&start.sample[line].0));
        return Ok(Bundling { labels, transform, quality, labeller: None, findings: Vec::new() });
    }
    let Some((alignment, model, quality)) = start.align(model, lesion, &fitting)? else {
        let (labels, transform) = (Labels::none(model.bundles, tracts.len()), Map::Affine(unpose).into());
        return Ok(Bundling { labels, transform, quality: Quality::default(), labeller: None, findings: Vec::new() });
    };
    let transform = alignment.transform();
    let (labeller, labels) = Labeller::new(model, alignment, tracts, &context.part(0.55, 1.0, "Naming bundles"))?;
    Ok(Bundling { labels, transform: transform.inverse(), quality, labeller: Some(labeller), findings: Vec::new() })
}

/// The transform that takes `moving` onto `fixed`. Where both name their bundles, only like is matched with like.
pub(crate) fn register(moving: &Tracts, fixed: &Tracts, freedom: Freedom, context: &Context) -> Result<Transform> {
    let mut bundle_of = vec![None; fixed.len()];
    for (bundle, group) in moving.groups.iter().enumerate().filter(|(_, group)| !group.members.is_empty()) {
        let partners = fixed.groups.iter().filter(|partner| partner.name == group.name);
        partners.flat_map(|partner| &partner.members).for_each(|member| bundle_of[*member as usize] = Some(bundle));
    }
    let named: Vec<_> = (0..fixed.len() as u32).filter(|line| bundle_of[*line as usize].is_some()).collect();
    let lines = if freedom == Freedom::Spline { LINES_TO_REGISTER } else { LINES_TO_PLACE };
    let (model, sample) = if named.is_empty() {
        (Model::of_unnamed(moving, lines)?, sample(fixed, lines, |_| None)?)
    } else {
        (Model::of(moving)?, sample(&fixed.gather(&named), lines, |line| bundle_of[named[line] as usize])?)
    };
    // Most streamlines have a partner here, which is not so with a template.
    let pose = align::pose::find(&model, &sample, freedom, LINES_TO_SCOUT / 3, &context.part(0.0, 0.3, "Registering"))?;
    match align::align(&model, &sample, pose, freedom, None, &context.part(0.3, 1.0, "Registering"))? {
        Some(alignment) => Ok(alignment.transform().inverse()),
        None => Err(Error::input(
            "the two sets of streamlines have no shapes in common",
            "Check that both show the same bundles",
        )),
    }
}

fn sample(
    tracts: &Tracts,
    count: usize,
    bundle_of: impl Fn(usize) -> Option<usize> + Sync,
) -> Result<Vec<(Curve, Option<usize>)>> {
    let lines = spread_sample(tracts.len(), count);
    let sample: Vec<_> =
        lines.par_iter().filter_map(|line| Some((Curve::of(tracts.line(*line))?, bundle_of(*line)))).collect();
    if sample.is_empty() { Err(no_usable_line()) } else { Ok(sample) }
}

fn no_usable_line() -> Error {
    Error::input("there is no streamline with two distinct, finite points", "Check the tracking")
}
