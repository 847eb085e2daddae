//! The stage that `track` and `run` share: from local models and the user's regions to streamlines.

use serde_json::json;

use super::fitting::{Fitted, given_mask};
use super::rois::{region, roi_params, rois, warn_of_stray_rois};
use super::scaling::{fa_scale, track_options};
use crate::context::Context;
use crate::data::DataKind;
use crate::diffusion::csd::find_peaks;
use crate::diffusion::fibres::{Estimator, EstimatorOptions, FibreImage, SmoothOptions, smooth};
use crate::diffusion::{fractional_anisotropy, voxels_holding_values};
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::memory;
use crate::options::{Options, Param, options};
use crate::pipeline::Job;
use crate::space::{Content, Grid, Markups, Point, Region, Volume, to_vector};
use crate::track::{
    FIBRE_SEED_SHARE, Rois, Stop, TENSOR_SEED_FA, TENSOR_STOP, Tally, TrackOptions, Tracker, seeds_around,
    seeds_in_voxels,
};
use crate::tracts::Tracts;

options! {
    struct SeedOptions {
        /// How many seeds to spread. Those that give too short a streamline are not replaced. Guided bundles have
        /// seeds of their own.
        seed_count: usize = Param::integer("Seed count", 200_000, 1..=100_000_000).basic(),
        /// With no seed region or points, seeds go wherever FA, or the sum of the fibres' fractions, is above this;
        /// if not given, FA 0.25, or half of the volume's usual fraction.
        seed_threshold: Option<f64> = Param::number("Seeding threshold", None, 0.0..=1.0)
            .only_without(&["seeds", "seed_points"]),
        /// The labels of the seed region to use, by name or number; all if not given.
        seed_labels: Vec<String> = Param::list("Seed labels"),
        /// Spread the seed count over balls of this radius around the seed points. At 0 each point is one seed.
        seed_radius: f64 = Param::number("Radius around seed points", 0.0, 0.0..=100.0).unit("mm")
            .only_with(&["seed_points"]),
    }
}

options! {
    struct Smoothing {
        /// The bandwidth of bilateral smoothing of fibres before tracking, 0 for none. If not given, one voxel for
        /// sticks that are fitted here, and none for peaks.
        smoothing: Option<f64> = Param::number("Smoothing of fibres", None, 0.0..=10.0).unit("mm"),
    }
}

options! {
    pub struct PointOptions {
        /// Store the tensor and FA at every point, for Slicer to colour and measure by. Peaks have none.
        point_tensors: bool = Param::flag("Store tensors at points"),
    }
}

/// The inputs and options of [`Tracking`]. It reads `mask` too, which the fit declares.
pub fn track_params() -> Vec<Param> {
    let inputs = vec![
        Param::data("seeds", "Seed region", DataKind::Region, "A mask or labels to seed in.").basic(),
        Param::data("seed_points", "Seed points", DataKind::Points, "Points to seed from.").basic(),
    ];
    [inputs, SeedOptions::params(), TrackOptions::params(), Smoothing::params(), roi_params()].concat()
}

pub struct Tracking {
    /// For further seeds under the same settings and regions.
    pub tracker: Tracker,
    grid: Grid,
    threshold: f64,
    /// The voxels above that seeding threshold.
    white_matter: Vec<bool>,
    whereabouts: Whereabouts,
}

impl Tracking {
    pub fn of_scan(job: &Job, fitted: &Fitted) -> Result<Self> {
        match fitted.peaks.as_ref().filter(|_| fitted.peaks_suit_whole_brain) {
            Some(peaks) => Self::of_peaks(job, peaks, Some(&fitted.inside)),
            None => Self::of_tensors(job, &fitted.tensor, &fitted.inside, &fitted.maps.fa, fitted.fa_scale),
        }
    }

    /// For tensors or peaks that were fitted earlier.
    pub fn of_model(job: &Job, model: &Volume, context: &Context) -> Result<Self> {
        if *model.content() == Content::Peaks {
            return Self::of_peaks(job, model, None);
        }
        let inside = job.blame("input", voxels_holding_values(model))?;
        if *model.content() == Content::Fod {
            return Self::of_peaks(job, &find_peaks(model, &inside, context)?, None);
        }
        let fa = fractional_anisotropy(model, &inside, context)?;
        Self::of_tensors(job, model, &inside, &fa, fa_scale(&fa, &inside))
    }

    fn of_tensors(job: &Job, tensor: &Volume, inside: &[bool], anisotropy: &Volume, scale: f64) -> Result<Self> {
        job.ignores("interpolation", "it applies only to fibres, and tensors are followed here");
        let mut options = track_options(job, tensor.grid());
        options.stop = options.stop.or(Some(scale * TENSOR_STOP));
        let threshold = job.options::<SeedOptions>().seed_threshold.unwrap_or(scale * TENSOR_SEED_FA);
        let above = anisotropy.values().iter().map(|value| f64::from(*value) > threshold).collect();
        Self::new(job, tensor.grid(), threshold, above, |rois| Tracker::of_tensors(tensor, inside, &options, rois))
    }

