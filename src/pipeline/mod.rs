//! How any command is declared, asked for and carried out. Every front goes through here.

mod command;
mod execute;
mod job;
mod request;

pub(crate) use command::{Command, Output, Place};
pub use execute::{Monitor, Response};
pub(crate) use job::Job;
pub use request::Request;
