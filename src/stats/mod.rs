//! Statistics over a cohort, for each bundle, region, part or profile point.

mod analysis;
mod classify;
mod cohort;
mod complete;
mod components;
mod design;
mod groups;
mod inference;
mod joint;
mod linear;
mod options;
mod paint;
mod repeatability;
mod results;
mod separate;
mod study;
mod variable;

pub(crate) use analysis::{Findings, analyse};
pub(crate) use options::StatsOptions;
pub(crate) use paint::{Painted, paint};
pub(crate) use results::{Results, Sheet};
