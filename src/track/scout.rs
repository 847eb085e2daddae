//! A few streamlines from all over the brain, to register a template with. The user's seeds, regions and settings
//! have no say in them, so that narrowing what is tracked does not move the template.

use super::{FIBRE_SEED_SHARE, Rois, TENSOR_SEED_FA, TENSOR_STOP, TrackOptions, Tracker, seeds_in_voxels};
use crate::context::Context;
use crate::diffusion::fibres::FibreImage;
use crate::error::Result;
use crate::space::Volume;
use crate::tracts::Tracts;

/// They give about as many streamlines as the registration looks at.
const SEEDS: usize = 30_000;

/// `share` scales the usual thresholds of FA.
pub(crate) fn through_tensors(
    tensor: &Volume,
    inside: &[bool],
    fa: &Volume,
    share: f64,
    context: &Context,
) -> Result<Tracts> {
    let above: Vec<bool> = fa.values().iter().map(|value| f64::from(*value) > share * TENSOR_SEED_FA).collect();
    let options = TrackOptions { stop: Some(share * TENSOR_STOP), ..TrackOptions::default() };
    scout(&Tracker::of_tensors(tensor, inside, &options, Rois::default())?, &above, context)
}

pub(crate) fn through_fibres(image: &FibreImage, inside: &[bool], context: &Context) -> Result<Tracts> {
    let above = image.voxels_above(FIBRE_SEED_SHARE * image.usual_fraction());
    scout(&Tracker::of_fibres(image, inside, &TrackOptions::default(), Rois::default())?, &above, context)
}

fn scout(tracker: &Tracker, white_matter: &[bool], context: &Context) -> Result<Tracts> {
    Ok(tracker.track(&seeds_in_voxels(&tracker.grid, white_matter, SEEDS, 0), context)?.0)
}
