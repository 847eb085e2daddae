//! Finding the transform between images or tractograms, and moving either by one.

mod apply;
mod atlas;
mod fit;
mod images;
mod tracts;

pub(crate) use apply::{Interpolation, Mover, covering_grid, move_tracts, move_volume};
pub(crate) use atlas::{add_bundles, pool_bundles};
pub(crate) use images::{
    Image, Registration, register_image_group, register_images, register_one_head, rigid_guess, slices,
};
pub(crate) use tracts::{landmarks, nearest_gap, register_group, register_tracts};

use crate::options::choice;

choice! {
    /// What a registration may do.
    pub(crate) enum Model { Rigid = "rigid", Affine = "affine", Nonrigid = "nonrigid" }
}
