//! The regions and boxes that streamlines must touch or avoid.

use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::Job;
use crate::space::{Markups, Region, Volume};
use crate::track::Rois;

options! {
    struct RoiOptions {
        /// The labels of the regions to include, by name or number. A streamline must touch each.
        include_labels: Vec<String> = Param::list("Labels to include"),
        /// The labels of the regions to exclude, by name or number; all if not given.
        exclude_labels: Vec<String> = Param::list("Labels to exclude"),
    }
}

pub fn roi_params() -> Vec<Param> {
    let many = |name, title, kind, help| Param::data(name, title, kind, help).repeat(Repeat::Many);
    let inputs = vec![
        many("include", "Region to include", DataKind::Region, "A region that every streamline must touch."),
        many("exclude", "Region to exclude", DataKind::Region, "A region that no streamline may touch."),
        many("include_box", "Box to include", DataKind::Boxes, "Boxes that every streamline must touch."),
        many("exclude_box", "Box to exclude", DataKind::Boxes, "Boxes that no streamline may touch."),
    ];
    [inputs, RoiOptions::params()].concat()
}

/// Only a region to exclude may be empty.
pub fn region(job: &Job, name: &str, index: usize, volume: &Volume, labels: &[String]) -> Result<Region> {
    let region = Region::from_labels(volume, labels).and_then(|region| match &region {
        Region::Voxels { inside, .. } if !inside.contains(&true) && !name.starts_with("exclude") => {
            Err(Error::input(format!("the region given as {name} is empty"), "Check the volume and its labels"))
        }
        _ => Ok(region),
    });
    let region = job.blame_nth(name, index, region)?;
    let is_empty = |region: &Region| matches!(region, Region::Voxels { inside, .. } if !inside.contains(&true));
    let is_absent = |label: &&[String]| Region::from_labels(volume, label).is_ok_and(|one| is_empty(&one));
    for label in labels.chunks(1).filter(is_absent) {
        job.context.warn(format!("The region \"{}\", given as {name}, has no voxels and so no effect.", label[0]));
    }
    if labels.is_empty() && is_empty(&region) {
        job.context.warn(format!("A region given as {name} is empty, and so has no effect."));
    }
    Ok(region)
}

pub fn rois(job: &Job, mask: Option<Region>) -> Result<Rois> {
    let RoiOptions { include_labels, exclude_labels } = job.options();
    let mut rois = Rois { mask, ..Rois::default() };
    for (name, boxes, labels, regions) in [
        ("include", "include_box", include_labels, &mut rois.include),
        ("exclude", "exclude_box", exclude_labels, &mut rois.exclude),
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
                return job.blame_nth(boxes, index, Err(error));
            }
            regions.extend(markups.boxes.into_iter().map(Region::Box));
        }
    }
    Ok(rois)
}

/// A region that lies elsewhere excludes nothing, or the wrong streamlines.
pub fn warn_of_stray_rois(job: &Job, rois: &Rois, subject: &Whereabouts) {
    rois.mask.iter().for_each(|mask| subject.check_part_of_brain("The mask", mask, &job.context));
    rois.include.iter().for_each(|region| subject.check_region("A region to include", region, &job.context));
    rois.exclude.iter().for_each(|region| subject.check_region("A region to exclude", region, &job.context));
}

/// Short enough not to jump over the region.
pub fn longest_step(region: &Region) -> f32 {
    const SHORTEST_MM: f64 = 0.05;
    let thinnest = match region {
        Region::Voxels { grid, .. } => grid.spacing().into_iter().fold(f64::INFINITY, f64::min),
        Region::Box(oriented) => oriented.radius.min().min(1.0),
    };
    (thinnest / 2.0).max(SHORTEST_MM) as f32
}
