//! The two macros that declare options. A field's doc comment is its help text.

/// Declares a struct of settings, with `Default` and [`Options`](super::Options):
///
/// ```text
/// options! {
///     pub struct Stepping {
///         /// Distance between points.
///         step: f64 = Param::number("Step length", 1.0, 0.05..=10.0).unit("mm").basic(),
///     }
/// }
/// ```
macro_rules! options {
    (
        $(#[$meta:meta])*
        $vis:vis struct $name:ident { $($(#[doc = $help:literal])+ $field:ident: $type:ty = $param:expr),* $(,)? }
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone)]
        $vis struct $name { $($(#[doc = $help])+ pub $field: $type),* }

        impl $crate::options::Options for $name {
            fn params() -> Vec<$crate::options::Param> {
                vec![$($param.declared(stringify!($field), concat!($($help),+))),*]
            }

            fn from_values(values: &$crate::options::Values) -> Self {
                Self {
                    $($field: $crate::options::FromValue::from_value(
                        values.get(stringify!($field)).or($param.default.as_ref()),
                    )),*
                }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                $crate::options::Options::from_values(&$crate::options::Values::new())
            }
        }
    };
}

/// Declares an enum that users choose from by name: `choice! { pub enum Fit { Ols = "ols", Wls = "wls" } }`.
macro_rules! choice {
    ($(#[$meta:meta])* $vis:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        $vis enum $name { $($(#[$doc])* $variant),+ }

        impl $crate::options::Choice for $name {
            const ALL: &'static [(Self, &'static str)] = &[$((Self::$variant, $text)),+];
        }

        impl $crate::options::FromValue for $name {
            fn from_value(value: Option<&$crate::options::Value>) -> Self {
                let text = <String as $crate::options::FromValue>::from_value(value);
                let all = <Self as $crate::options::Choice>::ALL;
                all.iter().find(|(_, name)| *name == text).unwrap_or(&all[0]).0
            }
        }
    };
}

pub(crate) use {choice, options};
