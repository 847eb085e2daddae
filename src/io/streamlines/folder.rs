//! A folder with a file for each bundle.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::data::Data;
use crate::error::{InFile, Result};
use crate::io::access::{Reading, Writing};
use crate::io::format::{Format, file_name, split_extension};
use crate::io::{limits, names};
use crate::tracts::{Group, Tracts};

pub(super) fn read(reading: &Reading, files: &[(PathBuf, Format)]) -> Result<Tracts> {
    reading.note("format", format!("a folder of {} files, one for each bundle", files.len()));
    let read = |(path, format): &(PathBuf, Format)| super::read_file(&reading.of(path), *format).in_file(path);
    // One after another, so that warnings come in one order.
    let parts = files.iter().map(read).collect::<Result<Vec<_>>>()?;
    let (mut groups, mut start, mut distinct) = (Vec::new(), 0, names::Distinct::new(true));
    for ((path, _), part) in files.iter().zip(&parts) {
        let name = names::unescape(split_extension(&file_name(path)).0);
        let own = if let [only] = &part.groups[..] { Some(only) } else { None };
        // Names that differ only in case were numbered on their way into the folder.
        let unnumbered =
            name.rsplit_once('~').map(|(start, _)| start).filter(|start| own.is_some_and(|own| own.name == *start));
        let (name, data) = (unnumbered.unwrap_or(&name), own.map(|own| own.data.clone()).unwrap_or_default());
        let members = (start..start + part.len()).map(|line| line as u32).collect();
        groups.push(Group { name: distinct.name(name, ""), members, data });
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
    for part in &parts {
        limits::within(array_names(part).count() as u64, limits::JOINED_ARRAYS, "arrays in one part")?;
    }
    let mut tracts = Tracts::concat(&parts);
    let kept: BTreeSet<_> = array_names(&tracts).collect();
    let lost: BTreeSet<_> = parts.iter().flat_map(array_names).filter(|name| !kept.contains(name)).collect();
    if !lost.is_empty() {
        reading
            .warn(format!("the arrays {} were left out, since the parts do not have them alike", names::listed(lost)));
    }
    tracts.reference = tracts.reference.filter(|first| parts.iter().all(|part| part.reference == Some(*first)));
    Ok(tracts)
}

fn array_names(tracts: &Tracts) -> impl Iterator<Item = &String> {
    tracts.point_data.iter().chain(&tracts.line_data).map(|array| &array.name)
}
