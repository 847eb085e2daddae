//! Commands about files themselves.

mod convert;
mod info;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![convert::command(), info::command()]
}
