//! Streamlines of sixteen points, one vector a coordinate, and the closest-point comparison of two.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

use super::tuning::{EXCESS_SHORTFALL_WEIGHT, FREE_SHORTFALL};
use crate::space::{Affine, Point, Vector, to_point, to_vector};
use crate::tracts::{length, resample};

/// One vector of the widest kind.
pub(super) const POINTS: usize = 16;
/// The low bits of a distance, which carry the number of its point.
const INDEX_BITS: u32 = POINTS as u32 - 1;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(super) struct Curve(pub [[f32; POINTS]; 3]);

impl Curve {
    /// `None` for a line with no extent or with a point that is not finite.
    pub fn of(line: &[Point]) -> Option<Self> {
        let points = resample::<POINTS>(line);
        let extent = length(&points);
        (extent.is_finite() && extent > 0.0).then(|| Self::from_fn(|index| points[index]))
    }

    #[inline]
    pub fn from_fn(mut point: impl FnMut(usize) -> Point) -> Self {
        let mut curve = Self::default();
        for index in 0..POINTS {
            [curve.0[0][index], curve.0[1][index], curve.0[2][index]] = point(index);
        }
        curve
    }

    #[inline]
    pub fn point(&self, index: usize) -> Point {
        [self.0[0][index], self.0[1][index], self.0[2][index]]
    }

    #[inline]
    pub fn vector(&self, index: usize) -> Vector {
        to_vector(self.point(index))
    }

    pub fn points(&self) -> [Point; POINTS] {
        std::array::from_fn(|index| self.point(index))
    }

    #[inline(always)]
    pub fn posed(&self, pose: &Affine) -> Self {
        let (rows, [x, y, z], mut posed) = (pose.rows(), &self.0, Self::default());
        for (row, out) in rows.iter().zip(&mut posed.0) {
            for index in 0..POINTS {
                out[index] =
                    row[0] as f32 * x[index] + row[1] as f32 * y[index] + row[2] as f32 * z[index] + row[3] as f32;
            }
        }
        posed
    }

    pub fn reversed(&self) -> Self {
        Self::from_fn(|index| self.point(POINTS - 1 - index))
    }

    /// The unit direction at each point.
    pub fn tangents(&self) -> Self {
        Self::from_fn(|index| {
            let chord = self.vector((index + 1).min(POINTS - 1)) - self.vector(index.saturating_sub(1));
            to_point(chord.try_normalize(1e-9).unwrap_or_default())
        })
    }

    /// The greatest distance of a point from the origin.
    pub fn longest(&self) -> f32 {
        let [x, y, z] = &self.0;
        (0..POINTS).map(|at| x[at] * x[at] + y[at] * y[at] + z[at] * z[at]).fold(0.0, f32::max).sqrt()
    }

    /// The root mean square distance of the points from the origin.
    pub fn typical(&self) -> f32 {
        let [x, y, z] = &self.0;
        let squares: [f32; POINTS] = std::array::from_fn(|at| x[at] * x[at] + y[at] * y[at] + z[at] * z[at]);
        (squares.iter().sum::<f32>() / POINTS as f32).sqrt()
    }

    /// Whether it lies nearer to `other` as it is than reversed.
    #[inline(always)]
    pub fn runs_with(&self, other: &Self) -> bool {
        let mut agreement = 0.0;
        for (own, other) in self.0.iter().zip(&other.0) {
            for near in [0, 3, 6] {
                agreement += (own[near] - own[POINTS - 1 - near]) * (other[near] - other[POINTS - 1 - near]);
            }
        }
        agreement >= 0.0
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> [f32x16<S>; 3] {
        [
            f32x16::load_array_ref(simd, &self.0[0]),
            f32x16::load_array_ref(simd, &self.0[1]),
            f32x16::load_array_ref(simd, &self.0[2]),
        ]
    }
}

/// A template line, prepared for comparison.
#[derive(Debug, Clone)]
pub(super) struct Exemplar {
    pub curve: Curve,
    tangents: Curve,
    half_norms: [f32; POINTS],
    spacing: f32,
}

/// How a streamline departs from a template line.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Residual {
    /// From the closest place on the template line to each point of the streamline.
    pub across: Curve,
    /// How far the template line runs on beyond the streamline's first and last point, in mm.
    pub shortfall: [f32; 2],
    /// The shortfalls as they count in the cost.
    pub ends: [f32; 2],
}

impl Residual {
    /// The inner product whose square is the cost, in mm².
    #[inline(always)]
    pub fn dot<S: Simd>(&self, simd: S, other: &Self) -> f32 {
        let (a, b) = (self.across.load(simd), other.across.load(simd));
        let across = a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2])).reduce_sum() / POINTS as f32;
        across + self.ends[0] * other.ends[0] + self.ends[1] * other.ends[1]
    }
}

impl Exemplar {
    pub fn new(curve: Curve) -> Self {
        Self {
            tangents: curve.tangents(),
            half_norms: std::array::from_fn(|index| (curve.vector(index).norm_squared() / 2.0) as f32),
            spacing: length(&curve.points()) / (POINTS - 1) as f32,
            curve,
        }
    }

