//! How much each match counts, and how closely this subject follows the template at all.

use crate::bundle::matcher::{Match, Metric};
use crate::bundle::model::Model;
use crate::bundle::tuning::{END_WEIGHT_FALL, END_WEIGHTS, NOISE_BLUR_MM, RELIABLE_END_MM, STIFFNESS_A_CUBIC_MM};

/// Typical residuals, in mm.
#[derive(Debug, Clone, Copy)]
pub(in crate::bundle) struct Noise {
    pub across: f32,
    /// The shortfall at an end: large where streamlines stop short or run on.
    ragged: f32,
}

impl Default for Noise {
    fn default() -> Self {
        Self { across: 4.0, ragged: 8.0 }
    }
}

impl Noise {
    pub(super) fn of(model: &Model, matches: &[&Match]) -> Option<Self> {
        let weights = weigh(model, matches, NOISE_BLUR_MM);
        let median = |value: fn(&Match) -> f32| {
            let mut pairs: Vec<_> =
                matches.iter().zip(&weights).map(|(found, weight)| (value(found), *weight)).collect();
            pairs.sort_unstable_by_key(|pair| pair.0.to_bits());
            let mut left = weights.iter().sum::<f32>() / 2.0;
            let halfway = |pair: &(f32, f32)| {
                left -= pair.1;
                left <= 0.0
            };
            pairs.into_iter().find(halfway).map(|pair| pair.0)
        };
        let (across, ragged) = rayon::join(
            || median(|found| found.residual.across.typical()),
            || median(|found| (found.residual.shortfall.iter().map(|short| short * short).sum::<f32>() / 2.0).sqrt()),
        );
        Some(Self { across: across?, ragged: ragged? })
    }

    /// Ends tell bundles apart only as far as the subject's ends are reliable.
    pub fn end_weight(&self) -> f32 {
        (self.ragged / RELIABLE_END_MM).powf(-END_WEIGHT_FALL).clamp(*END_WEIGHTS.start(), *END_WEIGHTS.end())
    }

    /// A subject that differs from the template in shape would be overfitted by a supple spline.
    pub fn least_stiffness(&self) -> f64 {
        STIFFNESS_A_CUBIC_MM * f64::from(self.across).powi(3)
    }

    pub fn metric(&self, horizon: f32) -> Metric {
        Metric { end_weight: self.end_weight(), stiffness: Metric::BLEND_STIFFNESS, candidates: 1, horizon }
    }
}

/// Less for a far match, and shared out so that neither an empty nor a crowded sub-bundle rules.
pub(super) fn weigh(model: &Model, matches: &[&Match], blur: f32) -> Vec<f32> {
    /// The support at which a sub-bundle pulls with half of its strength.
    const HALF_SUPPORT: f32 = 0.5;
    let likelihoods: Vec<_> =
        matches.iter().map(|found| (1.0 + (found.distance / blur).powi(2) / 2.0).powi(-3)).collect();
    let (mut support, mut best) = (vec![0.0; model.sub_bundles.len()], vec![0.0_f32; model.sub_bundles.len()]);
    for (found, likelihood) in matches.iter().zip(&likelihoods) {
        support[found.sub_bundle] += likelihood;
        best[found.sub_bundle] = best[found.sub_bundle].max(*likelihood);
    }
    let weight = |(found, likelihood): (&&Match, f32)| {
        let size = (model.sub_bundles[found.sub_bundle].exemplars.len() as f32).sqrt();
        likelihood * size * best[found.sub_bundle] / (support[found.sub_bundle] + HALF_SUPPORT)
    };
    matches.iter().zip(likelihoods).map(weight).collect()
}
