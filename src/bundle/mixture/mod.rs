//! The default method: a mixture of local Gaussians with an outlier class, matched by closest points.

mod align;
mod label;
mod warp;

use super::Labels;
use super::curve::Curve;
use super::model::Model;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Map, Region, Spline, Transform};
use crate::tracts::Tracts;

/// The labels, and the transform from the template to the subject. `pose` is a first guess at its inverse.
pub(super) fn bundle(
    model: &Model,
    tracts: &Tracts,
    sample: &[Curve],
    pose: Affine,
    lesion: Option<&Region>,
    context: &Context,
) -> Result<(Labels, Transform)> {
    let Some(alignment) = align::align(model, sample, pose, lesion, &context.part(0.0, 0.5, "Fitting the template"))?
    else {
        return Ok((Labels::none(model.bundles, tracts.len()), Transform::from(Map::Affine(pose)).inverse()));
    };
    // A similarity keeps ratios of distances, so it and the spline are together one spline.
    let (unpose, centres) = (Transform::from(Map::Affine(pose)).inverse(), alignment.spline.centres());
    let from: Vec<_> = centres.iter().map(|centre| unpose.apply(*centre)).collect();
    let to: Vec<_> = centres.iter().map(|centre| alignment.spline.apply(*centre)).collect();
    let naming = context.part(0.5, 1.0, "Naming bundles");
    let (labels, spline) =
        rayon::join(|| label::label(model, &alignment, tracts, &naming), || Spline::through(&from, &to));
    Ok((labels?, Transform::from(Map::Spline(spline?.into())).inverse()))
}
