//! Commands that prepare an installation.

mod location;

pub(super) use location::default_template;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    Vec::new()
}
