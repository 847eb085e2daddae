//! Commands that name bundles after a template.

mod bundle;
mod demo;
mod naming;
mod reseeding;
mod run;
mod verdicts;

pub(super) use naming::bundle_files;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![demo::command(), run::command(), bundle::command()]
}
