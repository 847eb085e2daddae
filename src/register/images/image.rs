//! An image made ready for comparison: shading evened out, values from 0 to 1, and its gaps known.

use crate::error::{Error, Result};
use crate::sampling::{quantile, spread_sample};
use crate::space::Raster;
use crate::space::{Content, Grid, Point, Region, Vector, Volume, to_vector};

/// Of the brightest tissue. Anything darker is air.
const AIR: f32 = 0.05;
const BRIGHTEST: f32 = 0.99;
const VALUES_TO_RANK: usize = 200_000;
/// In an image whose air is noisy, this many zeros in a row were not measured: defacing, or the edge of a resampling.
const BLANK_RUN: usize = 8;
/// The width of the shading that is removed, as a share of the object's size.
const SHADING: f64 = 0.16;
const SIGMA_A_WIDTH: f64 = 0.45;

/// An image at one sharpness: each voxel's value, and how far it is known, from 0 to 1.
pub(super) struct Level(pub Raster<2>);

impl Level {
    #[inline(always)]
    pub fn known_at(&self, point: Point) -> Option<f32> {
        const KNOWN: f32 = 0.75;
        let [value, known] = self.0.at(point);
        (known > KNOWN && self.0.holds(point)).then_some(value)
    }
}

/// Values are kept multiplied by how far they are known, so that blurring does not spread the gaps.
pub(crate) struct Image {
    weighted: Raster<2>,
    /// The share of tissue around each place, coarsely.
    tissue: Raster<1>,
    /// The edge of a cube that would hold all the tissue, in mm.
    pub(super) size: f64,
    pub(super) voxel: f64,
    pub(super) centre: Vector,
    /// Whether the dark around the tissue is air, and not what a mask has cut away.
    pub(super) shows_air: bool,
}

impl Image {
    /// No finer than this share of an object's size is needed: 2 mm for a head.
    pub(super) const DETAIL: f64 = 1.0 / 72.0;

    /// Of a scan, the unweighted volumes count. What lies outside `mask` is not looked at.
    pub fn new(volume: &Volume, mask: Option<&Region>) -> Result<Self> {
        let (grid, mut values) = (volume.grid(), intensities(volume)?);
        let top =
            scale_to_unit(&mut values).filter(|_| grid.size().iter().all(|side| *side >= 4)).ok_or_else(|| {
                Error::input(
                    "the image is blank or under four voxels thick",
                    "Give a three-dimensional image of the head",
                )
            })?;
        let noisy = has_noisy_air(&values);
        if noisy {
            blank_gaps(&mut values, grid.size()[0]);
        }
        let voxel_volume = grid.voxel_volume();
        let size = (values.iter().filter(|value| **value > AIR * top).count() as f64 * voxel_volume).cbrt();
        let weighted = reduced(grid, 1.3 * size * Self::DETAIL, |voxel| {
            let known = values[voxel].is_finite() && mask.is_none_or(|mask| mask.contains(grid.centre(voxel)));
            if known { [(values[voxel] / top).clamp(0.0, 1.0), 1.0] } else { [0.0; 2] }
        })?;
        let coarse = reduced(&weighted.grid, 4.0 * size * Self::DETAIL, |voxel| {
            let [value, known] = weighted.values[voxel];
            if value > AIR * known { [value, known] } else { [0.0; 2] }
        })?;
        let masses = coarse.values.iter().enumerate().map(|(voxel, [_, mass])| (voxel, f64::from(*mass)));
        let (moment, mass) = masses.fold((Vector::zeros(), 0.0), |(moment, total), (at, mass)| {
            (moment + coarse.grid.centre(at) * mass, total + mass)
        });
        if mass == 0.0 {
            return Err(Error::input("the mask leaves nothing of the image", "Check that both are in one space"));
        }
        let tissue = Raster::from_fn(coarse.grid, |voxel, _| [coarse.values[voxel][1]]);
        let weighted = evened(&weighted, &coarse.smoothed(SHADING * size));
        Ok(Self {
            weighted,
            tissue,
            size,
            voxel: voxel_volume.cbrt(),
            centre: moment / mass,
            shows_air: noisy && mask.is_none(),
        })
    }

    /// If this is a stripped brain and `other` a whole head, its outline is no edge of the other's: this image with all
    /// that is as dark as air taken for unknown.
    pub(super) fn inside_for(&self, other: &Self) -> Option<Self> {
        let tissue_only = |voxel: usize, _| {
            let [value, known] = self.weighted.values[voxel];
            if value > AIR * known { [value, known] } else { [0.0; 2] }
        };
        let inside = || Self {
            weighted: Raster::from_fn(self.weighted.grid, tissue_only),
            tissue: self.tissue.clone(),
            ..*self
        };
        (other.shows_air && !self.shows_air).then(inside)
    }

    /// Blurred until details of `width` mm are the finest.
    pub(super) fn level(&self, width: f64) -> Result<Level> {
        let mut raster = reduced(&self.weighted.grid, width / 2.0, |voxel| self.weighted.values[voxel])?;
        for (axis, spacing) in raster.grid.spacing().into_iter().enumerate() {
            raster = raster.smoothed_along(axis, SIGMA_A_WIDTH * ((width / spacing).powi(2) - 1.0).max(0.0).sqrt());
        }
        raster.values.iter_mut().for_each(|[value, known]| *value /= known.max(f32::EPSILON));
        Ok(Level(raster))
    }

