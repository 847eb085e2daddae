//! The columns of a linear model, made orthonormal once for all of its fits.

use super::inference::{add_scaled, dot};
use super::variable::Variable;
use crate::error::{Error, Result};

/// A column with less than this share of its length outside the earlier ones adds nothing.
const LEAST_NEW_SHARE: f64 = 1e-7;

pub(super) struct Design {
    /// Column `n` is what the model's column `n` adds to the earlier ones, at unit length. The intercept is first.
    pub basis: Vec<Vec<f64>>,
    /// The length of that addition, for the last column.
    pub last_length: f64,
    /// How many of the last columns belong to the effect.
    pub tested: usize,
}

impl Design {
    pub fn new(covariates: &[&Variable], effect: &Variable) -> Result<Self> {
        let scans = effect.values.len();
        let variables = || covariates.iter().copied().chain([effect]);
        let width = 1 + variables().map(|variable| variable.levels.len().max(2) - 1).sum::<usize>();
        if scans <= width {
            let widest = variables().max_by_key(|variable| variable.levels.len()).unwrap_or(effect);
            return Err(Error::input(
                format!("the design is singular: {scans} scans cannot support {width} coefficients"),
                format!("Add subjects or drop a term; the largest is {}", widest.describe()),
            ));
        }
        let (mut basis, mut last_length) = (vec![vec![(scans as f64).sqrt().recip(); scans]], 0.0);
        let (mut names, mut triangle): (Vec<String>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
        for (name, mut column) in variables().flat_map(Variable::columns) {
            project_out(&mut column, &basis[..1]);
            let length = dot(&column, &column).sqrt();
            let mut along = project_out(&mut column, &basis).split_off(1);
            last_length = dot(&column, &column).sqrt();
            if last_length <= LEAST_NEW_SHARE * length || !last_length.is_finite() {
                let sources = sources(&triangle, along.iter().map(|along| along / length).collect());
                let sources: Vec<&str> = sources.into_iter().map(|index| names[index].as_str()).collect();
                let sources = if sources.is_empty() { "the intercept".to_owned() } else { sources.join(" and ") };
                return Err(Error::input(
                    format!("the design is singular: {name} follows from {sources}"),
                    "Leave one of them out of the model",
                ));
            }
            along.push(last_length);
            triangle.push(along.iter().map(|along| along / length).collect());
            names.push(name);
            basis.push(column.iter().map(|value| value / last_length).collect());
        }
        Ok(Self { basis, last_length, tested: effect.levels.len().max(2) - 1 })
    }

    /// The same model over some of the scans, less the covariates that are lost with the rest; `None` if the effect is.
    pub fn among(&self, scans: &[usize]) -> Option<Self> {
        let (mut basis, mut length) = (Vec::new(), 0.0);
        for (index, whole) in self.basis.iter().enumerate() {
            let mut column: Vec<f64> = scans.iter().map(|scan| whole[*scan]).collect();
            project_out(&mut column, &basis);
            length = dot(&column, &column).sqrt();
            if length > LEAST_NEW_SHARE {
                basis.push(column.iter().map(|value| value / length).collect());
            } else if index >= self.basis.len() - self.tested {
                return None;
            }
        }
        Some(Self { basis, last_length: self.last_length * length, tested: self.tested })
    }

    /// The intercept and the covariates over all scans, as columns that are orthonormal over the `training` ones.
    pub fn covariates_learned_on(&self, training: &[usize]) -> Vec<Vec<f64>> {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let product = |a: &[f64], b: &[f64]| training.iter().map(|scan| a[*scan] * b[*scan]).sum::<f64>();
        for mut column in self.basis[..self.basis.len() - self.tested].iter().cloned() {
            for earlier in &basis {
                let amount = product(&column, earlier);
                add_scaled(&mut column, -amount, earlier);
            }
            let length = product(&column, &column).sqrt();
            basis.extend((length > LEAST_NEW_SHARE).then(|| column.iter().map(|value| value / length).collect()));
        }
        basis
    }
}

/// Takes the orthonormal `basis` out of `vector`, twice for accuracy, and tells how much of each there was.
pub(super) fn project_out(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut amounts = vec![0.0; basis.len()];
    for index in (0..basis.len()).chain(0..basis.len()) {
        let amount = dot(vector, &basis[index]);
        add_scaled(vector, -amount, &basis[index]);
        amounts[index] += amount;
    }
    amounts
}

/// The earlier columns that a dependent one is made of, by back substitution.
fn sources(triangle: &[Vec<f64>], mut along: Vec<f64>) -> Vec<usize> {
    let mut sources = Vec::new();
    for (index, column) in triangle.iter().enumerate().rev() {
        let coefficient = along[index] / column[index];
        add_scaled(&mut along, -coefficient, column);
        if coefficient.abs() > LEAST_NEW_SHARE.sqrt() {
            sources.insert(0, index);
        }
    }
    sources
}
