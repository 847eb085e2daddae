//! Registering a template onto a subject's streamlines: its pose, then its bend.

use super::align::Alignment;
use super::coverage::Coverage;
use super::curve::Curve;
use super::{Freedom, LINES_TO_REGISTER, LINES_TO_SCOUT, Model, Quality, align, sample};
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Map, Region, Transform};
use crate::tracts::Tracts;

/// A sample of a subject's streamlines, and the similarity that takes it into the template.
pub(super) struct Start {
    pub sample: Vec<(Curve, Option<usize>)>,
    pose: Affine,
}

impl Start {
    pub fn find(tracts: &Tracts, model: &Model, context: &Context) -> Result<Self> {
        let sample = sample(tracts, LINES_TO_REGISTER, |_| None)?;
        Ok(Self { pose: align::pose::find(model, &sample, Freedom::Spline, LINES_TO_SCOUT, context)?, sample })
    }

    pub fn unpose(&self) -> Affine {
        self.pose.inverse().unwrap_or_else(Affine::identity)
    }

    /// With the part of the model that the subject covers. `None` if no streamline comes near the template.
    pub fn align(
        &self,
        model: &Model,
        ignored: Option<&Region>,
        context: &Context,
    ) -> Result<Option<(Alignment, Model, Quality)>> {
        let Self { sample, pose } = self;
        Ok(align::align(model, sample, *pose, Freedom::Spline, ignored, context)?.map(|mut alignment| {
            alignment.coverage = Coverage::of(sample.len(), |line| alignment.apply(&sample[line].0));
            let covered = model.with_curves(|curve| alignment.coverage.clip(curve));
            let quality = Quality::of(&covered, sample.len(), |line| alignment.apply(&sample[line].0));
            (alignment, covered, quality)
        }))
    }
}

/// The registration of guided tracking, which names no streamline and may register again.
pub(crate) struct Placement {
    start: Start,
    /// Takes the template onto the subject.
    pub transform: Transform,
    /// Of the unguided streamlines: those that the template has guided would flatter it.
    pub quality: Quality,
}

impl Placement {
    /// Points in `ignored` do not steer it.
    pub fn find(tracts: &Tracts, model: &Model, ignored: Option<&Region>, context: &Context) -> Result<Self> {
        let start = Start::find(tracts, model, &context.part(0.0, 0.3, "Placing the template"))?;
        let mut placement = Self { transform: Map::Affine(start.unpose()).into(), start, quality: Quality::default() };
        placement.bend(model, ignored, &context.part(0.3, 1.0, "Fitting the template"))?;
        Ok(placement)
    }

    /// Fits the bend anew, with these points ignored.
    pub fn bend(&mut self, model: &Model, ignored: Option<&Region>, context: &Context) -> Result<()> {
        if let Some((alignment, _, quality)) = self.start.align(model, ignored, context)? {
            (self.transform, self.quality) = (alignment.transform().inverse(), quality);
        }
        Ok(())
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
        let mut lines = sample(unnamed, LINES_TO_REGISTER, |_| None)?;
        lines.extend(sample(named, LINES_TO_REGISTER, |line| bundle_of[line]).unwrap_or_default());
        if let Some(alignment) = align::align(model, &lines, self.start.pose, Freedom::Spline, ignored, context)? {
            self.transform = alignment.transform().inverse();
        }
        Ok(())
    }
}
