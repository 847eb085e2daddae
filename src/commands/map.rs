//! `map`: where a bundle runs, in one subject or in several, and how alike the subjects' bundles are.

use super::stages::shapes::{
    named_members, saved_tree, saved_tree_param, tensor_params, tensors, warn_of_empty_bundles, with_shapes,
};
use crate::cluster::{Field, Prior, Tensors, density, grid_around, inner_products};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::memory;
use crate::options::{Choice, Options, Param, Repeat, choice, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::{Content, Grid, Point, Volume, to_vector};
use crate::table::{Cell, Table};
use crate::tracts::Tracts;

choice! { enum Quantity { Probability = "probability", Mean = "mean", Density = "density" } }

options! {
    struct MapOptions {
        /// What a voxel holds: the tract probability, from 0 to 1; the mean of the blurred streamlines; or the
        /// density, which is how many streamlines enter it.
        quantity: Quantity = Param::choice("Quantity", Quantity::Probability).basic(),
        /// The bundles to map together, by name or pattern; all streamlines if not given.
        bundle: Vec<String> = Param::list("Bundles").alias("only").basic(),
        /// The node of a saved tree to map.
        node: Option<usize> = Param::integer("Node", None, 0..=i32::MAX as i64),
        /// The distance at which a streamline's blur ends. Half of it is gone at a third of this.
        radius: f64 = Param::number("Blur radius", 10.0, 1.0..=50.0).unit("mm"),
        /// A smaller one draws the probability in towards the bundle's core.
        bandwidth: f64 = Param::number("Bandwidth", 1.0, 0.01..=100.0).only_for("quantity", &["probability"]),
        /// The size of the voxels, if there is no reference image.
        voxel_size: f64 = Param::number("Voxel size", 1.0, 0.1..=20.0).unit("mm").only_without(&["reference"]),
    }
}

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Bundles", DataKind::Tracts, "A bundle; or one from each subject, all in one space, to average.")
            .repeat(Repeat::Many),
        Param::data("reference", "Reference image", DataKind::Scalar, "The map takes its grid; without it, a box.")
            .basic(),
        saved_tree_param(),
    ];
    let help = "The inner product and similarity of each pair of inputs, and of each with their average.";
    Command::new(
        "map",
        "Map a Bundle",
        "Make the probability or density map of a bundle, or of a population. It also compares subjects' bundles.",
        [inputs, MapOptions::params(), tensor_params()].concat(),
        vec![
            Output::main("Map", DataKind::Scalar, "The map, in which every input weighs the same."),
            Output::new("similarities", "Similarities", DataKind::Table, Place::OnRequest, help),
        ],
        run,
    )
}

/// What one input gives to the map.
struct Bundle {
    name: String,
    tracts: Tracts,
    tensors: Tensors,
}

fn run(job: &mut Job) -> Result<()> {
    let options: MapOptions = job.options();
    let tree_is_sole = job.count("input") == 1 && options.bundle.is_empty();
    if options.node.is_some() != (job.count("from_tree") > 0) || (options.node.is_some() && !tree_is_sole) {
        return Err(Error::usage("a node goes with a saved tree and one input", "Give all three, and no bundle name"));
    }
    if options.quantity == Quantity::Density && !job.wants("similarities") {
        for name in ["radius", "tensor", "point_tensors", "diffusion_length"] {
            job.ignores(name, "a density is not blurred");
        }
    }
    let bundles = (0..job.count("input")).map(|index| read(job, index, &options)).collect::<Result<Vec<_>>>()?;
    job.note("streamlines", bundles.iter().map(|bundle| bundle.tracts.len()).collect::<Vec<_>>());
    for bundle in bundles.iter().filter(|bundle| bundle.tracts.is_empty()) {
        job.context.warn(format!("{} has no streamlines to map, and does not count in an average.", bundle.name));
    }
    if job.wants("output") {
        let grid = grid(job, &bundles, &options)?;
        let values = average_map(&bundles, &grid, &options, &job.context.part(0.1, 0.8, "Mapping"))?;
        let [width, height, depth] = grid.size();
        job.say(format!("Mapped the {} on {width} x {height} x {depth} voxels", options.quantity.name()));
        job.note("size", grid.size().to_vec());
        job.put("output", Data::Volume(Volume::new(grid, values, Content::Plain)?));
    }
    if job.wants("similarities") {
        let table = compare(&bundles, options.radius, &job.context.part(0.8, 1.0, "Comparing"));
        job.put("similarities", Data::Table(job.blame("input", table)?));
    }
    Ok(())
}

