//! Denoising by principal components, with the Marchenko-Pastur law to tell which are noise (Veraart 2016).
//!
//! Patches overlap by two voxels and every voxel of each is rebuilt, so there are far fewer patches than voxels.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::brain::finite;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::memory;
use crate::sampling::{quantile, spread_sample};
use crate::space::Volume;

/// In voxels. Noise is taken to be even within a patch.
const SMALLEST_SIDE: usize = 6;
const OVERLAP: usize = 2;
/// With fewer volumes no component is left over for the noise.
const FEWEST_VOLUMES: usize = 10;
const PATCHES_FOR_NOISE: usize = 40;

struct Patches<'a> {
    scan: &'a Volume,
    sides: [usize; 3],
}

impl<'a> Patches<'a> {
    /// `None` unless a patch can hold more voxels than there are volumes.
    fn new(scan: &'a Volume) -> Option<Self> {
        let (size, volumes) = (scan.grid().size(), scan.components());
        let mut cubes = (SMALLEST_SIDE..4 * SMALLEST_SIDE).map(|side| size.map(|length| length.min(side)));
        let sides = cubes.find(|sides| sides.iter().product::<usize>() >= 2 * volumes)?;
        (volumes >= FEWEST_VOLUMES).then_some(Self { scan, sides })
    }

    fn voxels(&self, [i, j, k]: [usize; 3]) -> Vec<usize> {
        let [width, height, depth] = self.sides;
        let voxel = |at: usize| [i + at % width, j + at / width % height, k + at / (width * height)];
        (0..width * height * depth).map(|at| self.scan.grid().index(voxel(at))).collect()
    }

    /// The voxels' values without their noise, a column for each volume; the components kept; and the noise's sigma.
    fn denoised(&self, voxels: &[usize]) -> (DMatrix<f64>, usize, f64) {
        let (count, volumes) = (voxels.len(), self.scan.components());
        let images = (0..volumes).map(|volume| self.scan.component(volume));
        let values = images.flat_map(|image| voxels.iter().map(|voxel| f64::from(finite(image[*voxel]))));
        let mut values = DMatrix::from_iterator(count, volumes, values);
        let means: Vec<f64> = values.column_iter().map(|column| column.mean()).collect();
        values.column_iter_mut().zip(&means).for_each(|(mut column, mean)| column.add_scalar_mut(-mean));
        let spectrum = (values.transpose() * &values).symmetric_eigen();
        let mut order: Vec<usize> = (0..volumes).collect();
        order.sort_by(|a, b| spectrum.eigenvalues[*b].total_cmp(&spectrum.eigenvalues[*a]));
        let falling: Vec<f64> = order.iter().map(|at| spectrum.eigenvalues[*at].max(0.0)).collect();
        let (kept, variance) = signal_rank(&falling, count - 1);
        let basis = spectrum.eigenvectors.select_columns(&order[..kept]);
        let mut clean = (values * &basis) * basis.transpose();
        clean.column_iter_mut().zip(means).for_each(|(mut column, mean)| column.add_scalar_mut(mean));
        (clean, kept, variance.sqrt())
    }
}

/// How many of the falling eigenvalues are signal, and the variance of the noise: the rest are noise once they spread
/// no wider than their mean allows.
fn signal_rank(falling: &[f64], samples: usize) -> (usize, f64) {
    let (last, mut sum) = (falling.len() - 1, falling.iter().sum::<f64>());
    for kept in 0..last {
        let (rest, free) = ((falling.len() - kept) as f64, (samples - kept) as f64);
        let variance = sum / (rest * free);
        if (falling[kept] - falling[last]) / free <= 4.0 * (rest / free).sqrt() * variance {
            return (kept, variance);
        }
        sum -= falling[kept];
    }
    (last, falling[last] / (samples - last) as f64)
}

pub(crate) fn denoise(scan: &Volume, context: &Context) -> Result<Volume> {
    let patches = Patches::new(scan).ok_or_else(|| {
        let cause = format!("denoising needs {FEWEST_VOLUMES} volumes or more, and twice as many voxels as volumes");
        Error::input(cause, "Leave --denoise out")
    })?;
    let (size, total) = (scan.grid().size(), scan.grid().voxel_count());
    let [along, across, up] = [0, 1, 2].map(|axis| {
        let (last, stride) = (size[axis] - patches.sides[axis], patches.sides[axis].saturating_sub(OVERLAP).max(1));
        (0..last).step_by(stride).chain([last]).collect::<Vec<_>>()
    });
    let (mut sums, mut weights) = (memory::zeros::<f32>(scan.values().len())?, vec![0.0_f32; total]);
    for (done, k) in up.iter().enumerate() {
        context.progress(done as f64 / up.len() as f64)?;
        let corners: Vec<_> = across.iter().flat_map(|j| along.iter().map(|i| [*i, *j, *k])).collect();
        let rebuild = |corner: &[usize; 3]| {
            let voxels = patches.voxels(*corner);
            let (clean, kept, _) = patches.denoised(&voxels);
            // A patch with fewer components has less noise left (Manjón 2013).
            (voxels, clean.iter().map(|value| *value as f32).collect::<Vec<_>>(), (1.0 + kept as f32).recip())
        };
        let layer: Vec<_> = corners.par_iter().map(rebuild).collect();
        sums.par_chunks_mut(total).enumerate().for_each(|(volume, sums)| {
            for (voxels, clean, weight) in &layer {
                voxels.iter().zip(&clean[volume * voxels.len()..]).for_each(|(at, value)| sums[*at] += weight * value);
            }
        });
        layer.iter().for_each(|(voxels, _, weight)| voxels.iter().for_each(|voxel| weights[*voxel] += weight));
    }
    sums.par_chunks_mut(total).zip(scan.values().par_chunks(total)).for_each(|(sums, measured)| {
        for ((sum, weight), measured) in sums.iter_mut().zip(&weights).zip(measured) {
            *sum = if measured.is_finite() { (*sum / weight).max(measured.min(0.0)) } else { *measured };
        }
    });
    Volume::new(*scan.grid(), sums, scan.content().clone())
}

/// The usual standard deviation of the noise among the voxels `inside`; `None` if the scan has too few volumes to tell.
pub(crate) fn noise_level(scan: &Volume, inside: &[bool]) -> Option<f32> {
    let (patches, grid) = (Patches::new(scan)?, scan.grid());
    let voxels: Vec<usize> = (0..inside.len()).filter(|voxel| inside[*voxel]).collect();
    let sigma = |at: usize| {
        let (middle, sides) = (grid.voxel(voxels[at]), patches.sides);
        let corner = |axis: usize| middle[axis].saturating_sub(sides[axis] / 2).min(grid.size()[axis] - sides[axis]);
        patches.denoised(&patches.voxels(std::array::from_fn(corner))).2 as f32
    };
    quantile(spread_sample(voxels.len(), PATCHES_FOR_NOISE).into_par_iter().map(sigma).collect(), 0.5)
}
