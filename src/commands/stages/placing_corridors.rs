//! The first half of guided tracking: registration, the push of a lesion and trial streamlines improve each other,
//! as bundling and registration do in Xu's method.

use super::naming::Naming;
use crate::bundle::{Placement, Quality};
use crate::context::Context;
use crate::error::Result;
use crate::guide::{Corridors, GuidedTracker, MassEffect, Support, suspected_lesion, with_mirror_images};
use crate::sampling::spread_sample;
use crate::space::{Region, Transform};
use crate::tracts::Tracts;

/// Guides of each bundle for measuring chance, and for the trial streamlines.
const TRIAL_GUIDES: usize = 60;
/// More guides add time and no detail: they would lie closer together than a voxel.
const MOST_GUIDES: usize = 400;
/// Beside the trial streamlines, so many unguided ones keep the registration from only confirming itself.
const UNNAMED_LINES: usize = 4000;
/// Streamlines this near a lesion may be pushed far, and do not steer the first registration.
const PUSHED_MM: f32 = 10.0;

/// How the template lies on the subject, and what was found on the way.
pub struct Registration {
    /// Takes the template onto the subject as it was before a lesion grew.
    pub transform: Transform,
    pub quality: Quality,
    pub chance: Support,
    /// The lesion that was given, or else one that the scan shows.
    pub lesion: Option<Region>,
    /// The share of it that has pushed tissue aside, if that is known.
    pub push: Option<f32>,
}

pub struct Placed {
    pub tracker: GuidedTracker,
    pub corridors: Corridors,
    pub registration: Registration,
    /// `None` without a lesion on the scan.
    pub mass: Option<MassEffect>,
}

/// What the corridors are placed by.
pub enum Bearings {
    /// Unguided streamlines from all over the brain, and its fluid if that is known.
    Scouts(Tracts, Option<Vec<bool>>),
    Known(Registration),
}

pub fn place_corridors(
    naming: &Naming,
    tracker: GuidedTracker,
    bearings: Bearings,
    context: &Context,
) -> Result<Placed> {
    let mut placing = Placing { template: with_mirror_images(&naming.template), tracker, mass: None, context };
    let registration = match bearings {
        Bearings::Scouts(scouts, fluid) => placing.register(naming, &scouts, fluid.as_deref())?,
        Bearings::Known(registration) => placing.resume(registration)?,
    };
    let Placing { template, tracker, mass, .. } = placing;
    let onto_subject = (&registration.transform, mass.as_ref());
    let corridors = Corridors::new(&template, (&naming.wanted, MOST_GUIDES), onto_subject, &tracker.tissue, context)?;
    let push = mass.as_ref().map(|mass| mass.share);
    Ok(Placed { tracker, corridors, registration: Registration { push, ..registration }, mass })
}

struct Placing<'a> {
    template: Tracts,
    tracker: GuidedTracker,
    mass: Option<MassEffect>,
    context: &'a Context,
}

impl Placing<'_> {
    fn trial(&self, transform: &Transform, mass: Option<&MassEffect>) -> Result<Corridors> {
        let all: Vec<usize> = (0..self.template.groups.len()).collect();
        Corridors::new(&self.template, (&all, TRIAL_GUIDES), (transform, mass), &self.tracker.tissue, self.context)
    }

    /// Gives the tissue that it may have pushed far.
    fn take_lesion(&mut self, lesion: Option<&Region>) -> Result<Option<Region>> {
        self.mass = lesion.map_or(Ok(None), |lesion| MassEffect::of(lesion, self.tracker.tissue.grid()))?;
        Ok(self.mass.as_ref().map(|mass| mass.surroundings(PUSHED_MM)))
    }

    fn register(&mut self, naming: &Naming, scouts: &Tracts, fluid: Option<&[bool]>) -> Result<Registration> {
        let mut lesion = naming.lesion.as_ref().map(|lesion| lesion.region().clone());
        let (pushed, first) =
            (self.take_lesion(lesion.as_ref())?, self.context.part(0.0, 0.55, "Fitting the template"));
        let mut placement = Placement::find(scouts, &naming.model, pushed.as_ref(), &first)?;
        let mut corridors = self.trial(&placement.transform, None)?;
        let chance = self.tracker.chance_along(&corridors);
        self.tracker.demand(chance);
        let again = self.context.part(0.55, 1.0, "Fitting the template again");
        if let Some(fluid) = fluid.filter(|_| lesion.is_none() && placement.quality.trusted()) {
            lesion = suspected_lesion(&self.tracker.tissue, fluid, &corridors);
            if let Some(pushed) = self.take_lesion(lesion.as_ref())? {
                placement.bend(&naming.model, Some(&pushed), &again)?;
                corridors = self.trial(&placement.transform, None)?;
            }
        }
        if let Some(mass) = &mut self.mass {
            mass.fit(&corridors, &self.tracker.tissue, chance.coherence);
            self.tracker.allow_for(mass);
            corridors = self.trial(&placement.transform, self.mass.as_ref())?;
        }
        let names = self.template.groups.iter().map(|group| group.name.clone());
        let named = Tracts::from_bundles(names.zip(self.tracker.sketch(&corridors)));
        let unnamed = spread_sample(scouts.len(), UNNAMED_LINES).into_iter().map(|at| scouts.line(at));
        let before_growth = |tracts: Tracts| self.mass.as_ref().map(|mass| mass.undo(&tracts)).unwrap_or(tracts);
        let (unnamed, named) = (before_growth(Tracts::from_lines(unnamed)), before_growth(named));
        placement.refine(&unnamed, &named, &naming.model, lesion.as_ref(), &again)?;
        Ok(Registration { transform: placement.transform, quality: placement.quality, chance, lesion, push: None })
    }

    fn resume(&mut self, known: Registration) -> Result<Registration> {
        self.tracker.demand(known.chance);
        self.take_lesion(known.lesion.as_ref())?;
        if let Some(mut mass) = self.mass.take() {
            let (tissue, least) = (&self.tracker.tissue, known.chance.coherence);
            match known.push {
                Some(share) => mass.take(share, tissue, least),
                None => mass.fit(&self.trial(&known.transform, None)?, tissue, least),
            }
            self.tracker.allow_for(self.mass.insert(mass));
        }
        Ok(known)
    }
}
