//! Statistics over a cohort, for each bundle, region, part or profile point.

mod analysis;
mod classify;
mod cohort;
mod complete;
mod components;
mod design;
mod familywise;
mod groups;
mod inference;
mod joint;
mod linear;
mod mixed;
mod network;
mod options;
mod paint;
mod permutation;
mod repeatability;
mod results;
mod scan_name;
mod separate;
mod study;
mod variable;

pub(crate) use analysis::{Findings, analyse};
pub(crate) use network::{COUNT, ConnectionMatrix, lists_edges};
pub(crate) use options::StatsOptions;
pub(crate) use paint::{Painted, paint};
pub(crate) use results::{Results, Sheet};
