//! The last E-step: which bundles each streamline belongs to, and how surely.

use super::align::Alignment;
use super::candidates::{Candidate, Candidates, measure, metric};
use super::limits::Limits;
use super::model::Model;
use super::neighbours::Neighbours;
use super::tuning::{ALWAYS_FOUND, CREDIBLE_YIELD, SHARPNESS};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::quantile;
use crate::tracts::Tracts;

/// Bundles are numbered as the template's groups.
pub(crate) struct Labels {
    /// The streamlines of each bundle, in rising order. Bundles may overlap.
    pub members: Vec<Vec<u32>>,
    /// For each streamline, the bundle that fits it best.
    pub best: Vec<Option<u32>>,
    /// How surely it belongs there, from 0 to 1.
    pub membership: Vec<f32>,
}

impl Labels {
    pub(super) fn none(bundles: usize, lines: usize) -> Self {
        Self { members: vec![Vec::new(); bundles], best: vec![None; lines], membership: vec![0.0; lines] }
    }

    /// From each streamline's one bundle and its membership.
    pub fn exclusive(bundles: usize, choices: &[Option<(usize, f32)>]) -> Self {
        let mut labels = Self::none(bundles, choices.len());
        for (line, (bundle, membership)) in
            choices.iter().enumerate().filter_map(|(line, choice)| Some((line, (*choice)?)))
        {
            labels.members[bundle].push(line as u32);
            (labels.best[line], labels.membership[line]) = (Some(bundle as u32), membership);
        }
        labels
    }
}

/// A registered template with its limits for one subject.
pub(crate) struct Labeller {
    model: Model,
    alignment: Alignment,
    limits: Limits,
    neighbours: Neighbours,
}

impl Labeller {
    /// Learns the limits from the subject's streamlines, and names them.
    pub(super) fn new(
        model: Model,
        alignment: Alignment,
        tracts: &Tracts,
        context: &Context,
    ) -> Result<(Self, Labels)> {
        let candidates = measure(&model, &alignment, tracts, context)?;
        let limits = Limits::new(&model, metric(&alignment), &candidates);
        let neighbours = Neighbours::new(&candidates, &limits, |line| alignment.curve(tracts.line(line)));
        let labeller = Self { model, alignment, limits, neighbours };
        let labels = labeller.settle(tracts, candidates);
        Ok((labeller, labels))
    }

    pub fn label(&self, tracts: &Tracts, context: &Context) -> Result<Labels> {
        Ok(self.settle(tracts, measure(&self.model, &self.alignment, tracts, context)?))
    }

    fn settle(&self, tracts: &Tracts, mut candidates: Vec<Candidates>) -> Labels {
        self.neighbours.smooth(&mut candidates, &self.limits, |line| self.alignment.curve(tracts.line(line)));
        let all = decide(&candidates, &self.limits, &vec![true; self.model.bundles]);
        decide(&candidates, &self.limits, &credible(&self.model, &all))
    }
}

fn decide(candidates: &[Candidates], limits: &Limits, found: &[bool]) -> Labels {
    let mut labels = Labels::none(found.len(), candidates.len());
    let odds = |candidate: &Candidate| (SHARPNESS * (1.0 - limits.share(candidate).powi(2))).exp();
    for (line, candidates) in candidates.iter().enumerate() {
        let candidates = candidates.iter().filter(|candidate| found[candidate.bundle as usize]);
        let Some(best) = candidates.clone().next().filter(|best| limits.share(best) < 1.0) else { continue };
        let tied = |candidate: &&Candidate| {
            limits.share(candidate) < 1.0 && candidate.distance <= best.distance + limits.tie_mm
        };
        candidates
            .clone()
            .filter(tied)
            .for_each(|candidate| labels.members[candidate.bundle as usize].push(line as u32));
        labels.best[line] = Some(best.bundle);
        labels.membership[line] = odds(best) / (1.0 + candidates.map(odds).sum::<f32>());
    }
    labels
}

/// A handful of strays from its neighbours does not make a bundle that should have had many.
fn credible(model: &Model, labels: &Labels) -> Vec<bool> {
    let sizes = model.bundle_sizes();
    let yields =
        || labels.members.iter().zip(&sizes).map(|(members, size)| members.len() as f32 / (*size).max(1) as f32);
    let usual = quantile(yields().filter(|share| *share > 0.0).collect(), 0.5).unwrap_or(1.0).min(1.0);
    yields()
        .zip(&labels.members)
        .map(|(share, members)| members.len() >= ALWAYS_FOUND || share >= CREDIBLE_YIELD * usual)
        .collect()
}