fn read(job: &Job, index: usize, options: &MapOptions) -> Result<Bundle> {
    let all: Tracts = job.nth("input", index)?;
    let members = match saved_tree(job, &all)?.zip(options.node) {
        Some((tree, node)) => job.blame("from_tree", tree.members(node as u32))?,
        None => {
            warn_of_empty_bundles(job, &all, &options.bundle);
            job.blame_nth("input", index, named_members(&all, &options.bundle))?
        }
    };
    let members = with_shapes(job, &all, members);
    let tracts = if members.len() == all.len() { all } else { all.gather(&members) };
    // Subjects' files often differ by their folder alone.
    let name = job.label("input", index);
    let is_shared = (0..job.count("input")).any(|other| other != index && job.label("input", other) == name);
    let name = job.path("input", index).filter(|_| is_shared).map_or(name, |path| path.display().to_string());
    Ok(Bundle { name, tensors: tensors(job, &tracts, index)?, tracts })
}

fn points(bundles: &[Bundle]) -> impl Iterator<Item = Point> {
    bundles.iter().flat_map(|bundle| bundle.tracts.points()).copied()
}

fn grid(job: &Job, bundles: &[Bundle], options: &MapOptions) -> Result<Grid> {
    let Some(reference) = job.optional::<Volume>("reference")? else {
        let margin = if options.quantity == Quantity::Density { options.voxel_size } else { options.radius };
        return job.blame("input", grid_around(points(bundles), margin, options.voxel_size));
    };
    let outside = points(bundles).filter(|point| reference.grid().nearest(to_vector(*point)).is_none()).count();
    if outside > 0 {
        let total = points(bundles).count();
        job.context.warn(format!("{outside} of the {total} points lie outside the reference image."));
    }
    Ok(*reference.grid())
}

fn average_map(bundles: &[Bundle], grid: &Grid, options: &MapOptions, context: &Context) -> Result<Vec<f32>> {
    let found: Vec<&Bundle> = bundles.iter().filter(|bundle| !bundle.tracts.is_empty()).collect();
    let (mut sums, count) = (memory::zeros::<f32>(grid.voxel_count())?, found.len() as f64);
    for (index, Bundle { tracts, tensors, .. }) in found.into_iter().enumerate() {
        let context = context.part(index as f64 / count, (index + 1) as f64 / count, "Mapping");
        let prior = Prior::for_maps(options.radius, tensors);
        let values = match options.quantity {
            Quantity::Probability => Field::Certainty.render(tracts, &prior, grid, &context),
            Quantity::Mean => Field::Mean.render(tracts, &prior, grid, &context),
            Quantity::Density => density(tracts, grid, &context),
        };
        sums.iter_mut().zip(values?).for_each(|(sum, value)| *sum += value / count as f32);
    }
    if options.quantity == Quantity::Probability {
        Field::to_probability(&mut sums, options.bandwidth);
    }
    Ok(sums)
}

fn compare(bundles: &[Bundle], radius: f64, context: &Context) -> Result<Table> {
    let processes: Vec<_> = bundles.iter().map(|bundle| (&bundle.tracts, &bundle.tensors)).collect();
    let products = inner_products(&processes, radius, context)?;
    let name = |index: usize| bundles.get(index).map_or("(average)", |bundle| &bundle.name);
    let row = |(first, second): (usize, usize)| -> Vec<Cell> {
        let product = products[(first, second)];
        let similarity = product / (products[(first, first)] * products[(second, second)]).sqrt();
        vec![name(first).into(), name(second).into(), product.into(), similarity.into()]
    };
    let pairs = (0..bundles.len()).flat_map(|first| (first..=bundles.len()).map(move |second| (first, second)));
    let columns = ["first", "second", "inner_product_mm3", "similarity"].map(String::from).into();
    Ok(Table { columns, rows: pairs.map(row).collect() })
}
