//! From declarations to flags, and from parsed flags to a request.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};
use clap_complete::Shell;

use crate::commands;
use crate::error::{Error, Result};
use crate::options::{Param, ParamKind, Repeat, flag};
use crate::pipeline::{Command, Output, Place, Request};

/// `convert IN OUT` alone takes its output without a flag, too.
const BARE_OUTPUT: &str = "OUT";

pub(super) fn interface() -> clap::Command {
    let completions = clap::Command::new("completions")
        .about("Print the script that completes these commands in a shell")
        .arg(Arg::new("shell").required(true).value_parser(value_parser!(Shell)));
    clap::Command::new("fascicle")
        .version(env!("CARGO_PKG_VERSION"))
        .about("From diffusion MRI to named, measured white-matter bundles.\nResearch software, not a certified medical device.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .max_term_width(120)
        .subcommands(commands::all().iter().map(subcommand))
        .subcommand(completions)
}

pub(super) fn completions(matches: &ArgMatches) -> String {
    let mut script = Vec::new();
    if let Some(shell) = matches.get_one::<Shell>("shell") {
        let mut interface = commands::all().iter().fold(interface(), |interface, command| {
            interface.mut_subcommand(command.name, |sub| sub.mut_args(|argument| with_choices(command, argument)))
        });
        clap_complete::generate(*shell, &mut interface, "fascicle", &mut script);
    }
    String::from_utf8_lossy(&script).into_owned()
}

/// Only completion needs these: a request checks its own choices, and knows which option a shared name means.
fn with_choices(command: &Command, argument: Arg) -> Arg {
    match command.param(argument.get_id().as_str()).map(|param| &param.kind) {
        Some(ParamKind::Choice(names)) => argument.value_parser(names.clone()),
        _ => argument,
    }
}

fn subcommand(command: &Command) -> clap::Command {
    let first_sentence = command.help.split(". ").next().unwrap_or_default().trim_end_matches('.').to_owned();
    let mut interface = clap::Command::new(command.name).about(first_sentence).long_about(command.help);
    interface = interface.args(command.params.iter().map(|param| param_argument(command, param)));
    if let Some(help) = main_output_help(command) {
        let name = if command.writes_folder() { "DIR" } else { "FILE" };
        let output = path_argument("output").short('o').value_name(name).help(help);
        interface = interface.arg(output.default_values(command.default_output));
    }
    if command.name == "convert" {
        let bare = Arg::new(BARE_OUTPUT).value_parser(value_parser!(OsString)).conflicts_with("output");
        interface = interface.arg(bare.help("The file to write, as -o would name it."));
    }
    let others = command.outputs.iter().filter(|output| output.place != Place::Main).map(output_argument);
    let json = Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print the summary as JSON.");
    interface.args(others).arg(json)
}

fn main_output_help(command: &Command) -> Option<&'static str> {
    let main = command.outputs.iter().find(|output| output.place == Place::Main).map(|output| output.help);
    main.or(command.writes_folder().then_some("The folder for the results."))
}

fn path_argument(name: &'static str) -> Arg {
    Arg::new(name).long(name.replace('_', "-")).value_parser(value_parser!(OsString)).value_hint(ValueHint::AnyPath)
}

fn output_argument(output: &Output) -> Arg {
    let (argument, help) = (path_argument(output.name).value_name("PATH").help_heading("Outputs"), output.help);
    match output.place {
        Place::InFolder(name) => argument.help(format!("{help} [default: DIR/{name}]")),
        Place::OnRequestAs(name) => {
            argument.num_args(0..=1).default_missing_value("").help(format!("{help} [without a path: DIR/{name}]"))
        }
        Place::Main | Place::OnRequest => argument.help(help),
    }
}

fn param_argument(command: &Command, param: &Param) -> Arg {
    let mut argument = Arg::new(param.name).required(param.required).action(ArgAction::Append);
    let mut help = param.help.to_owned();
    if param.positional {
        argument = if param.repeat == Repeat::Once { argument.action(ArgAction::Set) } else { argument.num_args(1..) };
    } else {
        argument = argument.long(param.name.replace('_', "-")).help_heading((!param.basic).then_some("More options"));
        if let Some(alias) = param.alias.filter(|alias| command.param(alias).is_none()) {
            argument = argument.visible_alias(alias.replace('_', "-"));
        }
    }
    argument = argument.value_parser(value_parser!(OsString));
    argument = match &param.kind {
        ParamKind::Flag => argument.num_args(0).default_missing_value("true"),
        ParamKind::Integer(_) => argument.value_name("N").allow_negative_numbers(true),
        ParamKind::Number(_) => {
            let unit = if param.unit.is_empty() { "X" } else { param.unit };
            argument.value_name(unit.to_uppercase()).allow_negative_numbers(true)
        }
        ParamKind::Choice(names) => {
            help += &format!(" [one of: {}]", names.join(", "));
            argument.value_name(if param.positional { param.name.to_uppercase() } else { "NAME".to_owned() })
        }
        ParamKind::Text if param.is_file => argument.value_name("FILE").value_hint(ValueHint::AnyPath),
        ParamKind::Text => argument.value_name("TEXT").allow_hyphen_values(!param.positional),
        ParamKind::List => argument.value_name("A,B"),
        ParamKind::Data(_) if param.repeat == Repeat::Named && !param.positional => {
            argument.value_name("NAME=FILE").num_args(1..)
        }
        ParamKind::Data(_) => argument.value_name("FILE").value_hint(ValueHint::AnyPath),
    };
    if let Some(default) = param.default.as_ref().filter(|_| param.kind != ParamKind::Flag) {
        help += &format!(" [default: {}]", default.to_json().to_string().trim_matches('"'));
    }
    for condition in &param.conditions {
        help += &format!(" [only {}]", condition.text());
    }
    argument.help(help)
}

pub(super) fn request(command: &'static Command, matches: &ArgMatches) -> Result<Request> {
    let mut request = Request::of(command);
    let mut has_destination = false;
    for id in matches.ids().map(clap::Id::as_str).filter(|id| *id != "json") {
        let name = if id == BARE_OUTPUT { "output" } else { id };
        has_destination |= command.param(name).is_none();
        let values: Vec<&OsString> = matches.get_many::<OsString>(id).into_iter().flatten().collect();
        for value in &values {
            request.set(name, value)?;
        }
        // A later setting overrules an earlier one, as is usual. Of two files, both are meant.
        let takes_one_file =
            |param: &Param| param.repeat == Repeat::Once && (param.is_file || matches!(param.kind, ParamKind::Data(_)));
        if command.param(name).is_some_and(takes_one_file) && values.iter().any(|value| *value != values[0]) {
            request.remarks.push(format!("{} takes one file, so all but the last have no effect.", flag(name)));
        }
    }
    if !has_destination && main_output_help(command).is_some() {
        return Err(Error::usage(format!("{} has nowhere to write", command.name), "Name the output with -o"));
    }
    Ok(request)
}
