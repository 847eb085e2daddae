//! The stage that `track` and `run` share: from local models and the user's regions to streamlines.

use serde_json::json;

use super::Fitted;
use super::fitting::given_mask;
use crate::context::Context;
use crate::data::DataKind;
use crate::diffusion::{fractional_anisotropy, voxels_holding_values};
use crate::error::{Error, Result};
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::Job;
use crate::space::{Markups, Point, Region, Volume};
use crate::track::{Gates, Stop, Tally, TrackOptions, Tracker, seeds_around, seeds_in_voxels};
use crate::tracts::Tracts;

options! {
    struct SeedOptions {
        /// How many seeds to spread. Those that give too short a streamline are not replaced.
        seed_count: usize = Param::integer("Seed count", 200_000, 1..=100_000_000).basic(),
        /// With no seed region or points, seeds go wherever FA is above this.
        seed_threshold: f64 = Param::number("Seeding threshold", 0.25, 0.0..=1.0),
        /// The labels of the seed region to use, by name or number; all if not given.
        seed_labels: Vec<String> = Param::list("Seed labels"),
        /// Spread the seed count over balls of this radius around the seed points. At 0 each point is one seed.
        seed_radius: f64 = Param::number("Radius around seed points", 0.0, 0.0..=100.0).unit("mm"),
    }
}

options! {
    struct GateOptions {
        /// The labels of the regions to include, by name or number. A streamline must touch each.
        include_labels: Vec<String> = Param::list("Labels to include"),
        /// The labels of the regions to exclude, by name or number; all if not given.
        exclude_labels: Vec<String> = Param::list("Labels to exclude"),
    }
}

/// The inputs and options of [`Tracking`]. It reads `mask` too, which the fit declares.
pub(in crate::commands) fn track_params() -> Vec<Param> {
    let many = |name, title, kind, help| Param::data(name, title, kind, help).repeat(Repeat::Many);
    let inputs = vec![
        Param::data("seeds", "Seed region", DataKind::Region, "A mask or labels to seed in.").basic(),
        Param::data("seed_points", "Seed points", DataKind::Points, "Points to seed from.").basic(),
        many("include", "Region to include", DataKind::Region, "A region that every streamline must touch."),
        many("exclude", "Region to exclude", DataKind::Region, "A region that no streamline may touch."),
        many("include_box", "Box to include", DataKind::Boxes, "Boxes that every streamline must touch."),
        many("exclude_box", "Box to exclude", DataKind::Boxes, "Boxes that no streamline may touch."),
    ];
    [inputs, SeedOptions::params(), TrackOptions::params(), GateOptions::params()].concat()
}

pub(in crate::commands) struct Tracking {
    /// For further seeds under the same settings and regions.
    pub tracker: Tracker,
    /// What the seeding threshold is held against.
    strength: Volume,
}

impl Tracking {
    pub fn of_scan(job: &Job, fitted: &Fitted) -> Result<Self> {
        let mask = given_mask(job, fitted.tensor.grid())?.map(|(region, _)| region);
        let tracker = Tracker::new(&fitted.tensor, &fitted.inside, &job.options(), gates(job, mask)?);
        Ok(Self { tracker: tracker?, strength: fitted.maps.fa.clone() })
    }

    /// For tensors that were fitted earlier.
    pub(super) fn of_model(job: &Job, model: &Volume, context: &Context) -> Result<Self> {
        let inside = job.blame("input", voxels_holding_values(model))?;
        let (mask, masked) = given_mask(job, model.grid())?.unzip();
        let seedable: Vec<bool> = match masked {
            Some(masked) => masked.iter().zip(&inside).map(|(masked, inside)| masked & inside).collect(),
            None => inside.clone(),
        };
        let tracker = Tracker::new(model, &inside, &job.options(), gates(job, mask)?)?;
        Ok(Self { tracker, strength: fractional_anisotropy(model, &seedable, context)? })
    }

