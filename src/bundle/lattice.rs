//! Displacements on a regular lattice: the fast stand-in for a spline when millions of points must move.

use rayon::prelude::*;

use super::curve::{Curve, POINTS};
use crate::error::Result;
use crate::simd::dispatch;
use crate::space::{Affine, Cell, Grid, Matrix, Point, Transform, Vector, to_point};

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
        /// Under the spacing of the spline's control points.
        const SPACING_MM: f64 = 8.0;
        /// Room for streamlines beyond the sample.
        const MARGIN_NODES: f64 = 2.0;
        /// In nodes; bounds the memory.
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
        // Short of the last node, so that a cell always has eight different ones.
        let along =
            |axis: usize| ((point[axis] - self.origin[axis]) * self.per_mm).clamp(0.0, size[axis] as f32 - 1.001);
        Cell::around([along(0), along(1), along(2)], size).corners()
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
        dispatch!(_simd => for index in 0..POINTS {
            [moved.0[0][index], moved.0[1][index], moved.0[2][index]] = self.apply(curve.point(index));
        });
        moved
    }
}