    /// In tissue or within a few millimetres of it.
    #[inline]
    pub(super) fn is_near_tissue(&self, point: Point) -> bool {
        self.tissue.holds(point) && self.tissue.at(point)[0] > 0.1
    }

    /// The box around the tissue that `keep` accepts.
    pub(super) fn bounds(&self, keep: impl Fn(Point) -> bool) -> Option<[Vector; 2]> {
        let (grid, margin) = (&self.tissue.grid, Vector::from(self.tissue.grid.spacing()).max());
        let centres = (0..grid.voxel_count()).map(|voxel| crate::space::to_point(grid.centre(voxel)));
        let inside = centres.filter(|centre| self.is_near_tissue(*centre) && keep(*centre)).map(to_vector);
        let boxes = inside.map(|centre| [centre.add_scalar(-margin), centre.add_scalar(margin)]);
        boxes.reduce(|[low, high], [lower, higher]| [low.inf(&lower), high.sup(&higher)])
    }
}

pub(super) fn intensities(volume: &Volume) -> Result<Vec<f32>> {
    const SAME_SHELL: f64 = 50.0;
    let chosen: Vec<usize> = match volume.content() {
        Content::Plain | Content::Labels(_) => vec![0],
        Content::Dwi(gradients) => {
            let least = gradients.b_values.iter().copied().fold(f64::INFINITY, f64::min);
            (0..volume.components()).filter(|index| gradients.b_values[*index] <= least + SAME_SHELL).collect()
        }
        _ => {
            return Err(Error::input("tensors and vectors have no brightness to compare", "Give their FA or b0 image"));
        }
    };
    let mut sum = vec![0.0; volume.grid().voxel_count()];
    for index in chosen {
        sum.iter_mut().zip(volume.component(index)).for_each(|(sum, value)| *sum += value);
    }
    Ok(sum)
}

/// Raises the values so that air is at 0, as in CT it is not, and gives that of the brightest tissue.
fn scale_to_unit(values: &mut [f32]) -> Option<f32> {
    let sample = spread_sample(values.len(), VALUES_TO_RANK).into_iter().map(|voxel| values[voxel]);
    let sample: Vec<_> = sample.filter(|value| value.is_finite()).collect();
    let floor = quantile(sample.clone(), 0.1)?;
    let top = quantile(sample.into_iter().filter(|value| *value > floor).collect(), BRIGHTEST)? - floor;
    // A faint floor is noise, and zeros must stay zeros to be recognised as gaps.
    if floor.abs() > AIR * top / 2.0 {
        values.iter_mut().for_each(|value| *value -= floor);
    }
    Some(top).filter(|top| top.is_normal())
}

/// A skull-stripped image has none, and its zeros are a true outline.
fn has_noisy_air(values: &[f32]) -> bool {
    const NOISY_SHARE: f32 = 0.2;
    let sample = spread_sample(values.len(), VALUES_TO_RANK).into_iter().map(|voxel| values[voxel]);
    let filled: Vec<_> = sample.filter(|value| *value > 0.0).collect();
    quantile(filled.clone(), NOISY_SHARE).zip(quantile(filled, BRIGHTEST)).is_some_and(|(low, top)| low < AIR * top)
}

fn blank_gaps(values: &mut [f32], width: usize) {
    let runs = values.chunks_mut(width).flat_map(|row| row.chunk_by_mut(|a, b| *a == 0.0 && *b == 0.0));
    runs.filter(|run| run.len() >= BLANK_RUN).for_each(|run| run.fill(f32::NAN));
}

/// The means over blocks of voxels that are at most `width` mm wide.
fn reduced(grid: &Grid, width: f64, value: impl Fn(usize) -> [f32; 2] + Sync) -> Result<Raster<2>> {
    let (size, spacing) = (grid.size(), grid.spacing());
    let factors: [usize; 3] =
        std::array::from_fn(|axis| ((width / spacing[axis] + 0.01) as usize).clamp(1, size[axis]));
    Raster::binned(grid, factors, value)
}

/// Divided by the mean brightness of the tissue around, which `shading` holds with its weight.
fn evened(image: &Raster<2>, shading: &Raster<2>) -> Raster<2> {
    const FAR_FROM_TISSUE: f32 = 1e-3;
    let mut even = Raster::from_fn(image.grid, |voxel, centre| {
        let ([value, known], [brightness, weight]) = (image.values[voxel], shading.at(centre));
        [value * (weight + FAR_FROM_TISSUE) / (brightness + FAR_FROM_TISSUE), known]
    });
    let sample = spread_sample(even.values.len(), VALUES_TO_RANK).into_iter().map(|voxel| even.values[voxel][0]);
    let top = quantile(sample.filter(|value| *value > AIR).collect(), BRIGHTEST).unwrap_or(1.0);
    even.values.iter_mut().for_each(|[value, known]| *value = (*value / top).min(*known));
    even
}
