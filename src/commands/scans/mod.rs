//! Commands that work on a scan and its local models.

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    Vec::new()
}
