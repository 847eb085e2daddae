//! Random frames of reference for the null, as noise alone would give them to a scan's voxels.

use nalgebra::Matrix3;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::random;
use crate::space::Grid;

const VOXELS_A_STREAM: usize = 4096;

/// One for each place that `places` names, where 0 is no place. The columns are the eigenvectors, largest first, of a
/// field of random tensors with these correlations between neighbours along each axis.
pub(super) fn random_frames(grid: &Grid, places: &[u32], correlations: [f64; 3], seed: u64) -> Vec<Matrix3<f32>> {
    let occupied: Vec<usize> = (0..places.len()).filter(|voxel| places[*voxel] > 0).collect();
    let mut tensors = vec![Matrix3::<f32>::zeros(); occupied.len() + 1];
    tensors[1..].par_chunks_mut(VOXELS_A_STREAM).enumerate().for_each(|(stream, tensors)| {
        let mut generator = random::stream(seed, u64::MAX - stream as u64);
        for tensor in tensors {
            let any = Matrix3::from_fn(|_, _| generator.sample(StandardNormal));
            *tensor = any + any.transpose();
        }
    });
    for (axis, correlation) in correlations.into_iter().enumerate() {
        let (stride, weight) = (grid.size()[..axis].iter().product::<usize>(), side_weight(correlation));
        let blurred = |voxel: &usize| {
            let (at, own) = (grid.voxel(*voxel)[axis], tensors[places[*voxel] as usize]);
            let beside = [(at > 0).then(|| voxel - stride), (at + 1 < grid.size()[axis]).then(|| voxel + stride)];
            beside.into_iter().flatten().fold(own, |sum, other| sum + tensors[places[other] as usize] * weight)
        };
        tensors = rayon::iter::once(Matrix3::zeros()).chain(occupied.par_iter().map(blurred)).collect();
    }
    let frame = |tensor: Matrix3<f32>| {
        let (eigen, mut order) = (tensor.symmetric_eigen(), [0, 1, 2]);
        order.sort_by(|a, b| eigen.eigenvalues[*b].total_cmp(&eigen.eigenvalues[*a]));
        Matrix3::from_columns(&order.map(|at| eigen.eigenvectors.column(at)))
    };
    tensors.into_par_iter().map(frame).collect()
}

/// The `w` for which blurring white noise by `[w, 1, w]` gives neighbours this correlation, or else the most it can.
fn side_weight(correlation: f64) -> f32 {
    let correlation = correlation.min(std::f64::consts::FRAC_1_SQRT_2);
    (correlation / (1.0 + (1.0 - 2.0 * correlation * correlation).max(0.0).sqrt())) as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Affine;

    #[test]
    fn frames_point_anywhere_and_are_alike_only_along_the_blurred_axis() {
        let grid = Grid::new([16; 3], Affine::identity()).unwrap();
        let frames = random_frames(&grid, &(1..=4096).collect::<Vec<_>>(), [0.0, 0.5, 0.0], 1);
        let first = |voxel: usize| frames[1 + voxel % 4096].column(0);
        let mean = |value: &dyn Fn(usize) -> f32| (0..4096).map(|voxel| value(voxel).powi(2)).sum::<f32>() / 4096.0;
        let alike = |stride: usize| mean(&|voxel| first(voxel).dot(&first(voxel + stride)));
        for even in [mean(&|voxel| first(voxel).x), mean(&|voxel| first(voxel).z), alike(1), alike(256)] {
            assert!((even - 1.0 / 3.0).abs() < 0.02, "{even}");
        }
        assert!(alike(16) > 0.48, "{}", alike(16));
        let weight = side_weight(0.5);
        assert!((2.0 * weight / (1.0 + 2.0 * weight * weight) - 0.5).abs() < 1e-6);
    }
}
