//! Scores every node of a tree against one query, and chooses the best.

use super::parcellation::{Test, Visits};
use super::{QueryOptions, Score};
use crate::cluster::Tree;
use crate::error::Result;

/// Under this, a node is mostly other streamlines that happen to run beside a few that fit.
const LEAST_JOINT: f64 = 0.4;
/// Lower, since each region alone is met by many other tracts.
const LEAST_SEPARATE: f64 = 0.1;
/// Even the right node lies mostly outside each region, and fills little of it.
const LEAST_PROBABILITY: f64 = 0.05;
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
///
/// `probabilities` has each node's score by equation 7, if that is asked for.
pub(super) fn answer(
    tests: &[Test],
    visits: &[Visits],
    probabilities: impl Iterator<Item = f32>,
    tree: &Tree,
    options: &QueryOptions,
) -> Result<Answer> {
    // A streamline that enters a region to avoid is as if it were not in the tree.
    let meets = |is_asked: &dyn Fn(usize) -> bool| {
        let asked = tests.iter().enumerate().filter(|(at, test)| is_asked(*at) || test.forbids());
        let met = |visits| asked.clone().map(|(_, test)| f64::from(test.met_by(visits))).product();
        Tally::new(visits.iter().map(met).collect())
    };
    let joint = meets(&|_| true);
    let matching = joint.left.iter().filter(|met| **met == 1.0).count();
    let count = meets(&|_| false);
    let (best, usual_least) = match options.score {
        Score::Joint => (search(&[joint], &count, tree, options.nodes)?, LEAST_JOINT),
        Score::Separate => {
            let asked = (0..tests.len()).filter(|at| !tests[*at].forbids());
            let factors: Vec<_> = asked.map(|at| meets(&|other| other == at)).collect();
            (search(&factors, &count, tree, options.nodes)?, LEAST_SEPARATE)
        }
        Score::Probability => {
            let others = meets(&|at| tests[at].region().is_none());
            (likeliest(probabilities, &others, &count, tree)?, LEAST_PROBABILITY)
        }
    };
    let is_found = best.score >= options.min_score.unwrap_or(usual_least);
    Ok(Answer { matching, score: best.score, ..if is_found { best } else { Answer::default() } })
}

/// The paper has no conditions but regions to reach, so a node's score is scaled by the share that meets the `others`.
fn likeliest(probabilities: impl Iterator<Item = f32>, others: &Tally, count: &Tally, tree: &Tree) -> Result<Answer> {
    let (met, sizes) = (others.with_each_node(tree), Tally::new(vec![1.0; count.left.len()]).with_each_node(tree));
    let scores =
        probabilities.enumerate().map(|(node, score)| (node as u32, f64::from(score) * met[node] / sizes[node]));
    let Some((node, score)) = scores.filter(|(_, score)| *score > 0.0).min_by(|a, b| b.1.total_cmp(&a.1)) else {
        return Ok(Answer::default());
    };
    let mut members = tree.members(node)?;
    members.retain(|member| count.left[*member as usize] > 0.0);
    Ok(Answer { nodes: vec![node], members, score, matching: 0 })
}

fn search(factors: &[Tally], count: &Tally, tree: &Tree, most: usize) -> Result<Answer> {
    let mut best = Answer::default();
    for fussiness in FUSSINESS {
        let answer = gather(factors.to_vec(), count.clone(), tree, most, fussiness)?;
        if best.nodes.is_empty() || answer.score > best.score + LEAST_GAIN {
            best = answer;
        }
    }
    Ok(best)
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
