//! What a template's own lines say of its bundles: how thick they are, and whether they have ends.

use rayon::prelude::*;

use super::corridor::evenly_spaced;
use super::tuning::SPACING_MM;
use crate::sampling::{quantile, spread_sample};
use crate::space::{Point, distance_squared};
use crate::tracts::{Group, Tracts};

/// Enough for a median, at a cost that grows with their square.
const LINES: usize = 16;

fn sample(template: &Tracts, group: &Group, count: usize) -> Vec<Vec<Point>> {
    let spaced = |member: usize| evenly_spaced(template.line(group.members[member] as usize), SPACING_MM / 2.0);
    spread_sample(group.members.len(), count).into_iter().map(spaced).filter(|line| !line.is_empty()).collect()
}

fn distance(point: Point, line: &[Point]) -> f32 {
    line.iter().map(|other| distance_squared(point, *other)).fold(f32::INFINITY, f32::min).sqrt()
}

/// Each bundle's usual thickness in mm; infinite for all of a template of centre lines, which does not tell.
pub(crate) fn thicknesses(template: &Tracts) -> Vec<f32> {
    /// Between the places at which a line is compared with the others, in points.
    const STRIDE: usize = 10;
    let thickness = |group: &Group| {
        let lines = sample(template, group, LINES);
        let across = |(own, point): (usize, &Point)| {
            let others = lines.iter().enumerate().filter(|(other, _)| *other != own);
            quantile(others.map(|(_, line)| distance(*point, line)).collect(), 0.75)
        };
        let places =
            lines.iter().enumerate().flat_map(|(own, line)| line.iter().step_by(STRIDE).map(move |at| (own, at)));
        quantile(places.filter_map(across).collect(), 0.5).unwrap_or(0.0)
    };
    let thicknesses: Vec<f32> = template.groups.par_iter().map(thickness).collect();
    let tells = quantile(thicknesses.clone(), 0.5).is_some_and(|usual| usual > 0.0);
    thicknesses.into_iter().map(|thickness| if tells { thickness } else { f32::INFINITY }).collect()
}

/// Whether most bundles' lines run from one end to the other, and are not fragments that end anywhere along them.
pub(crate) fn has_common_ends(template: &Tracts) -> bool {
    const NEAR_MM: f32 = 6.0;
    /// Of the lines that pass the middle of another. The atlas's bundles have under 0.1, and its lines cut into
    /// pieces of 50 mm over 0.3.
    const SHARE_THAT_END: f32 = 0.2;
    let share_that_end = |group: &Group| {
        let (lines, mut passing, mut ending) = (sample(template, group, 3 * LINES), 0, 0);
        for (own, middle) in lines.iter().map(|line| line[line.len() / 2]).enumerate() {
            for (_, line) in
                lines.iter().enumerate().filter(|(other, line)| *other != own && distance(middle, line) < NEAR_MM)
            {
                passing += 1;
                ending += usize::from(distance(middle, &[line[0], line[line.len() - 1]]) < NEAR_MM);
            }
        }
        (passing > 0).then(|| ending as f32 / passing as f32)
    };
    let shares: Vec<f32> = template.groups.par_iter().filter_map(share_that_end).collect();
    quantile(shares, 0.5).is_none_or(|usual| usual < SHARE_THAT_END)
}
