//! The declarations of all commands, as JSON for the fronts that are not written in Rust.

use serde_json::{Value, json};

use crate::data::DataKind;
use crate::options::{Param, ParamKind, Repeat};
use crate::pipeline::{Command, Output, Place};
use crate::{catalog, commands, io};

/// Rises only if a key changes its meaning or goes.
const FORMAT_VERSION: u32 = 1;

/// What `fsc_describe` returns. Every entry of a list has the same keys, so that MATLAB decodes it as a struct array.
pub(crate) fn json() -> Value {
    json!({
        "format_version": FORMAT_VERSION,
        "version": env!("CARGO_PKG_VERSION"),
        "commands": commands::all().iter().map(command).collect::<Value>(),
        "bundle_sets": catalog::sets().map(|(name, help)| json!({"name": name, "help": help})).collect::<Value>(),
    })
}

fn command(command: &Command) -> Value {
    let file_options = file_options(command);
    let parameters = command.params.iter().map(|param| {
        parameter(param, file_options.iter().any(|option| (option.name, option.help) == (param.name, param.help)))
    });
    json!({
        "name": command.name,
        "title": command.title,
        "help": command.help,
        "writes_folder": command.writes_folder(),
        "parameters": parameters.collect::<Value>(),
        "outputs": command.outputs.iter().map(|each| output(command, each)).collect::<Value>(),
    })
}

/// The options that a command has only because its data may come from files or go to them.
fn file_options(command: &Command) -> Vec<Param> {
    let reading = command.params.iter().flat_map(|param| match param.kind {
        ParamKind::Data(kind) => io::read_params(kind),
        _ => Vec::new(),
    });
    reading.chain(command.outputs.iter().flat_map(|output| io::write_params(output.kind))).collect()
}

fn parameter(param: &Param, for_files: bool) -> Value {
    let (mut range, mut choices, mut data) = ([Value::Null, Value::Null], &[][..], None);
    let type_name = match &param.kind {
        ParamKind::Flag => "flag",
        ParamKind::Text => "text",
        ParamKind::List => "list",
        ParamKind::Integer(bounds) => {
            range = [*bounds.start(), *bounds.end()].map(Value::from);
            "integer"
        }
        ParamKind::Number(bounds) => {
            range = [*bounds.start(), *bounds.end()].map(Value::from);
            "number"
        }
        ParamKind::Choice(names) => {
            choices = names;
            "choice"
        }
        ParamKind::Data(kind) => {
            data = Some(kind_name(*kind));
            "data"
        }
    };
    json!({
        "name": param.name,
        "alias": param.alias,
        "title": param.title,
        "help": param.help,
        "type": type_name,
        "data": data,
        "unit": param.unit,
        "default": param.default.as_ref().map(|value| value.to_json()),
        "minimum": range[0],
        "maximum": range[1],
        "choices": choices,
        "repeat": match param.repeat {
            Repeat::Once => "once",
            Repeat::Many => "many",
            Repeat::Named => "named",
        },
        "required": param.required,
        "positional": param.positional,
        "basic": param.basic,
        "is_file": param.is_file,
        "for_files": for_files,
    })
}

fn output(command: &Command, output: &Output) -> Value {
    // Beside labelled streamlines, a folder of bundles would only double the memory.
    let repeats_groups = output.kind == DataKind::Bundles && command.outputs[0].kind == DataKind::Tracts;
    let (place, file) = match output.place {
        Place::Main => ("main", None),
        Place::InFolder(file) => ("folder", Some(file)),
        Place::OnRequest | Place::OnRequestAs(_) => ("request", None),
    };
    json!({
        "name": output.name,
        "title": output.title,
        "help": output.help,
        "data": kind_name(output.kind),
        "place": place,
        "file": file,
        "usual": place != "request" && !repeats_groups,
    })
}

/// Spelled out, since these names stay for good whatever the variants are called.
fn kind_name(kind: DataKind) -> &'static str {
    match kind {
        DataKind::Dwi => "dwi",
        DataKind::Diffusion => "diffusion",
        DataKind::Tensor => "tensor",
        DataKind::Peaks => "peaks",
        DataKind::Fod => "fod",
        DataKind::Vectors => "vectors",
        DataKind::Scalar => "scalar",
        DataKind::Labels => "labels",
        DataKind::Region => "region",
        DataKind::Tracts => "tracts",
        DataKind::Spatial => "spatial",
        DataKind::Template => "template",
        DataKind::Bundles => "bundles",
        DataKind::Transform => "transform",
        DataKind::Table => "table",
        DataKind::Points => "points",
        DataKind::Boxes => "boxes",
        DataKind::Text | DataKind::File => "file",
    }
}
