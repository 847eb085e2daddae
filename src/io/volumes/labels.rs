//! Label images: their numbers, and the table that names them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{Declared, Image};
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::format::{beside, file_name};
use crate::io::source::quoted;
use crate::io::{bids, label_names, names, text};
use crate::space::{Content, Segment, Volume};

/// Single precision holds every whole number up to here.
pub(super) const LARGEST_EXACT: f32 = (1 << f32::MANTISSA_DIGITS) as f32;
/// Scaling in the header can leave labels this far off.
const ROUNDING: f32 = 0.01;

pub(super) fn is_nearly_whole(value: f32) -> bool {
    !value.is_finite() || value as i32 as f32 == value || (value - value.round()).abs() <= ROUNDING
}

/// Whether a filled voxel's neighbour mostly has its very value, as in no image of measurements.
pub(super) fn mostly_repeats(values: &[f32], counts: impl Fn(f32) -> bool) -> bool {
    let pairs =
        values.windows(2).filter(|pair| pair[0] != 0.0 && pair[1] != 0.0 && (counts(pair[0]) || counts(pair[1])));
    let (filled, repeats) =
        pairs.fold((0_usize, 0), |(all, same), pair| (all + 1, same + usize::from(pair[0] == pair[1])));
    2 * repeats >= filled
}

pub(super) fn whole_numbers(values: &mut [f32]) -> Result<()> {
    if let Some(value) = values.iter().find(|value| !is_nearly_whole(**value)) {
        return Err(Error::input(
            format!("it holds the value {value}, and labels are whole numbers"),
            "Give a label image; if it was resampled, use nearest-neighbour interpolation",
        ));
    }
    for value in values.iter_mut().filter(|value| **value as i32 as f32 != **value) {
        *value = if value.is_finite() { value.round() } else { 0.0 };
    }
    Ok(())
}

fn has_large(values: &[f32]) -> bool {
    values.iter().fold(false, |any, value| any | (LARGEST_EXACT..1e18).contains(&value.abs()))
}

/// Whether these are labels that reading may have rounded.
pub(super) fn may_be_large(image: &Image, wanted: DataKind) -> bool {
    let is_declared = matches!(image.declared, Declared::Content(Content::Labels(_)));
    let is_open =
        matches!(image.declared, Declared::Nothing) && (wanted == DataKind::Labels || image.components() == 1);
    matches!(wanted, DataKind::Labels | DataKind::Region | DataKind::File)
        && (is_declared || is_open)
        && has_large(&image.values)
        && image.values.iter().all(|value| is_nearly_whole(*value))
        && (is_declared || wanted == DataKind::Labels || mostly_repeats(&image.values, |_| true))
}

/// Gives each label that single precision cannot hold a free number that it can, and a segment that tells its own.
pub(super) fn renumber(image: &mut Image, exact: &[f64]) {
    let own = if let Declared::Content(Content::Labels(own)) = &image.declared { own.clone() } else { Vec::new() };
    let (mut present, voxels) = (BTreeSet::new(), image.grid.voxel_count());
    for (layer, values) in exact.chunks(voxels).enumerate() {
        let runs = values.chunk_by(|one, next| one == next).filter(|run| run[0].is_finite());
        present.extend(runs.map(|run| (layer, run[0].round() as i64)));
    }
    let numbers: BTreeSet<i64> =
        present.iter().map(|(_, number)| *number).chain(own.iter().map(|one| one.value)).collect();
    let large = numbers.iter().rev().filter(|number| number.unsigned_abs() >= LARGEST_EXACT as u64);
    let free = (1..LARGEST_EXACT as i64).rev().filter(|number| !numbers.contains(number));
    let stand_ins: BTreeMap<i64, i64> = large.copied().zip(free).collect();
    for (value, exact) in image.values.iter_mut().zip(exact).filter(|(value, _)| value.abs() >= LARGEST_EXACT) {
        *value = stand_ins.get(&(exact.round() as i64)).map_or(0.0, |stand_in| *stand_in as f32);
    }
    own.iter().for_each(|one| _ = present.remove(&(one.layer, one.value)));
    let unnamed = present.into_iter().filter(|(_, number)| stand_ins.contains_key(number));
    let unnamed =
        unnamed.map(|(layer, value)| Segment { name: value.to_string(), value, layer, colour: None, original: None });
    let stand_in = |one: Segment| match stand_ins.get(&one.value) {
        Some(value) => Segment { value: *value, original: Some(one.value), ..one },
        None => one,
    };
    image.declared = Declared::Content(Content::Labels(own.iter().cloned().chain(unnamed).map(stand_in).collect()));
}

/// Values from memory were rounded on their way in.
pub(super) fn warn_if_rounded(volume: &Volume, reading: &Reading) {
    if has_large(volume.values()) {
        reading.warn(
            "labels above 2^24 are rounded in memory, and regions may have merged. Give the file, or renumber them",
        );
    }
}

/// The tables beside the image, but for those that this program wrote as results.
fn tables_beside(image: &Path) -> Vec<(PathBuf, Result<Vec<Segment>>)> {
    let mut paths: Vec<_> = label_names::ENDINGS.iter().filter_map(|ending| beside(image, &[ending])).collect();
    if paths.is_empty() {
        paths.extend(bids::inherited(image, ".tsv"));
    }
    let parse = |path: PathBuf| match text::read(&path) {
        Ok(text) if label_names::is_table_of_results(&text) => None,
        text => Some((path, text.and_then(|text| label_names::parse(&text)))),
    };
    paths.into_iter().filter_map(parse).collect()
}

