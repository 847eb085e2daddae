//! Points and boxes that a user placed.

use super::{Matrix, Vector};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct OrientedBox {
    pub centre: Vector,
    /// The box's axes as unit columns.
    pub axes: Matrix,
    /// Half its size along each axis.
    pub radius: Vector,
}

impl OrientedBox {
    pub fn contains(&self, position: Vector) -> bool {
        let local = self.axes.tr_mul(&(position - self.centre));
        (0..3).all(|axis| local[axis].abs() <= self.radius[axis])
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Markups {
    pub points: Vec<Vector>,
    pub boxes: Vec<OrientedBox>,
}
