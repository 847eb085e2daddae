//! Our own tcs: each streamline as a cosine series, with groups and line data. docs/shapes.md gives the layout.

use std::io::Read;

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::io::access::{Reading, Writing};
use crate::io::limits;
use crate::io::numbers::{Encoding, NumberType, type_of};
use crate::io::source::{Source, damaged};
use crate::space::{Affine, Grid, Point};
use crate::tracts::cosine::{Basis, has_shape};
use crate::tracts::{Array, Group, Tracts, with_numbers};

const MAGIC: &str = "fascicle tcs ";
const VERSION: u32 = 1;
/// The point count, the first coefficients and the unit of the others.
const RECORD_START: usize = 2 + 12 + 4;
const LINES_A_TASK: usize = 1024;
/// A mean error above this is worth a warning.
const COARSE_MM: f64 = 0.5;

fn record_bytes(basis: &Basis) -> usize {
    RECORD_START + (basis.terms() - 1) * size_of::<[i16; 3]>()
}

fn checksum(parts: &[&[u8]]) -> u32 {
    let mut crc = flate2::Crc::new();
    parts.iter().for_each(|part| crc.update(part));
    crc.sum()
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    writing.loses("point data", tracts.point_data.iter().map(|array| &array.name), ".trx");
    writing.context.heed("degree");
    let (degree, basis) = (writing.options.degree, Basis::new(writing.options.degree));
    let mut records = vec![0; tracts.len() * record_bytes(&basis)];
    let fitted = records.par_chunks_mut(record_bytes(&basis)).enumerate().map(|(index, record)| {
        writing.context.check()?;
        Ok(Some(tracts.line(index)).filter(|line| has_shape(line)).map(|line| encode(line, &basis, record)))
    });
    let errors: Vec<Option<f32>> = fitted.collect::<Result<_>>()?;
    let lost = errors.iter().zip(tracts.lines()).filter(|(error, line)| error.is_none() && !line.is_empty()).count();
    if lost > 0 {
        writing.warn(format!("{lost} streamlines with points that are not finite were stored without points"));
    }
    let error = errors.iter().flatten().map(|error| f64::from(*error)).sum::<f64>()
        / errors.iter().flatten().count().max(1) as f64;
    if error > COARSE_MM {
        writing.warn(format!("the series of degree {degree} are {error:.2} mm off on average. Raise --degree"));
    }

    let mut parts: Vec<&[u8]> = vec![&records];
    let line_data = describe(&tracts.line_data, &mut parts);
    let mut groups = Vec::new();
    for group in &tracts.groups {
        parts.push(bytemuck::cast_slice(&group.members));
        groups
            .push(json!({"name": group.name, "count": group.members.len(), "data": describe(&group.data, &mut parts)}));
    }
    let reference = tracts.reference.map(|grid| json!({"size": grid.size(), "to_world": grid.to_world().rows()}));
    let header = json!({
        "streamlines": tracts.len(),
        "degree": degree,
        "mean_error_mm": error as f32,
        "reference": reference,
        "line_data": line_data,
        "groups": groups,
        "crc32": checksum(&parts),
    });
    let header = header.to_string();
    limits::within(header.len() as u64 + 1, limits::HEADER_BYTES, "bytes of header")?;
    writing.stream(|out| {
        writeln!(out, "{MAGIC}{VERSION}\n{header}")?;
        Ok(parts.iter().try_for_each(|part| out.write_all(part))?)
    })
}

/// The header's entries for some arrays, whose bytes join `parts`.
fn describe<'a>(arrays: &'a [Array], parts: &mut Vec<&'a [u8]>) -> Vec<Value> {
    let entry = |array: &'a Array| {
        let (number, bytes) = with_numbers!(&array.values, values => (type_of(values), bytemuck::cast_slice(values)));
        parts.push(bytes);
        json!({"name": array.name, "type": number.name(), "components": array.components, "values": array.values.len()})
    };
    arrays.iter().map(entry).collect()
}

/// Gives the error of the series as it is stored.
fn encode(line: &[Point], basis: &Basis, record: &mut [u8]) -> f32 {
    let series = basis.fit(line);
    let higher = series[1..].as_flattened();
    let unit = higher.iter().fold(0.0_f32, |largest, value| largest.max(value.abs())) / f32::from(i16::MAX);
    record[..2].copy_from_slice(&(basis.point_count(line) as u16).to_le_bytes());
    record[2..RECORD_START].copy_from_slice(bytemuck::cast_slice(&[series[0][0], series[0][1], series[0][2], unit]));
    for (bytes, value) in record[RECORD_START..].as_chunks_mut().0.iter_mut().zip(higher) {
        *bytes = ((value / unit).round() as i16).to_le_bytes();
    }
    basis.error(line, &decode(record))
}

fn point_count(record: &[u8]) -> usize {
    u16::from_le_bytes([record[0], record[1]]).into()
}

