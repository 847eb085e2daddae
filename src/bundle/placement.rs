//! Registering a template for guided tracking, which names no streamline and may register again.

use super::coverage::Coverage;
use super::{Freedom, LINES_TO_REGISTER, LINES_TO_SCOUT, Model, Quality, align, sample};
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Map, Region, Transform};
use crate::tracts::Tracts;

/// Beside the named streamlines, these keep the registration from only confirming itself.
const UNNAMED_LINES: usize = 4000;

pub(crate) struct Placement {
    pose: Affine,
    /// Takes the template onto the subject.
    pub transform: Transform,
    /// Of the first registration: streamlines that the template has guided would flatter it.
    pub quality: Quality,
}

impl Placement {
    /// Points in `ignored` do not steer it.
    pub fn find(tracts: &Tracts, model: &Model, ignored: Option<&Region>, context: &Context) -> Result<Self> {
        let sample = sample(tracts, LINES_TO_REGISTER, |_| None)?;
        let placing = context.part(0.0, 0.3, "Placing the template");
        let pose = align::pose::find(model, &sample, Freedom::Spline, LINES_TO_SCOUT, &placing)?;
        let fitting = context.part(0.3, 1.0, "Fitting the template");
        let Some(mut alignment) = align::align(model, &sample, pose, Freedom::Spline, ignored, &fitting)? else {
            let transform = Map::Affine(pose.inverse().unwrap_or_else(Affine::identity)).into();
            return Ok(Self { pose, transform, quality: Quality::default() });
        };
        alignment.coverage = Coverage::of(sample.len(), |line| alignment.apply(&sample[line].0));
        let clipped = model.with_curves(|curve| alignment.coverage.clip(curve));
        let quality = Quality::of(&clipped, sample.len(), |line| alignment.apply(&sample[line].0));
        Ok(Self { pose, transform: alignment.transform().inverse(), quality })
    }

    /// Registers again from the same pose. The groups of `named` are the template's, and are matched with those alone.
    pub fn refine(
        &mut self,
        unnamed: &Tracts,
        named: &Tracts,
        model: &Model,
        ignored: Option<&Region>,
        context: &Context,
    ) -> Result<()> {
        let mut bundle_of = vec![None; named.len()];
        for (bundle, group) in named.groups.iter().enumerate() {
            group.members.iter().for_each(|member| bundle_of[*member as usize] = Some(bundle));
        }
        let mut lines = sample(unnamed, UNNAMED_LINES, |_| None)?;
        lines.extend(sample(named, LINES_TO_REGISTER, |line| bundle_of[line]).unwrap_or_default());
        if let Some(alignment) = align::align(model, &lines, self.pose, Freedom::Spline, ignored, context)? {
            self.transform = alignment.transform().inverse();
        }
        Ok(())
    }
}
