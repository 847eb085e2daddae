//! Commands that prepare an installation.

mod atlas;
mod download;
mod location;
mod origin;

pub(super) use location::default_template;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![atlas::command()]
}
