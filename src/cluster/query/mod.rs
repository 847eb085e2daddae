//! Finds the node of a tree that best fits a tract's anatomy (Wassermann et al. 2010, equation 7).

mod choice;
mod parcellation;
mod parse;
mod probability;

use choice::{Answer, answer};
pub(crate) use parcellation::Parcellation;
use parcellation::{Test, Visits};
use rayon::prelude::*;

use super::Tree;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::{Param, choice, options};
use crate::tracts::Tracts;

choice! { pub(crate) enum Score { Joint = "joint", Separate = "separate", Probability = "probability" } }

options! {
    pub(crate) struct QueryOptions {
        /// How a node is judged: joint asks its streamlines to meet all conditions at once; separate multiplies the
        /// shares that meet each one, and suits tracts that were tracked in pieces; probability is equation 7 of
        /// Wassermann et al. (2010), which multiplies the tract probability in each region and takes a single node.
        score: Score = Param::choice("Score of a node", Score::Joint),
        /// The most nodes that make up a tract. A fan can lie in several; each must raise the score clearly.
        nodes: usize = Param::integer("Most nodes", 4, 1..=100).not_for("score", &["probability"]),
        /// A tract whose best node scores less than this is not found. If not given, 0.4 for joint, 0.1 for separate
        /// and 0.05 for probability.
        min_score: Option<f64> = Param::number("Least score", None, 0.0..=1.0),
        /// A streamline that misses a region by no more than this counts half.
        reach: f64 = Param::number("Reach", 4.0, 0.0..=20.0).unit("mm"),
    }
}

/// What a condition asks of a streamline and some regions.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Verb {
    Through,
    Ends,
    Avoid,
    /// Some of it lies beyond all of the regions, on this side along this axis of RAS.
    Beyond {
        axis: usize,
        sign: f32,
    },
}

#[derive(Debug, Clone, PartialEq)]
struct Condition {
    verb: Verb,
    /// Any of them will do.
    regions: Vec<String>,
    /// Where it stands in its file.
    line: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
struct Query {
    name: String,
    conditions: Vec<Condition>,
}

/// The tracts of a query file.
pub(crate) struct Queries(Vec<Query>);

/// Queries whose regions were found in a parcellation.
pub(crate) struct Search<'a> {
    parcellation: &'a Parcellation,
    tests: Vec<Vec<Test>>,
}

impl Queries {
    /// The paper's tracts, for the AAL parcellation.
    pub const BUILT_IN: &str = include_str!("aal.txt");

    /// The paper's kind of query: one tract that passes through every region.
    pub fn through(regions: Vec<String>) -> Self {
        let condition = |region| Condition { verb: Verb::Through, regions: vec![region], line: None };
        Self(vec![Query { name: "tract".into(), conditions: regions.into_iter().map(condition).collect() }])
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.iter().map(|query| query.name.as_str()).collect()
    }

    pub fn only(&self, indices: &[usize]) -> Self {
        Self(indices.iter().map(|index| self.0[*index].clone()).collect())
    }

    pub fn among<'a>(&self, parcellation: &'a Parcellation) -> Result<Search<'a>> {
        let tests = |query: &Query| query.conditions.iter().map(|condition| parcellation.test(condition)).collect();
        Ok(Search { parcellation, tests: self.0.iter().map(tests).collect::<Result<_>>()? })
    }
}

impl Search<'_> {
    /// An answer for each query. `tree` is that of `tracts`, which lie in the space of the parcellation.
    pub fn run(&self, tracts: &Tracts, tree: &Tree, options: &QueryOptions, context: &Context) -> Result<Vec<Answer>> {
        let visit =
            |index: usize| context.check().map(|()| self.parcellation.visits(tracts.line(index), options.reach));
        let visits: Vec<Visits> = (0..tracts.len()).into_par_iter().map(visit).collect::<Result<_>>()?;
        if !tracts.points().is_empty() && visits.iter().all(Visits::is_empty) {
            let cause = "no streamline comes near any region";
            return Err(Error::input(cause, "Check that both are in one space, or give the transform between them"));
        }
        let mut probabilities = Vec::new();
        if options.score == Score::Probability {
            probabilities = probability::score_nodes(tracts, tree, self.parcellation, &self.tests, context)?;
        }
        for region in self.tests.iter().flatten().flat_map(|test| &test.empty_regions) {
            context.warn(format!("The region \"{region}\" has no voxels, so no streamline can meet it."));
        }
        let counter = context.counter(self.tests.len());
        let one = |(query, tests): (usize, &Vec<Test>)| {
            let of_nodes = probabilities.iter().map(|scores| scores.get(query).copied().unwrap_or(0.0));
            counter.add(1).and_then(|()| answer(tests, &visits, of_nodes, tree, options))
        };
        self.tests.par_iter().enumerate().map(one).collect()
    }
}
