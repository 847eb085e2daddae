//! Where streamlines start. Seeds are spread evenly, which repeats better than drawing each on its own.

use std::f64::consts::TAU;

use rand::RngExt;
use rayon::prelude::*;

use crate::random;
use crate::space::{Grid, Matrix, Point, Vector, to_point};

/// The `index`th point of a sequence that fills the unit cube evenly from any `shift` (powers of the root of x⁴ = x + 1).
fn evenly(shift: Vector, index: usize) -> Vector {
    const STRIDE: [f64; 3] = [0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3];
    (shift + Vector::from(STRIDE) * index as f64).map(|value| value - value as u64 as f64)
}

/// The grid's axes in the order and sense nearest to the world's, so that the order of storage changes no seed.
fn upright_axes(grid: &Grid) -> [(usize, bool); 3] {
    const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let (linear, spacing) = (grid.to_world().linear, grid.spacing());
    let fit =
        |order: &[usize; 3]| (0..3).map(|row| (linear[(row, order[row])] / spacing[order[row]]).abs()).sum::<f64>();
    let order = ORDERS.into_iter().max_by(|a, b| fit(a).total_cmp(&fit(b))).unwrap_or(ORDERS[0]);
    std::array::from_fn(|row| (order[row], linear[(row, order[row])] < 0.0))
}

/// `count` seeds, shared as equally as can be among the voxels of `inside`, and in their spatial order.
/// Each voxel has its own random number, so a change to one voxel moves no seed in another.
pub(crate) fn seeds_in_voxels(grid: &Grid, inside: &[bool], count: usize, seed: u64) -> Vec<Point> {
    const SHIFT_BITS: usize = 16;
    let axes = upright_axes(grid);
    let size = axes.map(|(axis, _)| grid.size()[axis]);
    let stored = |upright: [usize; 3]| {
        let mut voxel = [0; 3];
        for (((axis, reversed), at), size) in axes.into_iter().zip(upright).zip(size) {
            voxel[axis] = if reversed { size - 1 - at } else { at };
        }
        grid.index(voxel)
    };
    let voxels: Vec<(usize, u64)> = (0..size[2])
        .into_par_iter()
        .flat_map_iter(|k| {
            let mut random = random::stream(seed, k as u64);
            let slice = (0..size[1]).flat_map(move |j| (0..size[0]).map(move |i| stored([i, j, k])));
            slice.map(move |voxel| (voxel, random.random::<u64>())).filter(|(voxel, _)| inside[*voxel])
        })
        .collect();
    let Some(each) = count.checked_div(voxels.len()) else { return Vec::new() };
    let mut draws: Vec<u64> = voxels.iter().map(|(_, draw)| *draw).collect();
    let one_more_under = *draws.select_nth_unstable(count % voxels.len()).1;
    let edges = axes.map(|(axis, reversed)| grid.to_world().linear.column(axis) * if reversed { -1.0 } else { 1.0 });
    let edges = Matrix::from_columns(&edges);
    let seeds_of = |(voxel, draw): &(usize, u64)| {
        let shift =
            Vector::from_fn(|axis, _| f64::from((draw >> (axis * SHIFT_BITS)) as u16) / (1 << SHIFT_BITS) as f64);
        let centre = grid.centre(*voxel);
        (0..each + usize::from(*draw < one_more_under))
            .map(move |index| to_point(centre + edges * evenly(shift, index).add_scalar(-0.5)))
    };
    voxels.par_iter().flat_map_iter(seeds_of).collect()
}

/// The points themselves if `radius` is zero; otherwise `count` seeds shared among balls around them.
pub(crate) fn seeds_around(points: &[Vector], radius: f64, count: usize, seed: u64) -> Vec<Point> {
    if radius == 0.0 {
        return points.iter().copied().map(to_point).collect();
    }
    let ball = |(index, centre): (usize, &Vector)| {
        let mut random = random::stream(seed, index as u64);
        let (shift, centre) = (Vector::from_fn(|_, _| random.random()), *centre);
        (0..count / points.len() + usize::from(index < count % points.len())).map(move |index| {
            let cube = evenly(shift, index);
            let (height, (sine, cosine)) = (2.0 * cube.x - 1.0, (TAU * cube.y).sin_cos());
            let ring = (1.0 - height * height).sqrt();
            to_point(centre + Vector::new(ring * cosine, ring * sine, height) * radius * cube.z.cbrt())
        })
    };
    points.iter().enumerate().flat_map(ball).collect()
}
