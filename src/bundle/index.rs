//! Finds the few centre lines near a streamline, in either direction, by one matrix product.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::curve::{Curve, POINTS};
use crate::simd::dispatch;
use crate::space::Point;

/// The points that are compared: evenly spaced, and the same from either end.
pub(super) const ANCHORS: [usize; 6] = [0, 3, 6, 9, 12, POINTS - 1];
/// The coordinates of half of the anchors.
const HALF: usize = ANCHORS.len() / 2 * 3;
const LANES: usize = 16;

/// Sums and differences of opposite anchors. Reversing a line keeps the first and negates the second.
struct Features {
    even: [f32; HALF],
    odd: [f32; HALF],
    norm: f32,
}

impl Features {
    #[inline(always)]
    fn of(curve: &Curve, origin: Point) -> Self {
        let mut features = Self { even: [0.0; HALF], odd: [0.0; HALF], norm: 0.0 };
        let scale = (2.0 * ANCHORS.len() as f32).sqrt().recip();
        for feature in 0..HALF {
            let (anchor, axis) = (ANCHORS[feature / 3], feature % 3);
            let (near, far) = (curve.0[axis][anchor] - origin[axis], curve.0[axis][POINTS - 1 - anchor] - origin[axis]);
            let (even, odd) = ((near + far) * scale, (near - far) * scale);
            (features.even[feature], features.odd[feature]) = (even, odd);
            features.norm += even * even + odd * odd;
        }
        features
    }
}

#[derive(Clone)]
#[repr(align(64))]
struct Block {
    even: [[f32; LANES]; HALF],
    odd: [[f32; LANES]; HALF],
    norm: [f32; LANES],
}

pub(super) struct Index {
    origin: Point,
    blocks: Vec<Block>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbour {
    pub centre: usize,
    /// The mean squared distance between anchors.
    pub gap_squared: f32,
}

/// The result of a search, and its working memory.
#[derive(Default)]
pub(super) struct Shortlist {
    pub neighbours: Vec<Neighbour>,
    gaps: Vec<[f32; LANES]>,
}

impl Index {
    pub fn new(centres: &[Curve]) -> Self {
        let mut index = Self { origin: [0.0; 3], blocks: Vec::new() };
        centres.iter().enumerate().for_each(|(at, centre)| index.set(at, centre));
        index
    }

    /// Replaces a centre, or adds the next.
    pub fn set(&mut self, at: usize, centre: &Curve) {
        if self.blocks.is_empty() {
            self.origin = centre.point(POINTS / 2);
        }
        if at == self.blocks.len() * LANES {
            self.blocks.push(Block {
                even: [[0.0; LANES]; HALF],
                odd: [[0.0; LANES]; HALF],
                norm: [f32::INFINITY; LANES],
            });
        }
        let (block, lane, features) = (&mut self.blocks[at / LANES], at % LANES, Features::of(centre, self.origin));
        for feature in 0..HALF {
            block.even[feature][lane] = -2.0 * features.even[feature];
            block.odd[feature][lane] = -2.0 * features.odd[feature];
        }
        block.norm[lane] = features.norm;
    }

    pub fn nearest(&self, curve: &Curve, scratch: &mut Shortlist) -> Option<Neighbour> {
        /// A reach that leaves nothing out.
        const ANYWHERE_MM: f32 = 1e6;
        /// A margin that keeps only ties.
        const ROUNDING_MM: f32 = 1e-2;
        dispatch!(simd => self.search(simd, curve, ANYWHERE_MM, ROUNDING_MM, scratch));
        scratch.neighbours.iter().copied().min_by(|a, b| a.gap_squared.total_cmp(&b.gap_squared))
    }

    /// The centres within `reach` mm that are at most `margin` mm farther than the nearest, in index order.
    #[inline(always)]
    pub fn search<S: Simd>(&self, simd: S, curve: &Curve, reach: f32, margin: f32, found: &mut Shortlist) {
        let features = Features::of(curve, self.origin);
        let mut least = f32x16::splat(simd, f32::INFINITY);
        found.gaps.resize(self.blocks.len(), [0.0; LANES]);
        for (block, gaps) in self.blocks.iter().zip(&mut found.gaps) {
            let (mut even, mut odd) =
                (f32x16::load_array_ref(simd, &block.norm) + features.norm, f32x16::splat(simd, 0.0));
            for feature in 0..HALF {
                even = f32x16::load_array_ref(simd, &block.even[feature]).mul_add(features.even[feature], even);
                odd = f32x16::load_array_ref(simd, &block.odd[feature]).mul_add(features.odd[feature], odd);
            }
            let gap = (even - odd.abs()).abs();
            least = least.min(gap);
            gap.store_array(gaps);
        }
        found.neighbours.clear();
        let limit = (least.reduce_min().sqrt() + margin).min(reach).powi(2);
        for (block, gaps) in found.gaps.iter().enumerate() {
            let mut lanes = f32x16::load_array_ref(simd, gaps).simd_le(limit).to_bitmask();
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                found.neighbours.push(Neighbour { centre: block * LANES + lane, gap_squared: gaps[lane] });
                lanes &= lanes - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::space::distance_squared;

    #[test]
    fn the_search_equals_plain_distances_in_both_directions() {
        let mut random = crate::random::stream(1, 0);
        let mut curve = || Curve::from_fn(|_| std::array::from_fn(|_| random.random_range(100.0..160.0)));
        let centres: Vec<_> = (0..37).map(|_| curve()).collect();
        let (query, mut found) = (curve(), Shortlist::default());
        dispatch!(simd => Index::new(&centres).search(simd, &query, 1e3, 8.0, &mut found));
        let gap = |a: &Curve, b: &Curve| {
            ANCHORS.iter().map(|i| distance_squared(a.point(*i), b.point(*i))).sum::<f32>() / 6.0
        };
        let plain: Vec<_> = centres.iter().map(|c| gap(c, &query).min(gap(c, &query.reversed())).sqrt()).collect();
        let limit = plain.iter().copied().fold(f32::MAX, f32::min) + 8.0;
        let expected: Vec<_> = (0..37).filter(|i| plain[*i] <= limit).collect();
        assert!(expected.len() > 1 && expected.len() < 37);
        assert_eq!(found.neighbours.iter().map(|n| n.centre).collect::<Vec<_>>(), expected);
        assert!(found.neighbours.iter().all(|n| (n.gap_squared.sqrt() - plain[n.centre]).abs() < 1e-2));
    }
}
