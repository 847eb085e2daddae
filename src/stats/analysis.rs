//! From results and a subject table to the tables of findings.

use std::collections::BTreeMap;

use super::cohort::{Cohort, FILTERED};
use super::options::{StatsOptions, Test};
use super::results::Results;
use super::study::{Column, Study, column, table_of};
use super::{joint, separate};
use crate::context::Context;
use crate::error::Result;
use crate::table::{Cell, Table};

const NAMES_IN_A_WARNING: usize = 10;

pub(crate) struct Findings {
    /// A row for each measure, structure and place, in that order.
    pub statistics: Table,
    /// The columns of `statistics` to colour bundles by; the principal one first.
    pub painted: Vec<String>,
    /// What holds for the analysis as a whole.
    pub model: Table,
    /// A row for each scan or subject: whether it was used, and if not, why.
    pub scans: Table,
    pub used: usize,
    /// The names that were left out, by reason.
    pub left_out: BTreeMap<String, Vec<String>>,
    pub method: String,
    pub headline: String,
}

pub(crate) fn analyse(
    results: &Results,
    subjects: Option<&Table>,
    options: &StatsOptions,
    context: &Context,
) -> Result<Findings> {
    // Some tests copy every value, and the findings hold some twenty cells a variate twice.
    context.allow_for(results.variates() * (results.scans.len() * size_of::<f64>()).max(40 * size_of::<Cell>()))?;
    let study = Study::new(results, subjects, options, context)?;
    let outcome = match options.test {
        Test::Linear | Test::TwoGroup | Test::Paired | Test::Mixed | Test::Normative => {
            separate::test_each(&study, context)
        }
        Test::Repeatability => separate::repeat_each(&study, context),
        Test::Components => joint::regress_on_components(&study, context),
        Test::Classify => joint::classify_groups(&study, context),
    }?;
    let effect = study.effect().ok().filter(|_| options.test != Test::Normative);
    study.covariates.iter().chain(effect).for_each(|variable| variable.warn_of_lone_levels(context));
    let mut left_out: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for (name, reason) in &study.cohort.left_out {
        left_out.entry(reason.clone()).or_default().push(name.clone());
    }
    for (reason, names) in left_out.iter_mut() {
        names.sort();
        // Those that a filter left out were not wanted.
        if !reason.starts_with(FILTERED) {
            let more = names
                .len()
                .checked_sub(NAMES_IN_A_WARNING + 1)
                .map_or(String::new(), |more| format!(" and {} more", more + 1));
            context.warn(format!(
                "Left out, with {reason}: {}{more}.",
                names[..names.len().min(NAMES_IN_A_WARNING)].join(", ")
            ));
        }
    }
    Ok(Findings {
        statistics: statistics(results, &outcome.variates),
        painted: outcome.painted,
        model: table_of(outcome.model),
        scans: scans(&study.cohort, outcome.members),
        used: study.cohort.members.len(),
        left_out,
        method: outcome.method,
        headline: outcome.headline,
    })
}

fn statistics(results: &Results, variates: &[Column]) -> Table {
    let keys = [results.keys.name].into_iter().chain(results.keys.place).chain(["measure"]);
    let mut rows = Vec::new();
    for (measure, title) in results.measures.iter().enumerate() {
        for structure in &results.structures {
            for (place, feature) in &structure.features {
                let place = results.keys.place.map(|_| place.map_or(Cell::Missing, Cell::Integer));
                let key = [structure.name.as_str().into()].into_iter().chain(place).chain([title.as_str().into()]);
                let variate = results.variate(*feature, measure);
                rows.push(key.chain(variates.iter().map(|(_, cells)| cells[variate].clone())).collect());
            }
        }
    }
    Table { columns: keys.map(String::from).chain(variates.iter().map(|(title, _)| title.clone())).collect(), rows }
}

fn scans(cohort: &Cohort, of_members: Vec<Column>) -> Table {
    let mut left_out: Vec<_> =
        cohort.left_out.iter().map(|(name, reason)| (name.as_str(), Some(reason.as_str()))).collect();
    left_out.sort_unstable();
    let all: Vec<_> = cohort.members.iter().map(|member| (member.name.as_str(), None)).chain(left_out).collect();
    let account =
        vec![column("scan", all.iter().map(|scan| scan.0)), column("left_out", all.iter().map(|scan| scan.1))];
    table_of([account, of_members].concat())
}
