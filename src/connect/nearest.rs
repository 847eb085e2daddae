//! The distance to the nearest of many points, by a tree of boxes.

use fearless_simd::prelude::*;

use crate::lanes::{LANES, Lanes, Triple, splat};
use crate::space::{Point, bounds};

const POINTS_A_LEAF: usize = 64;

struct Leaf([[f32; POINTS_A_LEAF]; 3]);

enum Below {
    Leaf(Box<Leaf>),
    Halves(Box<[Tree; 2]>),
}

pub(super) struct Tree {
    bounds: [Point; 2],
    below: Below,
}

impl Tree {
    /// With no points, every distance is infinite.
    pub fn new(points: &mut [Point]) -> Self {
        let [low, high] = bounds(points.iter().copied());
        let below = if points.len() <= POINTS_A_LEAF {
            let along =
                |axis: usize| std::array::from_fn(|at| points.get(at).map_or(f32::INFINITY, |point| point[axis]));
            Below::Leaf(Box::new(Leaf([0, 1, 2].map(along))))
        } else {
            let axis = (0..3).max_by(|a, b| (high[*a] - low[*a]).total_cmp(&(high[*b] - low[*b]))).unwrap_or(0);
            let middle = points.len().div_ceil(POINTS_A_LEAF) / 2 * POINTS_A_LEAF;
            points.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis]));
            let (lower, upper) = points.split_at_mut(middle);
            Below::Halves(Box::new([Self::new(lower), Self::new(upper)]))
        };
        Self { bounds: [low, high], below }
    }

    /// No point is nearer than the root of this.
    #[inline(always)]
    pub fn bound_squared(&self, point: Point) -> f32 {
        let positive = |value: f32| if value > 0.0 { value } else { 0.0 };
        let outside =
            |axis: usize| positive(self.bounds[0][axis] - point[axis]) + positive(point[axis] - self.bounds[1][axis]);
        outside(0).powi(2) + outside(1).powi(2) + outside(2).powi(2)
    }

    /// The squared distance to the nearest point, or `limit` if that is less. `pending` is scratch space.
    #[inline(always)]
    pub fn nearest_squared<'a, S: Simd>(
        &'a self,
        simd: S,
        point: Point,
        limit: f32,
        pending: &mut Vec<(f32, &'a Self)>,
    ) -> f32 {
        let mut best = limit;
        pending.push((self.bound_squared(point), self));
        while let Some((bound, tree)) = pending.pop() {
            match &tree.below {
                _ if bound >= best => {}
                Below::Leaf(leaf) => {
                    let mut least = splat(simd, best);
                    for first in (0..POINTS_A_LEAF).step_by(LANES) {
                        let [x, y, z] = &leaf.0;
                        let points = Triple([
                            Lanes::from_slice(simd, &x[first..first + LANES]),
                            Lanes::from_slice(simd, &y[first..first + LANES]),
                            Lanes::from_slice(simd, &z[first..first + LANES]),
                        ]);
                        let offset = points - Triple::splat(simd, point);
                        least = least.min(offset.dot(offset));
                    }
                    best = least.reduce_min();
                }
                Below::Halves(halves) => {
                    let [a, b] =
                        [(halves[0].bound_squared(point), &halves[0]), (halves[1].bound_squared(point), &halves[1])];
                    pending.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::simd::dispatch;
    use crate::space::distance_squared;

    #[test]
    fn the_tree_equals_a_plain_search() {
        let mut random = crate::random::stream(1, 0);
        let mut anywhere = |reach: f32| -> Point { std::array::from_fn(|_| random.random_range(-reach..reach)) };
        let mut points: Vec<_> = (0..1000).map(|_| anywhere(30.0)).collect();
        let tree = Tree::new(&mut points);
        for probe in (0..300).map(|_| anywhere(45.0)) {
            let plain = points.iter().map(|point| distance_squared(*point, probe)).fold(144.0, f32::min);
            let found = dispatch!(simd => tree.nearest_squared(simd, probe, 144.0, &mut Vec::new()));
            assert!((found - plain).abs() < 1e-3);
        }
    }
}
