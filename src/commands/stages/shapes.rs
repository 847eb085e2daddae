//! The inputs and results that several of these commands have.

use rayon::prelude::*;

use crate::catalog;
use crate::cluster::{Tensors, Tree, TreeOptions, build_tree};
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::io::WriteOptions;
use crate::measure::Whereabouts;
use crate::options::{Options, Param, options};
use crate::pipeline::{Job, Output, Place};
use crate::space::Point;
use crate::tracts::cosine::{Basis, average, has_shape};
use crate::tracts::{Array, Group, Tracts};

options! {
    struct DiffusionOptions {
        /// Take the diffusion term from the tensors that the streamlines carry at their points.
        point_tensors: bool = Param::flag("Use tensors at points"),
        /// With tensors, how far diffusion spreads doubt along a streamline.
        diffusion_length: f64 = Param::number("Diffusion length", 10.0, 0.5..=100.0).unit("mm")
            .only_with(&["tensor", "point_tensors"]),
    }
}

pub fn tensor_params() -> Vec<Param> {
    let help = "Tensors for the diffusion term of the Gaussian processes. Without any, the term is left out.";
    [vec![Param::data("tensor", "Tensors", DataKind::Tensor, help)], DiffusionOptions::params()].concat()
}

/// For `tracts`, which are the input at `index`.
pub fn tensors(job: &Job, tracts: &Tracts, index: usize) -> Result<Tensors> {
    let DiffusionOptions { point_tensors, diffusion_length } = job.options();
    match (job.optional("tensor")?, point_tensors) {
        (Some(volume), false) => {
            Whereabouts::of_tracts(tracts).check_map("the streamlines", "tensor", &volume, &job.context);
            job.blame("tensor", Tensors::of_volume(volume, tracts, diffusion_length))
        }
        (None, true) => job.blame_nth("input", index, Tensors::of_points(tracts, diffusion_length)),
        (None, false) => Ok(Tensors::None),
        (Some(_), true) => Err(Error::usage("tensors are asked for from a volume and from points", "Choose one")),
    }
}

pub fn saved_tree_param() -> Param {
    Param::data("from_tree", "Saved tree", DataKind::Text, "The tree that cluster saved for these streamlines.")
}

pub fn saved_tree(job: &Job, tracts: &Tracts) -> Result<Option<Tree>> {
    let text: Option<String> = job.optional("from_tree")?;
    job.blame("from_tree", text.map(|text| Tree::from_text(&text, tracts)).transpose())
}

/// What [`tree`] reads.
pub fn tree_params() -> Vec<Param> {
    [TreeOptions::params(), vec![saved_tree_param()], tensor_params()].concat()
}

/// What [`tree`] and [`put_groups`] give beside the main output.
pub fn tree_outputs() -> Vec<Output> {
    vec![
        Output::new("tree", "Tree", DataKind::Text, Place::OnRequest, "The whole merge tree as JSON, to use again."),
        Output::new(
            "bundles",
            "One model for each bundle",
            DataKind::Bundles,
            Place::OnRequest,
            "A folder with a file for each bundle.",
        ),
    ]
}

/// The saved tree if there is one, and otherwise a new one.
pub fn tree(job: &mut Job, tracts: &Tracts) -> Result<Tree> {
    let tree = match saved_tree(job, tracts)? {
        Some(tree) => tree,
        None => {
            let context = job.context.part(0.1, 0.9, "Clustering");
            let options: TreeOptions = job.options();
            if options.is_exact_gp(tracts) {
                job.ignores("shape_degree", "gp compares series only beyond --exact-limit");
            }
            let tensors = if options.takes_tensors() { tensors(job, tracts, 0)? } else { Tensors::None };
            build_tree(tracts, &tensors, &options, &context)?
        }
    };
    if job.wants("tree") {
        job.put("tree", Data::Text(tree.to_text()));
    }
    warn_of_shapeless(job, tracts.len() - tree.leaf_count());
    Ok(tree)
}

/// Hands over `tracts` with these groups in place of their own.
pub fn put_groups(job: &mut Job, mut tracts: Tracts, groups: Vec<Group>) {
    let mut numbers = vec![0; tracts.len()];
    for (index, group) in groups.iter().enumerate().rev() {
        group.members.iter().for_each(|member| numbers[*member as usize] = index as i32 + 1);
    }
    // That array tells how sure the earlier groups were.
    tracts.line_data.retain(|array| array.name != "membership");
    tracts.set_line_data(Array::new("bundle", 1, numbers));
    tracts.groups = groups;
    if job.wants("bundles") {
        job.put("bundles", super::naming::bundle_files(&tracts));
    }
    job.put("output", Data::Tracts(tracts));
}

pub fn warn_of_shapeless(job: &Job, count: usize) {
    if count > 0 {
        job.context.warn(format!("{count} streamlines were left out: they have no points, or one that is not finite."));
    }
}

/// Those of `members` that can be computed with.
pub fn with_shapes(job: &Job, tracts: &Tracts, members: Vec<u32>) -> Vec<u32> {
    let kept: Vec<u32> =
        members.par_iter().copied().filter(|member| has_shape(tracts.line(*member as usize))).collect();
    warn_of_shapeless(job, members.len() - kept.len());
    kept
}

/// The groups that `names` asks for; all of them if it is empty.
pub fn named_groups<'a>(tracts: &'a Tracts, names: &[String]) -> Result<Vec<&'a Group>> {
    let known: Vec<&String> = tracts.groups.iter().map(|group| &group.name).collect();
    Ok(catalog::resolve(names, &known)?.into_iter().map(|index| &tracts.groups[index]).collect())
}

/// The streamlines of the bundles `names`, in rising order; all streamlines if it is empty.
pub fn named_members(tracts: &Tracts, names: &[String]) -> Result<Vec<u32>> {
    let mut wanted = vec![names.is_empty(); tracts.len()];
    named_groups(tracts, names)?.iter().flat_map(|group| &group.members).for_each(|at| wanted[*at as usize] = true);
    Ok((0..tracts.len() as u32).filter(|index| wanted[*index as usize]).collect())
}

/// A bundle that is asked for and has no streamlines would otherwise go unnoticed among the others.
pub fn warn_of_empty_bundles(job: &Job, tracts: &Tracts, names: &[String]) {
    let asked = named_groups(tracts, names).into_iter().flatten().filter(|_| !names.is_empty());
    let empty: Vec<_> = asked.filter(|group| group.members.is_empty()).map(|group| group.name.as_str()).collect();
    if !empty.is_empty() {
        job.context.warn(format!("These bundles were asked for and have no streamlines: {}.", empty.join(", ")));
    }
}

pub fn basis(job: &Job) -> Basis {
    job.context.heed("degree");
    Basis::new(job.options::<WriteOptions>().degree)
}

/// The series of each of `members`, which have shapes.
pub fn fit_each(job: &Job, tracts: &Tracts, members: &[u32], basis: &Basis) -> Result<Vec<Vec<Point>>> {
    let fit = |member: &u32| job.context.check().map(|()| basis.fit(tracts.line(*member as usize)));
    members.par_iter().map(fit).collect()
}

/// The series of the input `name`: its one streamline, or the average of several.
pub fn reference_series(job: &Job, name: &str, basis: &Basis) -> Result<Vec<Point>> {
    let tracts: Tracts = job.input(name)?;
    let series = fit_each(job, &tracts, &with_shapes(job, &tracts, named_members(&tracts, &[])?), basis)?;
    let none = || Error::input("there is no streamline to compare with", "Give one, or a bundle to average");
    job.blame(name, average(series.iter().map(Vec::as_slice)).ok_or_else(none))
}
