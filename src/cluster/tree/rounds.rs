//! Average linkage of any number of streamlines, in time and memory that follow their number.
//!
//! While there are too many clusters to compare all pairs, each round sorts them into blocks of neighbours, links
//! each block exactly, and keeps only the closest links of all blocks. The last round is a single block.

use rayon::prelude::*;

use super::Merge;
use super::blocks::{Place, blocks};
use super::linkage::{Link, Scores};
use crate::cluster::shapes::Shapes;
use crate::context::Context;
use crate::error::Result;

/// A round leaves at least one cluster in this many.
const MOST_SHRINKING: f64 = 4.0;

/// A way to compare clusters: by the mean, over pairs of their members, of some score.
pub(in crate::cluster) trait Likeness: Sync {
    /// The most clusters in a block.
    const BLOCK: usize;

    fn scores(&self, clusters: &[&[u32]], context: &Context) -> Result<Scores>;

    /// A score as users read it.
    fn height(score: f32) -> f32;
}

struct Cluster {
    node: u32,
    /// Empty once it has joined another.
    members: Vec<u32>,
    place: Place,
    /// The score of its last merge.
    score: f32,
}

/// The merges of all usable streamlines, closest first.
pub(in crate::cluster) fn merge<L: Likeness>(
    likeness: &L,
    shapes: &Shapes,
    exact_limit: usize,
    context: &Context,
) -> Result<Vec<Merge>> {
    let alone = |line| Cluster { node: line, members: vec![line], place: shapes.place(line), score: f32::INFINITY };
    let mut clusters: Vec<Cluster> = shapes.usable().map(alone).collect();
    let excess = clusters.len() as f64 / exact_limit as f64;
    let first_rounds = excess.log(MOST_SHRINKING).max(0.0).ceil();
    let (mut merges, mut done, rounds) = (Vec::with_capacity(clusters.len()), 0.0, first_rounds + 1.0);
    while clusters.len() > 1 {
        let (block, left) = match clusters.len() {
            count if count <= exact_limit => (count, 1),
            _ => (L::BLOCK, (exact_limit as f64 * excess.powf(1.0 - (done + 1.0) / first_rounds)) as usize),
        };
        let links =
            link_blocks(likeness, &clusters, block, &context.part(done / rounds, (done + 1.0) / rounds, "Merging"))?;
        for link in closest(links, clusters.len() - left) {
            let node = (shapes.len() + merges.len()) as u32;
            merges.push(join(&mut clusters, link, node));
        }
        clusters.retain(|cluster| !cluster.members.is_empty());
        done += 1.0;
    }
    Ok(in_order::<L>(merges, shapes.len()))
}

fn link_blocks<L: Likeness>(likeness: &L, clusters: &[Cluster], most: usize, context: &Context) -> Result<Vec<Link>> {
    let blocks = blocks(&clusters.iter().map(|cluster| cluster.place).collect::<Vec<_>>(), most);
    let counter = context.counter(blocks.len());
    let link_block = |block: &Vec<u32>| {
        let members: Vec<&[u32]> = block.iter().map(|index| &*clusters[*index as usize].members).collect();
        let sizes = members.iter().map(|members| members.len() as f32).collect();
        let mut links = likeness.scores(&members, context)?.link(sizes, context)?;
        links
            .iter_mut()
            .for_each(|link| (link.kept, link.gone) = (block[link.kept] as usize, block[link.gone] as usize));
        counter.add(1).map(|()| links)
    };
    Ok(blocks.par_iter().map(link_block).collect::<Result<Vec<_>>>()?.concat())
}

/// The `count` highest links, in their order. Ties go to the earlier, so no link is taken without those under it.
fn closest(links: Vec<Link>, count: usize) -> impl Iterator<Item = Link> {
    let mut scores: Vec<f32> = links.iter().map(|link| link.score).collect();
    let (higher, &mut least, _) = scores.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
    let mut ties = 0..count - higher.iter().filter(|score| **score > least).count();
    links.into_iter().filter(move |link| link.score > least || (link.score == least && ties.next().is_some()))
}

/// Gives the merge with its score for a height.
fn join(clusters: &mut [Cluster], link: Link, node: u32) -> Merge {
    let Cluster { node: other, place, score, .. } = clusters[link.gone];
    let mut members = std::mem::take(&mut clusters[link.gone].members);
    let kept = &mut clusters[link.kept];
    let share = members.len() as f32 / (members.len() + kept.members.len()) as f32;
    kept.place.iter_mut().zip(place).for_each(|(mean, value)| *mean += share * (value - *mean));
    if members.len() > kept.members.len() {
        std::mem::swap(&mut members, &mut kept.members);
    }
    kept.members.extend(members);
    // A later round may find a closer pair than an earlier one joined, and a tree's heights must not turn back.
    kept.score = link.score.min(score).min(kept.score);
    Merge { children: [std::mem::replace(&mut kept.node, node), other], height: kept.score }
}

/// Sorts merges from the highest score down, and numbers their nodes in that order.
fn in_order<L: Likeness>(merges: Vec<Merge>, streamlines: usize) -> Vec<Merge> {
    let mut order: Vec<(f32, usize)> = merges.iter().map(|merge| merge.height + 0.0).zip(0..).collect();
    order.par_sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut numbers: Vec<u32> = (0..(streamlines + merges.len()) as u32).collect();
    for (rank, (_, merge)) in order.iter().enumerate() {
        numbers[streamlines + merge] = (streamlines + rank) as u32;
    }
    let renumbered = |(score, merge): (f32, usize)| Merge {
        children: merges[merge].children.map(|child| numbers[child as usize]),
        height: L::height(score).abs(),
    };
    order.into_iter().map(renumbered).collect()
}