fn decode(record: &[u8]) -> Vec<Point> {
    let [x, y, z, unit]: [f32; 4] = bytemuck::pod_read_unaligned(&record[2..RECORD_START]);
    let higher = record[RECORD_START..].chunks_exact(size_of::<[i16; 3]>()).map(bytemuck::pod_read_unaligned);
    std::iter::once([x, y, z]).chain(higher.map(|term: [i16; 3]| term.map(|value| f32::from(value) * unit))).collect()
}

pub(super) fn read(reading: &Reading) -> Result<Tracts> {
    let mut source = reading.open()?;
    let header = read_header(&mut source)?;
    let degree = limits::within(count(&header, "degree")?, Basis::MAX_DEGREE as u64, "degrees")?;
    let (basis, lines) = (Basis::new(degree), count(&header, "streamlines")?);
    reading.note("format", format!("Fascicle tcs, cosine series of degree {degree}"));
    reading.note("frame", "world RAS, as the format lays down");
    if let Some(error) = header["mean_error_mm"].as_f64() {
        reading.note("error of the series", format!("{error:.3} mm on average"));
    }

    let bytes = NumberType::U8.stored(Encoding::Little);
    let bound = source.bound();
    let mut summed = flate2::CrcReader::new(source);
    let mut body = Source::at_most(summed.by_ref(), bound, reading.context);
    let records: Vec<u8> = body.values(bytes, lines.saturating_mul(record_bytes(&basis) as u64))?;
    let line_data = read_arrays(&header["line_data"], &mut body)?;
    let read_group = |entry: &Value| {
        let members = body.values(NumberType::U32.stored(Encoding::Little), count(entry, "count")?)?;
        Ok(Group { name: name(entry)?, members, data: read_arrays(&entry["data"], &mut body)? })
    };
    let groups = entries(&header["groups"]).map(read_group).collect::<Result<_>>()?;
    if body.finish()? > 0 || u64::from(summed.crc().sum()) != count(&header, "crc32")? {
        return Err(damaged("the content does not match its checksum"));
    }

    let mut tracts = reconstruct(&records, &basis, reading)?;
    (tracts.line_data, tracts.groups, tracts.reference) = (line_data, groups, reference(&header["reference"]));
    Ok(tracts)
}

fn read_header(source: &mut Source) -> Result<Value> {
    let first = source.line()?.unwrap_or_default();
    match first.strip_prefix(MAGIC).and_then(|version| version.parse::<u32>().ok()) {
        Some(VERSION) => serde_json::from_str(&source.line()?.unwrap_or_default())
            .map_err(|error| damaged(format!("the header is no JSON ({error})"))),
        Some(version) => Err(Error::input(
            format!("this is version {version} of the tcs format, and only {VERSION} can be read"),
            "Use a newer Fascicle",
        )),
        None => Err(damaged(format!("this is no tcs file: it does not start with \"{}\"", MAGIC.trim()))),
    }
}

fn count(entry: &Value, key: &str) -> Result<u64> {
    entry[key].as_u64().ok_or_else(|| damaged(format!("the header lacks the whole number \"{key}\"")))
}

fn name(entry: &Value) -> Result<String> {
    entry["name"].as_str().map(Into::into).ok_or_else(|| damaged("an array or group has no name"))
}

fn entries(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn read_arrays(list: &Value, body: &mut Source) -> Result<Vec<Array>> {
    let read_array = |entry: &Value| {
        let number = entry["type"].as_str().and_then(NumberType::named);
        let stored = number.ok_or_else(|| damaged("an array has no known type"))?.stored(Encoding::Little);
        let components = limits::within(count(entry, "components")?, limits::COMPONENTS, "components")?;
        Ok(Array::new(name(entry)?, components, body.numbers(stored, count(entry, "values")?)?))
    };
    entries(list).map(read_array).collect()
}

fn reference(entry: &Value) -> Option<Grid> {
    let rows = serde_json::from_value(entry["to_world"].clone()).ok()?;
    Grid::new(serde_json::from_value(entry["size"].clone()).ok()?, Affine::from_rows(rows)).ok()
}

fn reconstruct(records: &[u8], basis: &Basis, reading: &Reading) -> Result<Tracts> {
    let (mut offsets, mut total) = (vec![0], 0);
    for record in records.chunks_exact(record_bytes(basis)) {
        total += limits::within(point_count(record) as u64, basis.most_points() as u64, "points in a streamline")?;
        offsets.push(total as i64);
    }
    let mut points = Vec::new();
    limits::reserve(&mut points, total)?;
    points.resize(total, [0.0; 3]);
    let mut rest = points.as_mut_slice();
    let lines: Vec<_> = (records.chunks_exact(record_bytes(basis)))
        .filter_map(|record| Some((record, rest.split_off_mut(..point_count(record))?)))
        .collect();
    lines.into_par_iter().with_min_len(LINES_A_TASK).try_for_each(|(record, line)| {
        basis.evaluate(&decode(record), line);
        reading.context.check()
    })?;
    Tracts::new(points, offsets)
}
