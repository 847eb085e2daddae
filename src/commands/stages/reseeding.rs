//! A second round of seeds inside each registered bundle. The template only says where to look: every streamline
//! is tracked through the subject's scan and named like the others.

use super::naming::Naming;
use super::tracking::Tracking;
use crate::bundle::Bundling;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::{Options, Param, options};
use crate::pipeline::Job;
use crate::register::move_tracts;
use crate::sampling::spread_sample;
use crate::space::to_vector;
use crate::track::{TrackOptions, seeds_around};
use crate::tracts::Tracts;

const SEED_RADIUS_MM: f64 = 3.0;
const SITES_A_BUNDLE: usize = 2000;

options! {
    pub struct ReseedingOptions {
        /// Further seeds inside each bundle that is asked for, to fill out thin ones. Counts then no longer
        /// compare between bundles. Guided tracking aims at so many more streamlines.
        bundle_seeds: usize = Param::integer("Further seeds in each bundle", 0, 0..=1_000_000),
    }
}

pub fn params() -> Vec<Param> {
    ReseedingOptions::params()
}

pub fn further_seeds(job: &Job) -> usize {
    job.options::<ReseedingOptions>().bundle_seeds
}

pub fn check(job: &Job, naming: &Naming) -> Result<()> {
    if further_seeds(job) > 0 && !naming.is_mixture() {
        return Err(Error::usage("further seeds in bundles need the mixture method", "Leave out one of the two"));
    }
    Ok(())
}

/// Appends those of the new streamlines that belong to a wanted bundle, and names all of them anew.
pub fn seed_bundles(
    job: &mut Job,
    naming: &Naming,
    tracking: &Tracking,
    tracts: &mut Tracts,
    bundling: &mut Bundling,
    context: &Context,
) -> Result<()> {
    let count = further_seeds(job);
    let Some(labeller) = bundling.labeller.as_ref().filter(|_| count > 0) else { return Ok(()) };
    let mut parts = vec![tracts.clone()];
    for bundle in &naming.wanted {
        let guide = naming.template.gather(&naming.template.groups[*bundle].members);
        let sites: Vec<_> =
            spread_sample(guide.points().len(), SITES_A_BUNDLE).into_iter().map(|site| guide.points()[site]).collect();
        let sites = move_tracts(&Tracts::from_lines([sites]), &bundling.transform, context)?;
        let sites: Vec<_> =
            sites.points().iter().map(|site| to_vector(*site)).filter(|site| site.norm().is_finite()).collect();
        if !sites.is_empty() {
            let seeds = seeds_around(&sites, SEED_RADIUS_MM, count, job.options::<TrackOptions>().seed);
            let (more, _) = tracking.tracker.track(&seeds, context)?;
            parts.push(more.gather(&labeller.label(&more, context)?.members[*bundle]));
        }
    }
    job.note("reseeded_streamlines", parts[1..].iter().map(Tracts::len).sum::<usize>());
    *tracts = Tracts::concat(&parts);
    bundling.labels = labeller.label(tracts, context)?;
    Ok(())
}
