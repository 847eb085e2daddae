//! Cuts a bundle where a point array changes its label.

use std::collections::BTreeMap;

use super::mirror::Mirror;
use super::samples::between;
use crate::context::Context;
use crate::error::{Error, Result, suggest};
use crate::space::{Point, Vector, to_vector};
use crate::table::{Cell, Table};
use crate::tracts::{Numbers, Tracts};

/// Two parts are different places if another lies this much nearer to the mirror image of each.
const MISMATCH_MM: f64 = 10.0;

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

/// Empties the asymmetry of parts whose namesake on the other side is another place, as labels from elsewhere may be.
pub(super) fn withhold_unlike(table: &mut Table, tracts: &Tracts, labels: &Numbers, context: &Context) {
    let Some(Mirror { reflection, pairs, .. }) = Mirror::of(tracts) else { return };
    let mut unlike = Vec::new();
    for pair in pairs {
        let [left, right] = pair.map(|side| middles(tracts, &tracts.groups[side].members, labels));
        let excess = |own: Vector, namesake: Vector, across: &BTreeMap<i64, Vector>| {
            let gap = |other: &Vector| (reflection.apply(own) - other).norm();
            gap(&namesake) - across.values().map(gap).fold(f64::INFINITY, f64::min)
        };
        for (part, own, namesake) in left.iter().filter_map(|(part, own)| Some((*part, *own, *right.get(part)?))) {
            if excess(own, namesake, &right).min(excess(namesake, own, &left)) > MISMATCH_MM {
                unlike.extend(pair.map(|side| [tracts.groups[side].name.as_str().into(), Cell::Integer(part)]));
            }
        }
    }
    let Some([bundle, part]) = unlike.first() else { return };
    context.warn(format!(
        "{} parts, such as part {} of \"{}\", do not lie where the part of the same number does on the other side. \
         Their asymmetry is left empty.",
        unlike.len(),
        part.text(),
        bundle.text()
    ));
    for row in table.rows.iter_mut().filter(|row| unlike.iter().any(|key| row.starts_with(key))) {
        let asymmetries = row.iter_mut().zip(&table.columns).filter(|(_, title)| title.ends_with("_asymmetry"));
        asymmetries.for_each(|(cell, _)| *cell = Cell::Missing);
    }
}

fn middles(tracts: &Tracts, members: &[u32], labels: &Numbers) -> BTreeMap<i64, Vector> {
    let (mut sums, points) = (BTreeMap::<i64, (Vector, f64)>::new(), tracts.points());
    for point in members.iter().flat_map(|member| tracts.range(*member as usize)) {
        let (sum, count) = sums.entry(labels.get(point) as i64).or_default();
        (*sum, *count) = (*sum + to_vector(points[point]), *count + 1.0);
    }
    sums.split_off(&0).into_iter().map(|(part, (sum, count))| (part, sum / count)).collect()
}
