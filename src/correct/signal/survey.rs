//! Each volume in a few hundred numbers: enough to tell how bright it is and what it looks like, however the head moved.

use rayon::prelude::*;

use crate::correct::brain::{Image, finite};
use crate::error::Result;
use crate::sampling::quantile;
use crate::space::Volume;

/// Along the image's longest side: blocks of about 8 mm for a head.
const BLOCKS_A_SIDE: f64 = 28.0;
/// With fewer blocks of tissue, an image has no look to be known by.
const FEWEST_BLOCKS: usize = 100;

pub(super) struct Survey {
    /// For each volume, the mean of each block of tissue.
    pub looks: Vec<Vec<f32>>,
    /// For each volume, their median.
    pub levels: Vec<f64>,
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(values.map(|value| value as f32).collect(), 0.5).map_or(f64::NAN, f64::from)
}

/// The sine of the angle between two images: 0 if one is a multiple of the other.
pub(super) fn unlikeness(one: &[f32], other: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(*a) * f64::from(*b)).sum::<f64>();
    (1.0 - dot(one, other).powi(2) / (dot(one, one) * dot(other, other)).max(f64::MIN_POSITIVE)).max(0.0).sqrt()
}

impl Survey {
    /// `None` if most volumes are blank.
    pub fn new(scan: &Volume) -> Result<Option<Self>> {
        let (grid, spacing, size) = (scan.grid(), scan.grid().spacing(), scan.grid().size());
        let edge = (0..3).map(|axis| spacing[axis] * size[axis] as f64).fold(0.0, f64::max) / BLOCKS_A_SIDE;
        let factors = std::array::from_fn(|axis| ((edge / spacing[axis]).round() as usize).clamp(1, size[axis]));
        let shrink = |volume: usize| {
            let values = scan.component(volume);
            Image::binned(grid, factors, |voxel| [finite(values[voxel])])
        };
        let small: Vec<Image> = (0..scan.components()).into_par_iter().map(shrink).collect::<Result<_>>()?;
        let of_block = |block: usize| median(small.iter().map(|image| image.values[block][0].into()));
        let usual: Vec<f64> = (0..small[0].values.len()).into_par_iter().map(of_block).collect();
        let mean = usual.iter().sum::<f64>() / usual.len() as f64;
        let least = 0.5 * median(usual.iter().copied().filter(|value| *value >= 0.999 * mean));
        let tissue: Vec<usize> = (0..usual.len()).filter(|block| usual[*block] > least.max(0.0)).collect();
        let looks: Vec<Vec<f32>> =
            small.iter().map(|image| tissue.iter().map(|block| image.values[*block][0]).collect()).collect();
        let levels = looks.iter().map(|look| median(look.iter().map(|value| f64::from(*value)))).collect();
        Ok((!tissue.is_empty()).then_some(Self { looks, levels }))
    }

    pub fn has_looks(&self) -> bool {
        self.looks[0].len() >= FEWEST_BLOCKS
    }

    pub fn level(&self, volumes: &[usize]) -> f64 {
        median(volumes.iter().map(|volume| self.levels[*volume]))
    }

    /// The geometric mean of `volumes`, which of a shell is its trace image.
    pub fn trace(&self, volumes: &[usize]) -> Vec<f32> {
        let floor = (1e-3 * self.level(volumes)).max(1e-30) as f32;
        let of_block = |block: usize| volumes.iter().map(|at| self.looks[*at][block].max(floor).ln()).sum::<f32>();
        (0..self.looks[0].len()).map(|block| (of_block(block) / volumes.len() as f32).exp()).collect()
    }
}
