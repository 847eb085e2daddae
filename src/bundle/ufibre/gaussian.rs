//! One bundle as a Gaussian at each point of a central fibre.

use crate::space::{Matrix, Point, Vector, to_vector};

/// Of each fibre, evenly spaced.
pub(super) const POINTS: usize = 30;
/// Keeps the covariance of a very thin bundle invertible.
const FLOOR_MM2: f64 = 1.0;

pub(super) type Fibre = [Point; POINTS];

/// A fibre, whether it runs against the central fibre, and its weight.
pub(super) type Member<'a> = (&'a Fibre, bool, f64);

#[derive(Clone)]
pub(super) struct Gaussian {
    pub means: [Vector; POINTS],
    pub covariances: [Matrix; POINTS],
    pub precisions: [Matrix; POINTS],
    log_determinant: f64,
}

fn point_of(fibre: &Fibre, reversed: bool, index: usize) -> Vector {
    to_vector(fibre[if reversed { POINTS - 1 - index } else { index }])
}

impl Gaussian {
    pub fn new(means: [Vector; POINTS], covariances: [Matrix; POINTS]) -> Self {
        let floored = covariances.map(|covariance| covariance + Matrix::identity() * FLOOR_MM2);
        Self {
            precisions: floored.map(|covariance| covariance.try_inverse().unwrap_or_else(Matrix::identity)),
            log_determinant: floored.iter().map(|covariance| covariance.determinant().ln()).sum(),
            means,
            covariances,
        }
    }

    /// Of a template's fibres, which may run either way.
    pub fn of_fibres(fibres: &[Fibre]) -> Self {
        /// Turning fibres to run with their mean, and taking the mean again.
        const ORIENTING_ROUNDS: usize = 3;
        let first = Self::new(fibres[0].map(to_vector), [Matrix::zeros(); POINTS]);
        (0..ORIENTING_ROUNDS).fold(first, |guide, _| {
            let gap = |fibre: &Fibre, reversed: bool| -> f64 {
                (0..POINTS).map(|index| (point_of(fibre, reversed, index) - guide.means[index]).norm_squared()).sum()
            };
            let members: Vec<_> =
                fibres.iter().map(|fibre| (fibre, gap(fibre, true) < gap(fibre, false), 1.0)).collect();
            let means = mean(&members);
            Self::new(means, scatter(&members, &means))
        })
    }

    /// The summed squared Mahalanobis distance in the better direction, and whether that is reversed; `None` past `limit`.
    pub fn distance(&self, fibre: &Fibre, limit: f64) -> Option<(f64, bool)> {
        let along = |reversed: bool, limit: f64| {
            let add = |sum: f64, index: usize| {
                let offset = point_of(fibre, reversed, index) - self.means[index];
                Some(sum + offset.dot(&(self.precisions[index] * offset))).filter(|sum| *sum <= limit)
            };
            // Bundles are tightest in the middle, so a far fibre is soonest known there.
            (POINTS / 2..POINTS).chain(0..POINTS / 2).try_fold(0.0, add).map(|sum| (sum, reversed))
        };
        let forward = along(false, limit);
        along(true, forward.map_or(limit, |found| found.0)).or(forward)
    }

    pub fn log_density(&self, distance: f64) -> f64 {
        -(distance + self.log_determinant) / 2.0
    }
}

pub(super) fn mean(members: &[Member]) -> [Vector; POINTS] {
    let total: f64 = members.iter().map(|member| member.2).sum();
    std::array::from_fn(|index| {
        members.iter().map(|(fibre, reversed, weight)| point_of(fibre, *reversed, index) * *weight).sum::<Vector>()
            / total
    })
}

pub(super) fn scatter(members: &[Member], about: &[Vector; POINTS]) -> [Matrix; POINTS] {
    let total: f64 = members.iter().map(|member| member.2).sum();
    std::array::from_fn(|index| {
        let outer = |(fibre, reversed, weight): &Member| {
            let offset = point_of(fibre, *reversed, index) - about[index];
            offset * offset.transpose() * *weight
        };
        members.iter().map(outer).sum::<Matrix>() / total
    })
}
