//! The one resampling that undoes motion, eddy currents and distortion together.

use rayon::prelude::*;

use super::brain::{Image, seen_through};
use super::cubic::Cubic;
use super::dropout::mended;
use super::field::{Distortion, LEAST_STRETCH, slopes};
use super::motion::Motion;
use super::series::{Series, predictors};
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::space::{Affine, Cell, Content, Gradients, Rows, Volume};

/// The scan with every volume where the reference has the head, and its gradients turned with it.
pub(crate) fn resample(
    series: &Series,
    motion: &Motion,
    field: Option<&Distortion>,
    context: &Context,
) -> Result<Volume> {
    let (grid, counter) = (series.volume.grid(), context.counter(motion.poses.len()));
    let stretches = field.map(|field| slopes(&field.shifts, field.axis));
    let spans = series.brain.spans();
    let mut values = memory::zeros(series.volume.values().len())?;
    values.par_chunks_mut(grid.voxel_count()).enumerate().try_for_each(|(volume, out)| {
        let (source, map) = (mended(series, motion, volume), motion.map(volume));
        if field.is_none() && map == Affine::identity() {
            out.copy_from_slice(&source);
            return counter.add(1);
        }
        let (rows, [width, height, depth]) = (Rows::of(&grid.to_world().then(&map).then(grid.to_voxel())), grid.size());
        // The spline overshoots beside sharp edges, and a magnitude cannot be negative.
        let (cubic, floor) = (Cubic::new(&source, grid.size()), source.iter().copied().fold(0.0, f32::min));
        let (eddy_stretch, per_mm) = (map.linear.determinant() as f32, grid.spacing().map(|edge| edge.recip() as f32));
        for (row, out) in out.chunks_mut(width).enumerate() {
            let (j, k) = ((row % height) as f32, (row / height) as f32);
            for (i, value) in out.iter_mut().enumerate() {
                let (mut at, mut stretch) = ([i as i32 as f32, j, k], eddy_stretch);
                if let Some((field, stretches)) = field.zip(stretches.as_ref()) {
                    at[field.axis] += field.shifts.values[row * width + i][0] * per_mm[field.axis];
                    stretch *= (1.0 + stretches[row * width + i]).max(LEAST_STRETCH);
                }
                let at = rows.apply(at);
                // The background is most of the image, and has no detail to keep.
                let sample = |at| match field.is_some() || spans[row].contains(&i) {
                    true => cubic.at(at),
                    false => Cell::around(at, [width, height, depth]).interpolate(source.as_chunks::<1>().0)[0],
                };
                let is_seen = at[2] >= -0.5 && at[2] <= depth as f32 - 0.5;
                *value = if is_seen { (sample(at) * stretch).max(floor) } else { f32::NAN };
            }
        }
        counter.add(1)
    })?;
    fill_unseen(series, motion, &mut values);
    let content = match series.volume.content() {
        Content::Dwi(table) => {
            Content::Dwi(Gradients { directions: motion.turned(&table.directions), ..table.clone() })
        }
        other => other.clone(),
    };
    Volume::new(*grid, values, content)
}

/// Where the head had left the slices, a volume gets the mean of the nearest directions that saw the place. A place
/// that a whole shell missed is left with no signal.
fn fill_unseen(series: &Series, motion: &Motion, values: &mut [f32]) {
    const LEAST_WEIGHT: f32 = 1e-3;
    let (voxels, directions) = (series.volume.grid().voxel_count(), motion.turned(&series.directions));
    let mut fills: Vec<(usize, f32)> = Vec::new();
    for shell in &series.shells {
        let of_volume = |volume: &usize| {
            let weights = predictors(*volume, shell, &directions);
            let fill = |voxel: usize| {
                let seen =
                    weights.iter().map(|(other, weight)| (values[other * voxels + voxel], weight.max(LEAST_WEIGHT)));
                let seen = seen.filter(|(value, _)| !value.is_nan());
                let (sum, total) = seen.fold((0.0, 0.0), |(sum, total), (value, by)| (sum + value * by, total + by));
                (volume * voxels + voxel, sum / total)
            };
            (0..voxels).filter(|voxel| values[volume * voxels + voxel].is_nan()).map(fill).collect::<Vec<_>>()
        };
        fills.extend(shell.par_iter().map(of_volume).collect::<Vec<_>>().concat());
    }
    fills.iter().for_each(|(at, value)| values[*at] = *value);
    for (at, _) in fills.iter().filter(|(_, value)| value.is_nan()) {
        values[at % voxels..].iter_mut().step_by(voxels).for_each(|value| *value = 0.0);
    }
}

/// The mean of the unweighted volumes where the reference has the head.
pub(crate) fn unweighted_mean(series: &Series, motion: &Motion) -> Image {
    aligned_mean(series, motion, &series.shells[0])
}

/// The same of the weighted shell with most volumes.
pub(crate) fn weighted_mean(series: &Series, motion: &Motion) -> Image {
    let fullest = series.shells.iter().skip(1).max_by_key(|shell| shell.len());
    aligned_mean(series, motion, fullest.unwrap_or(&series.shells[0]))
}

fn aligned_mean(series: &Series, motion: &Motion, members: &[usize]) -> Image {
    let grid = series.volume.grid();
    let mut sums = vec![[0.0_f32; 2]; grid.voxel_count()];
    for volume in members {
        let image = Image::new(*grid, bytemuck::cast_vec(mended(series, motion, *volume)));
        let seen = seen_through(&image, &motion.map(*volume), grid);
        for ([sum, count], [value]) in sums.iter_mut().zip(seen.values).filter(|(_, [value])| !value.is_nan()) {
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
    }
    Image::new(*grid, sums.iter().map(|[sum, count]| [sum / count.max(1.0)]).collect())
}
