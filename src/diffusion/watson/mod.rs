//! Mixtures of patches that are Gaussian in position and Watson in direction (Cabeen 2014): regions of a volume,
//! a classifier of streamlines, and the parts of a bundle.

mod centres;
mod classifier;
mod dissection;
mod distribution;
mod mixture;
mod patch;
mod regions;
mod samples;
#[cfg(test)]
mod tests;

pub(crate) use classifier::classify_streamlines;
pub(crate) use dissection::{dissect, model_bundle};
pub(crate) use regions::{RegionOptions, Regions};
