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

    /// From the settings that a record holds. Those that it lacks take their defaults.
    fn from_record(settings: &serde_json::Value) -> crate::error::Result<Self> {
        let mut values = Values::new();
        for param in Self::params().iter().filter(|param| !settings[param.name].is_null()) {
            let stored = &settings[param.name];
            values.insert(param.name, param.parse(&stored.as_str().map_or_else(|| stored.to_string(), Into::into))?);
        }
        Ok(Self::from_values(&values))
    }
}
