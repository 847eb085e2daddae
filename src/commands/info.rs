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
        1..=SHOWN => items.join(", "),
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
    if let Extent { length, lines: lines @ 1.., low, high } = Extent::of(tracts) {
        let (mean, low, high) = (length / lines as f64, to_vector(low), to_vector(high));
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

/// The total length and the bounding box of some streamlines.
#[derive(Clone, Copy)]
struct Extent {
    length: f64,
    lines: usize,
    low: Point,
    high: Point,
}

impl Extent {
    const NONE: Self = Self { length: 0.0, lines: 0, low: [f32::INFINITY; 3], high: [f32::NEG_INFINITY; 3] };

    /// Of those that have points, all of them finite.
    fn of(tracts: &Tracts) -> Self {
        const BATCH: usize = 1 << 10;
        let batch = |start: usize| {
            let mut extent = Self::NONE;
            for line in (start..tracts.len().min(start + BATCH)).map(|index| tracts.line(index)) {
                let length = length(line);
                if length.is_finite() && line.first().is_some_and(|[x, y, z]| (x + y + z).is_finite()) {
                    extent.add(length.into(), 1, line);
                }
            }
            extent
        };
        let batches: Vec<_> = (0..tracts.len()).into_par_iter().step_by(BATCH).map(batch).collect();
        let mut whole = Self::NONE;
        for batch in batches.iter().filter(|batch| batch.lines > 0) {
            whole.add(batch.length, batch.lines, &[batch.low, batch.high]);
        }
        whole
    }

    fn add(&mut self, length: f64, lines: usize, points: &[Point]) {
        let ([mut left, mut back, mut bottom], [mut right, mut front, mut top]) = (self.low, self.high);
        // Without the care for NaN that `min` and `max` take, each of these is one instruction.
        let (lower, higher) = (|a: f32, b: f32| if a < b { a } else { b }, |a: f32, b: f32| if a > b { a } else { b });
        for &[x, y, z] in points {
            (left, back, bottom) = (lower(left, x), lower(back, y), lower(bottom, z));
            (right, front, top) = (higher(right, x), higher(front, y), higher(top, z));
        }
        *self = Self {
            length: self.length + length,
            lines: self.lines + lines,
            low: [left, back, bottom],
            high: [right, front, top],
        };
    }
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
        Content::Fod => ("fod", "fibre orientation distributions"),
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
            let value = segments.iter().map(|one| json!({"name": one.name, "value": one.number(), "layer": one.layer}));
            let texts: Vec<_> =
                segments.iter().map(|segment| format!("{} ({})", segment.name, segment.number())).collect();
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
            Map::BSpline(spline) => {
                let (value, text) = grid(spline.grid());
                (json!({"kind": "b-spline", "grid": value}), format!("a cubic B-spline with knots on {text}"))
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
