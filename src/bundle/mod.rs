//! Naming streamlines after a template, while registering it.

mod align;
mod curve;
mod index;
mod label;
mod lattice;
mod matcher;

mod model;
mod quality;
mod split;
mod ufibre;

use rayon::prelude::*;

pub(crate) use self::align::Freedom;
use self::curve::Curve;
use self::lattice::Lattice;
pub(crate) use self::model::Model;
pub(crate) use self::quality::Quality;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::choice;
use crate::space::{Affine, Map, Region, Transform, to_vector};
use crate::tracts::Tracts;

const LINES_TO_REGISTER: usize = 20_000;

choice! {
    pub(crate) enum Method { Mixture = "mixture", Ufibre = "ufibre" }
}

/// Bundles are numbered as the template's groups.
pub(crate) struct Labels {
    /// The streamlines of each bundle, in rising order. Bundles may overlap.
    pub members: Vec<Vec<u32>>,
    /// For each streamline, the bundle that fits it best.
    pub best: Vec<Option<u32>>,
    /// How surely it belongs there, from 0 to 1.
    pub membership: Vec<f32>,
}

impl Labels {
    fn none(bundles: usize, lines: usize) -> Self {
        Self { members: vec![Vec::new(); bundles], best: vec![None; lines], membership: vec![0.0; lines] }
    }
}

pub(crate) struct Bundling {
    pub labels: Labels,
    /// Takes the template onto the subject.
    pub transform: Transform,
    pub quality: Quality,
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
    let clock = std::time::Instant::now();
    let lap = |what: &str| {
        if tune("V", 0.0) > 0.0 {
            eprintln!("{what} {:?}", clock.elapsed())
        }
    };
    let sample = sample(tracts, |_| None)?;
    let pose = align::pose::find(model, &sample, Freedom::Spline, &context.part(0.0, 0.15, "Placing the template"))?;
    lap("pose");
    let (fitting, naming) =
        (context.part(0.15, 0.55, "Fitting the template"), context.part(0.55, 0.95, "Naming bundles"));
    let (labels, transform) = match method {
        Method::Mixture => match align::align(model, &sample, pose, Freedom::Spline, lesion, &fitting)? {
            Some(alignment) => {
                lap("align");
                let (labels, transform) =
                    rayon::join(|| label::label(model, &alignment, tracts, &naming), || alignment.transform());
                (labels?, transform?.inverse())
            }
            None => (Labels::none(model.bundles, tracts.len()), Transform::from(Map::Affine(pose)).inverse()),
        },
        Method::Ufibre => {
            ufibre::bundle(tracts, template, pose.inverse().unwrap_or_else(Affine::identity), lesion, &fitting)?
        }
    };
    lap("method");
    let on_subject = model.sub_bundles.iter().flat_map(|sub_bundle| sub_bundle.centre.curve.points());
    let unpose = pose.inverse().unwrap_or_else(Affine::identity);
    let to_template = Lattice::of(&transform.inverse(), on_subject.map(|point| unpose.apply(to_vector(point))))?;
    let quality = quality::assess(model, &sample, &to_template);
    lap("quality");
    Ok(Bundling { labels, quality, transform })
}

/// The transform that takes `moving` onto `fixed`. Where both name their bundles, only like is matched with like.
pub(crate) fn register(moving: &Tracts, fixed: &Tracts, freedom: Freedom, context: &Context) -> Result<Transform> {
    let mut bundle_of = vec![None; fixed.len()];
    for (bundle, group) in moving.groups.iter().enumerate().filter(|(_, group)| !group.members.is_empty()) {
        let partners = fixed.groups.iter().filter(|partner| partner.name == group.name);
        partners.flat_map(|partner| &partner.members).for_each(|member| bundle_of[*member as usize] = Some(bundle));
    }
    let named: Vec<_> = (0..fixed.len() as u32).filter(|line| bundle_of[*line as usize].is_some()).collect();
    let (model, sample) = if named.is_empty() {
        (Model::of_unnamed(moving)?, sample(fixed, |_| None)?)
    } else {
        (Model::of(moving)?, sample(&fixed.gather(&named), |line| bundle_of[named[line] as usize])?)
    };
    let pose = align::pose::find(&model, &sample, freedom, &context.part(0.0, 0.3, "Registering"))?;
    match align::align(&model, &sample, pose, freedom, None, &context.part(0.3, 1.0, "Registering"))? {
        Some(alignment) => Ok(alignment.transform()?.inverse()),
        None => Err(Error::input(
            "the two sets of streamlines have no shapes in common",
            "Check that both show the same bundles",
        )),
    }
}

fn sample(tracts: &Tracts, bundle_of: impl Fn(usize) -> Option<usize> + Sync) -> Result<Vec<(Curve, Option<usize>)>> {
    let lines = crate::sampling::spread_sample(tracts.len(), LINES_TO_REGISTER);
    let sample: Vec<_> =
        lines.par_iter().filter_map(|line| Some((Curve::of(tracts.line(*line))?, bundle_of(*line)))).collect();
    if sample.is_empty() { Err(no_usable_line()) } else { Ok(sample) }
}

fn no_usable_line() -> Error {
    Error::input("there is no streamline with two distinct, finite points", "Check the tracking")
}

/// `template` under the transform of a bundling, to about a tenth of a millimetre and far faster than point by point.
pub(crate) fn moved(template: &Tracts, transform: &Transform) -> Result<Tracts> {
    let finite = template.points().iter().filter(|point| point.iter().all(|value| value.is_finite()));
    let lattice = Lattice::of(transform, finite.map(|point| to_vector(*point)))?;
    Ok(template.with_points(template.points().par_iter().map(|point| lattice.apply(*point)).collect()))
}

fn tune(name: &str, default: f32) -> f32 {
    static ALL: std::sync::LazyLock<Vec<(String, f32)>> = std::sync::LazyLock::new(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?))).collect()
    });
    ALL.iter().find(|pair| pair.0 == name).map_or(default, |pair| pair.1)
}
