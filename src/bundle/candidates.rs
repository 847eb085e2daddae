//! The distances from each of a subject's streamlines to the bundles that compete for it.

use rayon::prelude::*;

use super::align::Alignment;
use super::matcher::{MAX_CANDIDATES, Matcher, Metric, Only};
use super::model::Model;
use super::tuning::{PEAK_OVER_MEAN, WIDEST_MM};
use crate::context::Context;
use crate::error::Result;
use crate::tracts::Tracts;

const LINES_A_TASK: usize = 256;
const NO_BUNDLE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub bundle: u32,
    pub distance: f32,
}

/// The nearest bundles of one streamline, nearest first.
#[derive(Clone, Copy)]
pub(super) struct Candidates([Candidate; MAX_CANDIDATES]);

impl Candidates {
    pub fn iter(&self) -> impl Iterator<Item = &Candidate> + Clone {
        self.0.iter().take_while(|candidate| candidate.bundle != NO_BUNDLE)
    }

    pub fn scale(&mut self, factor: f32) {
        self.0.iter_mut().for_each(|candidate| candidate.distance *= factor);
    }
}

pub(super) fn metric(alignment: &Alignment) -> Metric {
    Metric { candidates: MAX_CANDIDATES, ..alignment.noise.metric(WIDEST_MM) }
}

pub(super) fn measure(
    model: &Model,
    alignment: &Alignment,
    tracts: &Tracts,
    context: &Context,
) -> Result<Vec<Candidates>> {
    let mut candidates =
        vec![Candidates([Candidate { bundle: NO_BUNDLE, distance: 0.0 }; MAX_CANDIDATES]); tracts.len()];
    let (counter, metric) = (context.counter(tracts.len()), metric(alignment));

    candidates.par_chunks_mut(LINES_A_TASK).enumerate().try_for_each(|(task, chunk)| {
        let mut matcher = Matcher::new(model, metric);
        for (offset, candidates) in chunk.iter_mut().enumerate() {
            let Some(curve) = alignment.curve(tracts.line(task * LINES_A_TASK + offset)) else { continue };
            let matches = matcher.matches(&curve, Only::All);
            for (candidate, found) in candidates.0.iter_mut().zip(matches) {
                // One sharp excursion, such as a crossing to the other side, must not hide in a small mean.
                let distance = found.distance.max(found.residual.across.longest() / PEAK_OVER_MEAN);
                *candidate = Candidate { bundle: found.bundle as u32, distance };
            }
            candidates.0[..matches.len()].sort_by(|a, b| a.distance.total_cmp(&b.distance));
        }
        counter.add(chunk.len())
    })?;
    Ok(candidates)
}
