//! Finding the transform between images or tractograms, and moving either by one.

mod apply;
mod raster;

pub(crate) use apply::{Interpolation, covering_grid, move_tracts, move_volume};
