//! Cuts a bundle where a point array changes its label.

use std::collections::BTreeMap;

use super::samples::between;
use crate::error::{Error, Result, suggest};
use crate::space::Point;
use crate::tracts::{Numbers, Tracts};

/// The pieces of streamlines that carry one label.
#[derive(Default)]
pub(super) struct Part {
    pub pieces: Vec<Vec<Point>>,
    /// For each piece, its streamline.
    pub owners: Vec<u32>,
}

pub(super) fn labels<'a>(tracts: &'a Tracts, name: &str) -> Result<&'a Numbers> {
    let array = tracts.point_data.iter().find(|array| array.name == name).ok_or_else(|| {
        let known = tracts.point_data.iter().map(|array| array.name.as_str());
        Error::input(format!("there is no point array \"{name}\""), suggest(name, known))
    })?;
    if array.components != 1 || (0..array.values.len()).any(|index| array.values.get(index).fract() != 0.0) {
        let cause = format!("the point array \"{name}\" does not hold labels");
        return Err(Error::input(cause, "Give one with a whole number at each point"));
    }
    Ok(&array.values)
}

/// A segment between two labels is cut in the middle. Negative labels belong to no part.
pub(super) fn cut(tracts: &Tracts, members: &[u32], labels: &Numbers) -> BTreeMap<i64, Part> {
    let mut parts: BTreeMap<i64, Part> = BTreeMap::new();
    for member in members {
        let (line, first) = (tracts.line(*member as usize), tracts.range(*member as usize).start);
        let mut piece = Vec::new();
        for (index, point) in line.iter().enumerate() {
            piece.push(*point);
            let label = labels.get(first + index);
            let next = line.get(index + 1);
            if next.is_none() || labels.get(first + index + 1) != label {
                let border = next.map(|next| between(*point, *next, 0.5));
                piece.extend(border);
                let part = parts.entry(label as i64).or_default();
                part.pieces.push(std::mem::replace(&mut piece, Vec::from_iter(border)));
                part.owners.push(*member);
            }
        }
    }
    parts.split_off(&0)
}
