//! Splits a bundle into sub-bundles of lines that run side by side.

use rayon::prelude::*;

use super::curve::Curve;
use super::index::{Index, Shortlist};

/// Rounds of k-means.
const REFINEMENTS: usize = 2;
const LINES_A_TASK: usize = 256;

pub(super) struct Part {
    pub centre: Curve,
    /// Indices into the curves that were split.
    pub members: Vec<usize>,
}

/// Each line joins the nearest part within `radius` mm, or founds one; a few k-means rounds then settle the borders.
pub(super) fn split(curves: &[Curve], radius: f32) -> Vec<Part> {
    let (mut parts, mut index, mut scratch) = (Vec::<Part>::new(), Index::new(&[]), Shortlist::default());
    for (line, curve) in curves.iter().enumerate() {
        let near = index.nearest(curve, &mut scratch).filter(|near| near.gap_squared < radius * radius);
        let home = near.map_or(parts.len(), |near| near.centre);
        if home == parts.len() {
            parts.push(Part::around(curve));
        }
        parts[home].add(line, curve);
        index.set(home, &parts[home].centre);
    }
    for _ in 0..REFINEMENTS {
        let home = |scratch: &mut Shortlist, curve| index.nearest(curve, scratch).map_or(0, |near| near.centre);
        let homes: Vec<_> = curves.par_iter().with_min_len(LINES_A_TASK).map_init(Shortlist::default, home).collect();
        parts = gather(curves, &homes);
        index = Index::new(&parts.iter().map(|part| part.centre).collect::<Vec<_>>());
    }
    parts
}

/// The parts that `homes` names for each curve, less the empty ones.
pub(super) fn gather(curves: &[Curve], homes: &[usize]) -> Vec<Part> {
    let mut parts = std::collections::BTreeMap::new();
    for (index, (curve, home)) in curves.iter().zip(homes).enumerate() {
        parts.entry(*home).or_insert_with(|| Part::around(curve)).add(index, curve);
    }
    parts.into_values().collect()
}

impl Part {
    fn around(curve: &Curve) -> Self {
        Self { centre: *curve, members: Vec::new() }
    }

    fn add(&mut self, index: usize, curve: &Curve) {
        let aligned = if curve.runs_with(&self.centre) { *curve } else { curve.reversed() };
        self.members.push(index);
        let share = 1.0 / self.members.len() as f32;
        for (mean, value) in self.centre.0.as_flattened_mut().iter_mut().zip(aligned.0.as_flattened()) {
            *mean += (value - *mean) * share;
        }
    }
}
