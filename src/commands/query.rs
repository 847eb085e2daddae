//! `query`: tracts found by the regions that they connect.

use serde_json::json;

use super::stages::shapes::{put_groups, tree, tree_outputs, tree_params};
use crate::catalog;
use crate::cluster::{Parcellation, Queries, QueryOptions};
use crate::data::DataKind;
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output};
use crate::register::move_tracts;
use crate::space::Transform;
use crate::tracts::{Array, Group, Tracts};

options! {
    struct AskOptions {
        /// The tracts of the queries to look for, by name or pattern; all if not given.
        only: Vec<String> = Param::list("Tracts").basic(),
        /// In place of a query file: one tract that passes through all of these regions.
        through: Vec<String> = Param::list("Regions to pass through"),
    }
}

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Streamlines", DataKind::Tracts, "The streamlines to search, usually a whole brain."),
        Param::data("labels", "Regions", DataKind::Labels, "The parcellation that the queries name.").required(),
        Param::data(
            "queries",
            "Query file",
            DataKind::Text,
            "The tracts, as text. Without it, the major tracts for the AAL parcellation.",
        )
        .basic(),
        Param::data(
            "transform",
            "Transform",
            DataKind::Transform,
            "Takes the regions onto the streamlines, as that of bundle or run does for a parcellation in MNI space.",
        )
        .basic(),
    ];
    let output = Output::main("Tracts", DataKind::Tracts, "The streamlines that were found, with one group a tract.");
    Command::new(
        "query",
        "Find Tracts by Anatomy",
        "Find the cluster that best fits the regions which a tract passes through.",
        [inputs, AskOptions::params(), QueryOptions::params(), tree_params()].concat(),
        [vec![output], tree_outputs()].concat(),
        run,
    )
}

fn queries(job: &Job) -> Result<Queries> {
    let AskOptions { only, through } = job.options();
    let queries = match (job.optional::<String>("queries")?, through.is_empty()) {
        (Some(text), true) => job.blame("queries", Queries::parse(&text))?,
        (None, true) => Queries::parse(Queries::BUILT_IN)?,
        (None, false) => Queries::through(through),
        (Some(_), false) => return Err(Error::usage("there are both a query file and regions", "Give one of the two")),
    };
    Ok(queries.only(&catalog::resolve(&only, &queries.names())?))
}

fn run(job: &mut Job) -> Result<()> {
    let queries = queries(job)?;
    let labels = job.input("labels")?;
    let parcellation = job.blame("labels", Parcellation::new(&labels))?;
    let search = job.blame("labels", queries.among(&parcellation))?;
    let transform: Option<Transform> = job.optional("transform")?;
    let tracts: Tracts = job.input("input")?;
    let tree = tree(job, &tracts)?;
    let moving = job.context.part(0.9, 0.95, "Moving");
    let moved = transform.map(|transform| move_tracts(&tracts, &transform.inverse(), &moving)).transpose()?;
    let searching = job.context.part(0.95, 1.0, "Searching");
    let placed = moved.as_ref().unwrap_or(&tracts);
    let answers = job.blame("labels", search.run(placed, &tree, &job.options(), &searching))?;
    Whereabouts::of_tracts(placed).check_parcellation("the subject", &Whereabouts::of_labels(&labels), &job.context);

    let (mut groups, mut listed) = (Vec::new(), serde_json::Map::new());
    for (name, answer) in queries.names().into_iter().zip(answers) {
        let (count, score) = (answer.members.len(), answer.score);
        job.say(match count {
            0 => format!("{name}: not found, best score {score:.2}"),
            _ => format!("{name}: {count} streamlines, score {score:.2}"),
        });
        listed.insert(
            name.into(),
            json!({"nodes": answer.nodes, "count": count, "score": score, "matching": answer.matching}),
        );
        groups.push(Group::new(name, answer.members));
    }
    let missing = groups.iter().filter(|group| group.members.is_empty());
    let missing: Vec<_> = missing.map(|group| group.name.as_str()).collect();
    let AskOptions { only, through } = job.options();
    if only.len() + through.len() > 0 && !missing.is_empty() {
        job.context.warn(format!("These tracts were asked for and not found: {}.", missing.join(", ")));
    }
    job.note("not_found", missing);
    job.note("tracts", listed);

    let mut found: Vec<u32> = groups.iter().flat_map(|group| group.members.iter().copied()).collect();
    found.sort_unstable();
    found.dedup();
    let mut all = tracts;
    all.groups = groups;
    let mut result = all.subset(&found);
    result.set_line_data(Array::new("input_index", 1, found.into_iter().map(i64::from).collect::<Vec<_>>()));
    let groups = std::mem::take(&mut result.groups);
    put_groups(job, result, groups);
    Ok(())
}
