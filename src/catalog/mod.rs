//! What can be told from a bundle's name: its title, side, partner and colour, and which names a user means.

mod colour;
mod name;
mod resolve;

pub(crate) use colour::colour;
pub(crate) use name::{Side, partners, side, title, title_without_side};
pub(crate) use resolve::{fits_pattern, resolve, sets};
