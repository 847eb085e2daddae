//! The automatic brain mask.
//!
//! In the mean of the weighted volumes the brain is bright, while fluid (and so the eyes), bone and air are dark.
//! A threshold finds it, an opening cuts it loose from the scalp, and a closing takes the fluid inside back in.

use nalgebra::Vector2;
use rayon::prelude::*;

use super::Scan;
use super::morphology::{count, dilated, eroded, filled, large_pieces};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::{quantile, spread_sample};
use crate::space::{Content, Grid, Region, Volume};

/// How far the threshold lies from the background's level towards that of the tissue nearby.
const THRESHOLD_SHARE: f32 = 0.45;
/// The tissue's level is followed in blocks of this size: coils leave the brainstem dimmer than parts of the scalp.
const BLOCK_MM: f64 = 12.0;
/// What is darker than the threshold is background only if it is under this share of the tissue when unweighted too.
const BACKGROUND_SHARE: f32 = 0.4;
/// Half the width of the bridges that are cut; the medulla is wider.
const OPENING_MM: f64 = 4.0;
const CLOSING_MM: f64 = 5.0;
/// A piece under this share of the largest is not brain, and such a hollow is not the outside.
const SMALL_PIECE: f64 = 0.1;
/// An object of which the opening leaves less than this share is thin throughout: a phantom, not a head.
const THIN_OBJECT: f64 = 0.5;
/// So is one smaller than a newborn's brain. All but the specks of a phantom are kept.
const SMALLEST_HEAD_MM3: f64 = 300_000.0;
const SPECK: f64 = 0.01;
/// Levels are taken from about this many voxels.
const SAMPLE: usize = 30_000;

pub(crate) fn brain_mask(scan: &Scan, context: &Context) -> Result<Vec<bool>> {
    let grid = scan.grid;
    let weighted = mean_image(scan, |b_value| b_value > 0.0);
    context.progress(0.5)?;
    let bright = match levels(scan, &weighted) {
        Some(levels) => above_local_threshold(grid, &weighted, &levels),
        None => weighted.iter().map(|value| *value > 0.0).collect(),
    };
    let solid = filled(grid, bright.clone(), SMALL_PIECE);
    let core = large_pieces(grid, eroded(grid, solid.clone(), OPENING_MM), SMALL_PIECE);
    let mut brain = dilated(grid, core, 1.5 * OPENING_MM);
    brain.iter_mut().zip(&solid).for_each(|(brain, solid)| *brain &= solid);
    let whole = count(&solid) as f64;
    if (count(&brain) as f64) < THIN_OBJECT * whole || whole * grid.voxel_volume() < SMALLEST_HEAD_MM3 {
        return Ok(large_pieces(grid, bright, SPECK));
    }
    let brain = large_pieces(grid, brain, SMALL_PIECE);
    let closed = eroded(grid, filled(grid, dilated(grid, brain, CLOSING_MM), SMALL_PIECE), CLOSING_MM);
    context.progress(1.0)?;
    Ok(closed)
}

fn mean_image(scan: &Scan, wanted: impl Fn(f64) -> bool) -> Vec<f32> {
    const VOXELS_PER_TASK: usize = 8192;
    let images: Vec<_> = scan.images.iter().filter(|image| wanted(image.b_value)).collect();
    let mut mean = vec![0.0; scan.grid.voxel_count()];
    mean.par_chunks_mut(VOXELS_PER_TASK).enumerate().for_each(|(task, sums)| {
        for image in &images {
            sums.iter_mut().zip(&image.values[task * VOXELS_PER_TASK..]).for_each(|(sum, value)| *sum += value);
        }
        sums.iter_mut().for_each(|sum| *sum = if sum.is_finite() { sum.max(0.0) / images.len() as f32 } else { 0.0 });
    });
    mean
}

/// The medians of the two classes of voxel.
struct Levels {
    background: f32,
    tissue: f32,
}

