//! The statistics of all variates under a relabelling of the scans that leaves no effect.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::design::{Design, project_out};
use super::groups;
use super::inference::dot;
use super::variable::Variable;
use crate::random;

/// The test that is repeated.
pub(super) enum Relabelling<'a> {
    /// The residuals of the covariates change places (Freedman and Lane 1983).
    Residuals(&'a Design),
    /// The scans change groups, for Welch's test.
    Groups(&'a Variable),
    /// Each person's two scans change places, or not.
    Pairs(&'a [[usize; 2]]),
}

/// Variates that the same scans, or pairs, have.
struct Stratum {
    present: Vec<usize>,
    /// Orthonormal over those present; the effect's columns are last.
    basis: Vec<Vec<f64>>,
    /// Each variate with its values, its residuals or its differences.
    variates: Vec<(usize, Vec<f64>)>,
}

pub(super) struct Permuter<'a> {
    relabelling: &'a Relabelling<'a>,
    strata: Vec<Stratum>,
    units: usize,
    variates: usize,
    seed: u64,
}

impl<'a> Permuter<'a> {
    /// `values` has the members' values of each variate that could be tested.
    pub fn new(relabelling: &'a Relabelling<'a>, values: Vec<Option<Vec<f64>>>, seed: u64) -> Self {
        let (variates, mut units) = (values.len(), 0);
        let mut by_presence: BTreeMap<Vec<usize>, Vec<(usize, Vec<f64>)>> = BTreeMap::new();
        for (variate, mut values) in values.into_iter().enumerate().filter_map(|(at, values)| Some((at, values?))) {
            if let Relabelling::Pairs(pairs) = relabelling {
                values = pairs.iter().map(|[first, second]| values[*second] - values[*first]).collect();
            }
            units = values.len();
            let present = (0..units).filter(|unit| !values[*unit].is_nan()).collect();
            values.retain(|value| !value.is_nan());
            by_presence.entry(present).or_default().push((variate, values));
        }
        let stratum = |(present, mut variates): (Vec<usize>, Vec<(usize, Vec<f64>)>)| {
            let Relabelling::Residuals(design) = relabelling else {
                return Some(Stratum { present, basis: Vec::new(), variates });
            };
            let basis = design.among(&present)?.basis;
            for (_, values) in &mut variates {
                project_out(values, &basis[..basis.len() - design.tested]);
            }
            Some(Stratum { present, basis, variates })
        };
        Self { relabelling, strata: by_presence.into_iter().filter_map(stratum).collect(), units, variates, seed }
    }

    /// For each variate its t, the root of its F, or NaN. Draw 0 leaves the scans as they are.
    pub fn statistics(&self, draw: usize) -> Vec<f64> {
        let mut generator = random::stream(self.seed, draw as u64);
        let (mut order, mut signs): (Vec<usize>, _) = ((0..self.units).collect(), vec![1.0; self.units]);
        if draw > 0 {
            order.shuffle(&mut generator);
            signs.iter_mut().for_each(|sign| *sign = if generator.random() { 1.0 } else { -1.0 });
        }
        let mut statistics = vec![f64::NAN; self.variates];
        for Stratum { present, basis, variates } in &self.strata {
            let places = among(&order, present);
            let mut fill = |statistic: &dyn Fn(&[f64]) -> f64| {
                variates.iter().for_each(|(variate, values)| statistics[*variate] = statistic(values));
            };
            match self.relabelling {
                Relabelling::Residuals(design) => {
                    let moved = |column: &Vec<f64>| places.iter().map(|place| column[*place]).collect();
                    let basis: Vec<Vec<f64>> = basis.iter().map(moved).collect();
                    fill(&|residuals| of_linear_model(&basis, design.tested, residuals));
                }
                Relabelling::Groups(groups) => {
                    let labels: Vec<f64> = places.iter().map(|place| groups.values[present[*place]]).collect();
                    fill(&|values| groups::welch_statistic(&labels, values));
                }
                Relabelling::Pairs(_) => {
                    let signs: Vec<f64> = present.iter().map(|pair| signs[*pair]).collect();
                    let mean: Vec<f64> = signs.iter().map(|sign| sign / (signs.len() as f64).sqrt()).collect();
                    fill(&|differences| of_linear_model(std::slice::from_ref(&mean), 1, differences));
                }
            }
        }
        statistics
    }
}

/// `order` among the present alone, as indices of those: an absent unit passes its place on along its cycle. This is
/// again uniform, and differs little between variates, which keeps their correlation.
fn among(order: &[usize], present: &[usize]) -> Vec<usize> {
    let mut rank = vec![None; order.len()];
    present.iter().enumerate().for_each(|(index, unit)| rank[*unit] = Some(index));
    let cycle = |unit: usize| std::iter::successors(Some(order[unit]), |next| Some(order[*next]));
    present.iter().filter_map(|unit| cycle(*unit).find_map(|next| rank[next])).collect()
}

fn of_linear_model(basis: &[Vec<f64>], tested: usize, values: &[f64]) -> f64 {
    let (others, effect) = basis.split_at(basis.len() - tested);
    let explained = |columns: &[Vec<f64>]| columns.iter().map(|column| dot(column, values).powi(2)).sum::<f64>();
    let (along, squares) = match effect {
        [column] => (dot(column, values), 0.0),
        _ => (0.0, explained(effect)),
    };
    let residual = (dot(values, values) - explained(others) - squares - along * along).max(0.0);
    (along + (squares / tested as f64).sqrt()) / (residual / (values.len() - basis.len()) as f64).sqrt()
}
