//! The commands, each in the file or folder of its name: a declaration, and the steps from inputs to results.

mod atlas;
mod bundle;
mod cluster;
mod connect;
mod convert;
mod correct;
mod demo;
mod export;
mod fit;
mod fuse;
mod info;
mod map;
mod measure;
mod morph;
mod phantom;
mod query;
mod regions;
mod register;
mod resample;
mod retrack;
mod run;
mod select;
mod series;
mod smooth;
mod stages;
mod stats;
mod template;
mod track;
mod transform;

use std::sync::LazyLock;

use crate::error::{Error, Result, suggest};
use crate::pipeline::{Command, Request};

/// In the order in which help lists them.
pub(crate) fn all() -> &'static [Command] {
    static ALL: LazyLock<Vec<Command>> = LazyLock::new(|| {
        vec![
            demo::command(),
            run::command(),
            retrack::command(),
            export::command(),
            bundle::command(),
            correct::command(),
            fit::command(),
            track::command(),
            smooth::command(),
            resample::command(),
            fuse::command(),
            regions::command(),
            template::command(),
            register::command(),
            transform::command(),
            connect::command(),
            cluster::command(),
            query::command(),
            select::command(),
            map::command(),
            series::command(),
            morph::command(),
            measure::command(),
            stats::command(),
            phantom::command(),
            convert::command(),
            info::command(),
            atlas::command(),
        ]
    });
    &ALL
}

impl Request {
    /// A request for the command of this name, such as `run` or `track`, with every option at its default.
    pub fn new(command: &str) -> Result<Self> {
        all().iter().find(|known| known.name == command).map(Self::of).ok_or_else(|| {
            Error::usage(
                format!("there is no command \"{command}\""),
                suggest(command, all().iter().map(|known| known.name)),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_within_a_command_is_distinct_and_explained() {
        for command in all() {
            let params = command.params.iter().map(|param| (param.name, param.help));
            let mut names = std::collections::BTreeSet::new();
            for (name, help) in params.chain(command.outputs.iter().map(|output| (output.name, output.help))) {
                assert!(names.insert(name), "{} declares {name} twice", command.name);
                assert!(help.ends_with('.'), "the help of {} {name} is no sentence", command.name);
            }
        }
    }

    #[test]
    fn every_condition_speaks_of_options_and_values_that_its_command_has() {
        use crate::options::{Condition, ParamKind};
        for command in all() {
            for condition in command.params.iter().flat_map(|param| &param.conditions) {
                let is_output = |name: &str| command.outputs.iter().any(|output| output.name == name);
                let is_sound = match condition {
                    Condition::Is(name, values) | Condition::IsNot(name, values) => command.param(name).is_some_and(|param| {
                        matches!(&param.kind, ParamKind::Choice(known) if values.iter().all(|one| known.contains(one)))
                    }),
                    _ => condition.names().iter().all(|name| command.param(name).is_some() || is_output(name)),
                };
                assert!(is_sound, "{} has an option that applies only {}", command.name, condition.text());
            }
        }
    }
}
