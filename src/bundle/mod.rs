//! Naming streamlines after a template, while registering it.

mod curve;
mod index;
mod lattice;
mod matcher;
mod mixture;
mod model;
mod pose;
mod quality;
mod sampling;
mod split;
mod ufibre;

use rayon::prelude::*;

use self::curve::Curve;
use self::lattice::Lattice;
pub(crate) use self::model::Model;
pub(crate) use self::quality::Quality;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::choice;
use crate::space::{Affine, Region, Transform, to_vector};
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
    let sample = sampling::spread_sample(tracts.len(), LINES_TO_REGISTER);
    let sample: Vec<_> = sample.par_iter().filter_map(|line| Curve::of(tracts.line(*line))).collect();
    if sample.is_empty() {
        return Err(Error::input("there is no streamline with two distinct, finite points", "Check the tracking"));
    }
    let pose = pose::find(model, &sample, &context.part(0.0, 0.15, "Placing the template"))?;
    lap("pose");
    let context = &context.part(0.15, 0.95, "Fitting the template");
    let (labels, transform) = match method {
        Method::Mixture => mixture::bundle(model, tracts, &sample, pose, lesion, context)?,
        Method::Ufibre => {
            ufibre::bundle(tracts, template, pose.inverse().unwrap_or_else(Affine::identity), lesion, context)?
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
