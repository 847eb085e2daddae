//! A folder with a file for each bundle.

use std::path::PathBuf;

use rayon::prelude::*;

use crate::data::Data;
use crate::error::{InFile, Result};
use crate::io::access::{Reading, Writing};
use crate::io::format::{Format, file_name, split_extension};
use crate::io::{limits, names};
use crate::tracts::{Array, Group, Numbers, Tracts};

pub(super) fn read(reading: &Reading, files: &[(PathBuf, Format)]) -> Result<Tracts> {
    reading.note("format", format!("a folder of {} files, one for each bundle", files.len()));
    let read = |(path, format): &(PathBuf, Format)| super::read_file(&reading.of(path), *format).in_file(path);
    // One after another, so that warnings come in one order.
    let parts = files.iter().map(read).collect::<Result<Vec<_>>>()?;
    let (mut groups, mut start, mut distinct) = (Vec::new(), 0, names::Distinct::new(true));
    for ((path, _), part) in files.iter().zip(&parts) {
        let name = names::unescape(split_extension(&file_name(path)).0);
        let data = if let [only] = &part.groups[..] { only.data.clone() } else { Vec::new() };
        let members = (start..start + part.len()).map(|line| line as u32).collect();
        groups.push(Group { name: distinct.name(&name, ""), members, data });
        start += part.len();
    }
    let mut tracts = concatenate(parts, reading)?;
    // It numbered the groups within each file.
    tracts.line_data.retain(|array| array.name != super::labels::BUNDLE);
    tracts.groups = groups;
    Ok(tracts)
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let mut is_grouped = vec![false; tracts.len()];
    tracts.groups.iter().flat_map(|group| &group.members).for_each(|member| is_grouped[*member as usize] = true);
    if let left_out @ 1.. = is_grouped.iter().filter(|grouped| !**grouped).count() {
        writing.warn(format!("{left_out} streamlines are in no bundle and were left out. Write .trx to lose nothing"));
    }
    let file = |group: &Group| {
        let mut bundle = tracts.gather(&group.members);
        bundle.groups.push(Group { members: (0..bundle.len() as u32).collect(), ..group.clone() });
        (format!("{}.vtp", group.name), Data::Tracts(bundle))
    };
    crate::io::write_folder(&tracts.groups.par_iter().map(file).collect::<Vec<_>>(), writing)
}

/// All the streamlines, with the arrays that every part has, and without groups.
pub(super) fn concatenate(mut parts: Vec<Tracts>, reading: &Reading) -> Result<Tracts> {
    if parts.len() == 1 {
        return Ok(parts.remove(0));
    }
    parts.retain(|part| !part.is_empty());
    let mut lost = Vec::new();
    let point_data = join(&parts.iter().map(|part| &part.point_data[..]).collect::<Vec<_>>(), &mut lost);
    let line_data = join(&parts.iter().map(|part| &part.line_data[..]).collect::<Vec<_>>(), &mut lost);
    lost.sort();
    lost.dedup();
    if !lost.is_empty() {
        reading.warn(format!("the arrays {} were left out, since only some parts have them", names::listed(lost)));
    }
    let first = parts.first().and_then(|part| part.reference);
    let reference = first.filter(|_| parts.iter().all(|part| part.reference == first));
    let (mut points, mut offsets) = (Vec::new(), vec![0]);
    limits::reserve(&mut points, parts.iter().map(|part| part.points().len()).sum())?;
    for part in parts {
        offsets.extend(part.offsets()[1..].iter().map(|offset| offset + points.len() as i64));
        points.extend_from_slice(part.points());
    }
    let mut tracts = Tracts::new(points, offsets)?;
    (tracts.point_data, tracts.line_data, tracts.reference) = (point_data, line_data, reference);
    Ok(tracts)
}

fn join<'a>(parts: &[&'a [Array]], lost: &mut Vec<String>) -> Vec<Array> {
    let mut by_name = std::collections::BTreeMap::<_, Vec<&Numbers>>::new();
    for (index, array) in
        parts.iter().enumerate().flat_map(|(index, arrays)| arrays.iter().map(move |array| (index, array)))
    {
        let pieces = by_name.entry((&array.name, array.components)).or_default();
        pieces.extend((pieces.len() == index).then_some(&array.values));
    }
    lost.extend(by_name.extract_if(.., |_, pieces| pieces.len() < parts.len()).map(|((name, _), _)| name.clone()));
    let whole = |array: &'a Array| {
        let pieces = by_name.remove(&(&array.name, array.components))?;
        Some(Array { values: joined(&pieces), ..array.clone() })
    };
    parts.first().into_iter().copied().flatten().filter_map(whole).collect()
}

/// In their own type if they share it.
fn joined(pieces: &[&Numbers]) -> Numbers {
    macro_rules! if_all {
        ($($variant:ident),*) => {$(
            let slices = pieces.iter().map(|piece| if let Numbers::$variant(values) = piece { Some(&values[..]) } else { None });
            if let Some(slices) = slices.collect::<Option<Vec<_>>>() {
                return slices.concat().into();
            }
        )*};
    }
    if_all!(F32, I32, I64, U8);
    pieces.iter().flat_map(|piece| (0..piece.len()).map(|index| piece.get(index))).collect::<Vec<_>>().into()
}
