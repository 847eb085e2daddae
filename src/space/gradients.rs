//! The diffusion weighting of each volume of a scan.

use super::{Matrix, Vector};
use crate::error::{Error, Result};

/// How the table in a user's file became directions in the world: `axes` times `correction` times each vector.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct TableFrame {
    /// The flips and swaps that the user asked for.
    pub correction: Matrix,
    /// Takes the table's own axes to world RAS.
    pub axes: Matrix,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Gradients {
    /// In s/mm², as measured: an unweighted volume may have a small value.
    pub b_values: Vec<f64>,
    /// Unit vectors in world RAS, or zero where a volume has no direction.
    pub directions: Vec<Vector>,
    /// `None` for a scan that was made or moved here.
    pub frame: Option<TableFrame>,
}

impl Gradients {
    pub fn new(b_values: Vec<f64>, directions: Vec<Vector>) -> Self {
        Self { b_values, directions, frame: None }
    }

    /// A table that a caller gave.
    pub fn checked(b_values: &[f64], directions: &[[f64; 3]]) -> Result<Self> {
        // A direction that is a unit vector already keeps its bits, so that a scan passes through a view unchanged.
        const ROUNDING: f64 = 1e-12;
        if !b_values.iter().chain(directions.as_flattened()).all(|x| x.is_finite()) || b_values.iter().any(|b| *b < 0.0)
        {
            return Err(Error::input("a b-value is negative, or a gradient is not finite", "Check the gradient table"));
        }
        let unit = |direction: Vector| match direction.norm() {
            length if length == 0.0 || (length - 1.0).abs() < ROUNDING => direction,
            length => direction / length,
        };
        let directions = directions.iter().map(|direction| unit((*direction).into())).collect();
        Ok(Self::new(b_values.to_vec(), directions))
    }

    /// The mean b and the number of volumes of each shell, in rising order. An exact zero stands alone.
    pub fn shells(&self) -> Vec<(f64, usize)> {
        /// Scanners spread the b-values of one shell by less than this, in s/mm².
        const SHELL_GAP: f64 = 80.0;
        let mut b_values = self.b_values.clone();
        b_values.sort_by(f64::total_cmp);
        let shells = b_values.chunk_by(|low, high| high - low <= SHELL_GAP && (*low == 0.0) == (*high == 0.0));
        shells.map(|all| (all.iter().sum::<f64>() / all.len() as f64, all.len())).collect()
    }
}
