//! One option: its name, title, help, unit, default and range.

use std::ops::RangeInclusive;

use super::{Choice, Condition, Value};
use crate::data::DataKind;
use crate::error::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ParamKind {
    Flag,
    Integer(RangeInclusive<i64>),
    Number(RangeInclusive<f64>),
    Choice(Vec<&'static str>),
    Text,
    /// Names, separated by commas or given one at a time.
    List,
    /// A file, or the same thing in memory.
    Data(DataKind),
}

/// How often an input may be given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeat {
    Once,
    Many,
    /// Many times, each as `NAME=FILE`.
    Named,
}

#[derive(Debug, Clone)]
pub(crate) struct Param {
    /// With underscores; the command's flag has hyphens in their place.
    pub name: &'static str,
    /// A second name, which several choices of one command may share if their values differ.
    pub alias: Option<&'static str>,
    pub title: &'static str,
    pub help: &'static str,
    pub unit: &'static str,
    pub kind: ParamKind,
    pub default: Option<Value>,
    pub repeat: Repeat,
    pub required: bool,
    /// Given on the command line without a flag.
    pub positional: bool,
    /// In sight in Slicer; the rest are under Advanced.
    pub basic: bool,
    /// Text that names a file to be read.
    pub is_file: bool,
    /// Unless all of them hold, giving the option earns a warning.
    pub conditions: Vec<Condition>,
}

impl Param {
    fn new(title: &'static str, kind: ParamKind, default: Option<Value>) -> Self {
        Self {
            name: "",
            alias: None,
            title,
            help: "",
            unit: "",
            kind,
            default,
            repeat: Repeat::Once,
            required: false,
            positional: false,
            basic: false,
            is_file: false,
            conditions: Vec::new(),
        }
    }

    /// A switch that is off unless given.
    pub fn flag(title: &'static str) -> Self {
        Self::new(title, ParamKind::Flag, Some(Value::Flag(false)))
    }

    /// With `None` as its default, the field is an `Option` and the help says what happens without it.
    pub fn integer(title: &'static str, default: impl Into<Option<i64>>, range: RangeInclusive<i64>) -> Self {
        Self::new(title, ParamKind::Integer(range), default.into().map(Value::Integer))
    }

    pub fn number(title: &'static str, default: impl Into<Option<f64>>, range: RangeInclusive<f64>) -> Self {
        Self::new(title, ParamKind::Number(range), default.into().map(Value::Number))
    }

    pub fn choice<C: Choice>(title: &'static str, default: C) -> Self {
        let names = C::ALL.iter().map(|(_, name)| *name).collect();
        Self::new(title, ParamKind::Choice(names), Some(Value::Text(default.name().to_owned())))
    }

    pub fn text(title: &'static str) -> Self {
        Self::new(title, ParamKind::Text, None)
    }

    pub fn file(title: &'static str) -> Self {
        Self { is_file: true, ..Self::text(title) }
    }

    pub fn list(title: &'static str) -> Self {
        Self::new(title, ParamKind::List, None)
    }

    /// An optional input.
    pub fn data(name: &'static str, title: &'static str, kind: DataKind, help: &'static str) -> Self {
        Self::new(title, ParamKind::Data(kind), None).declared(name, help)
    }

    /// The main input of a command, named `input`.
    pub fn input(title: &'static str, kind: DataKind, help: &'static str) -> Self {
        Self::data("input", title, kind, help).required().positional()
    }

    pub fn declared(self, name: &'static str, help: &'static str) -> Self {
        Self { name, help: help.trim(), ..self }
    }

    pub fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    pub fn repeat(self, repeat: Repeat) -> Self {
        Self { repeat, ..self }
    }

    pub fn required(self) -> Self {
        Self { required: true, basic: true, ..self }
    }

    pub fn positional(self) -> Self {
        Self { positional: true, ..self }
    }

    pub fn basic(self) -> Self {
        Self { basic: true, ..self }
    }

    /// It has an effect only if the option `choice` has one of these values.
    pub fn only_for(self, choice: &'static str, values: &'static [&'static str]) -> Self {
        self.only(Condition::Is(choice, values))
    }

    pub fn not_for(self, choice: &'static str, values: &'static [&'static str]) -> Self {
        self.only(Condition::IsNot(choice, values))
    }

    /// It has an effect only with one of these options, inputs or outputs.
    pub fn only_with(self, names: &'static [&'static str]) -> Self {
        self.only(Condition::Given(names))
    }

    pub fn only_without(self, names: &'static [&'static str]) -> Self {
        self.only(Condition::Absent(names))
    }

    fn only(mut self, condition: Condition) -> Self {
        self.conditions.push(condition);
        self
    }

    /// Checks `text` against the declaration.
    pub fn parse(&self, text: &str) -> Result<Value> {
        let word = text.trim();
        let refuse =
            |wanted: String| Error::usage(format!("{} cannot be \"{text}\"", self.name), format!("Give {wanted}"));
        match &self.kind {
            ParamKind::Flag => match word.to_ascii_lowercase().as_str() {
                "true" | "1" | "yes" | "on" => Ok(Value::Flag(true)),
                "false" | "0" | "no" | "off" => Ok(Value::Flag(false)),
                _ => Err(refuse("true or false".to_owned())),
            },
            ParamKind::Integer(range) => (word.parse().ok())
                .or_else(|| word.parse::<f64>().ok().filter(|value| value.fract() == 0.0).map(|value| value as i64))
                .filter(|value| range.contains(value))
                .map(Value::Integer)
                .ok_or_else(|| refuse(format!("a whole number from {} to {}", range.start(), range.end()))),
            ParamKind::Number(range) => {
                word.parse().ok().filter(|value| range.contains(value)).map(Value::Number).ok_or_else(|| {
                    refuse(
                        format!("a number from {} to {} {}", range.start(), range.end(), self.unit).trim().to_owned(),
                    )
                })
            }
            ParamKind::Choice(names) => (names.iter().find(|name| name.eq_ignore_ascii_case(word)))
                .map(|name| Value::Text((*name).to_owned()))
                .ok_or_else(|| refuse(format!("one of {}", names.join(", ")))),
            ParamKind::List => Ok(Value::List(
                text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(Into::into).collect(),
            )),
            ParamKind::Text | ParamKind::Data(_) => Ok(Value::Text(text.to_owned())),
        }
    }
}
