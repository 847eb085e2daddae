//! Commands that group, pick, map and average streamlines without a template.

mod cluster;
mod common;
mod map;
mod morph;
mod query;
mod select;
mod series;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![cluster::command(), query::command(), select::command(), map::command(), series::command(), morph::command()]
}
