//! How any command is declared, asked for and carried out. Every front goes through here.

mod command;
mod effect;
mod execute;
mod frames;
mod job;
mod provenance;
mod request;

pub(crate) use command::{Command, Output, Place};
pub use execute::{Monitor, Response};
pub(crate) use job::Job;
pub(crate) use provenance::ProvenanceOptions;
pub use request::Request;