fn above_local_threshold(grid: &Grid, weighted: &[f32], &Levels { background, tissue }: &Levels) -> Vec<bool> {
    /// Far from any tissue, this share of a block at the overall level decides.
    const PRIOR_SHARE: f32 = 0.02;
    let (size, threshold) = (grid.size(), |tissue: f32| background + THRESHOLD_SHARE * (tissue - background));
    let side = grid.spacing().map(|spacing| ((BLOCK_MM / spacing).round() as usize).clamp(1, 1000));
    let blocks: [usize; 3] = std::array::from_fn(|axis| size[axis].div_ceil(side[axis]));
    let first_block = |row: usize| blocks[0] * (row % size[1] / side[1] + blocks[1] * (row / size[1] / side[2]));
    let prior = PRIOR_SHARE * side.iter().product::<usize>() as f32;
    let mut sums = vec![Vector2::new(prior * tissue, prior); blocks.iter().product()];
    let overall = threshold(tissue);
    for (row, values) in weighted.chunks(size[0]).enumerate() {
        for (sum, values) in sums[first_block(row)..].iter_mut().zip(values.chunks(side[0])) {
            values.iter().filter(|value| **value > overall).for_each(|value| *sum += Vector2::new(*value, 1.0));
        }
    }
    for axis in [0, 1, 2, 0, 1, 2] {
        let (stride, before) = (blocks[..axis].iter().product::<usize>(), sums.clone());
        for (block, sum) in sums.iter_mut().enumerate() {
            let at = block / stride % blocks[axis];
            let (lower, higher) = (usize::from(at > 0) * stride, usize::from(at + 1 < blocks[axis]) * stride);
            *sum = (before[block - lower] + before[block] * 2.0 + before[block + higher]) / 4.0;
        }
    }
    let thresholds: Vec<f32> = sums.iter().map(|sum| threshold(sum.x / sum.y)).collect();
    let mut bright = vec![false; weighted.len()];
    bright.par_chunks_mut(size[0]).zip(weighted.par_chunks(size[0])).enumerate().for_each(|(row, (bright, values))| {
        let pieces = bright.chunks_mut(side[0]).zip(values.chunks(side[0])).zip(&thresholds[first_block(row)..]);
        for ((bright, values), threshold) in pieces {
            bright.iter_mut().zip(values).for_each(|(bright, value)| *bright = value > threshold);
        }
    });
    bright
}

/// `None` if the image has no background, as when a phantom fills it.
fn levels(scan: &Scan, weighted: &[f32]) -> Option<Levels> {
    let mut sample: Vec<usize> = spread_sample(weighted.len(), SAMPLE);
    sample.sort_unstable_by(|a, b| weighted[*a].total_cmp(&weighted[*b]));
    // The root keeps a few very bright voxels from becoming a class of their own.
    let levels: Vec<f64> = sample.iter().map(|voxel| f64::from(weighted[*voxel]).sqrt()).collect();
    let (dark, bright) = sample.split_at(otsu_split(&levels));
    let brightest = |voxel: &usize| scan.images.iter().map(|image| image.values[*voxel]).fold(0.0, f32::max);
    let level = |voxels: &[usize]| {
        quantile(spread_sample(voxels.len(), 1000).iter().map(|at| brightest(&voxels[*at])).collect(), 0.5)
    };
    (level(dark)? <= BACKGROUND_SHARE * level(bright)?)
        .then(|| Levels { background: weighted[dark[dark.len() / 2]], tissue: weighted[bright[bright.len() / 2]] })
}

/// Where to cut sorted values so that the variance between the two parts is greatest (Otsu 1979).
fn otsu_split(sorted: &[f64]) -> usize {
    let (total, mut below, mut best) = (sorted.iter().sum::<f64>(), 0.0, (0.0, 0));
    for split in 1..sorted.len() {
        below += sorted[split - 1];
        let (low, high) = (split as f64, (sorted.len() - split) as f64);
        let between = low * high * ((total - below) / high - below / low).powi(2);
        if between > best.0 {
            best = (between, split);
        }
    }
    best.1
}

/// The voxels of `grid` whose centres lie in `region`.
pub(crate) fn voxels_within(grid: &Grid, region: &Region) -> Vec<bool> {
    match region {
        Region::Voxels { grid: own, inside } if own == grid => inside.clone(),
        _ => (0..grid.voxel_count()).into_par_iter().map(|voxel| region.contains(grid.centre(voxel))).collect(),
    }
}

pub(crate) fn mask_volume(grid: &Grid, inside: &[bool]) -> Result<Volume> {
    let values: Vec<f32> = inside.iter().map(|inside| f32::from(u8::from(*inside))).collect();
    Volume::new(*grid, values, Content::Labels(Vec::new()))
}

/// The voxels whose values are all finite and not all zero.
pub(crate) fn voxels_holding_values(model: &Volume) -> Result<Vec<bool>> {
    let voxels = model.grid().voxel_count();
    let (mut any, mut all) = (vec![false; voxels], vec![true; voxels]);
    for image in model.values().chunks(voxels) {
        for ((any, all), value) in any.iter_mut().zip(&mut all).zip(image) {
            *any |= *value != 0.0;
            *all &= value.is_finite();
        }
    }
    any.iter_mut().zip(all).for_each(|(any, all)| *any &= all);
    if !any.contains(&true) {
        return Err(Error::input("no voxel holds a usable signal", "Check the volume and the mask"));
    }
    Ok(any)
}
