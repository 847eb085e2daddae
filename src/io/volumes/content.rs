//! What the numbers of an image show of its kind, where its header is silent or wrong.

use super::strides::list_last;
use super::tensors::{Order, UPPER, order_of};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::options::TensorLayout;
use crate::options::Choice;
use crate::space::{Grid, Matrix, harmonic_order};

/// A rule holds for an image if it does in this share of its voxels,
const NEARLY_ALL: f64 = 0.9;
/// and fails if it does in fewer than this.
const FEW: f64 = 0.5;
/// Fewer filled voxels show nothing.
const FEWEST_VOXELS: usize = 30;

/// The components of some of the voxels that hold anything.
struct Sample(Vec<Vec<f64>>);

impl Sample {
    fn of(values: &[f32], voxels: usize) -> Self {
        const MOST: usize = 4000;
        let is_filled = |voxel: &usize| values[*voxel..].iter().step_by(voxels).take(3).any(|value| value.is_normal());
        let filled: Vec<usize> = (0..voxels).filter(is_filled).collect();
        let number = |value: &f32| if value.is_finite() { f64::from(*value) } else { 0.0 };
        let of_voxel = |voxel: &usize| values[*voxel..].iter().step_by(voxels).map(number).collect();
        Self(filled.iter().step_by((filled.len() / MOST) | 1).map(of_voxel).collect())
    }

    /// Noise obeys no rule.
    fn stronger_half(mut self) -> Self {
        self.0.sort_by(|one, other| norm(other).total_cmp(&norm(one)));
        self.0.truncate(self.0.len().div_ceil(2).max(FEWEST_VOXELS));
        self
    }

