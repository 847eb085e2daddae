//! Fascicle turns diffusion MRI into named, measured white-matter bundles.
//!
//! Every command of the shell is a [`Request`], with the same names and defaults:
//!
//! ```no_run
#![doc = include_str!("../examples/find_bundles.rs")]
//! ```
//!
//! [`Request::give`] and [`Response::get`] pass volumes, streamlines, transforms and tables in memory:
//!
//! ```
#![doc = include_str!("../examples/in_memory.rs")]
//! ```
//!
//! It is research software, not a certified medical device.

#![warn(missing_docs)]

// Data types
mod buffer;
mod catalog;
mod context;
mod data;
mod error;
mod lanes;
mod memory;
mod options;
mod random;
mod sampling;
mod simd;
mod space;
mod table;
mod tracts;

// Files
mod io;

// Methods
mod bundle;
mod cluster;
mod connect;
mod correct;
mod diffusion;
mod guide;
mod measure;
mod phantom;
mod register;
mod report;
mod stats;
mod track;

// Pipeline
mod commands;
mod pipeline;

// Fronts
mod describe;
mod ffi;
mod shell;
mod values;

pub use error::{Error, ErrorKind, Result};
pub use pipeline::{Monitor, Request, Response};
#[doc(hidden)]
pub use shell::main as shell_main;
pub use values::{Streamlines, Table, Transform, Value, Volume};
