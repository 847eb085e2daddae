//! `cluster`: groups of streamlines that run together, and the tree that they are cut from.

use serde_json::json;

use super::stages::shapes::{put_groups, tree, tree_outputs, tree_params};
use crate::cluster::{Cut, TreeOptions};
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::options::{Choice, Options, Param, options};
use crate::pipeline::{Command, Job, Output};
use crate::tracts::{Group, Tracts};

const USUAL_CLUSTERS: usize = 200;

options! {
    struct CutOptions {
        /// How many clusters to make; 200 if no other cut is given.
        clusters: Option<usize> = Param::integer("Number of clusters", None, 1..=i32::MAX as i64).basic(),
        /// For gp, merge clusters while their similarity is at least this. It runs from 0 to 1, but for the plain
        /// product, which is in cubic millimetres.
        similarity: Option<f64> = Param::number("Least similarity", None, 0.0..=1e9),
        /// For cosine, merge clusters while the root mean square discrepancy of their members is at most this.
        discrepancy: Option<f64> = Param::number("Largest discrepancy", None, 0.0..=1000.0).unit("mm"),
    }
}

pub(super) fn command() -> Command {
    let input = Param::input("Streamlines", DataKind::Tracts, "The streamlines to cluster; a whole brain will do.");
    let output =
        Output::main("Clusters", DataKind::Tracts, "Every streamline, with one group a cluster, largest first.");
    Command::new(
        "cluster",
        "Cluster Streamlines",
        "Group streamlines that run together, without a template. The tree can be saved, and cut again at once.",
        [vec![input], CutOptions::params(), tree_params()].concat(),
        [vec![output], tree_outputs()].concat(),
        run,
    )
}

fn cut(job: &Job) -> Result<Cut> {
    let cut = match job.options() {
        CutOptions { clusters, similarity: None, discrepancy: None } => Cut::Count(clusters.unwrap_or(USUAL_CLUSTERS)),
        CutOptions { clusters: None, similarity: Some(least), discrepancy: None } => Cut::Similarity(least),
        CutOptions { clusters: None, similarity: None, discrepancy: Some(most) } => Cut::Discrepancy(most),
        _ => {
            return Err(Error::usage(
                "the tree can be cut in one way only",
                "Give clusters, similarity or discrepancy",
            ));
        }
    };
    if job.count("from_tree") == 0 {
        cut.check(job.options::<TreeOptions>().method)?;
    }
    Ok(cut)
}

fn run(job: &mut Job) -> Result<()> {
    let cut = cut(job)?;
    let tracts: Tracts = job.input("input")?;
    let tree = tree(job, &tracts)?;
    let with_members = |node: u32| Ok((node, tree.members(node)?));
    let mut clusters = tree.cut(cut)?.into_iter().map(with_members).collect::<Result<Vec<_>>>()?;
    clusters.sort_by_key(|(_, members)| (std::cmp::Reverse(members.len()), members[0]));
    if let Some(asked) = job.options::<CutOptions>().clusters.filter(|asked| *asked > clusters.len()) {
        job.context.warn(format!("There are too few streamlines for {asked} clusters: {}.", clusters.len()));
    }
    let digits = clusters.len().to_string().len();
    let (mut groups, mut listed) = (Vec::new(), Vec::new());
    for (number, (node, members)) in (1..).zip(clusters) {
        let name = format!("cluster_{number:0digits$}");
        listed.push(json!({"name": name, "node": node, "count": members.len()}));
        groups.push(Group::new(name, members));
    }
    job.say(format!("Clusters: {} among {} streamlines", groups.len(), tracts.len()));
    job.note("streamlines", tracts.len());
    job.note("method", tree.method().name());
    job.note("clusters", listed);
    put_groups(job, tracts, groups);
    Ok(())
}
