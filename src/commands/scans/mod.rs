//! Commands that work on a scan and its local models, and their stages for `run`.

mod fit;
mod fitting;
mod fuse;
mod gates;
mod gradient_check;
mod peaks;
mod regions;
mod resample;
mod smooth;
mod track;
mod tracking;

pub(super) use fitting::{Fitted, fit_params, fit_scan};
pub(super) use gates::{gate_params, gates};
pub(super) use gradient_check::Verdict;
pub(super) use track::PointOptions;
pub(super) use tracking::{Tracking, track_params};

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![fit::command(), track::command(), smooth::command(), resample::command(), fuse::command(), regions::command()]
}
