//! Groups as one whole number for each streamline, for formats that have no groups of their own.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::{Error, Result, suggest};
use crate::io::access::Reading;
use crate::io::{label_names, limits, names};
use crate::tracts::{Array, Group, Tracts};

/// The line array that numbers the bundles from 1; 0 is none.
pub(super) const BUNDLE: &str = "bundle";

/// The line data with each streamline's first bundle added, and the further memberships as sorted (line, bundle).
pub(super) fn first_bundles(tracts: &Tracts) -> (Vec<Array>, Vec<(u32, i32)>) {
    let mut line_data = tracts.line_data.clone();
    if tracts.groups.is_empty() {
        return (line_data, Vec::new());
    }
    let (mut first, mut more) = (vec![0; tracts.len()], Vec::new());
    for (group, number) in tracts.groups.iter().zip(1..) {
        for member in &group.members {
            match &mut first[*member as usize] {
                slot @ 0 => *slot = number,
                _ => more.push((*member, number)),
            }
        }
    }
    more.sort_unstable();
    let is_same =
        |array: &Array| (0..array.values.len()).map(|at| array.values.get(at)).eq(first.iter().map(|x| f64::from(*x)));
    line_data.retain(|array| array.name != BUNDLE || !is_same(array));
    for array in line_data.iter_mut().filter(|array| array.name == BUNDLE) {
        array.name = format!("{BUNDLE}_before");
    }
    line_data.insert(0, Array::new(BUNDLE, 1, first));
    (line_data, more)
}

/// Makes groups of a file that has none: from the array that the user named, from `bundle`, or for a template from
/// the one array of whole numbers.
pub(super) fn groups_from_array(tracts: &mut Tracts, is_template: bool, reading: &Reading) -> Result<()> {
    let is_whole = |array: &&Array| {
        array.components == 1 && (0..array.values.len()).all(|index| array.values.get(index).fract() == 0.0)
    };
    if !tracts.groups.is_empty() || tracts.is_empty() {
        return Ok(());
    }
    let candidates: Vec<_> = tracts.line_data.iter().filter(is_whole).collect();
    let candidate_names = || candidates.iter().map(|array| array.name.as_str());
    let wanted = reading.options.bundle_array.as_deref();
    let array = match (candidates.iter().find(|array| array.name == wanted.unwrap_or(BUNDLE)), wanted, &candidates[..])
    {
        (Some(array), ..) => array,
        (None, _, []) => return Ok(()),
        (None, Some(name), _) => {
            let error = Error::input(
                format!("no line array of whole numbers is named \"{name}\""),
                suggest(name, candidate_names()),
            );
            // The option may be meant for another input of the command.
            if is_template {
                return Err(error);
            }
            reading.warn(error.to_string().trim_end_matches('.'));
            return Ok(());
        }
        (None, None, _) if !is_template => return Ok(()),
        (None, None, [only]) => {
            reading.warn(format!("the bundles were taken from the line array {:?}", only.name));
            only
        }
        (None, None, _) => {
            let cause = format!("any of the line arrays {} may hold the bundles", names::listed(candidate_names()));
            return Err(Error::input(cause, "Name one with --bundle-array"));
        }
    };
    ["bundle_array", "label_names"].into_iter().for_each(|name| reading.context.heed(name));
    let table = reading.options.label_names.as_ref().map(|path| label_names::read(&reading.of(Path::new(path))));
    let named: BTreeMap<_, _> =
        table.transpose()?.into_iter().flatten().map(|label| (label.value, label.name)).collect();
    let zero_is_none = array.name == BUNDLE || (!named.is_empty() && !named.contains_key(&0));
    let labels = (0..array.values.len()).map(|line| array.values.get(line) as i64);
    let name = |label| named.get(&label).cloned().unwrap_or_else(|| format!("{}_{label}", array.name));
    let members = members_by_label(labels, i64::from(zero_is_none))?;
    tracts.groups = members.into_iter().map(|(label, members)| Group::new(name(label), members)).collect();
    Ok(())
}

/// The streamlines that have each label from `lowest` up.
pub(super) fn members_by_label(labels: impl Iterator<Item = i64>, lowest: i64) -> Result<BTreeMap<i64, Vec<u32>>> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for (label, line) in labels.zip(0..).filter(|(label, _)| *label >= lowest) {
        members.entry(label).or_default().push(line);
        limits::within(members.len() as u64, limits::PARTS, "groups")?;
    }
    Ok(members)
}
