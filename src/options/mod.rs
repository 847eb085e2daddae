//! The one declaration of each option, from which every front is derived.

mod condition;
mod macros;
mod param;
mod value;

pub(crate) use condition::{Condition, flag};
pub(crate) use macros::{choice, options};
pub(crate) use param::{Param, ParamKind, Repeat};
pub(crate) use value::{Choice, FromValue, Value, Values};

/// A struct of settings, as `options!` declares it.
pub(crate) trait Options: Sized {
    fn params() -> Vec<Param>;
    fn from_values(values: &Values) -> Self;
}
