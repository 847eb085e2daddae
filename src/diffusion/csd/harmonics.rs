//! Real spherical harmonics of even degree, in MRtrix3's basis and order.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::DMatrix;

use crate::sampling::spiral_direction;
use crate::space::{Vector, to_vector};

pub(in crate::diffusion) fn coefficient_count(order: usize) -> usize {
    (order + 1) * (order + 2) / 2
}

/// The degree of each coefficient.
pub(super) fn degrees(order: usize) -> impl Iterator<Item = usize> {
    (0..=order).step_by(2).flat_map(|degree| std::iter::repeat_n(degree, 2 * degree + 1))
}

/// The associated Legendre functions of one `m` for each degree up to `order`, normalised on the sphere and with the
/// Condon-Shortley phase.
pub(super) fn legendre(order: usize, m: usize, cosine: f64) -> Vec<f64> {
    let (mut values, sine) = (vec![0.0; order + 1], (1.0 - cosine * cosine).max(0.0).sqrt());
    values[m] = (1..=m).fold((0.25 / PI).sqrt(), |value, k| -value * sine * (1.0 + 0.5 / k as f64).sqrt());
    let factor = |degree: usize| ((4 * degree * degree - 1) as f64 / (degree * degree - m * m) as f64).sqrt();
    for degree in m + 1..=order {
        let earlier = if degree > m + 1 { values[degree - 2] / factor(degree - 1) } else { 0.0 };
        values[degree] = factor(degree) * (cosine * values[degree - 1] - earlier);
    }
    values
}

/// A row for each unit direction, and a column for each coefficient.
pub(in crate::diffusion) fn basis(directions: &[Vector], order: usize) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(directions.len(), coefficient_count(order));
    for (row, direction) in directions.iter().enumerate() {
        for m in 0..=order {
            let (values, (sine, cosine)) =
                (legendre(order, m, direction.z), (m as f64 * direction.y.atan2(direction.x)).sin_cos());
            for degree in (m.next_multiple_of(2)..=order).step_by(2) {
                let (middle, value) = (degree * (degree + 1) / 2, values[degree] * if m > 0 { SQRT_2 } else { 1.0 });
                matrix[(row, middle - m)] = value * sine;
                matrix[(row, middle + m)] = value * cosine;
            }
        }
    }
    matrix
}

/// Axes that are spread evenly enough to sample a series of this order: over three for each coefficient.
pub(super) fn sampling_axes(order: usize) -> Vec<Vector> {
    let count = (10 * coefficient_count(order) / 3).next_multiple_of(8);
    (0..count).map(|index| to_vector(spiral_direction(index, 2 * count)).normalize()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_basis_is_orthonormal() {
        let directions: Vec<_> = (0..4000).map(|index| to_vector(spiral_direction(index, 4000)).normalize()).collect();
        let basis = basis(&directions, 8);
        assert!((basis.tr_mul(&basis) * (4.0 * PI / 4000.0)).is_identity(2e-3));
    }

    #[test]
    fn the_second_degree_has_the_signs_of_mrtrix3() {
        let (x, y, z) = (2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0);
        let (mixed, zonal) = ((15.0 / (4.0 * PI)).sqrt(), (5.0 / (16.0 * PI)).sqrt());
        let expected =
            [mixed * x * y, -mixed * y * z, zonal * (3.0 * z * z - 1.0), -mixed * x * z, mixed * (x * x - y * y) / 2.0];
        let found = basis(&[Vector::new(x, y, z)], 2);
        assert!(expected.iter().zip(found.iter().skip(1)).all(|(expected, found)| (expected - found).abs() < 1e-12));
    }
}
