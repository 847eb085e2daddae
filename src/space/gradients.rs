//! The diffusion weighting of each volume of a scan.

use super::Vector;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Gradients {
    /// In s/mm², as measured: an unweighted volume may have a small value.
    pub b_values: Vec<f64>,
    /// Unit vectors in world RAS, or zero where a volume has no direction.
    pub directions: Vec<Vector>,
}

impl Gradients {
    pub fn new(b_values: Vec<f64>, directions: Vec<Vector>) -> Self {
        Self { b_values, directions }
    }
}
