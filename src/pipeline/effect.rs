//! Warnings for options that were given and change nothing.
//!
//! An option is idle if the work never looked at it, or if a [`Condition`] of its declaration is not met.

use super::command::CommonOptions;
use super::{Job, Place};
use crate::io;
use crate::options::{Condition, Options, Param, Value, flag};

impl Job<'_> {
    /// Slicer passes every option, so one at its default counts as not given.
    fn is_given(&self, name: &str) -> bool {
        let Some(param) = self.request.command.param(name) else {
            return self.request.output(name).is_ok_and(|output| self.wants(output.name));
        };
        let is_blank = |value: &Value| *value == Value::List(Vec::new()) || *value == Value::Text(String::new());
        let value = self.request.values.get(name).filter(|value| !is_blank(value));
        self.count(name) > 0 || value.is_some_and(|value| Some(value) != param.default.as_ref())
    }

    fn meets(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Is(name, values) | Condition::IsNot(name, values) => {
                let is_among = matches!(condition, Condition::Is(..));
                let asked = self.settings()[*name].clone();
                let settled = self.summary.get(*name).filter(|_| asked == "auto").unwrap_or(&asked);
                settled.as_str().is_none_or(|value| value == "auto" || values.contains(&value) == is_among)
            }
            Condition::Given(names) => names.iter().any(|name| self.is_given(name)),
            Condition::Absent(names) => !names.iter().any(|name| self.is_given(name)),
        }
    }

    /// Until the outputs are written, nothing is known of the options for writing them.
    pub(super) fn warn_of_idle_options(&self, are_written: bool) {
        let (command, common) = (self.request.command, CommonOptions::params());
        let is_judged = |param: &&Param| match io::is_file_option(param) {
            true => are_written,
            false => !param.positional && !param.required && common.iter().all(|other| other.name != param.name),
        };
        for param in command.params.iter().filter(is_judged) {
            let why = match param.conditions.iter().find(|condition| !self.meets(condition)) {
                Some(condition) => format!("it applies only {}", condition.text()),
                None if self.context.has_heeded(param.name) => continue,
                None if io::is_file_option(param) => "it applies to none of these files".to_owned(),
                None => "these inputs, methods and outputs do not use it".to_owned(),
            };
            self.ignores(param.name, &why);
        }
    }

    /// Warns if the option was given. For what no declaration can state, such as the kind of an input.
    pub fn ignores(&self, name: &str, why: &str) {
        let start = format!("{} has no effect: ", flag(name));
        if self.is_given(name) && !self.context.warnings().iter().any(|warning| warning.starts_with(&start)) {
            self.context.warn(format!("{start}{why}."));
        }
    }

    pub(super) fn warn_of_missing_outputs(&self) {
        for output in self.request.command.outputs.iter().filter(|output| output.place != Place::Main) {
            if self.request.destinations.contains_key(output.name)
                && self.results.iter().all(|(name, _)| *name != output.name)
            {
                let flag = flag(output.name);
                self.context.warn(format!("{flag} has no effect: these inputs and methods give no such output."));
            }
        }
    }
}
