//! p-values that hold over a whole family, from the greatest statistic and the heaviest cluster of each permutation.
//! A cluster is a stretch of a profile, or connected edges of a network (Zalesky et al. 2010).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::inference::{Inference, critical_root_f};
use super::permutation::{Permuter, Relabelling};
use super::results::Results;
use super::study::{Column, Study, column};
use crate::context::Context;
use crate::error::Result;

/// Statistics this close, as a share, are one value but for rounding.
const TIE: f64 = 1e-9;

pub(super) struct Familywise {
    /// A cell for each variate.
    pub variates: Vec<Column>,
    /// A cell for each measure.
    pub model: Vec<Column>,
    pub painted: Vec<String>,
    pub method: String,
    pub headline: String,
}

/// Each feature joins two nodes, and features that share a node are neighbours.
struct Graph {
    links: Vec<[usize; 2]>,
    nodes: usize,
}

impl Graph {
    /// `None` if features have no neighbours.
    fn of(results: &Results) -> Option<Self> {
        if !results.keys.is_network && results.keys.place != Some("point") {
            return None;
        }
        let (mut links, mut numbers) = (vec![[0; 2]; results.variates() / results.measures.len()], BTreeMap::new());
        for structure in &results.structures {
            for (place, feature) in &structure.features {
                let ends = match (&structure.ends, place.unwrap_or(0)) {
                    (Some([from, to]), _) => [(from, 0), (to, 0)],
                    (None, point) => [(&structure.name, point), (&structure.name, point.saturating_add(1))],
                };
                links[*feature] = ends.map(|end| {
                    let next = numbers.len();
                    *numbers.entry(end).or_insert(next)
                });
            }
        }
        Some(Self { links, nodes: numbers.len() })
    }

    /// For each feature past its threshold, its cluster's key and mass. Effects of opposite signs never join.
    fn clusters(&self, statistics: &[f64], thresholds: &[f64]) -> Vec<Option<(usize, f64)>> {
        fn root(parents: &mut [usize], mut node: usize) -> usize {
            while parents[node] != node {
                parents[node] = parents[parents[node]];
                node = parents[node];
            }
            node
        }
        let passing = || (0..statistics.len()).filter(|at| statistics[*at].abs() > thresholds[*at]);
        let ends = |at: usize| self.links[at].map(|node| 2 * node + usize::from(statistics[at] < 0.0));
        let mut parents: Vec<usize> = (0..2 * self.nodes).collect();
        for at in passing() {
            let [from, to] = ends(at).map(|node| root(&mut parents, node));
            parents[from] = to;
        }
        let (mut masses, mut clusters) = (vec![0.0; parents.len()], vec![None; statistics.len()]);
        passing().for_each(|at| masses[root(&mut parents, ends(at)[0])] += statistics[at].abs());
        passing().for_each(|at| clusters[at] = Some(root(&mut parents, ends(at)[0])).map(|key| (key, masses[key])));
        clusters
    }
}

/// Each measure is a family. `tested` is the number of the effect's coefficients.
pub(super) fn correct(
    study: &Study,
    relabelling: &Relabelling,
    tests: &[Inference],
    tested: usize,
    context: &Context,
) -> Result<Familywise> {
    let (results, options, graph) = (study.results, study.options, Graph::of(study.results));
    let counter = context.counter(results.measures.len() * options.permutations);
    let (mut p_fwe, mut p_cluster) = (vec![f64::NAN; tests.len()], vec![f64::NAN; tests.len()]);
    let (mut numbers, mut found, mut clusters_found) = (vec![None; tests.len()], Vec::new(), Vec::new());
    for measure in 0..results.measures.len() {
        let family: Vec<usize> = results.family(measure).collect();
        let values = family.iter().map(|at| (!tests[*at].p.is_nan()).then(|| study.values(*at))).collect();
        let permuter = Permuter::new(relabelling, values, options.seed);
        let threshold = |at: &usize| critical_root_f(options.cluster_p, tested as f64, tests[*at].df);
        let thresholds: Vec<f64> =
            if graph.is_some() { family.par_iter().map(threshold).collect() } else { Vec::new() };
        let clusters_of =
            |statistics: &[f64]| graph.as_ref().map_or(Vec::new(), |graph| graph.clusters(statistics, &thresholds));
        let extremes = |draw: usize| {
            let statistics = permuter.statistics(draw);
            let heaviest = clusters_of(&statistics).iter().flatten().map(|cluster| cluster.1).fold(0.0, f64::max);
            counter.add(1).map(|()| (statistics.iter().map(|value| value.abs()).fold(0.0, f64::max), heaviest))
        };
        let (greatest, heaviest): (Vec<f64>, Vec<f64>) =
            (1..=options.permutations).into_par_iter().map(extremes).collect::<Result<_>>()?;
        let observed = permuter.statistics(0);
        for (at, statistic) in family.iter().zip(&observed).filter(|(_, statistic)| !statistic.is_nan()) {
            p_fwe[*at] = share_reaching(&greatest, statistic.abs());
        }
        let mut known = BTreeMap::new();
        for (at, (key, mass)) in family.iter().zip(clusters_of(&observed)).filter_map(|(at, one)| Some((*at, one?))) {
            let next = known.len() + 1;
            let (number, p) = *known.entry(key).or_insert_with(|| (next, share_reaching(&heaviest, mass)));
            (numbers[at], p_cluster[at]) = (Some(number), p);
        }
        found.push(family.iter().filter(|at| p_fwe[**at] <= options.alpha).count());
        clusters_found.push(known.values().filter(|(_, p)| *p <= options.alpha).count());
    }
    let mut corrected = Familywise {
        headline: format!(" At a family-wise error rate of {}, {} remain", options.alpha, found.iter().sum::<usize>()),
        method: format!(
            " Family-wise p-values come from the greatest statistic in each of {} permutations",
            options.permutations
        ),
        variates: vec![column("p_fwe", p_fwe)],
        model: vec![column("fwe_discoveries", found)],
        painted: vec!["p_fwe".to_owned()],
    };
    if graph.is_some() {
        corrected.headline +=
            &format!(", and the clusters with an effect number {}", clusters_found.iter().sum::<usize>());
        corrected.method +=
            &format!(", and from the heaviest cluster of neighbours with p under {}", options.cluster_p);
        corrected.variates.extend([column("cluster", numbers), column("p_cluster", p_cluster)]);
        corrected.model.push(column("cluster_discoveries", clusters_found));
        corrected.painted.push("p_cluster".to_owned());
    }
    corrected.headline.push('.');
    corrected.method.push('.');
    Ok(corrected)
}

/// The observed labelling counts as one of the draws, so the share is never 0.
fn share_reaching(draws: &[f64], observed: f64) -> f64 {
    (1 + draws.iter().filter(|draw| **draw >= observed * (1.0 - TIE)).count()) as f64 / (1 + draws.len()) as f64
}
