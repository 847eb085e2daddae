//! The C boundary. The doc comments of its public items become `include/fascicle.h`, whose order is that of the modules.

#![allow(unsafe_code)]

mod pointers;
mod status;

mod about;
mod data;
mod numbers;

mod tracts;
mod volume;

mod markups;
mod table;
mod transform;

mod options;

mod call;
