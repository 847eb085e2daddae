//! Streamlines in polydata-like buffers, and their geometry.

mod array;
pub(crate) mod cosine;
mod finding;
mod line;
mod set;

pub(crate) use array::{Array, Numbers, with_numbers};
pub(crate) use finding::{Finding, GUIDED_ARRAY, Status};
pub(crate) use line::{corners, length, resample, resample_into};
pub(crate) use set::{Group, Tracts};
