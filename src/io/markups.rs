//! Points and boxes: Slicer's markups, or rows of x, y and z.

use serde_json::{Value, json};

use super::access::{Reading, Writing};
use super::axes::{lps, unit_columns};
use super::format::cannot_write;
use super::source::{damaged, quoted};
use super::{limits, number_rows, table, text};
use crate::error::{Error, Result};
use crate::space::{Markups, Matrix, OrientedBox, Vector};

/// Slicer knows its files by this text; nothing fetches it.
const SCHEMA: &str = "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/markups-schema-v1.0.3.json#";

fn to_ras(system: &str, reading: &Reading) -> Result<Matrix> {
    let (matrix, note) = match system.to_uppercase().as_str() {
        "LPS" | "1" => (lps(), "LPS, turned into RAS"),
        "RAS" | "0" => (Matrix::identity(), "RAS"),
        _ => return Err(Error::input(format!("the coordinate system is {}", quoted(system)), "Save it as LPS or RAS")),
    };
    reading.note("frame", note);
    Ok(matrix)
}

fn numbers<const N: usize>(object: &Value, key: &str) -> Result<[f64; N]> {
    let numbers = object[key].as_array().and_then(|items| items.iter().map(Value::as_f64).collect::<Option<Vec<_>>>());
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| damaged(format!("a markup's {key} is not {N} numbers")))
}

/// Every point that has been placed counts, selected or not.
pub(super) fn read_json(reading: &Reading) -> Result<Markups> {
    reading.note("format", "Slicer markups, JSON");
    let text = text::read(reading.path)?;
    limits::within(text.len() as u64, limits::MARKUPS_BYTES, "bytes of markups")?;
    let file: Value = serde_json::from_str(&text).map_err(|error| damaged(format!("this is no JSON ({error})")))?;
    let mut markups = Markups::default();
    for markup in file["markups"].as_array().ok_or_else(|| damaged("it has no list of markups"))? {
        let turn = to_ras(markup["coordinateSystem"].as_str().unwrap_or("LPS"), reading)?;
        let units = &markup["coordinateUnits"];
        let millimetres = match units.as_str().or(units[0].as_str()).unwrap_or("mm") {
            "mm" => 1.0,
            "um" => 0.001,
            other => return Err(Error::input(format!("the unit is {}", quoted(other)), "Save the markups in mm")),
        };
        if markup["type"] == "ROI" {
            markups.boxes.push(read_box(markup, &turn, millimetres)?);
            continue;
        }
        let is_placed =
            |point: &&Value| !matches!(point["positionStatus"].as_str(), Some("undefined" | "preview" | "missing"));
        for point in markup["controlPoints"].as_array().into_iter().flatten().filter(is_placed) {
            markups.points.push(turn * Vector::from(numbers(point, "position")?) * millimetres);
        }
    }
    Ok(markups)
}

fn read_box(markup: &Value, turn: &Matrix, millimetres: f64) -> Result<OrientedBox> {
    if markup["insideOut"] == true {
        return Err(Error::input(
            "a box is turned inside out",
            "Switch that off in Slicer, and exclude the box instead",
        ));
    }
    let axes = match markup.get("orientation") {
        Some(_) => unit_columns(&Matrix::from_row_slice(&numbers::<9>(markup, "orientation")?)),
        None => Matrix::identity(),
    };
    if !axes.is_orthogonal(1e-3) {
        return Err(damaged("a box's axes are not at right angles"));
    }
    let centre = turn * Vector::from(numbers(markup, "center")?) * millimetres;
    Ok(OrientedBox {
        centre,
        axes: turn * axes,
        radius: Vector::from(numbers(markup, "size")?).abs() * millimetres / 2.0,
    })
}

/// Slicer's older `.fcsv`: an identifier, then x, y and z. Files from before the system was named are RAS.
pub(super) fn read_csv(reading: &Reading) -> Result<Markups> {
    reading.note("format", "Slicer markups, CSV");
    let text = text::read(reading.path)?;
    let settings = text
        .lines()
        .filter_map(|line| line.trim_matches(['"', ',', ';', ' ', '\t']).strip_prefix('#')?.split_once('='));
    let system = settings.into_iter().find(|(key, _)| key.trim().eq_ignore_ascii_case("CoordinateSystem"));
    let turn = to_ras(system.map_or("RAS", |(_, system)| system.trim()), reading)?;
    let mut points = Vec::new();
    for (line, cells) in table::records(&text)?.iter().filter(|(_, cells)| !cells[0].starts_with('#')) {
        let parse = |cell: &String| cell.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
        let position = cells.get(1..4).and_then(|cells| cells.iter().map(parse).collect::<Option<Vec<_>>>());
        points
            .push(turn * Vector::from_vec(position.ok_or_else(|| damaged(format!("line {line} has no x, y and z")))?));
    }
    Ok(Markups { points, boxes: Vec::new() })
}

/// Whether the titles, or the lines above the numbers, speak of LPS and not of RAS.
fn says_lps(text: &str) -> bool {
    let has_no_numbers = |line: &&str| text::is_comment(line.trim()) || !line.contains(|it: char| it.is_ascii_digit());
    let heading = text.lines().take_while(has_no_numbers).flat_map(|line| line.split(|it: char| !it.is_alphabetic()));
    let says = |frame: &str| heading.clone().any(|word| word.eq_ignore_ascii_case(frame));
    number_rows::has_titles(text, ["l", "p", "s"]) || (says("LPS") && !says("RAS"))
}

/// A row of x, y and z for each point, in RAS unless the file says otherwise.
pub(super) fn read_rows(reading: &Reading) -> Result<Markups> {
    const CURE: &str = "Give x, y and z in RAS millimetres on each row";
    let text = text::read(reading.path)?;
    if number_rows::has_titles(&text, ["i", "j", "k"]) {
        return Err(Error::input("the columns i, j and k count voxels", CURE));
    }
    let turn = to_ras(if says_lps(&text) { "LPS" } else { "RAS" }, reading)?;
    let point = |(index, row): (usize, Vec<f64>)| match row[..] {
        [x, y, z] if (x + y + z).is_finite() => Ok(turn * Vector::new(x, y, z)),
        _ => Err(Error::input(format!("row {} is not three numbers", index + 1), CURE)),
    };
    let points = number_rows::parse(&text)?.into_iter().enumerate().map(point).collect::<Result<_>>()?;
    Ok(Markups { points, boxes: Vec::new() })
}

pub(super) fn write(markups: &Markups, writing: &Writing) -> Result<()> {
    if !writing.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return Err(cannot_write("points and boxes", ".mrk.json"));
    }
    let point = |position: &Vector| json!({"position": (lps() * position).as_slice(), "positionStatus": "defined"});
    let of_box = |oriented: &OrientedBox| {
        json!({
            "type": "ROI",
            "coordinateSystem": "LPS",
            "roiType": "Box",
            "center": (lps() * oriented.centre).as_slice(),
            "orientation": (lps() * oriented.axes).transpose().as_slice(),
            "size": (oriented.radius * 2.0).as_slice(),
            "controlPoints": [point(&oriented.centre)],
        })
    };
    let mut items: Vec<_> = markups.boxes.iter().map(of_box).collect();
    if items.is_empty() || !markups.points.is_empty() {
        let points: Vec<_> = markups.points.iter().map(point).collect();
        items.insert(0, json!({"type": "Fiducial", "coordinateSystem": "LPS", "controlPoints": points}));
    }
    writing.bytes(format!("{:#}\n", json!({"@schema": SCHEMA, "markups": items})))
}
