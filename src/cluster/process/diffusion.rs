//! The diffusion term of the covariance: doubt about a streamline's points, shared along the way that water moves.

use nalgebra::DMatrix;

use super::Sample;
use crate::error::{Error, Result};
use crate::space::{Content, Matrix, Point, Volume, distance_squared, to_vector};
use crate::tracts::{Array, Tracts};

/// The term's mean variance along a streamline, beside the smoothness term's 1.
const VARIANCE: f64 = 0.5;
/// Eigenvalues are raised to this share of the largest, since a fitted tensor need not be positive.
const FLATTEST: f64 = 0.05;

/// Where tensors come from. `blur` is how far, in mm, water spreads along a fibre in the paper's time τ.
pub(crate) enum Tensors {
    None,
    Volume { volume: Box<Volume>, blur: f64 },
    AtPoints { array: Array, blur: f64 },
}

impl Tensors {
    pub fn of_volume(volume: Volume, tracts: &Tracts, blur: f64) -> Result<Self> {
        if *volume.content() != Content::Tensor {
            return Err(Error::input("the volume holds no tensors", "Give the tensors that fit wrote"));
        }
        let within = |point: &Point| volume.grid().nearest(to_vector(*point)).is_some();
        if !tracts.points().is_empty() && !tracts.points().iter().any(within) {
            return Err(Error::input("the tensors do not overlap the streamlines", "Check that both are in one space"));
        }
        Ok(Self::Volume { volume: volume.into(), blur })
    }

    pub fn of_points(tracts: &Tracts, blur: f64) -> Result<Self> {
        match tracts.point_data.iter().find(|array| array.components == 9) {
            Some(array) => Ok(Self::AtPoints { array: array.clone(), blur }),
            None => Err(Error::input("the streamlines carry no tensors at their points", "Give a volume of tensors")),
        }
    }

    /// A positive tensor and its largest eigenvalue, if there is any diffusion at this point of a streamline.
    fn at(&self, tracts: &Tracts, line: usize, point: Point) -> Option<(Matrix, f64)> {
        let tensor = match self {
            Self::None => return None,
            Self::Volume { volume, .. } => {
                let value = |component| volume.sample(component, to_vector(point)).map_or(f64::NAN, f64::from);
                let [xx, xy, xz, yy, yz, zz] = std::array::from_fn(value);
                Matrix::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
            }
            Self::AtPoints { array, .. } => {
                let gap = |index: &usize| distance_squared(tracts.points()[*index], point);
                let nearest = tracts.range(line).min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
                Matrix::from_fn(|row, column| array.values.get(9 * nearest + 3 * row + column))
            }
        };
        let size = Some(tensor.norm()).filter(|size| size.is_normal())?;
        let mut spectrum = (tensor / size).symmetric_eigen();
        let largest = Some(spectrum.eigenvalues.max()).filter(|largest| *largest > 0.0)?;
        spectrum.eigenvalues.apply(|value| *value = value.max(FLATTEST * largest));
        Some((spectrum.recompose() * size, largest * size))
    }

    /// Adds the paper's u(p, p′) to the lower triangle. Samples that have no tensor get nothing.
    pub(super) fn add_covariance(&self, tracts: &Tracts, line: usize, samples: &[Sample], sum: &mut DMatrix<f64>) {
        let (Self::Volume { blur, .. } | Self::AtPoints { blur, .. }) = self else { return };
        let found = |(index, sample): (usize, &Sample)| Some((index, self.at(tracts, line, sample.at)?));
        let tensors: Vec<_> = samples.iter().enumerate().filter_map(found).collect();
        let count = tensors.len() as f64;
        let along = tensors.iter().map(|(_, (_, largest))| largest).sum::<f64>() / count;
        // In the time τ, water spreads with the covariance 2τΣ.
        let spreads: Vec<_> =
            tensors.iter().map(|(index, (tensor, _))| (*index, tensor * (blur * blur / along))).collect();
        let peak = |spread: Matrix| spread.determinant().sqrt().recip();
        let scale = VARIANCE * count / spreads.iter().map(|(_, spread)| peak(spread * 2.0)).sum::<f64>();
        for (rank, (row, first)) in spreads.iter().enumerate() {
            for (column, second) in &spreads[..=rank] {
                let (joint, gap) = (first + second, to_vector(samples[*row].at) - to_vector(samples[*column].at));
                if let Some(inverse) = joint.try_inverse() {
                    sum[(*row, *column)] += scale * peak(joint) * (-0.5 * gap.dot(&(inverse * gap))).exp();
                }
            }
        }
    }
}
