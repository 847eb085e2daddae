//! Displacements on a regular lattice: the fast stand-in for a spline when millions of points must move.

use rayon::prelude::*;

use super::curve::{Curve, POINTS};
use crate::error::Result;
use crate::space::{Affine, Grid, Matrix, Point, Transform, Vector, to_point};

pub(super) struct Lattice {
    pub grid: Grid,
    /// Padded to four, so that a node is one small vector.
    pub shifts: Vec<[f32; 4]>,
    origin: Point,
    per_mm: f32,
}

impl Lattice {
    /// At rest, around `points` with a margin. The spacing widens if the points span more than a head.
    pub fn around(points: impl Iterator<Item = Vector>) -> Result<Self> {
        const SPACING_MM: f64 = 8.0;
        const MARGIN_NODES: f64 = 2.0;
        const MAX_SIDE: f64 = 64.0;
        let far = Vector::repeat(f64::MAX);
        let (low, high) = points.fold((far, -far), |(low, high), point| (low.inf(&point), high.sup(&point)));
        let spacing = SPACING_MM.max((high - low).max() / MAX_SIDE);
        let origin = low.add_scalar(-MARGIN_NODES * spacing);
        let size = ((high - low) / spacing).map(|side| (side.max(0.0) + 2.0 * MARGIN_NODES) as usize + 2);
        let grid = Grid::new(size.into(), Affine { linear: Matrix::identity() * spacing, shift: origin })?;
        Ok(Self {
            shifts: vec![[0.0; 4]; grid.voxel_count()],
            grid,
            origin: to_point(origin),
            per_mm: spacing.recip() as f32,
        })
    }

    /// Stands in for `transform` around `points`.
    pub fn of(transform: &Transform, points: impl Iterator<Item = Vector>) -> Result<Self> {
        let mut lattice = Self::around(points)?;
        lattice.follow(|point| transform.apply(point));
        Ok(lattice)
    }

    /// Makes each node go where `map` takes it.
    pub fn follow(&mut self, map: impl Fn(Vector) -> Vector + Sync) {
        self.shifts.par_iter_mut().enumerate().for_each(|(node, shift)| {
            let centre = self.grid.centre(node);
            shift[..3].copy_from_slice(&to_point(map(centre) - centre));
        });
    }

    /// The nodes around a point, with their trilinear weights. Beyond the lattice its outer nodes hold.
    #[inline(always)]
    pub fn corners(&self, point: Point) -> [(usize, f32); 8] {
        let size = self.grid.size();
        let (mut first, mut stride, mut shares) = (0, 1, [0.0; 3]);
        for axis in 0..3 {
            let position = ((point[axis] - self.origin[axis]) * self.per_mm).clamp(0.0, size[axis] as f32 - 1.001);
            let cell = position as i32;
            (first, stride, shares[axis]) =
                (first + cell as usize * stride, stride * size[axis], position - cell as f32);
        }
        let side = |axis: usize, high: usize| if high == 1 { shares[axis] } else { 1.0 - shares[axis] };
        let mut corners = [(0, 0.0); 8];
        for (corner, out) in corners.iter_mut().enumerate() {
            let (x, y, z) = (corner & 1, corner >> 1 & 1, corner >> 2);
            *out = (first + x + size[0] * (y + size[1] * z), side(0, x) * side(1, y) * side(2, z));
        }
        corners
    }

    #[inline(always)]
    fn apply(&self, point: Point) -> Point {
        let mut moved = [point[0], point[1], point[2], 0.0];
        for (node, weight) in self.corners(point) {
            let shift = self.shifts[node];
            moved = [
                moved[0] + weight * shift[0],
                moved[1] + weight * shift[1],
                moved[2] + weight * shift[2],
                moved[3] + weight * shift[3],
            ];
        }
        [moved[0], moved[1], moved[2]]
    }

    pub fn apply_to_curve(&self, curve: &Curve) -> Curve {
        let mut moved = *curve;
        fearless_simd::dispatch!(crate::simd::level(), _simd => for index in 0..POINTS {
            [moved.0[0][index], moved.0[1][index], moved.0[2][index]] = self.apply(curve.point(index));
        });
        moved
    }
}
