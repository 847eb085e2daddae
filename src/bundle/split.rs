//! Splits a bundle into sub-bundles of lines that run side by side.

use super::curve::Curve;

const REFINEMENTS: usize = 2;

pub(super) struct Part {
    pub centre: Curve,
    /// Indices into the curves that were split.
    pub members: Vec<usize>,
}

/// Each line joins the nearest part within `radius` mm, or founds one; a few k-means rounds then settle the borders.
pub(super) fn split(curves: &[Curve], radius: f32) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        match nearest(&parts, curve).filter(|(_, gap)| *gap < radius * radius) {
            Some((part, _)) => parts[part].add(index, curve),
            None => parts.push(Part { centre: *curve, members: vec![index] }),
        }
    }
    for _ in 0..REFINEMENTS {
        let homes: Vec<_> = curves.iter().map(|curve| nearest(&parts, curve).map_or(0, |(part, _)| part)).collect();
        parts = gather(curves, &homes);
    }
    parts
}

/// The parts that `homes` names for each curve, less the empty ones.
pub(super) fn gather(curves: &[Curve], homes: &[usize]) -> Vec<Part> {
    let mut parts = std::collections::BTreeMap::new();
    for (index, (curve, home)) in curves.iter().zip(homes).enumerate() {
        parts.entry(*home).or_insert_with(|| Part { centre: *curve, members: Vec::new() }).add(index, curve);
    }
    parts.into_values().collect()
}

fn nearest(parts: &[Part], curve: &Curve) -> Option<(usize, f32)> {
    let reversed = curve.reversed();
    let gaps = parts.iter().map(|part| part.centre.gap_squared(curve).min(part.centre.gap_squared(&reversed)));
    gaps.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
}

impl Part {
    fn add(&mut self, index: usize, curve: &Curve) {
        let reversed = curve.reversed();
        let aligned =
            if self.centre.gap_squared(curve) <= self.centre.gap_squared(&reversed) { curve } else { &reversed };
        self.members.push(index);
        let share = 1.0 / self.members.len() as f32;
        for (mean, value) in self.centre.0.as_flattened_mut().iter_mut().zip(aligned.0.as_flattened()) {
            *mean += (value - *mean) * share;
        }
    }
}
