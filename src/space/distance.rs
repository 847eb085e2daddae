//! The Euclidean distance transform.

use super::Grid;

/// From each voxel to the nearest one that is `inside`, in mm². It is exact up to `reach` mm, and larger beyond.
pub(crate) fn squared_distances(grid: &Grid, inside: impl Iterator<Item = bool>, reach: f64) -> Vec<f32> {
    let start = inside.map(|inside| if inside { 0.0 } else { f32::INFINITY }).collect();
    (0..3).fold(start, |squares: Vec<f32>, axis| spread(&squares, grid, axis, (reach / grid.spacing()[axis]) as usize))
}

/// One pass of a distance transform: the least squared distance by way of up to `reach` voxels along `axis`.
fn spread(squares: &[f32], grid: &Grid, axis: usize, reach: usize) -> Vec<f32> {
    let (stride, length) = (grid.size()[..axis].iter().product::<usize>(), grid.size()[axis]);
    let mut least = squares.to_vec();
    for (least, squares) in least.chunks_mut(stride * length).zip(squares.chunks(stride * length)) {
        for steps in 1..=reach.min(length - 1) {
            let cost = (steps as f64 * grid.spacing()[axis]).powi(2) as f32;
            let lower = |into: &mut [f32], from: &[f32]| {
                into.iter_mut().zip(from).for_each(|(into, from)| *into = into.min(from + cost));
            };
            lower(&mut least[steps * stride..], squares);
            lower(least, &squares[steps * stride..]);
        }
    }
    least
}
