//! Commands that turn bundles into numbers.

mod gather;
mod measure;
mod phantom;
mod stage;
mod stats;

pub(super) use stage::{findings_outputs, findings_params, put_findings};

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![measure::command(), stats::command(), phantom::command()]
}
