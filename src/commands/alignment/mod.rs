//! Commands that register, transform and combine subjects.

mod connect;
mod register;
mod subjects;
mod template;
mod transform;

use crate::pipeline::Command;

pub(super) fn commands() -> Vec<Command> {
    vec![template::command(), register::command(), transform::command(), connect::command()]
}
