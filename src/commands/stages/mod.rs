//! The steps that several commands share.

pub mod atlas_location;
pub mod findings;
pub mod fitting;
pub mod gradient_check;
pub mod guiding;
pub mod image_group;
pub mod measuring;
pub mod naming;
pub mod peaks;
pub mod placing_corridors;
pub mod quality;
pub mod reseeding;
pub mod rois;
pub mod shapes;
pub mod subjects;
pub mod template;
pub mod tracking;
pub mod trimming;
