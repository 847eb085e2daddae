//! Guided tracking: each bundle of a registered template is tracked for itself, and tested against chance.

mod chance;
mod corridor;
mod damage;
mod evidence;
mod frames;
mod interruption;
mod mass_effect;
mod mirror;
mod shape;
mod tissue;
mod tuning;
mod walker;

use rayon::prelude::*;

pub(crate) use self::corridor::Corridors;
use self::corridor::{Corridor, Guide};
pub(crate) use self::damage::suspected_lesion;
pub(crate) use self::interruption::Interruption;
pub(crate) use self::mass_effect::MassEffect;
pub(crate) use self::mirror::with_mirror_images;
pub(crate) use self::shape::{has_common_ends, thicknesses};
pub(crate) use self::tissue::{Support, Tissue};
use self::tuning::{MOST_TOP_UP, NULL_GUIDES, PATIENCE, TOP_UP_BELOW, TRIALS};
use self::walker::{Rules, Walker, Yield};
use crate::context::Context;
use crate::error::Result;
use crate::random;
use crate::sampling::spread_sample;
use crate::space::{Point, Region};
use crate::track::TrackOptions;
use crate::tracts::{Finding, Status};

type Direction = nalgebra::Vector3<f32>;

pub(crate) struct GuidedBundle {
    /// Each with the share of the seeds beside its guide that gave a whole streamline.
    pub lines: Vec<(Vec<Point>, f32)>,
    pub status: Status,
    pub evidence: f32,
    /// The share of the bundle's length that the scan holds.
    pub scanned: f32,
    pub interruption: Option<Interruption>,
}

impl GuidedBundle {
    pub fn finding(&self) -> Finding {
        Finding {
            status: self.status,
            evidence: self.evidence,
            interrupted_at: self.interruption.as_ref().map(|interruption| interruption.place),
        }
    }
}

/// A subject's fibres, with the support that chance would give them.
pub(crate) struct GuidedTracker {
    pub tissue: Tissue,
    turned: Tissue,
    rules: Rules,
    seed: u64,
}

impl GuidedTracker {
    /// It demands no support until it is told what chance gives. Without `needs_ends` a streamline may stop anywhere.
    pub fn new(tissue: Tissue, options: &TrackOptions, needs_ends: bool) -> Self {
        let rules = Rules::new(options, tissue.grid().voxel_size() as f32, needs_ends);
        Self { turned: tissue.turned(options.seed), tissue, rules, seed: options.seed }
    }

    /// The support that a stretch of these corridors has by chance at most.
    pub fn chance_along(&self, corridors: &Corridors) -> Support {
        chance::least_support(&self.turned, corridors, self.rules.cone)
    }

    pub fn demand(&mut self, least: Support) {
        self.rules.least = least;
    }

    /// Where the lesion has no order it has no fibres: among so many tries, a few streamlines would cross it by chance.
    ///
    /// A mass presses several bundles into the voxels of its rim, so that those cannot be like their neighbours. They
    /// must still have a direction, and a fibre that fits.
    pub fn allow_for(&mut self, mass: &MassEffect) {
        let least = self.rules.least;
        let (destroyed, rim) = (damage::destroyed(&self.tissue, mass, least.coherence), mass.rim(self.tissue.grid()));
        for tissue in [&mut self.tissue, &mut self.turned] {
            tissue.destroy(&destroyed);
            rim.iter().for_each(|rim| tissue.excuse(rim, least));
        }
    }

    /// One streamline beside each guide that the scan bears out, for each bundle.
    pub fn sketch(&self, corridors: &Corridors) -> Vec<Vec<Vec<Point>>> {
        let of_bundle = |(bundle, corridor): (usize, &Corridor)| {
            let of_guide = |(index, guide)| self.follow(&self.tissue, (bundle, index), guide, 1, PATIENCE).lines;
            corridor.guides.iter().enumerate().flat_map(of_guide).collect()
        };
        corridors.bundles.par_iter().enumerate().map(of_bundle).collect()
    }

    /// About `count` streamlines for each of the `wanted` bundles. Each depends on its own corridor alone.
    pub fn track(
        &self,
        corridors: &Corridors,
        wanted: &[usize],
        count: usize,
        lesion: Option<&Region>,
        context: &Context,
    ) -> Result<Vec<GuidedBundle>> {
        let counter = context.counter(wanted.len());
        let of_bundle = |bundle: &usize| {
            let found = self.track_bundle(*bundle, &corridors.bundles[*bundle], count, lesion, context)?;
            counter.add(1).map(|()| found)
        };
        wanted.par_iter().with_max_len(1).map(of_bundle).collect()
    }

    fn track_bundle(
        &self,
        bundle: usize,
        corridor: &Corridor,
        count: usize,
        lesion: Option<&Region>,
        context: &Context,
    ) -> Result<GuidedBundle> {
        let guides = &corridor.guides;
        let quota = count.div_ceil(guides.len().max(1));
        let seeds = (quota * PATIENCE).max(TRIALS);
        let real =
            |(index, guide)| context.check().map(|()| self.follow(&self.tissue, (bundle, index), guide, quota, seeds));
        let mut yields: Vec<Yield> = guides.par_iter().enumerate().map(real).collect::<Result<_>>()?;
        let seeds = TRIALS * NULL_GUIDES.div_ceil(guides.len().max(1));
        let null = |index: usize| self.follow(&self.turned, (bundle, index), &guides[index], seeds, seeds);
        let by_chance: Vec<Yield> = spread_sample(guides.len(), NULL_GUIDES).into_par_iter().map(null).collect();
        let evidence = evidence::beyond_chance(&yields, &by_chance);
        let status = evidence::status(evidence, corridor.scanned);
        let interruption = Interruption::find(guides, &mut yields, lesion, status).filter(|_| self.rules.needs_ends);
        let found: usize = yields.iter().map(|each| each.lines.len()).sum();
        if status.is_drawn() && interruption.is_none() && (found as f32) < TOP_UP_BELOW * count as f32 {
            // Few guides are borne out, so each stands for more of the bundle.
            let more = (quota * count).div_ceil(found.max(1)).min(quota * MOST_TOP_UP);
            yields.par_iter_mut().enumerate().filter(|(_, each)| !each.lines.is_empty()).for_each(|(index, each)| {
                let (wanted, seeds) = (each.lines.len() * more / quota - each.lines.len(), each.seeds * more / quota);
                let stream = (bundle, guides.len() + index);
                each.lines.extend(self.follow(&self.tissue, stream, &guides[index], wanted, seeds).lines);
            });
        }
        let with_rate = |each: Yield| each.lines.into_iter().zip(std::iter::repeat(each.rate));
        let lines = yields.into_iter().flat_map(with_rate).collect();
        Ok(GuidedBundle { lines, status, evidence, scanned: corridor.scanned, interruption })
    }

    fn follow(&self, tissue: &Tissue, stream: (usize, usize), guide: &Guide, lines: usize, seeds: usize) -> Yield {
        let generator = random::stream(self.seed, (stream.0 as u64 + 1) << 32 | stream.1 as u64);
        Walker::new(tissue, &self.rules, guide, generator).gather(lines, seeds)
    }
}
