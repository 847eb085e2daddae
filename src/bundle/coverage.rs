//! Where a scan ends. Subject and template are both cut there, so that a bundle which leaves the scan still matches.

use rayon::prelude::*;

use super::curve::{Curve, POINTS};
use crate::sampling::spread_sample;
use crate::space::Point;
use crate::tracts::resample;

const DIRECTIONS: usize = 1000;
const LINES: usize = 4000;
/// A face of the subject's hull is an edge of the scan if this share of the streamlines end within `SLAB_MM` of it.
const CROWDED: f32 = 0.02;
const SLAB_MM: f32 = 4.0;
/// The outermost streamline lies this far beyond most of those that stop at an edge.
const INSET_MM: f32 = 2.5;

/// The planes at which many streamlines stop and beyond which none goes.
#[derive(Default)]
pub(super) struct Coverage {
    planes: Vec<(Point, f32)>,
}

fn height(normal: Point, point: Point) -> f32 {
    normal[0] * point[0] + normal[1] * point[1] + normal[2] * point[2]
}

/// The Fibonacci spiral on the sphere.
fn direction(index: usize) -> Point {
    let z = 1.0 - (2 * index + 1) as f32 / DIRECTIONS as f32;
    let (sine, cosine) = (index as f32 * std::f32::consts::PI * (3.0 - 5_f32.sqrt())).sin_cos();
    [(1.0 - z * z).sqrt() * cosine, (1.0 - z * z).sqrt() * sine, z]
}

impl Coverage {
    pub fn of(count: usize, curve: impl Fn(usize) -> Curve + Sync) -> Self {
        let curves: Vec<_> = spread_sample(count, LINES).into_par_iter().map(&curve).collect();
        let ends: Vec<_> = curves.iter().flat_map(|curve| [curve.point(0), curve.point(POINTS - 1)]).collect();
        let edge = |normal: Point| {
            let crowded_below = |top: f32| {
                ends.iter().filter(|end| height(normal, **end) > top - SLAB_MM).count() as f32
                    >= CROWDED * curves.len() as f32
            };
            let top = ends.iter().map(|end| height(normal, *end)).fold(f32::MIN, f32::max);
            let points = curves.iter().flat_map(Curve::points);
            let top = crowded_below(top).then(|| points.map(|point| height(normal, point)).fold(top, f32::max))?;
            crowded_below(top).then_some((normal, top - INSET_MM))
        };
        Self { planes: (0..DIRECTIONS).into_par_iter().map(direction).filter_map(edge).collect() }
    }

    /// The longest piece of `curve` within the scan; all of it if hardly any lies there.
    pub fn clip(&self, curve: &Curve) -> Curve {
        const FINE: usize = 64;
        const LEAST_PIECE: usize = 6;
        let inside = |point: &Point| self.planes.iter().all(|(normal, top)| height(*normal, *point) <= *top);
        let [x, y, z] = &curve.0;
        let beyond = |(normal, top): &(Point, f32)| {
            (0..POINTS).fold(false, |any, at| any | (height(*normal, [x[at], y[at], z[at]]) > *top))
        };
        if !self.planes.iter().any(beyond) {
            return *curve;
        }
        let fine = resample::<FINE>(&curve.points());
        let longest = fine.split(|point| !inside(point)).max_by_key(|piece| piece.len());
        longest.filter(|piece| piece.len() >= LEAST_PIECE).and_then(Curve::of).unwrap_or(*curve)
    }
}