    /// `brain` comes with sticks that were fitted just now.
    fn of_peaks(job: &Job, peaks: &Volume, brain: Option<&[bool]>) -> Result<Self> {
        let mut image = job.blame("input", FibreImage::new(peaks, &job.context))?;
        let bandwidth = job.options::<Smoothing>().smoothing;
        if bandwidth.map_or(brain.is_some(), |bandwidth| bandwidth > 0.0) {
            let options = SmoothOptions { bandwidth, ..SmoothOptions::default() };
            let estimator = Estimator::new(&EstimatorOptions::default());
            let context = job.context.part(0.0, 0.0, "Smoothing");
            image =
                FibreImage::new(&smooth(&image, &image.voxels_above(0.0), &options, estimator, &context)?, &context)?;
        }
        let threshold = job.options::<SeedOptions>().seed_threshold;
        let threshold = threshold.unwrap_or_else(|| FIBRE_SEED_SHARE * image.usual_fraction());
        // A voxel without a fibre is no wall: its neighbours' fibres may reach across it.
        let inside = brain.map_or_else(|| vec![true; peaks.grid().voxel_count()], <[bool]>::to_vec);
        let tracker = |rois| Tracker::of_fibres(&image, &inside, &track_options(job, peaks.grid()), rois);
        Self::new(job, peaks.grid(), threshold, image.voxels_above(threshold), tracker)
    }

    fn new(
        job: &Job,
        grid: &Grid,
        threshold: f64,
        mut above: Vec<bool>,
        tracker: impl FnOnce(Rois) -> Result<Tracker>,
    ) -> Result<Self> {
        let (mask, masked) = given_mask(job, grid)?.unzip();
        let (rois, whereabouts) = (rois(job, mask)?, Whereabouts::of_voxels(grid, |voxel| above[voxel]));
        warn_of_stray_rois(job, &rois, &whereabouts);
        above.iter_mut().zip(masked.into_iter().flatten()).for_each(|(above, masked)| *above &= masked);
        Ok(Self { tracker: tracker(rois)?, grid: *grid, threshold, white_matter: above, whereabouts })
    }

    /// Tracks from the seeds that the job asks for, and notes what became of them in the summary.
    pub fn run(&self, job: &mut Job, context: &Context) -> Result<Tracts> {
        let (tracts, tally) = self.tracker.track(&self.seeds(job)?, context)?;
        job.note("thresholds", json!({"seed": self.threshold as f32, "stop": self.tracker.stop()}));
        describe(job, &tracts, &tally, track_options(job, &self.grid).step);
        Ok(tracts)
    }

    fn seeds(&self, job: &Job) -> Result<Vec<Point>> {
        let (options, seed) = (job.options::<SeedOptions>(), job.options::<TrackOptions>().seed);
        // Gathering them from the threads holds them up to three times over.
        memory::require(3 * options.seed_count * size_of::<Point>())?;
        let mut seeds = Vec::new();
        if let Some(volume) = job.optional::<Volume>("seeds")? {
            let region = region(job, "seeds", 0, &volume, &options.seed_labels)?;
            self.whereabouts.check_region("The seed region", &region, &job.context);
            if let Region::Voxels { grid, inside } = region {
                seeds = seeds_in_voxels(&grid, &inside, options.seed_count, seed);
            }
        } else if !options.seed_labels.is_empty() {
            return Err(Error::usage("seed_labels names labels of no volume", "Give the volume as --seeds"));
        }
        if let Some(Markups { points, .. }) = job.optional("seed_points")? {
            if points.is_empty() {
                return job.blame("seed_points", Err(Error::input("there are no points", "Place one or more")));
            }
            if options.seed_radius == 0.0 && job.count("seeds") == 0 {
                job.ignores("seed_count", "without --seed-radius each point is one seed");
            }
            seeds.extend(seeds_around(&points, options.seed_radius, options.seed_count, seed));
        }
        if seeds.is_empty() {
            return Ok(seeds_in_voxels(&self.grid, &self.white_matter, options.seed_count, seed));
        }
        if seeds.iter().all(|seed| self.grid.nearest(to_vector(*seed)).is_none()) {
            let error = Error::input("the seeds do not overlap the volume", "Check that both are in one space");
            return job.blame("seed_points", job.blame("seeds", Err(error)));
        }
        Ok(seeds)
    }
}

fn describe(job: &mut Job, tracts: &Tracts, tally: &Tally, step: f64) {
    let Tally { seeds, not_started, too_short, filtered, stops } = *tally;
    let total = (tracts.points().len() - tracts.len()) as f64 * step;
    let mean = total / tracts.len() as f64;
    job.note("seeds", seeds);
    job.note("step_mm", step);
    job.note("streamlines", tracts.len());
    job.note("mean_length_mm", mean);
    job.note("dropped", json!({"not_started": not_started, "too_short": too_short, "filtered": filtered}));
    job.note(
        "stops",
        Stop::ALL.iter().zip(stops).map(|((_, name), count)| (*name, count)).collect::<serde_json::Value>(),
    );
    if !tracts.is_empty() {
        return job.say(format!("Streamlines: {} from {seeds} seeds, {mean:.0} mm long on average", tracts.len()));
    }
    job.say(format!("Streamlines: none from {seeds} seeds"));
    job.context.warn(if seeds == 0 {
        "No voxel is above the seeding threshold, so there are no streamlines. Lower --seed-threshold.".to_owned()
    } else {
        format!(
            "No streamline was kept: {not_started} seeds lay outside the mask or under --stop, {too_short} \
             streamlines were under --min-length, and {filtered} failed the regions to include and exclude."
        )
    });
}