    /// NaN, for which no comparison holds, if there are too few voxels.
    fn share(&self, holds: impl Fn(&[f64]) -> bool) -> f64 {
        let count = self.0.iter().filter(|voxel| holds(voxel)).count();
        if self.0.len() < FEWEST_VOXELS { f64::NAN } else { count as f64 / self.0.len() as f64 }
    }
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// Programs list a voxel's fibres from the largest down, or all at unit length.
fn are_sorted_peaks(voxel: &[f64]) -> bool {
    voxel.chunks(3).map(norm).is_sorted_by(|one, next| *next <= one * 1.001)
}

/// No degree l of a function that is nowhere negative outweighs its mean by more than the root of 2l + 1.
fn is_distribution(voxel: &[f64]) -> bool {
    /// Deconvolution leaves small negative lobes.
    const SLACK: f64 = 1.3;
    let start = |degree: usize| degree * (degree - 1) / 2;
    let mut degrees = (2..).step_by(2).take_while(|degree| start(*degree) < voxel.len());
    let fits = |degree: usize| {
        norm(&voxel[start(degree)..][..2 * degree + 1]) <= SLACK * ((2 * degree + 1) as f64).sqrt() * voxel[0]
    };
    voxel[0] > 0.0 && degrees.all(fits)
}

/// Six values may as well be a tensor or two peaks, so they never count.
pub(super) fn are_harmonics(values: &[f32], grid: &Grid) -> bool {
    if harmonic_order(values.len() / grid.voxel_count()).is_none_or(|order| order < 4) {
        return false;
    }
    let sample = Sample::of(values, grid.voxel_count()).stronger_half();
    // A scan's signal is never negative, and peaks mostly end in empty places.
    let is_like =
        |voxel: &[f64]| is_distribution(voxel) && voxel.iter().any(|value| *value < 0.0) && norm(&voxel[6..]) > 0.0;
    sample.share(is_like) >= NEARLY_ALL && sample.share(are_sorted_peaks) < NEARLY_ALL
}

pub(super) fn check_harmonics(values: &[f32], grid: &Grid, reading: &Reading) {
    let is_series = harmonic_order(values.len() / grid.voxel_count()).is_some();
    if is_series && Sample::of(values, grid.voxel_count()).stronger_half().share(is_distribution) < FEW {
        reading.warn("the values were taken as spherical harmonics, but are no distributions. If they are peaks, give --kind peaks");
    }
}

/// Whether the vectors point many ways, and yet all into the octant of positive x, y and z, as fibres do not.
fn are_unsigned(values: &[f32], grid: &Grid) -> bool {
    /// The cosine of about 1 degree.
    const PARALLEL: f64 = 0.9998;
    let sample = Sample::of(values, grid.voxel_count()).stronger_half();
    let Some(middle) = sample.0.get(sample.0.len() / 2) else { return false };
    let dot = |voxel: &[f64]| voxel.iter().zip(middle).map(|(one, other)| one * other).sum::<f64>();
    sample.share(|voxel| voxel.iter().all(|value| *value > 0.0)) >= NEARLY_ALL
        && sample.share(|voxel| dot(voxel) > PARALLEL * norm(voxel) * norm(middle)) < FEW
}

pub(super) fn check_peaks(values: &[f32], grid: &Grid, reading: &Reading) -> Result<()> {
    if are_harmonics(values, grid) {
        return Err(Error::input(
            "these are the spherical harmonics of fibre orientation distributions, not peaks",
            "Track them with --kind fod, or find their peaks first, as MRtrix3's sh2peaks does",
        ));
    }
    if are_unsigned(values, grid) {
        reading.warn(
            "the values were taken as peaks, but none is negative, as in a colour FA map or a scan. Check that these \
             are directions",
        );
    }
    if values.len() == 6 * grid.voxel_count() {
        let sample = Sample::of(values, grid.voxel_count());
        if let Some(layout) = fitting_layout(values) {
            let name = layout.name();
            reading.warn(format!("the six values were taken as two peaks, but look like tensors. If so, give --kind tensor --tensor-layout {name}"));
        } else if sample.share(is_distribution) >= NEARLY_ALL && sample.share(are_sorted_peaks) < NEARLY_ALL {
            reading.warn(
                "the six values were taken as two peaks, but look like spherical harmonics. If so, give --kind fod",
            );
        }
    }
    Ok(())
}

/// The share of tensors that are positive definite, as diffusion is, when read in this order.
fn share_positive(values: &[f32], order: Order) -> f64 {
    Sample::of(values, values.len() / order.len()).stronger_half().share(|voxel| {
        let mut tensor = Matrix::zeros();
        order
            .iter()
            .zip(voxel)
            .for_each(|((row, column), value)| (tensor[(*row, *column)], tensor[(*column, *row)]) = (*value, *value));
        tensor.cholesky().is_some()
    })
}

/// The layout in whose order these six images are diffusion tensors.
pub(super) fn fitting_layout(values: &[f32]) -> Option<TensorLayout> {
    /// Air is among the strongest voxels of an unmasked fit, and leaves about two thirds. A wrong order leaves a tenth.
    const MOST: f64 = 0.55;
    [TensorLayout::Mrtrix, TensorLayout::Fsl, TensorLayout::Ants]
        .into_iter()
        .find(|layout| share_positive(values, order_of(*layout)) >= MOST)
}

/// Refuses a layout that the values contradict.
pub(super) fn check_layout(values: &[f32], layout: TensorLayout) -> Result<()> {
    match fitting_layout(values).filter(|_| share_positive(values, order_of(layout)) < FEW) {
        Some(other) => Err(Error::input(
            format!(
                "in the order of {} these are no diffusion tensors, and in that of {} they are",
                layout.name(),
                other.name()
            ),
            format!("Give --tensor-layout {}", other.name()),
        )),
        None => Ok(()),
    }
}

/// For tensors in our own order.
pub(super) fn check_tensors(values: &[f32], reading: &Reading) {
    let share = share_positive(values, UPPER);
    if share < FEW {
        reading.warn(format!(
            "only {:.0}% of the tensors are positive definite, so their components are probably in another order than \
             stated, or are no tensors. Check how they were written",
            100.0 * share
        ));
    }
}

/// Peaks from two axes of fibres and components in either order, as three images for each fibre.
pub(super) fn peaks_of_lists(
    values: Vec<f32>,
    grid: &Grid,
    lengths: [usize; 2],
    reading: &Reading,
) -> Result<Vec<f32>> {
    let (voxels, [fourth, fifth]) = (grid.voxel_count(), lengths);
    if fifth != 3 {
        return Ok(values);
    }
    let fibres_first = list_last(values.clone(), fourth, voxels)?;
    if fourth == 3 {
        let [as_stored, as_dipy] =
            [&values, &fibres_first].map(|values| Sample::of(values, voxels).share(are_sorted_peaks));
        if as_stored >= NEARLY_ALL && as_dipy < NEARLY_ALL {
            return Ok(values);
        }
        if !(as_dipy >= NEARLY_ALL && as_stored < NEARLY_ALL) {
            reading.warn(
                "the fourth and fifth dimensions are both 3, and were taken as fibres and then x, y and z, as in DIPY. \
                 If they are the other way round, save the peaks in four dimensions",
            );
        }
    }
    Ok(fibres_first)
}
