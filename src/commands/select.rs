//! `select`: the streamlines that meet conditions of place, length, name and shape.

use rayon::prelude::*;
use serde_json::json;

use super::stages::rois::{longest_step, roi_params, rois, warn_of_stray_rois};
use super::stages::shapes::{basis, named_groups, named_members, reference_series, warn_of_empty_bundles, with_shapes};
use crate::cluster::with_short_steps;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output};
use crate::space::{Point, Region, to_vector};
use crate::tracts::cosine::{discrepancy, has_shape};
use crate::tracts::{Array, Tracts, length};

/// Lengths this close to a limit are at it: a sum of steps of 1 mm is not a whole number.
const LENGTH_ROUNDING_MM: f64 = 1e-3;

options! {
    struct SelectOptions {
        /// Keep these bundles: names, short names such as CST_L, or patterns with *.
        bundle: Vec<String> = Param::list("Bundles").alias("only").basic(),
        /// Keep streamlines of at least this length.
        min_length: Option<f64> = Param::number("Shortest streamline", None, 0.0..=1e4).unit("mm").basic(),
        /// Keep streamlines of at most this length.
        max_length: Option<f64> = Param::number("Longest streamline", None, 0.0..=1e4).unit("mm").basic(),
        /// Take the input's streamline of this number, counted from 0, as the reference tract.
        like_index: Option<usize> = Param::integer("Number of the reference tract", None, 0..=i32::MAX as i64),
        /// With a reference tract, keep streamlines whose root mean square distance from it is at most this.
        discrepancy: f64 = Param::number("Largest discrepancy", 10.0, 0.0..=1000.0).unit("mm").basic()
            .only_with(&["like", "like_index"]),
        /// Keep the other streamlines instead.
        invert: bool = Param::flag("Keep the others"),
    }
}

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Streamlines", DataKind::Tracts, "The streamlines to choose from."),
        Param::data(
            "like",
            "Reference tract",
            DataKind::Tracts,
            "A streamline to resemble; of several, their average.",
        )
        .basic(),
    ];
    Command::new(
        "select",
        "Select Streamlines",
        "Keep streamlines by region, box, length, bundle name or likeness to a tract. They must meet every condition.",
        [inputs, SelectOptions::params(), roi_params()].concat(),
        vec![Output::main("Selection", DataKind::Tracts, "The chosen streamlines, with their arrays and groups.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let options: SelectOptions = job.options();
    let lengths = options.min_length.unwrap_or(0.0)..=options.max_length.unwrap_or(f64::INFINITY);
    if lengths.is_empty() {
        return Err(Error::usage("min_length is above max_length", "Lower the one or raise the other"));
    }
    let (mut tracts, rois): (Tracts, _) = (job.input("input")?, rois(job, None)?);
    warn_of_stray_rois(job, &rois, &Whereabouts::of_tracts(&tracts));
    let reference = reference(job, &tracts, &options)?;
    warn_if_elsewhere(job, &tracts, &rois.exclude);

    let mut kept = with_shapes(job, &tracts, job.blame("input", named_members(&tracts, &options.bundle))?);
    warn_of_empty_bundles(job, &tracts, &options.bundle);
    let after_name = kept.len();
    let lengths = lengths.start() - LENGTH_ROUNDING_MM..=lengths.end() + LENGTH_ROUNDING_MM;
    kept = keep(job, &tracts, &kept, |line| lengths.contains(&length(line).into()))?;
    let after_length = kept.len();
    if let Some(step) = rois.include.iter().chain(&rois.exclude).map(longest_step).reduce(f32::min) {
        kept = keep(job, &tracts, &kept, |line| rois.admits(&with_short_steps(line, step).collect::<Vec<_>>()))?;
    }
    let after_regions = kept.len();
    if let Some(reference) = reference {
        let basis = basis(job);
        let measure = |index: usize| {
            let line = Some(tracts.line(index)).filter(|line| has_shape(line));
            job.context.check().map(|()| line.map_or(f32::NAN, |line| discrepancy(&basis.fit(line), &reference)))
        };
        let discrepancies: Vec<f32> = (0..tracts.len()).into_par_iter().map(measure).collect::<Result<_>>()?;
        kept.retain(|index| f64::from(discrepancies[*index as usize]) <= options.discrepancy);
        tracts.set_line_data(Array::new("discrepancy_mm", 1, discrepancies));
    }
    job.note(
        "left_after",
        json!({"name": after_name, "length": after_length, "regions": after_regions, "shape": kept.len()}),
    );
    if options.invert {
        kept = (0..tracts.len() as u32).filter(|index| kept.binary_search(index).is_err()).collect();
    } else if !options.bundle.is_empty() {
        tracts.groups = named_groups(&tracts, &options.bundle)?.into_iter().cloned().collect();
        // Its numbers are those of the groups before.
        tracts.line_data.retain(|array| array.name != "bundle");
    }
    if kept.is_empty() {
        job.context.warn("No streamline was selected.");
    }
    job.say(format!("Streamlines: {} of {}", kept.len(), tracts.len()));
    job.note("input_streamlines", tracts.len());
    job.note("streamlines", kept.len());
    job.put("output", Data::Tracts(tracts.subset(&kept)));
    Ok(())
}

/// A region to exclude that lies in another space would change nothing, and the result would not show it.
fn warn_if_elsewhere(job: &Job, tracts: &Tracts, regions: &[Region]) {
    let is_elsewhere = |region: &Region| match region {
        Region::Voxels { grid, .. } => {
            tracts.points().par_iter().all(|point| grid.nearest(to_vector(*point)).is_none())
        }
        Region::Box(_) => false,
    };
    if !tracts.is_empty() && regions.iter().any(is_elsewhere) {
        job.context.warn("No point lies within the image of a region to exclude. Check that both are in one space.");
    }
}

fn keep(job: &Job, tracts: &Tracts, members: &[u32], test: impl Fn(&[Point]) -> bool + Sync) -> Result<Vec<u32>> {
    let passes = |member: &u32| job.context.check().is_ok() && test(tracts.line(*member as usize));
    let kept = members.par_iter().copied().filter(passes).collect();
    job.context.check().map(|()| kept)
}

fn reference(job: &Job, tracts: &Tracts, options: &SelectOptions) -> Result<Option<Vec<Point>>> {
    match (job.count("like"), options.like_index) {
        (0, None) => Ok(None),
        (_, None) => reference_series(job, "like", &basis(job)).map(Some),
        (0, Some(index)) if index < tracts.len() && has_shape(tracts.line(index)) => {
            Ok(Some(basis(job).fit(tracts.line(index))))
        }
        (0, Some(index)) => {
            let cause = format!("of the {} streamlines, none with a shape has the number {index}", tracts.len());
            job.blame("input", Err(Error::usage(cause, "Count from 0")))
        }
        _ => Err(Error::usage("there are two reference tracts", "Give like or like_index")),
    }
}
