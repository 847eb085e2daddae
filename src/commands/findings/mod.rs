//! Commands that turn bundles into numbers.

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    Vec::new()
}
