//! Checked option values, and their conversion to the fields of a settings struct.

use std::collections::BTreeMap;

/// A value that its [`Param`](super::Param) has accepted.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<String>),
}

pub(crate) type Values = BTreeMap<&'static str, Value>;

impl Value {
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Flag(value) => (*value).into(),
            Self::Integer(value) => (*value).into(),
            Self::Number(value) => (*value).into(),
            Self::Text(value) => value.as_str().into(),
            Self::List(values) => values.clone().into(),
        }
    }
}

/// An enum declared with `choice!`.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    const ALL: &'static [(Self, &'static str)];

    fn name(self) -> &'static str {
        Self::ALL.iter().find(|(variant, _)| *variant == self).map_or("", |(_, name)| name)
    }
}

/// `None` is an option that was not given and has no default.
pub(crate) trait FromValue {
    fn from_value(value: Option<&Value>) -> Self;
}

macro_rules! from_value {
    ($($type:ty: $variant:ident($inner:ident) => $convert:expr),* $(,)?) => {$(
        impl FromValue for $type {
            fn from_value(value: Option<&Value>) -> Self {
                match value {
                    Some(Value::$variant($inner)) => $convert,
                    None => Self::default(),
                    Some(other) => unreachable!("{other:?} was declared for a field of type {}", stringify!($type)),
                }
            }
        }
    )*};
}

from_value! {
    bool: Flag(value) => *value,
    usize: Integer(value) => *value as usize,
    u64: Integer(value) => *value as u64,
    f64: Number(value) => *value,
    String: Text(value) => value.clone(),
    Vec<String>: List(values) => values.clone(),
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Option<&Value>) -> Self {
        value.map(|value| T::from_value(Some(value)))
    }
}
