//! The declarations of all commands, written out for other fronts and for people.

use serde_json::{Value, json};

use crate::commands;
use crate::data::DataKind;
use crate::options::{Param, ParamKind, Repeat};
use crate::pipeline::{Command, Output, Place};

/// Rises only if a key changes its meaning or goes.
const FORMAT_VERSION: u32 = 1;

/// What `fsc_describe` returns. Every entry of a list has the same keys, so that MATLAB decodes it as a struct array.
pub(crate) fn json() -> Value {
    json!({
        "format_version": FORMAT_VERSION,
        "version": env!("CARGO_PKG_VERSION"),
        "commands": commands::all().iter().map(command).collect::<Value>(),
    })
}

fn command(command: &Command) -> Value {
    json!({
        "name": command.name,
        "title": command.title,
        "help": command.help,
        "writes_folder": command.writes_folder(),
        "parameters": command.params.iter().map(parameter).collect::<Value>(),
        "outputs": command.outputs.iter().map(output).collect::<Value>(),
    })
}

fn parameter(param: &Param) -> Value {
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
    })
}

fn output(output: &Output) -> Value {
    let (place, file) = match output.place {
        Place::Main => ("main", None),
        Place::InFolder(file) => ("folder", Some(file)),
        Place::OnRequest => ("request", None),
    };
    json!({
        "name": output.name,
        "title": output.title,
        "help": output.help,
        "data": kind_name(output.kind),
        "place": place,
        "file": file,
    })
}

/// Spelled out, since these names stay for good whatever the variants are called.
fn kind_name(kind: DataKind) -> &'static str {
    match kind {
        DataKind::Dwi => "dwi",
        DataKind::Diffusion => "diffusion",
        DataKind::Tensor => "tensor",
        DataKind::Peaks => "peaks",
        DataKind::Vectors => "vectors",
        DataKind::Scalar => "scalar",
        DataKind::Labels => "labels",
        DataKind::Region => "region",
        DataKind::Tracts => "tracts",
        DataKind::Template => "template",
        DataKind::Bundles => "bundles",
        DataKind::Transform => "transform",
        DataKind::Table => "table",
        DataKind::Points => "points",
        DataKind::Boxes => "boxes",
        DataKind::File => "file",
    }
}
