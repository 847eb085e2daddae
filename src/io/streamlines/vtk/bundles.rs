//! Groups in VTK files. Memberships ride on the lines, so they stay true when another program drops some lines.

use super::FieldData;
use crate::error::{Error, Result};
use crate::io::limits;
use crate::io::source::damaged;
use crate::io::streamlines::labels::{BUNDLE, first_bundles};
use crate::tracts::{Array, Group, Tracts};

/// Line array: the further bundles of a streamline that is in several.
const MORE_BUNDLES: &str = "bundle_more";
/// Field arrays: the names of bundles 1, 2 and so on, this layout's version, and `bundle_data/NUMBER/NAME`.
const NAMES: &str = "bundle_names";
const VERSION: &str = "bundle_format";
const DATA: &str = "bundle_data/";
const CURRENT_VERSION: i32 = 1;

/// The line and field arrays that hold the streamlines' line data and groups.
pub(super) fn encode(tracts: &Tracts) -> Result<(Vec<Array>, FieldData)> {
    let ((mut line_data, more), mut fields) = (first_bundles(tracts), FieldData::default());
    if tracts.groups.is_empty() {
        return Ok((line_data, fields));
    }
    let by_line = || more.chunk_by(|one, other| one.0 == other.0);
    if let Some(width) = by_line().map(<[_]>::len).max() {
        let mut values = Vec::new();
        limits::reserve(&mut values, tracts.len() * width)?;
        values.resize(tracts.len() * width, 0);
        for (place, (line, bundle)) in by_line().flat_map(|pairs| pairs.iter().enumerate()) {
            values[*line as usize * width + place] = *bundle;
        }
        line_data.push(Array::new(MORE_BUNDLES, width, values));
    }
    fields.texts.push((NAMES.to_owned(), tracts.groups.iter().map(|group| group.name.clone()).collect()));
    fields.arrays.push(Array::new(VERSION, 1, vec![CURRENT_VERSION]));
    for (index, group) in tracts.groups.iter().enumerate() {
        let renamed = |array: &Array| Array { name: format!("{DATA}{}/{}", index + 1, array.name), ..array.clone() };
        fields.arrays.extend(group.data.iter().map(renamed));
    }
    Ok((line_data, fields))
}

/// Turns those arrays back into groups, and gives the names of the field arrays that have no place.
pub(super) fn decode(tracts: &mut Tracts, mut fields: FieldData) -> Result<Vec<String>> {
    let is_labelled = tracts.is_empty() || tracts.line_data.iter().any(|array| array.name == BUNDLE);
    let Some(names) = fields.texts(NAMES).filter(|_| is_labelled) else {
        return Ok(fields.arrays.into_iter().map(|array| array.name).collect());
    };
    limits::within(names.len() as u64, limits::PARTS, "groups")?;
    let mut groups: Vec<_> = names.iter().map(|name| Group::new(name, Vec::new())).collect();
    for version in fields.arrays.extract_if(.., |array| array.name == VERSION) {
        if version.values.len() != 1 || version.values.get(0) != f64::from(CURRENT_VERSION) {
            return Err(Error::input("its bundles are stored in a later layout", "Update Fascicle"));
        }
    }
    for array in tracts.line_data.extract_if(.., |array| [BUNDLE, MORE_BUNDLES].contains(&array.name.as_str())) {
        for (index, number) in (0..array.values.len()).map(|index| (index, array.values.get(index))) {
            if number >= 1.0 {
                let group = (groups.get_mut(number as usize - 1))
                    .ok_or_else(|| damaged(format!("a streamline is in bundle {number}, which has no name")))?;
                group.members.push((index / array.components) as u32);
            }
        }
    }
    for group in &mut groups {
        group.members.sort_unstable();
    }
    let mut unplaced = Vec::new();
    for array in fields.arrays {
        let owner = array.name.strip_prefix(DATA).and_then(|rest| rest.split_once('/'));
        match owner
            .and_then(|(number, name)| Some((groups.get_mut(number.parse::<usize>().ok()?.checked_sub(1)?)?, name)))
        {
            Some((group, name)) => group.data.push(Array { name: name.to_owned(), ..array.clone() }),
            None => unplaced.push(array.name),
        }
    }
    tracts.groups = groups;
    Ok(unplaced)
}
