//! `info`: what a file holds, and how it is understood.

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::io::{self, Flaws};
use crate::options::Param;
use crate::pipeline::{Command, Job};
use crate::space::{Content, Gradients, Grid, Map, Markups, Point, Transform, Vector, Volume, to_vector};
use crate::tracts::{Array, Tracts, length};

pub(super) fn command() -> Command {
    Command::new(
        "info",
        "Describe a File",
        "Say what a file holds, and in which frame and conventions it is taken. Positions and directions are given \
         in world RAS millimetres.",
        vec![Param::input("File", DataKind::File, "The file to describe, or a folder of bundles, DICOM or bedpostx.")],
        Vec::new(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let (data, conventions) = match job.path("input", 0) {
        Some(path) => io::inspect(path, DataKind::File, &job.options(), &job.context)?,
        None => (job.input("input")?, Vec::new()),
    };
    match &data {
        Data::Tracts(tracts) => streamlines(job, tracts),
        Data::Volume(volume) => image(job, volume),
        Data::Transform(transform) => steps(job, transform),
        Data::Markups(markups) => points_and_boxes(job, markups),
        Data::Table(table) => {
            tell(job, "content", "table", "a table");
            tell(job, "columns", table.columns.clone(), few(&table.columns));
            tell(job, "rows", table.rows.len(), table.rows.len());
        }
        Data::Text(text) => {
            tell(job, "content", "text", "plain text");
            tell(job, "lines", text.lines().count(), text.lines().count());
        }
        Data::Bytes(_) | Data::Set(_) => tell(job, "content", "other", "nothing that has a frame"),
    }
    for (topic, text) in &conventions {
        say(job, topic, text);
    }
    job.note("conventions", conventions.into_iter().collect::<Value>());
    Ok(())
}

fn say(job: &mut Job, key: &str, text: impl std::fmt::Display) {
    // Names come from the file, and must not steer the terminal.
    let text = text.to_string().replace(char::is_control, " ");
    job.say(format!("{:<16}{text}", key.trim_end_matches("_mm").replace('_', " ")));
}

/// One fact, for a program and for a person.
fn tell(job: &mut Job, key: &str, value: impl Into<Value>, text: impl std::fmt::Display) {
    job.note(key, value);
    say(job, key, text);
}

fn few(items: &[String]) -> String {
    const SHOWN: usize = 8;
    match items.len() {
        0 => "none".to_owned(),
        ..=SHOWN => items.join(", "),
        count => format!("{}, and {} more", items[..SHOWN].join(", "), count - SHOWN),
    }
}

fn position(point: &Vector) -> String {
    let point = point.add_scalar(0.0);
    format!("({:.2}, {:.2}, {:.2})", point.x, point.y, point.z)
}

fn streamlines(job: &mut Job, tracts: &Tracts) {
    tell(job, "content", "streamlines", "streamlines");
    tell(job, "streamlines", tracts.len(), tracts.len());
    tell(job, "points", tracts.points().len(), tracts.points().len());
    if let Some((mean, low, high)) = extent(tracts) {
        tell(job, "mean_length_mm", mean, format!("{mean:.1} mm"));
        let text = format!("{} to {} mm", position(&low), position(&high));
        tell(job, "bounds_mm", json!([low.as_slice(), high.as_slice()]), text);
    }
    for (key, arrays) in [("point_data", &tracts.point_data), ("line_data", &tracts.line_data)] {
        let text = |array: &Array| match array.components {
            1 => array.name.clone(),
            components => format!("{} ({components})", array.name),
        };
        let value: Value =
            arrays.iter().map(|array| json!({"name": array.name, "components": array.components})).collect();
        tell(job, key, value, few(&arrays.iter().map(text).collect::<Vec<_>>()));
    }
    let groups = tracts.groups.iter().map(|group| (&group.name, group.members.len()));
    let texts: Vec<_> = groups.clone().map(|(name, count)| format!("{name} ({count})")).collect();
    tell(
        job,
        "groups",
        groups.map(|(name, count)| json!({"name": name, "count": count})).collect::<Value>(),
        few(&texts),
    );
    let flaws = Flaws::of(tracts);
    tell(job, "flaws", flaws.counts().collect::<Value>(), flaws.text().unwrap_or("none".to_owned()));
    let (value, text) = tracts.reference.as_ref().map_or((Value::Null, "none".to_owned()), grid);
    tell(job, "reference", value, text);
}

/// The mean length and the bounding box of the streamlines that are finite.
fn extent(tracts: &Tracts) -> Option<(f64, Vector, Vector)> {
    const BATCH: usize = 1 << 10;
    type Extent = (f64, usize, [f32; 3], [f32; 3]);
    let none: Extent = (0.0, 0, [f32::INFINITY; 3], [f32::NEG_INFINITY; 3]);
    let join = |one: Extent, other: Extent| {
        let low = std::array::from_fn(|axis| if other.2[axis] < one.2[axis] { other.2[axis] } else { one.2[axis] });
        let high = std::array::from_fn(|axis| if other.3[axis] > one.3[axis] { other.3[axis] } else { one.3[axis] });
        (one.0 + other.0, one.1 + other.1, low, high)
    };
    let of_line = |line: &[Point]| match f64::from(length(line)) {
        length if length.is_finite() => {
            line.iter().fold((length, 1, none.2, none.3), |so_far, point| join(so_far, (0.0, 0, *point, *point)))
        }
        _ => none,
    };
    let batch =
        |start: usize| (start..tracts.len().min(start + BATCH)).map(|line| of_line(tracts.line(line))).fold(none, join);
    let batches: Vec<_> = (0..tracts.len()).into_par_iter().step_by(BATCH).map(batch).collect();
    let (total, count, low, high) = batches.into_iter().fold(none, join);
    (low <= high).then(|| (total / count as f64, to_vector(low), to_vector(high)))
}

fn grid(grid: &Grid) -> (Value, String) {
    let ([nx, ny, nz], [x, y, z], orientation) = (grid.size(), grid.spacing(), io::orientation(grid.to_world()));
    let straightest = |axis: usize| grid.to_world().linear.column(axis).normalize().amax().min(1.0);
    let tilt = straightest(0).min(straightest(1)).min(straightest(2)).acos().to_degrees();
    let oblique = if tilt >= 0.05 { format!(", oblique by {tilt:.1} degrees") } else { String::new() };
    let value = json!({
        "size": grid.size(),
        "spacing_mm": grid.spacing(),
        "orientation": orientation,
        "voxel_to_world": grid.to_world().rows(),
    });
    let origin = position(&grid.to_world().shift);
    (value, format!("{nx} x {ny} x {nz} voxels of {x:.2} x {y:.2} x {z:.2} mm, {orientation}{oblique}, from {origin}"))
}

fn image(job: &mut Job, volume: &Volume) {
    let (content, text) = match volume.content() {
        Content::Plain => ("image", "an image"),
        Content::Dwi(_) => ("dwi", "a diffusion-weighted scan"),
        Content::Tensor => ("tensor", "diffusion tensors"),
        Content::Peaks => ("peaks", "fibre peaks"),
        Content::Vectors => ("vectors", "vectors"),
        Content::Labels(_) => ("labels", "labels"),
    };
    tell(job, "content", content, text);
    let (value, text) = grid(volume.grid());
    tell(job, "grid", value, text);
    tell(job, "components", volume.components(), volume.components());
    let finite = volume.values().iter().copied().filter(|value| value.is_finite());
    let (low, high) = finite.clone().fold((f32::NAN, f32::NAN), |(low, high), value| (low.min(value), high.max(value)));
    tell(job, "range", json!([low, high]), format!("{low:?} to {high:?}"));
    let non_finite = volume.values().len() - finite.count();
    tell(job, "non_finite", non_finite, non_finite);
    match volume.content() {
        Content::Dwi(gradients) => weighting(job, gradients),
        Content::Labels(segments) => {
            let value = segments.iter().map(|one| json!({"name": one.name, "value": one.value, "layer": one.layer}));
            let texts: Vec<_> =
                segments.iter().map(|segment| format!("{} ({})", segment.name, segment.value)).collect();
            tell(job, "labels", value.collect::<Value>(), few(&texts));
        }
        _ => {}
    }
}

fn weighting(job: &mut Job, gradients: &Gradients) {
    let shells = gradients.shells();
    let texts: Vec<_> = shells.iter().map(|(b, count)| format!("{count} x b = {b:.0}")).collect();
    tell(
        job,
        "shells",
        shells.iter().map(|(b, count)| json!({"b": b, "count": count})).collect::<Value>(),
        few(&texts),
    );
    job.note("b_values", gradients.b_values.clone());
    job.note("directions", gradients.directions.iter().map(|direction| json!(direction.as_slice())).collect::<Value>());
}

fn steps(job: &mut Job, transform: &Transform) {
    tell(job, "content", "transform", "a transform, with its steps in the order in which they move a point");
    let mut values = Vec::new();
    for step in &transform.steps {
        let inverse = if step.inverted { "the inverse of " } else { "" };
        let (mut value, text) = match &step.map {
            Map::Affine(affine) => {
                let rows = affine.rows().map(|row| row.map(|value| format!("{:.4}", value + 0.0)).join(" ")).join("; ");
                (json!({"kind": "affine", "matrix": affine.rows()}), format!("the affine map [{rows}]"))
            }
            Map::Spline(spline) => {
                let count = spline.centres().len();
                (json!({"kind": "spline", "landmarks": count}), format!("a thin-plate spline of {count} landmarks"))
            }
            Map::Field(field) => {
                let (value, text) = grid(field.grid());
                (json!({"kind": "field", "grid": value}), format!("a displacement field on {text}"))
            }
        };
        value["inverted"] = step.inverted.into();
        values.push(value);
        say(job, "step", format!("{inverse}{text}"));
    }
    job.note("steps", values);
}

fn points_and_boxes(job: &mut Job, markups: &Markups) {
    tell(job, "content", "markups", "points and boxes");
    let points: Value = markups.points.iter().map(|point| json!(point.as_slice())).collect();
    tell(job, "points", points, few(&markups.points.iter().map(position).collect::<Vec<_>>()));
    let (mut values, mut texts) = (Vec::new(), Vec::new());
    for oriented in &markups.boxes {
        let (size, axes) = (oriented.radius * 2.0, <[[f64; 3]; 3]>::from(oriented.axes));
        values.push(json!({"centre": oriented.centre.as_slice(), "size": size.as_slice(), "axes": axes}));
        texts.push(format!("{} mm around {}", position(&size), position(&oriented.centre)));
    }
    tell(job, "boxes", values, few(&texts));
}
