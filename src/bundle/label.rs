//! The last E-step: which bundles each streamline belongs to, and how surely.

use super::align::Alignment;
use super::kin::Kin;
use super::limits::Limits;
use super::model::Model;
use super::rivals::{Rival, Rivals, measure, metric};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::quantile;
use crate::tracts::Tracts;

/// The log-likelihood that separates a perfect match from one at its bundle's limit, which ties with an outlier.
const SHARPNESS: f32 = 8.0;
/// A bundle with fewer streamlines than this must be credible beside the others to count as found.
const ALWAYS_FOUND: usize = 15;
const CREDIBLE_YIELD: f32 = 0.15;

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
    kin: Kin,
}

impl Labeller {
    /// Learns the limits from the subject's streamlines, and names them.
    pub(super) fn new(
        model: Model,
        alignment: Alignment,
        tracts: &Tracts,
        context: &Context,
    ) -> Result<(Self, Labels)> {
        let rivals = measure(&model, &alignment, tracts, context)?;
        let limits = Limits::new(&model, metric(&alignment), &rivals);
        let kin = Kin::new(&rivals, &limits, |line| alignment.curve(tracts.line(line)));
        let labeller = Self { model, alignment, limits, kin };
        let labels = labeller.settle(tracts, rivals);
        Ok((labeller, labels))
    }

    pub fn label(&self, tracts: &Tracts, context: &Context) -> Result<Labels> {
        Ok(self.settle(tracts, measure(&self.model, &self.alignment, tracts, context)?))
    }

    fn settle(&self, tracts: &Tracts, mut rivals: Vec<Rivals>) -> Labels {
        self.kin.pull(&mut rivals, &self.limits, |line| self.alignment.curve(tracts.line(line)));
        let all = decide(&rivals, &self.limits, &vec![true; self.model.bundles]);
        decide(&rivals, &self.limits, &credible(&self.model, &all))
    }
}

fn decide(rivals: &[Rivals], limits: &Limits, found: &[bool]) -> Labels {
    let mut labels = Labels::none(found.len(), rivals.len());
    let odds = |rival: &Rival| (SHARPNESS * (1.0 - limits.share(rival).powi(2))).exp();
    for (line, rivals) in rivals.iter().enumerate() {
        let rivals = rivals.iter().filter(|rival| found[rival.bundle as usize]);
        let Some(best) = rivals.clone().next().filter(|best| limits.share(best) < 1.0) else { continue };
        let tied = |rival: &&Rival| limits.share(rival) < 1.0 && rival.distance <= best.distance + limits.tie_mm;
        rivals.clone().filter(tied).for_each(|rival| labels.members[rival.bundle as usize].push(line as u32));
        labels.best[line] = Some(best.bundle);
        labels.membership[line] = odds(best) / (1.0 + rivals.map(odds).sum::<f32>());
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
