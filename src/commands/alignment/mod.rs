//! Commands that register, transform and combine subjects.

mod transform;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![transform::command()]
}
