//! Commands about files themselves.

mod convert;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![convert::command()]
}
