//! Moving streamlines and volumes by a transform, with whatever directions they carry.

mod mover;
mod tracts;
mod turning;
mod volume;

pub(crate) use mover::Mover;
pub(crate) use tracts::move_tracts;
pub(crate) use turning::nearest_rotation;
pub(crate) use volume::{Interpolation, covering_grid, move_volume};