    /// Tracks from the seeds that the job asks for, and notes what became of them in the summary.
    pub fn run(&self, job: &mut Job, context: &Context) -> Result<Tracts> {
        let (tracts, tally) = self.tracker.track(&self.seeds(job)?, context)?;
        describe(job, &tracts, &tally);
        Ok(tracts)
    }

    fn seeds(&self, job: &Job) -> Result<Vec<Point>> {
        let (options, seed) = (job.options::<SeedOptions>(), job.options::<TrackOptions>().seed);
        let mut seeds = Vec::new();
        if let Some(volume) = job.optional::<Volume>("seeds")? {
            if let Region::Voxels { grid, inside } = region(job, "seeds", 0, &volume, &options.seed_labels)? {
                seeds = seeds_in_voxels(&grid, &inside, options.seed_count, seed);
            }
        } else if !options.seed_labels.is_empty() {
            return Err(Error::usage("seed_labels names labels of no volume", "Give the volume as --seeds"));
        }
        if let Some(Markups { points, .. }) = job.optional("seed_points")? {
            if points.is_empty() {
                return job.blame("seed_points", Err(Error::input("there are no points", "Place one or more")));
            }
            seeds.extend(seeds_around(&points, options.seed_radius, options.seed_count, seed));
        }
        let grid = self.strength.grid();
        if seeds.is_empty() {
            let threshold = options.seed_threshold as f32;
            let above: Vec<bool> = self.strength.values().iter().map(|value| *value > threshold).collect();
            return Ok(seeds_in_voxels(grid, &above, options.seed_count, seed));
        }
        if seeds.iter().all(|seed| grid.nearest(crate::space::to_vector(*seed)).is_none()) {
            let error = Error::input("the seeds do not overlap the volume", "Check that both are in one space");
            return job.blame("seed_points", job.blame("seeds", Err(error)));
        }
        Ok(seeds)
    }
}

/// A region that holds at least one voxel.
fn region(job: &Job, name: &str, index: usize, volume: &Volume, labels: &[String]) -> Result<Region> {
    let region = Region::from_labels(volume, labels).and_then(|region| match &region {
        Region::Voxels { inside, .. } if !inside.contains(&true) && !name.starts_with("exclude") => {
            Err(Error::input(format!("the region given as {name} is empty"), "Check the volume and its labels"))
        }
        _ => Ok(region),
    });
    region.map_err(|error| job.path(name, index).into_iter().fold(error, Error::in_file))
}

fn gates(job: &Job, mask: Option<Region>) -> Result<Gates> {
    let GateOptions { include_labels, exclude_labels } = job.options();
    let mut gates = Gates { mask, ..Gates::default() };
    for (name, boxes, labels, regions) in [
        ("include", "include_box", include_labels, &mut gates.include),
        ("exclude", "exclude_box", exclude_labels, &mut gates.exclude),
    ] {
        if !labels.is_empty() && job.count(name) != 1 {
            let cause = format!("{name}_labels needs exactly one volume to take its labels from");
            return Err(Error::usage(cause, format!("Give it as --{name}")));
        }
        for (index, (_, volume)) in job.all::<Volume>(name)?.iter().enumerate() {
            let each: Vec<&[String]> = if labels.is_empty() { vec![&[]] } else { labels.chunks(1).collect() };
            for labels in each {
                regions.push(region(job, name, index, volume, labels)?);
            }
        }
        for (index, (_, markups)) in job.all::<Markups>(boxes)?.into_iter().enumerate() {
            if markups.boxes.is_empty() {
                let error = Error::input("there is no box", "Give a region of interest from Slicer's markups");
                return Err(job.path(boxes, index).into_iter().fold(error, Error::in_file));
            }
            regions.extend(markups.boxes.into_iter().map(Region::Box));
        }
    }
    Ok(gates)
}

fn describe(job: &mut Job, tracts: &Tracts, tally: &Tally) {
    let Tally { seeds, not_started, too_short, filtered, stops } = *tally;
    let total = (tracts.points().len() - tracts.len()) as f64 * job.options::<TrackOptions>().step;
    let mean = total / tracts.len() as f64;
    job.note("seeds", seeds);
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
