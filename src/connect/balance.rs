//! Holds each bundle near the size that the streamlines' ends give it, so that their course decides only who is in it.
//!
//! Left free, the centre lines drift as in k-means, and a thick bundle is shared out among its neighbours' names, in
//! another way in every scan. The cure is a weight for each bundle, found by Sinkhorn's scaling.

use super::bundles::Bundles;
use super::subject::Subject;

/// Scalings between two E-steps. More change nothing.
const SCALINGS: usize = 8;
/// The share of its logarithm that a weight keeps in each scaling. Under 1, so that a clear course outweighs the count.
const RETAINED: f32 = 0.98;

/// One subject's own, so that a group does not even out what differs between its members.
pub(super) struct Balance {
    /// For each bundle, the expected number of streamlines by their ends alone.
    sizes: Vec<f32>,
    /// For each bundle, what is taken off the cost of joining it.
    pub log_weights: Vec<f32>,
}

impl Balance {
    /// `of_ends` is the cost of a square millimetre between an end and its region.
    pub fn new(subject: &Subject, bundles: &Bundles, of_ends: f32) -> Self {
        let (mut sizes, mut likelihoods) = (vec![0.0; bundles.len()], Vec::new());
        for [first, last] in (0..subject.fibres.len()).map(|line| subject.ends_of(line)) {
            for (from, to) in first.iter().flat_map(|from| last.iter().map(move |to| (from, to))) {
                let likelihood = || (-of_ends * (from.distance_squared + to.distance_squared)).exp();
                likelihoods.extend(bundles.joining(from.region, to.region).map(|bundle| (bundle, likelihood())));
            }
            add_shares(&mut sizes, &mut likelihoods);
        }
        Self { log_weights: vec![0.0; sizes.len()], sizes }
    }

    /// Renews the weights after an E-step. Memberships are squared, which counts nearly as the final labels will.
    pub fn rescale(&mut self, subject: &Subject) {
        let (before, mut likelihoods) = (self.log_weights.clone(), Vec::new());
        for _ in 0..SCALINGS {
            let gains: Vec<f32> =
                self.log_weights.iter().zip(&before).map(|(now, before)| (now - before).exp()).collect();
            let mut found = vec![0.0; self.sizes.len()];
            for shares in subject.shares.chunk_by(|a, b| a.0 == b.0) {
                let homes = shares.iter().map(|(_, home)| home);
                likelihoods
                    .extend(homes.map(|home| (home.bundle, (home.membership * gains[home.bundle as usize]).powi(2))));
                add_shares(&mut found, &mut likelihoods);
            }
            for ((weight, wanted), found) in self.log_weights.iter_mut().zip(&self.sizes).zip(found) {
                *weight = RETAINED * (*weight + 0.5 * ((wanted + 1.0) / (found + 1.0)).ln());
            }
        }
    }
}

/// Shares one streamline out by `likelihoods`, and empties them.
fn add_shares(sizes: &mut [f32], likelihoods: &mut Vec<(u32, f32)>) {
    let total = likelihoods.iter().map(|(_, likelihood)| likelihood).sum::<f32>().max(f32::MIN_POSITIVE);
    likelihoods.drain(..).for_each(|(bundle, likelihood)| sizes[bundle as usize] += likelihood / total);
}
