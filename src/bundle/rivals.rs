//! The distances from each of a subject's streamlines to the bundles that compete for it.

use rayon::prelude::*;

use super::align::Alignment;
use super::matcher::{MAX_RIVALS, Matcher, Metric, Only};
use super::model::Model;
use crate::context::Context;
use crate::error::Result;
use crate::tracts::Tracts;

/// No streamline farther than this from a bundle belongs to it.
pub(super) const WIDEST_MM: f32 = 9.0;
const LINES_A_TASK: usize = 256;
const PEAK_OVER_MEAN: f32 = 2.4;
const NO_BUNDLE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Rival {
    pub bundle: u32,
    pub distance: f32,
}

/// The nearest bundles of one streamline, nearest first.
#[derive(Clone, Copy)]
pub(super) struct Rivals([Rival; MAX_RIVALS]);

impl Rivals {
    pub fn iter(&self) -> impl Iterator<Item = &Rival> + Clone {
        self.0.iter().take_while(|rival| rival.bundle != NO_BUNDLE)
    }

    pub fn scale(&mut self, factor: f32) {
        self.0.iter_mut().for_each(|rival| rival.distance *= factor);
    }
}

pub(super) fn metric(alignment: &Alignment) -> Metric {
    Metric { rivals: MAX_RIVALS, ..alignment.noise.metric(WIDEST_MM) }
}

pub(super) fn measure(model: &Model, alignment: &Alignment, tracts: &Tracts, context: &Context) -> Result<Vec<Rivals>> {
    let mut rivals = vec![Rivals([Rival { bundle: NO_BUNDLE, distance: 0.0 }; MAX_RIVALS]); tracts.len()];
    let (counter, metric) = (context.counter(tracts.len()), metric(alignment));

    rivals.par_chunks_mut(LINES_A_TASK).enumerate().try_for_each(|(task, chunk)| {
        let mut matcher = Matcher::new(model, metric);
        for (offset, rivals) in chunk.iter_mut().enumerate() {
            let Some(curve) = alignment.curve(tracts.line(task * LINES_A_TASK + offset)) else { continue };
            let matches = matcher.matches(&curve, Only::All);
            for (rival, found) in rivals.0.iter_mut().zip(matches) {
                // One sharp excursion, such as a crossing to the other side, must not hide in a small mean.
                let distance = found.distance.max(found.residual.across.longest() / PEAK_OVER_MEAN);
                *rival = Rival { bundle: found.bundle as u32, distance };
            }
            rivals.0[..matches.len()].sort_by(|a, b| a.distance.total_cmp(&b.distance));
        }
        counter.add(chunk.len())
    })?;
    Ok(rivals)
}
