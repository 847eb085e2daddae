//! What the walker asks of a model.

use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Triple};

/// The way onward from a position.
#[derive(Clone, Copy)]
pub(super) struct Bearing<S: Simd> {
    /// A unit vector.
    pub direction: Triple<S>,
    /// What the stopping threshold is held against: FA, or the fibre's fraction.
    pub strength: Lanes<S>,
    /// The mean squared sine between this direction and the fibres around it that it stands for.
    pub dispersion: Lanes<S>,
}

pub(super) trait Field: Sync {
    /// Adds a bearing for each fibre at a seed.
    fn start<S: Simd>(&self, position: Triple<S>, bearings: &mut Vec<Bearing<S>>);

    /// The direction that best continues `heading`. Any position is safe, inside the volume or not.
    fn onward<S: Simd>(&self, position: Triple<S>, heading: Triple<S>) -> Bearing<S>;
}
