//! Bundling the whole brain by the pairs of grey-matter regions that its streamlines join (Xu et al. 2013).

mod balance;
mod bundles;
mod em;
mod fibre;
mod matrices;
mod metrics;
mod nearest;
mod parcellation;
mod subject;
mod warp;

use rayon::prelude::*;

use self::bundles::Bundles;
pub(crate) use self::matrices::{Connections, line_means};
pub(crate) use self::metrics::{Consistency, Metrics};
pub(crate) use self::parcellation::Parcellation;
pub(crate) use self::subject::{Home, Subject};
use self::warp::Warps;
use crate::context::Context;
use crate::error::Result;
use crate::options::{Param, choice, options};
use crate::space::Transform;
use crate::table::Cell;

choice! {
    pub(crate) enum Method { Balanced = "balanced", Constrained = "constrained", Nearest = "nearest", Cluster = "cluster" }
}
choice! {
    pub(crate) enum GroupMethod { Joint = "joint", Separate = "separate", Aligned = "aligned", Pooled = "pooled" }
}

options! {
    pub(crate) struct ConnectOptions {
        /// How streamlines are assigned: constrained weighs both where they end and how they run, as published;
        /// balanced does so while each bundle keeps the size that the ends give it, which repeats better; nearest takes
        /// the regions nearest to their ends; cluster starts from those and then looks only at how they run.
        method: Method = Param::choice("Bundling method", Method::Balanced).basic(),
        /// For several subjects: joint fits common bundles and a spline for each subject together. The others are for
        /// comparison: separate bundles each alone, aligned fits the splines after that, and pooled takes all as one.
        group_method: GroupMethod = Param::choice("Method for a group", GroupMethod::Joint),
        /// How far an end is expected to lie from its region. Regions over three times as far are not considered.
        region_sigma: f64 = Param::number("Region sigma", 4.0, 0.1..=20.0).unit("mm"),
        /// How far a streamline is expected to run from the centre line of its bundle.
        bundle_sigma: f64 = Param::number("Bundle sigma", 4.0, 0.1..=100.0).unit("mm"),
        /// The fit ends sooner once under one streamline in 2000 changes its bundle.
        iterations: usize = Param::integer("Most iterations", 100, 1..=10_000),
    }
}

impl ConnectOptions {
    pub fn reach(&self) -> f32 {
        3.0 * self.region_sigma as f32
    }
}

pub(crate) struct Connectome {
    /// The two regions of each bundle, the earlier one first.
    pub pairs: Vec<[usize; 2]>,
    /// For each subject, the bundle of each streamline.
    pub homes: Vec<Vec<Option<Home>>>,
    /// For each subject, the way on from the labels' space into the group's, if splines were fitted.
    pub splines: Option<Vec<Transform>>,
    pub iterations: usize,
    pub converged: bool,
    pub metrics: Metrics,
}

pub(crate) fn connect(
    mut subjects: Vec<Subject>,
    parcellation: &Parcellation,
    options: &ConnectOptions,
    context: &Context,
) -> Result<Connectome> {
    context.allow_for(parcellation.len().pow(2) * size_of::<Cell>())?;
    let bundles = Bundles::of(parcellation.len(), subjects.iter().flat_map(Subject::nearest_pairs));
    subjects.par_iter_mut().for_each(|subject| subject.start(&bundles));
    let group_method = if subjects.len() > 1 { options.group_method } else { GroupMethod::Pooled };
    let fit = em::Fit { bundles: &bundles, parcellation, options };
    let bends = matches!(group_method, GroupMethod::Joint | GroupMethod::Aligned);
    let mut warps = bends.then(|| Warps::new(&subjects)).transpose()?;
    let outcomes = match group_method {
        GroupMethod::Joint | GroupMethod::Pooled => vec![fit.run(&mut subjects, warps.as_mut(), context)?],
        GroupMethod::Separate | GroupMethod::Aligned => {
            let alone =
                subjects.par_chunks_mut(1).map(|subject| fit.run(subject, None, &context.part(0.0, 0.5, "Bundling")));
            alone.collect::<Result<_>>()?
        }
    };
    if let (GroupMethod::Aligned, Some(warps)) = (group_method, &mut warps) {
        (0..Warps::STEPS).try_for_each(|step| warps.step(step, &mut subjects, bundles.len(), context))?;
    }
    let metrics = Metrics::of(&subjects, &bundles, parcellation, warps.as_ref());
    Ok(Connectome {
        pairs: bundles.pairs,
        homes: subjects.into_iter().map(|subject| subject.homes).collect(),
        splines: warps.map(|warps| warps.splines),
        iterations: outcomes.iter().map(|outcome| outcome.iterations).max().unwrap_or(0),
        converged: outcomes.iter().all(|outcome| outcome.converged),
        metrics,
    })
}
