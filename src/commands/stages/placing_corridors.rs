//! The first half of guided tracking: registration, the push of a lesion and trial streamlines improve each other,
//! as bundling and registration do in Xu's method.

use super::naming::Naming;
use crate::bundle::Placement;
use crate::context::Context;
use crate::error::Result;
use crate::guide::{Corridors, GuidedTracker, MassEffect, Tissue, suspected_lesion, with_mirror_images};
use crate::sampling::spread_sample;
use crate::space::Region;
use crate::track::TrackOptions;
use crate::tracts::Tracts;

/// Guides of each bundle for measuring chance, and for the trial streamlines.
const TRIAL_GUIDES: usize = 60;
/// More guides add time and no detail: they would lie closer together than a voxel.
const MOST_GUIDES: usize = 400;
/// Beside the trial streamlines, so many unguided ones keep the registration from only confirming itself.
const UNNAMED_LINES: usize = 4000;
/// Streamlines this near a lesion may be pushed far, and do not steer the first registration.
const PUSHED_MM: f32 = 10.0;

pub struct Placed {
    pub tracker: GuidedTracker,
    pub corridors: Corridors,
    pub placement: Placement,
    /// The lesion that was given, or else one that the scan shows.
    pub lesion: Option<Region>,
    /// `None` without a lesion on the scan.
    pub mass: Option<MassEffect>,
}

/// What the corridors are placed on.
pub struct Brain<'a> {
    pub tissue: Tissue,
    /// Unguided streamlines from all over it.
    pub scouts: &'a Tracts,
    /// Known only of a scan.
    pub fluid: Option<&'a [bool]>,
}

pub fn place_corridors(
    naming: &Naming,
    Brain { tissue, scouts, fluid }: Brain,
    (options, needs_ends): (&TrackOptions, bool),
    context: &Context,
) -> Result<Placed> {
    let template = with_mirror_images(&naming.template);
    let all: Vec<usize> = (0..template.groups.len()).collect();
    let grid = *tissue.grid();
    let trial = |placement: &Placement, mass: Option<&MassEffect>, tissue: &Tissue| {
        Corridors::new(&template, (&all, TRIAL_GUIDES), (&placement.transform, mass), tissue, context)
    };
    let mass_of = |lesion: Option<&Region>| lesion.map_or(Ok(None), |lesion| MassEffect::of(lesion, &grid));
    let around = |mass: &Option<MassEffect>| mass.as_ref().map(|mass| mass.surroundings(PUSHED_MM));
    let mut lesion = naming.lesion.as_ref().map(|lesion| lesion.region().clone());
    let mut mass = mass_of(lesion.as_ref())?;
    let first = context.part(0.0, 0.55, "Fitting the template");
    let mut placement = Placement::find(scouts, &naming.model, around(&mass).as_ref(), &first)?;
    let mut corridors = trial(&placement, None, &tissue)?;
    let mut tracker = GuidedTracker::new(tissue, &corridors, options, needs_ends);
    let again = context.part(0.55, 1.0, "Fitting the template again");
    if let Some(fluid) = fluid.filter(|_| lesion.is_none() && placement.quality.trusted()) {
        lesion = suspected_lesion(&tracker.tissue, fluid, &corridors);
        mass = mass_of(lesion.as_ref())?;
        if mass.is_some() {
            placement.bend(&naming.model, around(&mass).as_ref(), &again)?;
            corridors = trial(&placement, None, &tracker.tissue)?;
        }
    }
    if let Some(mass) = &mut mass {
        mass.fit(&corridors, &tracker.tissue, tracker.least_coherence());
        tracker.allow_for(mass);
        corridors = trial(&placement, Some(mass), &tracker.tissue)?;
    }
    let names = template.groups.iter().map(|group| group.name.clone());
    let named = Tracts::from_bundles(names.zip(tracker.sketch(&corridors)));
    let unnamed = Tracts::from_lines(spread_sample(scouts.len(), UNNAMED_LINES).into_iter().map(|at| scouts.line(at)));
    let before_growth = |tracts: Tracts| mass.as_ref().map(|mass| mass.undo(&tracts)).unwrap_or(tracts);
    placement.refine(&before_growth(unnamed), &before_growth(named), &naming.model, lesion.as_ref(), &again)?;
    let onto_subject = (&placement.transform, mass.as_ref());
    let corridors = Corridors::new(&template, (&naming.wanted, MOST_GUIDES), onto_subject, &tracker.tissue, context)?;
    Ok(Placed { tracker, corridors, placement, lesion, mass })
}
