//! Least-squares maps between points that are known to correspond.

use super::apply::nearest_rotation;
use crate::space::{Affine, Matrix, Vector};

/// The means of both sets, and the second moments of `to` with `from` and of `from` with itself.
fn moments(from: &[Vector], to: &[Vector]) -> ([Vector; 2], [Matrix; 2]) {
    let [source, target] = [from, to].map(|points| points.iter().sum::<Vector>() / points.len() as f64);
    let moment = |points: &[Vector], mean: Vector| {
        points.iter().zip(from).map(|(point, from)| (point - mean) * (from - source).transpose()).sum()
    };
    ([source, target], [moment(to, target), moment(from, source)])
}

/// `None` if the points span no volume, or fit only when mirrored.
pub(super) fn rigid(from: &[Vector], to: &[Vector]) -> Option<Affine> {
    let ([source, target], [cross, _]) = moments(from, to);
    let linear = nearest_rotation(&cross).filter(|rotation| rotation.determinant() > 0.0)?;
    Some(Affine { linear, shift: target - linear * source })
}

pub(super) fn affine(from: &[Vector], to: &[Vector]) -> Option<Affine> {
    let ([source, target], [cross, spread]) = moments(from, to);
    let linear = cross * spread.try_inverse()?;
    Some(Affine { linear, shift: target - linear * source }).filter(|map| map.inverse().is_some())
}

/// The mean of several shapes of the same points: their mean form, in their mean place and at their mean turn.
/// Plain averaging would shrink shapes that are turned against each other.
pub(super) fn mean_shape(shapes: &[Vec<Vector>]) -> Option<Vec<Vector>> {
    const ROUNDS: usize = 3;
    let (mut mean, count) = (shapes.first()?.clone(), shapes.len() as f64);
    for _ in 0..ROUNDS {
        let poses = shapes.iter().map(|shape| rigid(shape, &mean)).collect::<Option<Vec<_>>>()?;
        let posed =
            |point: usize| shapes.iter().zip(&poses).map(|(shape, pose)| pose.apply(shape[point])).sum::<Vector>();
        mean = (0..mean.len()).map(|point| posed(point) / count).collect();
    }
    let plain = (0..mean.len()).map(|point| shapes.iter().map(|shape| shape[point]).sum::<Vector>() / count);
    let pose = rigid(&mean, &plain.collect::<Vec<_>>())?;
    Some(mean.into_iter().map(|point| pose.apply(point)).collect())
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;

    use super::*;

    #[test]
    fn the_mean_of_two_opposite_turns_is_the_shape_itself_at_full_size() {
        let shape = [Vector::x() * 30.0, Vector::y() * 50.0, Vector::z() * 20.0, Vector::repeat(-15.0)];
        let centre = shape.iter().sum::<Vector>() / 4.0;
        let turned = |angle: f64| shape.map(|at| Rotation3::new(Vector::z() * angle) * (at - centre) + centre).to_vec();
        let mean = mean_shape(&[turned(0.3), turned(-0.3)]).unwrap();
        assert!(mean.iter().zip(shape).all(|(mean, point)| (mean - point).norm() < 0.5));
        assert!(((mean[0] - mean[1]).norm() - (shape[0] - shape[1]).norm()).abs() < 1e-9);
    }
}
