//! The steps that several commands share.

pub mod atlas_location;
pub mod correcting;
pub mod findings;
pub mod fitting;
pub mod gradient_check;
pub mod guiding;
pub mod image_group;
pub mod kept_fit;
pub mod measuring;
pub mod naming;
pub mod peaks;
pub mod placing_corridors;
pub mod quality;
pub mod reseeding;
pub mod results;
pub mod rois;
pub mod scaling;
pub mod shapes;
pub mod signal_check;
pub mod subjects;
pub mod template;
pub mod tracking;
pub mod trimming;
pub mod visit;
