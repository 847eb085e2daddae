//! Scores every node of a tree against one query, and chooses the best.

use super::parcellation::{Test, Visits};
use super::{QueryOptions, Score};
use crate::cluster::Tree;
use crate::error::Result;

/// What a further node must add to the score.
const LEAST_GAIN: f64 = 0.03;

#[derive(Default)]
pub(crate) struct Answer {
    /// The best first; none if the tract was not found.
    pub nodes: Vec<u32>,
    /// In rising order.
    pub members: Vec<u32>,
    /// From 0 to 1.
    pub score: f64,
    /// How many streamlines meet every condition, among the members or not.
    pub matching: usize,
}

/// A value for each streamline, and its total over those that are taken.
struct Tally {
    /// Zero for a streamline that is taken.
    left: Vec<f64>,
    taken: f64,
}

impl Tally {
    fn new(left: Vec<f64>) -> Self {
        Self { left, taken: 0.0 }
    }

    /// For each node, the total if it were taken too.
    fn with_each_node(&self, tree: &Tree) -> Vec<f64> {
        let mut sums = self.left.clone();
        tree.branches().for_each(|[first, second]| sums.push(sums[first] + sums[second]));
        sums.into_iter().map(|sum| sum + self.taken).collect()
    }

    fn take(&mut self, members: &[u32]) {
        members.iter().for_each(|member| self.taken += std::mem::take(&mut self.left[*member as usize]));
    }
}

/// The score of some streamlines is the share of them that meets the query, times the root of their number over
/// that of all which meet it. So neither the root of the tree nor a single streamline wins by its size.
pub(super) fn answer(tests: &[Test], visits: &[Visits], tree: &Tree, options: &QueryOptions) -> Result<Answer> {
    // A streamline that enters a region to avoid is as if it were not in the tree.
    let meets = |is_asked: &dyn Fn(usize) -> bool| {
        let asked = tests.iter().enumerate().filter(|(at, test)| is_asked(*at) || test.forbids());
        let met = |visits| asked.clone().map(|(_, test)| f64::from(test.met_by(visits))).product();
        Tally::new(visits.iter().map(met).collect())
    };
    let joint = meets(&|_| true);
    let mut answer = Answer { matching: joint.left.iter().filter(|met| **met == 1.0).count(), ..Answer::default() };
    let mut factors = match options.score {
        Score::Joint => vec![joint],
        Score::Separate => {
            (0..tests.len()).filter(|at| !tests[*at].forbids()).map(|at| meets(&|other| other == at)).collect()
        }
    };
    let wanted = factors.iter().map(|factor| factor.left.iter().sum()).fold(f64::INFINITY, f64::min).max(1.0);
    let mut count = meets(&|_| false);
    while answer.nodes.len() < options.nodes {
        let sizes = count.with_each_node(tree);
        let mut scores: Vec<f64> = sizes.iter().map(|size| (size / wanted).sqrt()).collect();
        for sums in factors.iter().map(|factor| factor.with_each_node(tree)) {
            scores.iter_mut().zip(sums).zip(&sizes).for_each(|((score, sum), size)| *score *= sum / size.max(1.0));
        }
        // Of equal nodes the lowest, which holds nothing that is taken.
        let Some((node, score)) = (0..).zip(scores).min_by(|a, b| b.1.total_cmp(&a.1)) else { break };
        if answer.nodes.is_empty() && (score == 0.0 || score < options.min_score) {
            return Ok(Answer { score, ..answer });
        } else if !answer.nodes.is_empty() && score < answer.score + LEAST_GAIN {
            break;
        }
        let mut members = tree.members(node)?;
        members.retain(|member| count.left[*member as usize] > 0.0);
        factors.iter_mut().chain([&mut count]).for_each(|tally| tally.take(&members));
        answer.members.extend(members);
        answer.nodes.push(node);
        answer.score = score;
    }
    answer.members.sort_unstable();
    Ok(answer)
}
