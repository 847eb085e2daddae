//! Maps along a bundle: at each point, their values where streamlines pass that place on the centre line.

use super::centre::CentreLine;
use super::rows::rounded;
use super::samples::Batch;
use super::summary::Moments;
use crate::table::Cell;

/// A step over more of the centre line than this went across a bend, not along it.
const LONGEST_STRIDE: f32 = 0.15;

pub(super) fn columns(maps: &[&str]) -> Vec<String> {
    let of_maps = maps.iter().flat_map(|map| ["mean", "sd"].map(|statistic| format!("{map}_{statistic}")));
    ["bundle", "point", "direction", "count"].map(String::from).into_iter().chain(of_maps).collect()
}

/// Point `n`, counted from 1, lies in the middle of the `n`th of `points` equal stretches.
pub(super) fn rows(
    bundle: &str,
    centre: Option<&CentreLine>,
    batches: &[Batch],
    maps: usize,
    points: usize,
) -> Vec<Vec<Cell>> {
    let mut moments = vec![Moments::default(); points * maps];
    let mut counts = vec![0_usize; points];
    // A streamline counts once at each point, however it winds.
    let mut last_visitor = vec![0; points];
    let mut visitor = 0;
    for (centre, batch) in batches.iter().filter_map(|batch| Some((centre?, batch))) {
        // Scaled so that point n lies at n.
        let mut places = centre.positions(&batch.points);
        places.iter_mut().for_each(|place| *place = *place * points as f32 + 0.5);
        for line in &batch.lines {
            visitor += 1;
            for end in line.clone().skip(1) {
                let (from, to) = (places[end - 1], places[end]);
                let (low, high) = if from < to { (from, to) } else { (to, from) };
                if high - low > LONGEST_STRIDE * points as f32 {
                    continue;
                }
                for point in (low as i32).max(0) as usize..(high as i32).clamp(0, points as i32) as usize {
                    counts[point] += usize::from(std::mem::replace(&mut last_visitor[point], visitor) != visitor);
                    let share = ((point as i32 + 1) as f32 - from) / (to - from);
                    for (moments, values) in moments[point * maps..].iter_mut().zip(&batch.values) {
                        let value = values[end - 1] + share * (values[end] - values[end - 1]);
                        if value.is_finite() {
                            moments.add(value, 1.0);
                        }
                    }
                }
            }
        }
    }
    let row = |point: usize| {
        let count = Some(counts[point]).filter(|count| *count > 0);
        let key = [bundle.into(), (point + 1).into(), centre.map(|centre| centre.direction).into(), count.into()];
        let values = moments[point * maps..][..maps].iter().flat_map(|moments| [moments.mean(), moments.sd()]);
        key.into_iter().chain(values.map(rounded)).collect()
    };
    (0..points).map(row).collect()
}
