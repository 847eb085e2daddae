//! Affine maps of points.

use super::{Matrix, Vector};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Affine {
    pub linear: Matrix,
    pub shift: Vector,
}

impl Affine {
    pub fn identity() -> Self {
        Self { linear: Matrix::identity(), shift: Vector::zeros() }
    }

    /// From the top three rows of a 4x4 matrix.
    pub fn from_rows(rows: [[f64; 4]; 3]) -> Self {
        Self { linear: Matrix::from_fn(|row, column| rows[row][column]), shift: Vector::from_fn(|row, _| rows[row][3]) }
    }

    pub fn rows(&self) -> [[f64; 4]; 3] {
        std::array::from_fn(|row| {
            [self.linear[(row, 0)], self.linear[(row, 1)], self.linear[(row, 2)], self.shift[row]]
        })
    }

    #[inline]
    pub fn apply(&self, point: Vector) -> Vector {
        self.linear * point + self.shift
    }

    /// This map followed by `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self { linear: next.linear * self.linear, shift: next.apply(self.shift) }
    }

    /// `None` if the map flattens space or is not finite.
    pub fn inverse(&self) -> Option<Self> {
        let volume: f64 = self.linear.column_iter().map(|column| column.norm()).product();
        let linear = self.linear.try_inverse().filter(|_| self.linear.determinant().abs() > 1e-6 * volume)?;
        let shift = -(linear * self.shift);
        linear.iter().chain(&shift).all(|value| value.is_finite()).then_some(Self { linear, shift })
    }
}
