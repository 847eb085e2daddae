//! How far apart two sets of streamlines lie, whatever their names.

use rayon::prelude::*;

use super::curve::{Curve, POINTS};
use super::index::{Index, Shortlist};
use crate::error::Result;
use crate::sampling::{quantile, spread_sample};
use crate::space::Point;
use crate::tracts::Tracts;

/// The sample that is searched.
const LINES: usize = 4000;
/// The sample whose median is taken.
const PROBES: usize = 200;

/// The median distance in mm from a streamline to the nearest in the other set, seen from the set for which that is less.
pub(crate) fn nearest_gap(
    first: &Tracts,
    second: &Tracts,
    move_first: impl Fn(&mut [Point]) -> Result<()>,
) -> Result<Option<f64>> {
    let curves = |tracts: &Tracts| -> Vec<_> {
        spread_sample(tracts.len(), LINES).into_par_iter().filter_map(|line| Curve::of(tracts.line(line))).collect()
    };
    let mut points: Vec<_> = curves(first).iter().flat_map(Curve::points).collect();
    move_first(&mut points)?;
    let median = |from: &[Curve], to: &[Curve]| {
        let (index, mut scratch) = (Index::new(to), Shortlist::default());
        let gap = |probe: usize| Some(index.nearest(&from[probe], &mut scratch)?.gap_squared);
        quantile(spread_sample(from.len(), PROBES).into_iter().filter_map(gap).collect(), 0.5)
    };
    let first: Vec<_> = points.chunks(POINTS).map(|points| Curve::from_fn(|at| points[at])).collect();
    let second = curves(second);
    let (there, back) = rayon::join(|| median(&first, &second), || median(&second, &first));
    Ok(there.zip(back).map(|(there, back)| f64::from(there.min(back)).sqrt()))
}
