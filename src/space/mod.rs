//! Grids, volumes, regions and transforms, all in world RAS millimetres.

mod affine;
mod bspline;
mod correspondence;
mod distance;
mod gradients;
mod grid;
mod markups;
mod raster;
mod region;
mod spline;
mod transform;
mod trilinear;
mod volume;

pub(crate) use affine::Affine;
pub(crate) use bspline::BSpline;
pub(crate) use correspondence::{Correspondence, fit_linear};
pub(crate) use distance::squared_distances;
pub(crate) use gradients::{Gradients, TableFrame};
pub(crate) use grid::Grid;
pub(crate) use markups::{Markups, OrientedBox};
pub(crate) use raster::{Field, Raster, Rows, add_scaled, upright_grid};
pub(crate) use region::Region;
pub(crate) use spline::{Spline, SplineBasis};
pub(crate) use transform::{Map, Step, Transform};
pub(crate) use trilinear::Cell;
pub(crate) use volume::{Content, Segment, Volume, harmonic_order};

/// A stored position.
pub(crate) type Point = [f32; 3];
/// A position or direction to compute with.
pub(crate) type Vector = nalgebra::Vector3<f64>;
pub(crate) type Matrix = nalgebra::Matrix3<f64>;

#[inline]
pub(crate) fn to_vector(point: Point) -> Vector {
    Vector::new(point[0].into(), point[1].into(), point[2].into())
}

#[inline]
pub(crate) fn to_point(vector: Vector) -> Point {
    [vector.x as f32, vector.y as f32, vector.z as f32]
}

#[inline]
pub(crate) fn distance_squared(a: Point, b: Point) -> f32 {
    let (x, y, z) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    x * x + y * y + z * z
}

/// The lowest and highest of each coordinate.
pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f32::INFINITY; 3], [f32::NEG_INFINITY; 3]], |[low, high], point| {
        [
            std::array::from_fn(|axis| if point[axis] < low[axis] { point[axis] } else { low[axis] }),
            std::array::from_fn(|axis| if point[axis] > high[axis] { point[axis] } else { high[axis] }),
        ]
    })
}
