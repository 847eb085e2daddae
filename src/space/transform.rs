//! Chains of affine maps, splines and displacement fields. A transform moves points; an image is
//! moved the same way by sampling it through the inverse.

use std::sync::Arc;

use super::{Affine, BSpline, Matrix, Spline, Vector, Volume};

#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "a transform has only a few steps")]
pub(crate) enum Map {
    /// Must be invertible.
    Affine(Affine),
    Spline(Arc<Spline>),
    BSpline(Arc<BSpline>),
    /// Three components: the displacement in world mm. Beyond the grid its outer values hold.
    Field(Volume),
}

#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub map: Map,
    pub inverted: bool,
}

/// Steps in the order in which a point passes through them; none is the identity.
#[derive(Debug, Clone, Default)]
pub(crate) struct Transform {
    pub steps: Vec<Step>,
}

impl From<Map> for Transform {
    fn from(map: Map) -> Self {
        Self { steps: vec![Step { map, inverted: false }] }
    }
}

impl Transform {
    pub fn inverse(&self) -> Self {
        let flip = |step: &Step| Step { map: step.map.clone(), inverted: !step.inverted };
        Self { steps: self.steps.iter().rev().map(flip).collect() }
    }

    /// This transform followed by `next`.
    pub fn then(mut self, next: Self) -> Self {
        self.steps.extend(next.steps);
        self
    }

    pub fn apply(&self, point: Vector) -> Vector {
        self.steps.iter().fold(point, |at, step| if step.inverted { step.map.undo(at) } else { step.map.apply(at) })
    }

    /// The derivative at `point`: how small offsets, directions and tensors turn there.
    pub fn jacobian(&self, point: Vector) -> Matrix {
        let (mut at, mut total) = (point, Matrix::identity());
        for step in &self.steps {
            let local;
            (at, local) = if step.inverted {
                let source = step.map.undo(at);
                (source, step.map.apply_with_jacobian(source).1.try_inverse().unwrap_or_else(Matrix::identity))
            } else {
                step.map.apply_with_jacobian(at)
            };
            total = local * total;
        }
        total
    }
}

impl Map {
    fn apply(&self, point: Vector) -> Vector {
        match self {
            Self::Affine(affine) => affine.apply(point),
            Self::Spline(spline) => spline.apply(point),
            Self::BSpline(spline) => spline.apply_with_jacobian(point).0,
            Self::Field(field) => {
                let corners = field.grid().corners_of_voxel_position(field.grid().to_voxel().apply(point));
                let along = |values: &[f32]| corners.iter().map(|(index, weight)| values[*index] * weight).sum::<f32>();
                point + Vector::from_fn(|axis, _| along(field.component(axis)).into())
            }
        }
    }

    fn apply_with_jacobian(&self, point: Vector) -> (Vector, Matrix) {
        match self {
            Self::Affine(affine) => (affine.apply(point), affine.linear),
            Self::Spline(spline) => spline.apply_with_jacobian(point),
            Self::BSpline(spline) => spline.apply_with_jacobian(point),
            Self::Field(_) => {
                const HALF_STEP_MM: f64 = 0.25;
                let slopes = [Vector::x(), Vector::y(), Vector::z()].map(|axis| {
                    let step = axis * HALF_STEP_MM;
                    (self.apply(point + step) - self.apply(point - step)) / (2.0 * HALF_STEP_MM)
                });
                (self.apply(point), Matrix::from_columns(&slopes))
            }
        }
    }

    /// The point that this map takes to `target`, by damped Newton steps.
    fn undo(&self, target: Vector) -> Vector {
        const CLOSE_ENOUGH_MM: f64 = 1e-5;
        let through = |affine: &Affine| affine.inverse().map_or(target, |inverse| inverse.apply(target));
        let mut point = match self {
            Self::Affine(affine) => return through(affine),
            Self::Spline(spline) => through(spline.affine()),
            Self::BSpline(spline) => through(spline.bulk()),
            Self::Field(_) => target,
        };
        let (mut image, mut jacobian) = self.apply_with_jacobian(point);
        let mut damping = 1.0;
        for _ in 0..50 {
            let miss = target - image;
            if miss.norm() < CLOSE_ENOUGH_MM || damping < 1e-3 {
                break;
            }
            let trial = point + jacobian.try_inverse().map_or(miss, |inverse| inverse * miss) * damping;
            let (trial_image, trial_jacobian) = self.apply_with_jacobian(trial);
            if (target - trial_image).norm() < miss.norm() {
                (point, image, jacobian, damping) = (trial, trial_image, trial_jacobian, 1.0);
            } else {
                damping /= 2.0;
            }
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bent() -> (Vec<Vector>, Vec<Vector>) {
        let from: Vec<_> =
            (0..27).map(|i| Vector::new((i % 3) as f64, (i / 3 % 3) as f64, (i / 9) as f64) * 40.0).collect();
        let to =
            from.iter().map(|p| p * 0.9 + Vector::new((p.y / 30.0).sin(), (p.z / 25.0).cos(), 2.0) * 4.0).collect();
        (from, to)
    }

    #[test]
    fn a_spline_passes_through_its_landmarks() {
        let (from, to) = bent();
        let spline = Spline::through(&from, &to).unwrap();
        assert!(from.iter().zip(&to).all(|(from, to)| (spline.apply(*from) - to).norm() < 1e-8));
    }

    #[test]
    fn the_inverse_of_a_chain_undoes_it() {
        let (from, to) = bent();
        let shear = Affine::from_rows([[1.0, 0.2, 0.0, 5.0], [0.0, 0.9, 0.1, -3.0], [0.1, 0.0, 1.1, 8.0]]);
        let chain =
            Transform::from(Map::Affine(shear)).then(Map::Spline(Spline::through(&from, &to).unwrap().into()).into());
        let point = Vector::new(13.0, 55.0, 31.0);
        let image = chain.apply(point);
        assert!((chain.inverse().apply(image) - point).norm() < 1e-4);
        assert!((chain.inverse().jacobian(image) * chain.jacobian(point) - Matrix::identity()).norm() < 1e-4);
    }
}
