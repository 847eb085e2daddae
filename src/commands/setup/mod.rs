//! Commands that prepare an installation.

mod atlas;
mod download;
mod location;
mod origin;
mod template;

pub(super) use template::load_template;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![atlas::command()]
}
