//! Slices that lost signal because the head moved during their diffusion weighting (Andersson 2016).

use rayon::prelude::*;

use super::brain::{Image, blend, finite, mean, seen_through};
use super::motion::Motion;
use super::series::{Series, predictors};
use crate::sampling::quantile;
use crate::space::{Affine, Cell, Grid, Rows};

/// A slice has dropped out if it is this many standard deviations darker than predicted,
const DEVIATIONS: f32 = 4.5;
/// and by at least this much in the logarithm of its signal.
const LEAST_LOSS: f32 = 0.14;
/// A slice with less of the brain than this share of the fullest one's is not judged.
const LEAST_AREA: f32 = 0.2;
/// A slice is measured against this many on each side, which takes out what fibres add to a whole region.
const NEARBY: usize = 4;
/// From the median of absolute deviations to the standard deviation.
const MAD_TO_SD: f32 = 1.4826;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Dropout {
    pub volume: usize,
    /// Along the third axis.
    pub slice: usize,
    /// The share of its signal that is left.
    left: f32,
}

impl Dropout {
    /// Enough of a mend to register by.
    pub(super) fn brighten(&self, image: &mut Image) {
        let [width, height, _] = image.grid.size();
        let values = &mut image.values[self.slice * width * height..][..width * height];
        values.iter_mut().for_each(|[value]| *value /= self.left.max(0.1));
    }
}

/// `images` have the scan's own slices; predictions are made on `grid`.
pub(super) fn find_dropouts(series: &Series, images: &[Image], motion: &Motion, grid: &Grid) -> Vec<Dropout> {
    let (aligned, directions) = (motion.aligned(images, grid), motion.turned(&series.directions));
    let inside = series.brain.voxels(grid, 0.7);
    let mut found = Vec::new();
    for shell in series.shells.iter().filter(|shell| shell.len() > 1) {
        let average = mean(&aligned, shell);
        let measure = |volume: &usize| {
            let mut prediction = blend(&aligned, &predictors(*volume, shell, &directions), &average);
            let outside = prediction.values.iter_mut().zip(&inside).filter(|(_, inside)| !**inside);
            outside.for_each(|(value, _)| *value = [f32::NAN]);
            let back = motion.map(*volume).inverse().unwrap_or_else(Affine::identity);
            losses(&images[*volume], &seen_through(&prediction, &back, &images[*volume].grid))
        };
        let all: Vec<Vec<Option<Loss>>> = shell.par_iter().map(measure).collect();
        let spread = |sizes: Vec<f32>| MAD_TO_SD * quantile(sizes, 0.5).unwrap_or(0.0);
        let overall = spread(all.iter().flatten().flatten().map(|loss| loss.size.abs() * loss.area.sqrt()).collect());
        for slice in 0..all[0].len() {
            let here = spread(all.iter().filter_map(|losses| Some(losses[slice]?.size.abs())).collect());
            // Of two or three volumes, one's loss is the others' gain.
            let here = if shell.len() > 3 { here } else { 0.0 };
            for (volume, loss) in shell.iter().zip(&all).filter_map(|(volume, losses)| Some((*volume, losses[slice]?)))
            {
                if loss.size > LEAST_LOSS.max(DEVIATIONS * here.max(overall / loss.area.sqrt())) {
                    found.push(Dropout { volume, slice, left: (-loss.size).exp() });
                }
            }
        }
    }
    found.sort_by_key(|dropout| (dropout.volume, dropout.slice));
    found
}

#[derive(Clone, Copy)]
struct Loss {
    /// The logarithm of the predicted signal over the measured one, beyond that of the slices nearby.
    size: f32,
    /// The brain in the slice, as a share of that in the fullest.
    area: f32,
}

fn losses(image: &Image, prediction: &Image) -> Vec<Option<Loss>> {
    let [width, height, _] = image.grid.size();
    let totals = |(measured, predicted): (&[[f32; 1]], &[[f32; 1]])| {
        let known = measured.iter().zip(predicted).filter(|(_, [predicted])| !predicted.is_nan());
        known.fold([0.0; 3], |[count, a, b], ([measured], [predicted])| [count + 1.0, a + measured, b + predicted])
    };
    let slices = image.values.chunks(width * height).zip(prediction.values.chunks(width * height));
    let totals: Vec<[f32; 3]> = slices.map(totals).collect();
    let fullest = totals.iter().map(|total| total[0]).fold(1.0, f32::max);
    let raw = |&[count, measured, predicted]: &[f32; 3]| {
        let size = -(measured / predicted).max(0.01).ln();
        (count > LEAST_AREA * fullest && predicted > 0.0).then_some(Loss { size, area: count / fullest })
    };
    let raw: Vec<Option<Loss>> = totals.iter().map(raw).collect();
    let beyond_nearby = |slice: usize| {
        let nearby = raw.iter().take(slice + NEARBY + 1).skip(slice.saturating_sub(NEARBY)).flatten();
        // Under the median, since a jerk may darken every second slice.
        let usual = quantile(nearby.map(|loss| loss.size).collect(), 0.35)?;
        raw[slice].map(|loss| Loss { size: loss.size - usual, ..loss })
    };
    (0..raw.len()).map(beyond_nearby).collect()
}

/// The values of a volume, with each slice that dropped out replaced by what the other volumes predict.
pub(super) fn mended(series: &Series, motion: &Motion, volume: usize) -> Vec<f32> {
    /// A volume that lost a slice this near predicts nothing here.
    const CLEARANCE: usize = 2;
    let mut values: Vec<f32> = series.volume.component(volume).iter().map(|value| finite(*value)).collect();
    let Some(shell) = series.shells.iter().find(|shell| shell.contains(&volume)) else { return values };
    let (grid, back) = (series.volume.grid(), motion.map(volume).inverse().unwrap_or_else(Affine::identity));
    let (size @ [width, height, _], directions) = (grid.size(), motion.turned(&series.directions));
    let into = |other: usize| Rows::of(&grid.to_world().then(&back).then(&motion.map(other)).then(grid.to_voxel()));
    for Dropout { slice, .. } in motion.dropouts.iter().filter(|dropout| dropout.volume == volume) {
        let is_whole = |other: &usize| {
            let there =
                into(*other).along(2, [width as f32 / 2.0, height as f32 / 2.0, *slice as f32]).round() as usize;
            !motion.dropouts.iter().any(|lost| lost.volume == *other && lost.slice.abs_diff(there) <= CLEARANCE)
        };
        let whole: Vec<usize> = shell.iter().copied().filter(is_whole).collect();
        let out = &mut values[slice * width * height..][..width * height];
        out.fill(0.0);
        for (other, weight) in predictors(volume, if whole.is_empty() { shell } else { &whole }, &directions) {
            let (rows, source) = (into(other), series.volume.component(other).as_chunks::<1>().0);
            for (at, value) in out.iter_mut().enumerate() {
                let position = rows.apply([(at % width) as f32, (at / width) as f32, *slice as f32]);
                *value += weight * finite(Cell::around(position, size).interpolate(source)[0]);
            }
        }
        out.iter_mut().for_each(|value| *value = value.max(0.0));
    }
    values
}
