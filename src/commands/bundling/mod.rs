//! Commands that name bundles after a template.

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    Vec::new()
}
