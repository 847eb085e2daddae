//! A diffusion-weighted scan as the models see it: which volumes are unweighted, and the shells of the rest.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::{Content, Gradients, Grid, Vector, Volume};

/// Two gradients are one direction when the cosine between them is above this: about 4 degrees.
const SAME_DIRECTION: f64 = 0.9975;

pub(super) struct Image<'a> {
    pub values: &'a [f32],
    /// Zero for an unweighted volume.
    pub b_value: f64,
    pub direction: Vector,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shell {
    /// The mean, in s/mm².
    pub b_value: f64,
    pub volumes: usize,
}

pub(crate) struct Scan<'a> {
    pub(super) grid: &'a Grid,
    pub(super) images: Vec<Image<'a>>,
}

impl<'a> Scan<'a> {
    /// Volumes at or under `b0_threshold` count as unweighted. Weighted ones without a direction are left out.
    pub fn new(volume: &'a Volume, b0_threshold: f64, context: &Context) -> Result<Self> {
        let Content::Dwi(gradients) = volume.content() else {
            return Err(Error::input(
                "the volume has no gradients, so it is no diffusion-weighted scan",
                "Give the scan itself, with its b-values and directions",
            ));
        };
        let mut images = Vec::new();
        for (index, (b_value, direction)) in gradients.b_values.iter().zip(&gradients.directions).enumerate() {
            if !b_value.is_finite() || *b_value < 0.0 {
                return Err(Error::input(format!("volume {} has the b-value {b_value}", index + 1), "Correct it"));
            }
            let values = volume.component(index);
            if *b_value <= b0_threshold {
                images.push(Image { values, b_value: 0.0, direction: Vector::zeros() });
            } else if let Some(direction) = direction.try_normalize(1e-6).filter(|unit| unit.sum().is_finite()) {
                images.push(Image { values, b_value: *b_value, direction });
            }
        }
        let left_out = volume.components() - images.len();
        if left_out > 0 {
            context.warn(format!(
                "{left_out} of the volumes have a b-value over {b0_threshold} but no direction, as a scanner's trace \
                 images do, and were left out. If they are unweighted, raise --b0-threshold."
            ));
        }
        Ok(Self { grid: volume.grid(), images })
    }

    pub fn grid(&self) -> &Grid {
        self.grid
    }

    /// In rising order, the unweighted volumes first.
    pub fn shells(&self) -> Vec<Shell> {
        let (b_values, directions) = self.images.iter().map(|image| (image.b_value, image.direction)).unzip();
        let shells = Gradients::new(b_values, directions).shells();
        shells.into_iter().map(|(b_value, volumes)| Shell { b_value, volumes }).collect()
    }

    /// Repeats and opposites count once.
    pub fn direction_count(&self) -> usize {
        let mut distinct: Vec<Vector> = Vec::new();
        for image in self.images.iter().filter(|image| image.b_value > 0.0) {
            if distinct.iter().all(|other| other.dot(&image.direction).abs() < SAME_DIRECTION) {
                distinct.push(image.direction);
            }
        }
        distinct.len()
    }

    pub fn largest_b_value(&self) -> f64 {
        self.images.iter().map(|image| image.b_value).fold(0.0, f64::max)
    }
}
