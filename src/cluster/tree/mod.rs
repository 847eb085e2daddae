//! The merge tree of some streamlines: how it is built, cut and saved.

mod blocks;
mod linkage;
mod rounds;
mod saved;

pub(super) use blocks::Place;
pub(super) use linkage::Scores;
pub(super) use rounds::{Likeness, merge};

use super::Method;
use crate::error::{Error, Result};
use crate::tracts::Tracts;

/// Two nodes made one. Streamline i is node i; of n streamlines, merge k makes node n + k.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Merge {
    pub children: [u32; 2],
    /// The similarity for gp, and the discrepancy in mm for cosine.
    pub height: f32,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tree {
    method: Method,
    streamlines: usize,
    fingerprint: String,
    /// The closest first.
    merges: Vec<Merge>,
    /// It holds every streamline that has a shape; `None` if none has.
    root: Option<u32>,
}

/// Where merging stops.
#[derive(Clone, Copy)]
pub(crate) enum Cut {
    Count(usize),
    Similarity(f64),
    Discrepancy(f64),
}

impl Cut {
    pub fn check(self, method: Method) -> Result<()> {
        match (self, method) {
            (Self::Similarity(_), Method::Cosine) => {
                Err(Error::usage("a cosine tree has no similarities", "Cut it by discrepancy or by count"))
            }
            (Self::Discrepancy(_), Method::Gp) => {
                Err(Error::usage("a gp tree has no discrepancies", "Cut it by similarity or by count"))
            }
            _ => Ok(()),
        }
    }
}

impl Tree {
    pub(super) fn new(
        tracts: &Tracts,
        method: Method,
        merges: Vec<Merge>,
        mut leaves: impl Iterator<Item = u32>,
    ) -> Self {
        let root = merges.len().checked_sub(1).map(|last| (tracts.len() + last) as u32).or_else(|| leaves.next());
        Self { method, streamlines: tracts.len(), fingerprint: saved::fingerprint(tracts), merges, root }
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// How many streamlines it holds.
    pub fn leaf_count(&self) -> usize {
        self.merges.len() + usize::from(self.root.is_some())
    }

    /// The two children of each node that is no streamline, in the order of the nodes.
    pub(super) fn branches(&self) -> impl Iterator<Item = [usize; 2]> {
        self.merges.iter().map(|merge| merge.children.map(|child| child as usize))
    }

    /// Every node after its two subtrees, the larger first, so that few nodes wait for their parent at any time.
    pub(super) fn bottom_up(&self) -> Vec<usize> {
        let mut sizes = vec![1_usize; self.streamlines];
        self.branches().for_each(|[first, second]| sizes.push(sizes[first] + sizes[second]));
        let (mut order, mut open) = (Vec::new(), Vec::from_iter(self.root));
        while let Some(node) = open.pop() {
            order.push(node as usize);
            if let Some(merge) = (node as usize).checked_sub(self.streamlines) {
                let mut children = self.merges[merge].children;
                children.sort_by_key(|child| std::cmp::Reverse(sizes[*child as usize]));
                open.extend(children);
            }
        }
        order.reverse();
        order
    }

    /// The nodes that remain at the cut.
    pub fn cut(&self, cut: Cut) -> Result<Vec<u32>> {
        cut.check(self.method)?;
        let made = match cut {
            Cut::Count(count) => (self.merges.len() + 1).saturating_sub(count.max(1)),
            Cut::Similarity(least) => self.merges.partition_point(|merge| merge.height >= least as f32),
            Cut::Discrepancy(most) => self.merges.partition_point(|merge| merge.height <= most as f32),
        };
        Ok(self.descend(self.root, made))
    }

    /// The streamlines under a node, in rising order.
    pub fn members(&self, node: u32) -> Result<Vec<u32>> {
        let nodes = self.streamlines + self.merges.len();
        if node as usize >= nodes {
            let cause = format!("the tree has {nodes} nodes, and none is numbered {node}");
            return Err(Error::usage(cause, "Give a number that cluster or query reported"));
        }
        Ok(self.descend(Some(node), 0))
    }

    /// The highest nodes, at or under `top`, that exist after the first `made` merges.
    fn descend(&self, top: Option<u32>, made: usize) -> Vec<u32> {
        let (mut found, mut open) = (Vec::new(), Vec::from_iter(top));
        while let Some(node) = open.pop() {
            match (node as usize).checked_sub(self.streamlines).filter(|merge| *merge >= made) {
                Some(merge) => open.extend(self.merges[merge].children),
                None => found.push(node),
            }
        }
        found.sort_unstable();
        found
    }
}
