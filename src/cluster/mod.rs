//! Streamlines without a template: merge trees, Gaussian-process maps and anatomical queries.

mod density;
mod overlap;
mod process;
mod query;
mod shapes;
mod steps;
mod tree;

pub(crate) use density::density;
pub(crate) use process::{Field, Prior, Tensors, grid_around, inner_products};
pub(crate) use query::{Parcellation, Queries, QueryOptions};
pub(crate) use steps::with_short_steps;
pub(crate) use tree::{Cut, Tree};

use crate::context::Context;
use crate::error::Result;
use crate::options::{Param, choice, options};
use crate::tracts::Tracts;
use overlap::{Overlaps, Product};
use shapes::Shapes;

choice! { pub(crate) enum Method { Gp = "gp", Cosine = "cosine" } }

options! {
    pub(crate) struct TreeOptions {
        /// How streamlines are compared: gp by how much they overlap, which also suits pieces of a tract; cosine by
        /// the discrepancy of their cosine series, which is faster and compares them from end to end.
        method: Method = Param::choice("Clustering method", Method::Gp).basic(),
        /// For gp, the distance at which a streamline's blur ends. Half of it is gone at a third of this.
        radius: f64 = Param::number("Blur radius", 24.0, 2.0..=100.0).unit("mm").only_for("method", &["gp"]),
        /// For gp, the inner product: plain as Wassermann et al. (2010) merge by; normalised, so that length does not
        /// count; or oriented, which is normalised and also discounts overlap where streamlines cross.
        product: Product = Param::choice("Inner product", Product::Oriented).only_for("method", &["gp"]),
        /// For cosine, the degree of the series that are compared.
        shape_degree: usize = Param::integer("Degree for comparing", 5, 0..=19),
        /// The tree is exact up to this many streamlines; of more, close neighbours are merged first. Memory grows
        /// with its square. If not given, 5000 for gp and 2000 for cosine.
        exact_limit: Option<usize> = Param::integer("Limit of the exact tree", None, 200..=20_000),
    }
}

/// Streamlines up to which the tree is exact, unless the user says otherwise.
const EXACT_FOR_GP: usize = 5000;
const EXACT_FOR_COSINE: usize = 2000;

impl TreeOptions {
    pub fn takes_tensors(&self) -> bool {
        self.method == Method::Gp
    }

    /// Whether the overlaps alone make the tree.
    pub fn is_exact_gp(&self, tracts: &Tracts) -> bool {
        self.method == Method::Gp && tracts.len() <= self.exact_limit.unwrap_or(EXACT_FOR_GP)
    }
}

/// The average-linkage tree of all streamlines that have a shape.
pub(crate) fn build_tree(tracts: &Tracts, tensors: &Tensors, options: &TreeOptions, context: &Context) -> Result<Tree> {
    let shapes = Shapes::of(tracts, options.shape_degree, &context.part(0.0, 0.05, "Fitting series"))?;
    let merging = context.part(0.2, 1.0, "Merging");
    let merges = match options.method {
        Method::Cosine => tree::merge(&shapes, &shapes, options.exact_limit.unwrap_or(EXACT_FOR_COSINE), &merging)?,
        Method::Gp => {
            let prior = Prior::for_clustering(options.radius, tensors);
            let overlaps = Overlaps::of(tracts, &prior, options.product, &context.part(0.05, 0.2, "Blurring"))?;
            tree::merge(&overlaps, &shapes, options.exact_limit.unwrap_or(EXACT_FOR_GP), &merging)?
        }
    };
    Ok(Tree::new(tracts, options.method, merges, shapes.usable()))
}
