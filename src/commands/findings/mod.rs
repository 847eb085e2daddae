//! Commands that turn bundles into numbers.

mod phantom;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![phantom::command()]
}
