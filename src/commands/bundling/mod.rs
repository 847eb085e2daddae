//! Commands that name bundles after a template.

mod bundle;
mod naming;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![bundle::command()]
}
