//! Scores every node of a tree against one query, and chooses the best.

use super::parcellation::{Test, Visits};
use super::{QueryOptions, Score};
use crate::cluster::Tree;
use crate::error::Result;

/// Under this, a node is mostly other streamlines that happen to run beside a few that fit.
const LEAST_JOINT: f64 = 0.4;
/// Lower, since each region alone is met by many other tracts.
const LEAST_SEPARATE: f64 = 0.1;
/// The best single node may be large and mixed where a few pure ones do better, so both kinds of start are tried.
const FUSSINESS: [i32; 3] = [0, 1, 3];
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
#[derive(Clone)]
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
    let matching = joint.left.iter().filter(|met| **met == 1.0).count();
    let (factors, usual_least) = match options.score {
        Score::Joint => (vec![joint], LEAST_JOINT),
        Score::Separate => {
            let asked = (0..tests.len()).filter(|at| !tests[*at].forbids());
            (asked.map(|at| meets(&|other| other == at)).collect(), LEAST_SEPARATE)
        }
    };
    let (count, mut best) = (meets(&|_| false), Answer::default());
    for fussiness in FUSSINESS {
        let answer = gather(factors.clone(), count.clone(), tree, options.nodes, fussiness)?;
        if best.nodes.is_empty() || answer.score > best.score + LEAST_GAIN {
            best = answer;
        }
    }
    let is_found = best.score >= options.min_score.unwrap_or(usual_least);
    Ok(Answer { matching, score: best.score, ..if is_found { best } else { Answer::default() } })
}

/// Takes the best node again and again, judging each by its score times its share to the power of `fussiness`.
fn gather(mut factors: Vec<Tally>, mut count: Tally, tree: &Tree, most: usize, fussiness: i32) -> Result<Answer> {
    let wanted = factors.iter().map(|factor| factor.left.iter().sum()).fold(f64::INFINITY, f64::min).max(1.0);
    let mut answer = Answer::default();
    while answer.nodes.len() < most {
        let sizes = count.with_each_node(tree);
        let mut shares = vec![1.0; sizes.len()];
        for sums in factors.iter().map(|factor| factor.with_each_node(tree)) {
            shares.iter_mut().zip(sums).zip(&sizes).for_each(|((share, sum), size)| *share *= sum / size.max(1.0));
        }
        let score = |node: usize| shares[node] * (sizes[node] / wanted).sqrt();
        let least = if answer.nodes.is_empty() { 0.0 } else { answer.score + LEAST_GAIN };
        let gainful = (0..sizes.len()).filter(|node| score(*node) > least);
        let judged = gainful.map(|node| (node, score(node) * shares[node].powi(fussiness)));
        // Of equal nodes the lowest, which holds nothing that is taken.
        let Some((node, _)) = judged.min_by(|a, b| b.1.total_cmp(&a.1)) else { break };
        let mut members = tree.members(node as u32)?;
        members.retain(|member| count.left[*member as usize] > 0.0);
        factors.iter_mut().chain([&mut count]).for_each(|tally| tally.take(&members));
        answer.members.extend(members);
        answer.nodes.push(node as u32);
        answer.score = score(node);
    }
    answer.members.sort_unstable();
    Ok(answer)
}
