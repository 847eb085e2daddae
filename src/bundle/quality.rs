//! How well a template fitted, whichever method placed it.

use super::curve::Curve;
use super::matcher::{Metric, Only, best_matches};
use super::model::Model;
use super::tuning::{CLOSE_MM, QUALITY_END_WEIGHT, TRUSTED_FIT};
use crate::sampling::quantile;

/// How near the subject's streamlines come to each part of the registered template.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Quality {
    /// The share of the template that a streamline follows closely, from 0 to 1.
    pub fit: f64,
    /// The median, over the parts of the template that are met at all, of the distance to their nearest streamline.
    pub distance_mm: Option<f64>,
    /// The share of the subject's streamlines that follow the template closely.
    pub explained: f64,
}

impl Quality {
    /// From `count` streamlines in the template's space.
    pub(super) fn of(model: &Model, count: usize, curve: impl Fn(usize) -> Curve + Sync) -> Self {
        let metric = Metric {
            end_weight: QUALITY_END_WEIGHT,
            stiffness: Metric::BLEND_STIFFNESS,
            candidates: 1,
            horizon: CLOSE_MM,
        };
        let mut nearest = vec![f32::INFINITY; model.sub_bundles.len()];
        let mut explained = 0;
        for found in best_matches(model, metric, count, &|line| (curve(line), Only::All)).iter().flatten() {
            nearest[found.sub_bundle] = nearest[found.sub_bundle].min(found.distance);
            explained += usize::from(found.distance < CLOSE_MM);
        }
        let met = model.sub_bundles.iter().zip(&nearest).filter(|(_, distance)| **distance < CLOSE_MM);
        Self {
            fit: met.map(|(sub_bundle, _)| sub_bundle.exemplars.len()).sum::<usize>() as f64
                / model.exemplars.len() as f64,
            distance_mm: quantile(nearest.into_iter().filter(|distance| distance.is_finite()).collect(), 0.5)
                .map(f64::from),
            explained: explained as f64 / count.max(1) as f64,
        }
    }

    pub fn trusted(&self) -> bool {
        self.fit >= TRUSTED_FIT && self.distance_mm.is_some_and(|distance| distance < CLOSE_MM.into())
    }
}
