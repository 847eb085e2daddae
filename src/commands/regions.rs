//! `regions`: white matter divided into patches of like direction, in one volume or from an atlas.

use rayon::prelude::*;

use super::stages::fitting::given_mask;
use super::stages::peaks::{InverseOption, read_fibres, read_transform};
use crate::data::{Data, DataKind};
use crate::diffusion::fibres::FibreImage;
use crate::diffusion::watson::{RegionOptions, Regions};
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::{Content, Grid, Transform, Volume};
use crate::table::{Cell, Table};

const THRESHOLD_SHARE: f64 = 0.5;

options! {
    struct Extent {
        /// Regions cover the voxels whose fibres' fractions come to more than this; if not given,
        /// half of what is usual in the volume.
        threshold: Option<f64> = Param::number("Threshold", None, 0.0..=1.0).basic(),
    }
}

pub(super) fn command() -> Command {
    let atlas = "Fibres in which to make the regions, which are then carried to the input under the same numbers.";
    let inputs = vec![
        Param::input("Fibres", DataKind::Peaks, "Peaks, or a bedpostx folder."),
        Param::data("mask", "Mask", DataKind::Region, "The voxels of the input to label."),
        Param::data("atlas", "Atlas", DataKind::Peaks, atlas).basic(),
        Param::data("transform", "Transform", DataKind::Transform, "Takes points of the atlas onto the input.").basic(),
        Param::data("map", "Maps", DataKind::Scalar, "A map to average over each region, for the table.")
            .repeat(Repeat::Named),
    ];
    let table = "A row for each region: its size, its Gaussian and Watson parameters, and the mean of each map.";
    Command::new(
        "regions",
        "Divide White Matter into Regions",
        "Divide white matter into small regions whose fibres run alike.",
        [inputs, RegionOptions::params(), Extent::params(), InverseOption::params()].concat(),
        vec![
            Output::main("Regions", DataKind::Labels, "The number of each voxel's region, or 0."),
            Output::new("table", "Table of regions", DataKind::Table, Place::OnRequest, table),
        ],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    if job.count("transform") > job.count("atlas") {
        return Err(Error::usage("a transform is given, but no atlas for it to move", "Give --atlas too"));
    }
    let options: RegionOptions = job.options();
    let (image, maps) = (read_fibres(job, "input", 0)?, job.all::<Volume>("map")?);
    let (grid, onto_atlas) = (image.grid(), read_transform(job, 0)?.inverse());
    let atlas = (job.count("atlas") > 0).then(|| read_fibres(job, "atlas", 0)).transpose()?;
    let usual = || THRESHOLD_SHARE * atlas.as_ref().unwrap_or(&image).usual_fraction();
    let threshold = job.options::<Extent>().threshold.unwrap_or_else(usual);
    let mut inside = match &atlas {
        Some(atlas) => job.blame("atlas", covered(grid, atlas, threshold, &onto_atlas))?,
        None => image.voxels_above(threshold),
    };
    if let Some((_, masked)) = given_mask(job, grid)? {
        inside.iter_mut().zip(masked).for_each(|(inside, masked)| *inside &= masked);
    }
    let fitting = job.context.part(0.1, 0.9, "Finding regions");
    let regions = match &atlas {
        Some(atlas) => job.blame("atlas", Regions::fit(atlas, &atlas.voxels_above(threshold), &options, &fitting))?,
        None => job.blame("input", Regions::fit(&image, &inside, &options, &fitting))?,
    };
    let labels = regions.label(&image, &inside, &onto_atlas, options.smoothing, &job.context)?;
    let voxels = labels.iter().filter(|label| **label > 0).count();
    if voxels == 0 {
        return job.blame("input", Err(no_overlap()));
    }
    let whereabouts = Whereabouts::of_voxels(grid, |voxel| labels[voxel] > 0);
    maps.iter().for_each(|(name, map)| whereabouts.check_map("the regions", name, map, &job.context));
    job.note("regions", regions.patches.len());
    job.note("voxels", voxels);
    job.say(format!("Regions: {}, over {voxels} voxels", regions.patches.len()));
    job.put("table", Data::Table(table(&regions, grid, &labels, &maps)));
    let values: Vec<f32> = labels.into_iter().map(|label| label as f32).collect();
    job.put("output", Data::Volume(Volume::new(*grid, values, Content::Labels(Vec::new()))?));
    Ok(())
}

fn no_overlap() -> Error {
    Error::input(
        "the fibres of the atlas and the input do not overlap",
        "Give the transform from the atlas onto the input",
    )
}

/// The voxels of `grid` that lie in the atlas's white matter. A subject's own threshold would hide its damage.
fn covered(grid: &Grid, atlas: &FibreImage, threshold: f64, onto_atlas: &Transform) -> Result<Vec<bool>> {
    let white = atlas.voxels_above(threshold);
    let is_white =
        |voxel: usize| atlas.grid().nearest(onto_atlas.apply(grid.centre(voxel))).is_some_and(|at| white[at]);
    let inside: Vec<bool> = (0..grid.voxel_count()).into_par_iter().map(is_white).collect();
    if inside.contains(&true) { Ok(inside) } else { Err(no_overlap()) }
}

/// The parameters are in the space where the regions were made.
fn table(regions: &Regions, grid: &Grid, labels: &[u32], maps: &[(String, Volume)]) -> Table {
    const COLUMNS: &str = "region voxels volume_mm3 weight x_mm y_mm z_mm covariance_xx covariance_xy covariance_xz \
                           covariance_yy covariance_yz covariance_zz axis_x axis_y axis_z concentration";
    const UPPER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];
    let mut members = vec![Vec::new(); regions.patches.len() + 1];
    labels
        .iter()
        .enumerate()
        .filter(|(_, label)| **label > 0)
        .for_each(|(voxel, label)| members[*label as usize].push(voxel));
    let mean = |map: &Volume, voxels: &[usize]| {
        let values =
            voxels.iter().filter_map(|voxel| map.sample(0, grid.centre(*voxel))).filter(|value| value.is_finite());
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + f64::from(value), count + 1.0));
        sum / count
    };
    let rows = regions.patches.iter().zip(1..).map(|(patch, label): (_, usize)| {
        let voxels = &members[label];
        let mut numbers = vec![voxels.len() as f64 * grid.voxel_volume(), patch.weight];
        numbers.extend(&patch.mean);
        numbers.extend(UPPER_TRIANGLE.map(|at| patch.covariance[at]));
        numbers.extend(patch.axis.iter().chain([&patch.concentration]));
        numbers.extend(maps.iter().map(|(_, map)| mean(map, voxels)));
        [Cell::from(label), voxels.len().into()].into_iter().chain(numbers.into_iter().map(Cell::from)).collect()
    });
    let columns =
        COLUMNS.split_whitespace().map(String::from).chain(maps.iter().map(|(name, _)| format!("{name}_mean")));
    Table { columns: columns.collect(), rows: rows.collect() }
}
