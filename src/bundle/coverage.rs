//! Where a scan ends. Subject and template are both cut there, so that a bundle which leaves the scan still matches.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::curve::{Curve, POINTS};
use super::tuning::{CROWDED, INSET_MM, SLAB_MM};
use crate::sampling::{spiral_direction, spread_sample};
use crate::simd::dispatch;
use crate::space::Point;
use crate::tracts::resample;

/// The normals that are tried, about 6 degrees apart.
const DIRECTIONS: usize = 1000;
/// The sample whose hull is looked at.
const LINES: usize = 4000;

/// The planes at which many streamlines stop and beyond which none goes.
#[derive(Default)]
pub(super) struct Coverage {
    planes: Vec<(Point, f32)>,
}

fn height(normal: Point, point: Point) -> f32 {
    normal[0] * point[0] + normal[1] * point[1] + normal[2] * point[2]
}

#[inline(always)]
fn heights<S: Simd>(simd: S, [a, b, c]: Point, curve: &Curve) -> f32x16<S> {
    let [x, y, z] = curve.load(simd);
    x.mul_add(a, y.mul_add(b, z * c))
}

fn highest(curves: &[Curve], normal: Point) -> f32 {
    dispatch!(simd => {
        let mut top = f32x16::splat(simd, f32::MIN);
        for curve in curves {
            let heights = heights(simd, normal, curve);
            top = heights.simd_gt(top).select(heights, top);
        }
        top.reduce_max()
    })
}

fn count_above(curves: &[Curve], normal: Point, level: f32) -> u32 {
    let mut count = 0;
    dispatch!(simd => for curve in curves {
        count += heights(simd, normal, curve).simd_gt(level).to_bitmask().count_ones();
    });
    count
}

impl Coverage {
    pub fn of(count: usize, curve: impl Fn(usize) -> Curve + Sync) -> Self {
        let curves: Vec<_> = spread_sample(count, LINES).into_par_iter().map(&curve).collect();
        let end =
            |line: usize| curves.get(line / 2).map_or([f32::NAN; 3], |curve| curve.point(line % 2 * (POINTS - 1)));
        // The ends are packed as curves too, to be looked at sixteen at a time.
        let ends: Vec<_> =
            (0..2 * curves.len()).step_by(POINTS).map(|first| Curve::from_fn(|at| end(first + at))).collect();
        let edge = |normal: Point| {
            let is_crowded =
                |top: f32| count_above(&ends, normal, top - SLAB_MM) as f32 >= CROWDED * curves.len() as f32;
            let top = is_crowded(highest(&ends, normal)).then(|| highest(&curves, normal))?;
            is_crowded(top).then_some((normal, top - INSET_MM))
        };
        Self {
            planes: (0..DIRECTIONS)
                .into_par_iter()
                .map(|index| spiral_direction(index, DIRECTIONS))
                .filter_map(edge)
                .collect(),
        }
    }

    /// A template's line as this scan could show it: its longest piece within.
    pub fn clip(&self, curve: &Curve) -> Curve {
        self.cut(curve, |line, inside| line.split(|point| !inside(point)).max_by_key(|piece| piece.len()))
    }

    /// A subject's line without the ends that run along an edge. One that turns there and comes back stays whole, or
    /// its first half would pass for a bundle's.
    pub fn trim(&self, curve: &Curve) -> Curve {
        self.cut(curve, |line, inside| Some(&line[line.iter().position(inside)?..=line.iter().rposition(inside)?]))
    }

    /// The `piece` of a curve that crosses an edge; all of it if hardly any lies within.
    fn cut(
        &self,
        curve: &Curve,
        piece: impl for<'a> Fn(&'a [Point], &dyn Fn(&Point) -> bool) -> Option<&'a [Point]>,
    ) -> Curve {
        /// Points, to cut within a millimetre or two.
        const FINE: usize = 64;
        /// In those points.
        const LEAST_PIECE: usize = 6;
        let mut crossed = Vec::new();
        dispatch!(simd => for plane @ (normal, top) in &self.planes {
            if heights(simd, *normal, curve).simd_gt(*top).any_true() {
                crossed.push(plane);
            }
        });
        if crossed.is_empty() {
            return *curve;
        }
        let inside = |point: &Point| crossed.iter().all(|(normal, top)| height(*normal, *point) <= *top);
        let fine = resample::<FINE>(&curve.points());
        piece(&fine, &inside).filter(|piece| piece.len() >= LEAST_PIECE).and_then(Curve::of).unwrap_or(*curve)
    }
}
