//! Commands that register, transform and combine subjects.

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    Vec::new()
}