/// Whether a table names the values of this image.
pub(super) fn has_names(image: &Image, reading: &Reading) -> bool {
    (reading.options.label_names.is_some() || tables_beside(reading.path).iter().any(|(_, table)| table.is_ok()))
        && image.values.iter().all(|value| is_nearly_whole(*value))
        && image.values.iter().any(|value| value.abs() > ROUNDING)
}

/// The names of the labels: from the table that the user named, the header, or a table beside the image.
pub(super) fn segments(own: Vec<Segment>, values: &[f32], reading: &Reading) -> Result<Vec<Segment>> {
    reading.context.heed("label_names");
    let stand_ins: BTreeMap<i64, i64> = own.iter().filter_map(|one| Some((one.original?, one.value))).collect();
    let present: BTreeSet<_> = values.chunk_by(|one, next| one == next).map(|run| run[0] as i64).collect();
    let fitted = |mut table: Vec<Segment>| {
        for segment in &mut table {
            if let Some(value) = stand_ins.get(&segment.value) {
                (segment.original, segment.value) = (Some(segment.value), *value);
            }
        }
        // An atlas's own table keeps its empty regions; a colour table for all purposes would add hundreds.
        let is_general = table.len() > 2 * present.len();
        table.retain(|segment| segment.value != 0 && (!is_general || present.contains(&segment.value)));
        table
    };
    let path = match &reading.options.label_names {
        Some(path) => PathBuf::from(path),
        None => {
            let header = own.iter().any(|one| one.name != one.number().to_string()).then_some(&own[..]);
            let Some(path) = choose_table(header, &fitted, reading) else { return Ok(own) };
            path
        }
    };
    let listed = label_names::read(&reading.of(&path))?;
    warn_if_shifted(&listed, &present, &path, reading);
    let mut table = fitted(listed);
    warn_of_shared_names(&table, &path, reading);
    reading.note("names", path.display().to_string());
    let named: BTreeSet<i64> = table.iter().map(|segment| segment.value).chain([0]).collect();
    let (unnamed, all) = (present.difference(&named).count(), present.iter().filter(|value| **value != 0).count());
    // A table that was named may be meant for another input, and a mask needs none.
    if 2 * unnamed > all && (all > 1 || reading.options.label_names.is_none()) {
        reading.warn(format!(
            "{} names only {} of the {all} labels. Check that it belongs to this image, or give --label-names",
            file_name(&path),
            all - unnamed
        ));
    }
    table.extend(own.into_iter().filter(|one| one.original.is_some() && !named.contains(&one.value)));
    Ok(table)
}

/// A list that was numbered from 0, as a data frame's rows are, gives each region its neighbour's name.
fn warn_if_shifted(table: &[Segment], present: &BTreeSet<i64>, path: &Path, reading: &Reading) {
    const OUTSIDE: [&str; 8] = ["background", "unknown", "unclassified", "unlabel", "clear", "none", "air", "???"];
    let ([first, .., last], Some(highest)) = (table, present.last()) else { return };
    let name = first.name.to_lowercase();
    let is_region = name != "0" && !OUTSIDE.iter().any(|word| name.contains(word));
    if first.value == 0 && is_region && last.value.checked_add(1) == Some(*highest) {
        reading.warn(format!(
            "{} numbers its names from 0 to {}, and the labels run to {highest}, so EACH REGION MAY HAVE THE NAME OF \
             THE NEXT. If {} is label 1, add 1 to the table's numbers",
            file_name(path),
            last.value,
            quoted(&first.name)
        ));
    }
}

fn warn_of_shared_names(table: &[Segment], path: &Path, reading: &Reading) {
    let mut seen = BTreeSet::new();
    let shared: BTreeSet<&str> = table.iter().map(|one| one.name.as_str()).filter(|name| !seen.insert(*name)).collect();
    if !shared.is_empty() {
        reading.warn(format!(
            "in {}, several labels share the names {}. Give each its own, in a column titled \"name\"",
            file_name(path),
            names::listed(shared)
        ));
    }
}

/// The first sound table beside the image, unless the header has names. Any that says otherwise gets a warning.
fn choose_table(
    header: Option<&[Segment]>,
    fitted: &dyn Fn(Vec<Segment>) -> Vec<Segment>,
    reading: &Reading,
) -> Option<PathBuf> {
    let (sound, unsound): (Vec<_>, Vec<_>) =
        tables_beside(reading.path).into_iter().partition(|(_, table)| table.is_ok());
    let sound: Vec<_> = sound.into_iter().filter_map(|(path, table)| Some((path, fitted(table.ok()?)))).collect();
    let (source, used) = match (header, sound.first()) {
        (Some(own), _) => ("the header".to_owned(), own),
        (None, Some((path, table))) => (file_name(path), &table[..]),
        (None, None) => {
            if let Some((path, Err(error))) = unsound.into_iter().next() {
                reading.context.warn(format!("{} The labels have no names.", error.in_file(path)));
            }
            return None;
        }
    };
    let plain = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    let used: BTreeMap<_, _> = used.iter().rev().map(|one| (one.value, plain(&one.name))).collect();
    let differs = |one: &Segment| used.get(&one.value).is_some_and(|name| *name != plain(&one.name));
    let disagreeing =
        names::listed(sound.iter().filter(|(_, table)| table.iter().any(differs)).map(|(path, _)| file_name(path)));
    if !disagreeing.is_empty() {
        reading.warn(format!(
            "the names were taken from {source}, and those in {disagreeing} disagree. Choose with --label-names"
        ));
    }
    sound.into_iter().next().filter(|_| header.is_none()).map(|(path, _)| path)
}
