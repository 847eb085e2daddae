//! Numbers for each bundle, part or region: size, maps, asymmetry, profiles and the distance to a lesion.

mod bundles;
mod centre;
mod extent;
mod lesion;
mod maps;
mod mirror;
mod outline;
mod parts;
mod profile;
mod proximity;
mod reach;
mod regions;
mod rows;
mod samples;
mod summary;
mod whereabouts;

pub(crate) use bundles::{MeasureOptions, Measures, Subject, measure_bundles};
pub(crate) use centre::{CentreLine, Guide};
pub(crate) use lesion::Lesion;
pub(crate) use maps::check_map;
pub(crate) use mirror::Mirror;
pub(crate) use outline::membership;
pub(crate) use proximity::{OUTLINE, Proximity, Relation};
pub(crate) use reach::voxels_reached;
pub(crate) use regions::measure_regions;
pub(crate) use rows::rounded;
pub(crate) use whereabouts::Whereabouts;