    /// Needs no common direction, and lets the streamline stop short or run on at a cost of `end_weight` a millimetre.
    #[inline(always)]
    pub fn residual<S: Simd>(&self, simd: S, points: &[f32x16<S>; 3], end_weight: f32) -> Residual {
        // Each score carries its vertex's index in its lowest bits, so one minimum finds both.
        let mut best = f32x16::splat(simd, f32::MAX);
        let negated = [-points[0], -points[1], -points[2]];
        for vertex in 0..POINTS {
            let [x, y, z] = self.curve.point(vertex);
            let score = negated[0].mul_add(x, negated[1].mul_add(y, negated[2].mul_add(z, self.half_norms[vertex])));
            best = best.min(((score.bitcast::<u32x16<S>>() & !INDEX_BITS) | vertex as u32).bitcast::<f32x16<S>>());
        }
        let nearest = best.bitcast::<u32x16<S>>() & INDEX_BITS;
        let (vertex, tangent) = (gather(simd, &self.curve, nearest), gather(simd, &self.tangents, nearest));
        let offset = [points[0] - vertex[0], points[1] - vertex[1], points[2] - vertex[2]];
        let along = offset[0].mul_add(tangent[0], offset[1].mul_add(tangent[1], offset[2] * tangent[2]));
        let slide = -along.max(-self.spacing).min(self.spacing);
        let mut across = Curve::default();
        for axis in 0..3 {
            slide.mul_add(tangent[axis], offset[axis]).store_array(&mut across.0[axis]);
        }
        let arc = f32x16::float_from(nearest.bitcast::<i32x16<S>>()).mul_add(self.spacing, along).to_array();
        let (first, last, length) = (arc[0], arc[POINTS - 1], self.spacing * (POINTS - 1) as f32);
        let shortfall = if first <= last { [first, length - last] } else { [length - first, last] };
        let count =
            |short: f32| end_weight * short + EXCESS_SHORTFALL_WEIGHT * (short - FREE_SHORTFALL * length).max(0.0);
        Residual { across, shortfall, ends: [count(shortfall[0]), count(shortfall[1])] }
    }
}

#[inline(always)]
fn gather<S: Simd>(simd: S, curve: &Curve, indices: u32x16<S>) -> [f32x16<S>; 3] {
    let bytes = (indices * 0x0404_0404 + u32::from_ne_bytes([0, 1, 2, 3])).to_bytes();
    let [x, y, z] = curve.load(simd);
    [x.swizzle_dyn(bytes), y.swizzle_dyn(bytes), z.swizzle_dyn(bytes)]
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::simd::dispatch;

    fn arc(from: f32, to: f32, lift: f32) -> Curve {
        let line: Vec<_> = (0..200)
            .map(|i| from + (to - from) * i as f32 / 199.0)
            .map(|t| [60.0 * t.cos(), 60.0 * t.sin(), lift])
            .collect();
        Curve::of(&line).unwrap()
    }

    fn compare(exemplar: &Exemplar, curve: &Curve) -> Residual {
        dispatch!(simd => exemplar.residual(simd, &curve.load(simd), 0.2))
    }

    #[test]
    fn a_piece_beside_a_line_is_as_far_as_its_lift_and_short_by_what_was_cut() {
        let exemplar = Exemplar::new(arc(0.0, 2.0, 0.0));
        for (piece, cut) in [(arc(0.2, 1.7, 3.0), [12.0, 18.0]), (arc(1.7, 0.2, 3.0), [18.0, 12.0])] {
            let residual = compare(&exemplar, &piece);
            assert!((0..POINTS).all(|i| (residual.across.vector(i) - Vector::z() * 3.0).norm() < 0.2));
            assert!((0..2).all(|end| (residual.shortfall[end] - cut[end]).abs() < 0.2), "{:?}", residual.shortfall);
        }
    }

    #[test]
    fn the_vector_kernel_equals_a_plain_search() {
        let (exemplar, curve) = (
            Exemplar::new(arc(0.3, 2.1, 1.0)),
            arc(-0.2, 1.9, 4.0).posed(&Affine { linear: crate::space::Matrix::identity() * 1.1, shift: Vector::x() }),
        );
        let residual = compare(&exemplar, &curve);
        for index in 0..POINTS {
            let offset = |vertex| curve.vector(index) - exemplar.curve.vector(vertex);
            let vertex = (0..POINTS).min_by(|a, b| offset(*a).norm().total_cmp(&offset(*b).norm())).unwrap();
            let (tangent, reach) = (exemplar.tangents.vector(vertex), f64::from(exemplar.spacing));
            let plain = offset(vertex) - tangent * offset(vertex).dot(&tangent).clamp(-reach, reach);
            assert!((residual.across.vector(index) - plain).norm() < 1e-3);
        }
    }

    #[test]
    fn degenerate_lines_are_no_curves() {
        for line in [
            &[][..],
            &[[1.0; 3]],
            &[[1.0; 3]; 4],
            &[[0.0; 3], [f32::NAN; 3], [1.0; 3]],
            &[[0.0; 3], [f32::INFINITY; 3]],
        ] {
            assert_eq!(Curve::of(line), None);
        }
    }
}
