//! A transform prepared for millions of points, sixteen at a time.

use std::sync::atomic::{AtomicUsize, Ordering};

use fearless_simd::prelude::*;
use nalgebra::Matrix3;
use rayon::prelude::*;

use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, TINY, Triple, each_lane};
use crate::simd::dispatch;
use crate::space::{Affine, Map, Point, Step, Transform, to_point, to_vector};
use crate::space::{Field, Rows};

pub(super) type Jacobian = Matrix3<f32>;

const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const NEWTON_STEPS: usize = 8;
/// Newton's error is about the square of its last step.
const LAST_STEP_MM: f32 = 0.02;
/// An inverse that is further off than this has failed.
const MISS_MM: f64 = 0.1;

#[expect(clippy::large_enum_variant, reason = "a transform has only a few steps")]
enum Bend {
    /// Each knot is a centre and its weight.
    Spline {
        affine: Rows,
        knots: Vec<[Point; 2]>,
    },
    Field(Field),
}

enum Stage {
    Linear(Affine),
    Forward(Bend),
    /// A step that has no vector kernel.
    Plain(Transform),
    /// With the same step in full precision, for the points at which plain Newton steps do not settle.
    Backward(Bend, Transform),
}

pub(crate) struct Mover {
    stages: Vec<Stage>,
    missed: AtomicUsize,
}

impl Mover {
    /// Fixed, so that results do not depend on the number of threads.
    pub const POINTS_A_TASK: usize = 8192;

    pub fn new(transform: &Transform) -> Self {
        let stage = |step: &Step| {
            let bend = match &step.map {
                Map::Affine(affine) if step.inverted => return Stage::Linear(affine.inverse().unwrap_or(*affine)),
                Map::Affine(affine) => return Stage::Linear(*affine),
                Map::BSpline(_) => return Stage::Plain(Transform { steps: vec![step.clone()] }),
                Map::Field(field) => Bend::Field(Field::of_volume(field)),
                Map::Spline(spline) => {
                    let knots = spline.centres().iter().zip(spline.weights());
                    let knots = knots.map(|(centre, weight)| [to_point(*centre), to_point(*weight)]).collect();
                    Bend::Spline { affine: Rows::of(spline.affine()), knots }
                }
            };
            if step.inverted {
                Stage::Backward(bend, Transform { steps: vec![step.clone()] })
            } else {
                Stage::Forward(bend)
            }
        };
        Self { stages: transform.steps.iter().map(stage).collect(), missed: AtomicUsize::new(0) }
    }

    /// The whole transform as one affine map, if it is one.
    pub fn as_affine(&self) -> Option<Affine> {
        self.stages.iter().try_fold(Affine::identity(), |total, stage| match stage {
            Stage::Linear(affine) => Some(total.then(affine)),
            _ => None,
        })
    }

    pub fn move_all(&self, points: &mut [Point], context: &Context) -> Result<()> {
        let counter = context.counter(points.len());
        points.par_chunks_mut(Self::POINTS_A_TASK).try_for_each(|points| {
            self.move_some(points, &mut []);
            counter.add(points.len())
        })
    }

    /// On this thread. `jacobians` is empty, or receives the derivative at each point.
    pub(super) fn move_some(&self, points: &mut [Point], jacobians: &mut [Jacobian]) {
        jacobians.fill(Jacobian::identity());
        for stage in &self.stages {
            match stage {
                Stage::Linear(affine) => {
                    points.iter_mut().for_each(|point| *point = to_point(affine.apply(to_vector(*point))));
                    jacobians.iter_mut().for_each(|jacobian| *jacobian = affine.linear.cast::<f32>() * *jacobian);
                }
                Stage::Plain(step) => self.move_plainly(step, points, jacobians),
                Stage::Forward(bend) => dispatch!(simd => bend.forward(simd, points, jacobians)),
                Stage::Backward(bend, exact) => {
                    let missed = dispatch!(simd => bend.backward(simd, exact, points, jacobians));
                    self.missed.fetch_add(missed, Ordering::Relaxed);
                }
            }
        }
    }

    fn move_plainly(&self, step: &Transform, points: &mut [Point], jacobians: &mut [Jacobian]) {
        let check = step.steps.iter().any(|step| step.inverted).then(|| step.inverse());
        for (index, point) in points.iter_mut().enumerate() {
            let (from, to) = (to_vector(*point), step.apply(to_vector(*point)));
            if check.as_ref().is_some_and(|back| (back.apply(to) - from).norm() > MISS_MM) {
                self.missed.fetch_add(1, Ordering::Relaxed);
            }
            if let Some(jacobian) = jacobians.get_mut(index) {
                *jacobian = step.jacobian(from).cast::<f32>() * *jacobian;
            }
            *point = to_point(to);
        }
    }

    pub(super) fn warn_of_misses(&self, context: &Context) {
        let missed = self.missed.load(Ordering::Relaxed);
        if missed > 0 {
            context.warn(format!(
                "The transform folds, so it could not be inverted at {missed} points, which are placed only roughly."
            ));
        }
    }
}

/// The columns of sixteen matrices.
#[derive(Clone, Copy)]
struct Slopes<S: Simd>([Triple<S>; 3]);

impl<S: Simd> Slopes<S> {
    #[inline(always)]
    fn splat(simd: S, [x, y, z]: [Point; 3]) -> Self {
        Self([Triple::splat(simd, x), Triple::splat(simd, y), Triple::splat(simd, z)])
    }

    #[inline(always)]
    fn solve(self, right: Triple<S>) -> Triple<S> {
        let Self([x, y, z]) = self;
        Triple([right.dot(y.cross(z)), right.dot(z.cross(x)), right.dot(x.cross(y))]) * x.dot(y.cross(z)).recip()
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Jacobian {
        [self.0[0].lane(lane), self.0[1].lane(lane), self.0[2].lane(lane)].into()
    }
}

impl Bend {
    /// The slopes are worked out only if `SLOPES` is set.
    #[inline(always)]
    fn at<S: Simd, const SLOPES: bool>(&self, simd: S, points: Triple<S>) -> (Triple<S>, Slopes<S>) {
        match self {
            Self::Spline { affine: Rows(rows), knots } => {
                let mut image = Triple::splat(simd, [0.0; 3]);
                let mut slopes = Slopes::splat(simd, [0, 1, 2].map(|column| rows.map(|row| row[column])));
                for [centre, weight] in knots {
                    let (offset, weight) = (points - Triple::splat(simd, *centre), Triple::splat(simd, *weight));
                    let distance = offset.dot(offset).sqrt();
                    image = image.moved(weight, distance);
                    if SLOPES {
                        let outwards = offset * distance.max(TINY).recip();
                        for (slope, along) in slopes.0.iter_mut().zip(outwards.0) {
                            *slope = slope.moved(weight, along);
                        }
                    }
                }
                (image + points.mapped(rows), slopes)
            }
            Self::Field(field) => {
                let (mut shifts, mut slopes) = (points, Slopes::splat(simd, AXES));
                for lane in 0..LANES {
                    let ([x, y, z, _], along) = field.with_slopes(points.lane(lane));
                    shifts.set_lane(lane, [x, y, z]);
                    if SLOPES {
                        for ((slope, along), axis) in slopes.0.iter_mut().zip(along).zip(AXES) {
                            slope.set_lane(lane, [along[0] + axis[0], along[1] + axis[1], along[2] + axis[2]]);
                        }
                    }
                }
                (points + shifts, slopes)
            }
        }
    }

    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, points: &mut [Point], jacobians: &mut [Jacobian]) {
        for (batch, points) in points.chunks_mut(LANES).enumerate() {
            let mut lanes = Triple::splat(simd, points[0]);
            for (lane, point) in points.iter().enumerate() {
                lanes.set_lane(lane, *point);
            }
            let (images, slopes) =
                if jacobians.is_empty() { self.at::<S, false>(simd, lanes) } else { self.at::<S, true>(simd, lanes) };
            for (lane, point) in points.iter_mut().enumerate() {
                *point = images.lane(lane);
                if let Some(jacobian) = jacobians.get_mut(batch * LANES + lane) {
                    *jacobian = slopes.lane(lane) * *jacobian;
                }
            }
        }
    }

    /// Each lane follows its own stretch of `points`, so that one answer is nearly the next. Counts the failures.
    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, exact: &Transform, points: &mut [Point], jacobians: &mut [Jacobian]) -> usize {
        let (given, stretch, mut missed) = (points.to_vec(), points.len().div_ceil(LANES), 0);
        let mut target = Triple::splat(simd, [0.0; 3]);
        let (mut source, mut slopes) = (target, Slopes::splat(simd, AXES));
        for along in 0..stretch {
            let previous = target;
            for lane in 0..LANES {
                target.set_lane(lane, given[(lane * stretch + along).min(given.len() - 1)]);
            }
            source = source + slopes.solve(target - previous);
            let mut unsettled = 0;
            for _ in 0..NEWTON_STEPS {
                let image;
                (image, slopes) = self.at::<S, true>(simd, source);
                let step = slopes.solve(target - image);
                source = source + step;
                unsettled = (!step.dot(step).simd_lt(LAST_STEP_MM * LAST_STEP_MM)).to_bitmask();
                if unsettled == 0 {
                    break;
                }
            }
            for lane in each_lane(unsettled) {
                let (found, columns, hit) = settle(exact, target.lane(lane));
                source.set_lane(lane, found);
                slopes.0.iter_mut().zip(columns).for_each(|(slope, column)| slope.set_lane(lane, column));
                missed += usize::from(!hit && lane * stretch + along < given.len());
            }
            for (lane, index) in (along..given.len()).step_by(stretch).enumerate() {
                points[index] = source.lane(lane);
                if let Some(jacobian) = jacobians.get_mut(index) {
                    *jacobian = slopes.lane(lane).try_inverse().unwrap_or_else(Jacobian::identity) * *jacobian;
                }
            }
        }
        missed
    }
}

/// The source of `target`, the slopes of the forward map there, and whether it was found.
#[cold]
fn settle(backward: &Transform, target: Point) -> (Point, [Point; 3], bool) {
    if !target.iter().all(|value| value.is_finite()) {
        return (target, AXES, true);
    }
    let (source, forward) = (backward.apply(to_vector(target)), backward.inverse());
    let hit = (forward.apply(source) - to_vector(target)).norm() < MISS_MM;
    (to_point(source), forward.jacobian(source).cast().into(), hit)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::space::upright_grid;
    use crate::space::{Spline, Vector};

    fn wave(point: Vector) -> Vector {
        Vector::new((point.y / 30.0).sin(), (point.z / 25.0).cos(), (point.x / 35.0).sin()) * 5.0
    }

    #[test]
    fn the_vector_kernels_equal_the_plain_transform_both_ways() {
        let mut random = crate::random::stream(1, 0);
        let mut anywhere = || Vector::from_fn(|_, _| random.random_range(-70.0..70.0));
        let from: Vec<_> = (0..60).map(|_| anywhere()).collect();
        let spline = Spline::through(&from, &from.iter().map(|at| at * 0.9 + wave(*at)).collect::<Vec<_>>()).unwrap();
        let field =
            Field::from_fn(upright_grid([Vector::repeat(-60.0), Vector::repeat(60.0)], 4.0).unwrap(), |_, at| {
                let [x, y, z] = to_point(wave(to_vector(at)));
                [z, x, y, 0.0]
            });
        let shear = Affine::from_rows([[0.0, -1.0, 0.2, 5.0], [0.9, 0.0, 0.1, -3.0], [0.1, 0.0, 1.1, 8.0]]);
        let maps = [Map::Spline(spline.into()), Map::Affine(shear), Map::Field(field.to_volume().unwrap())];
        let chain = maps.into_iter().fold(Transform::default(), |chain, map| chain.then(map.into()));
        let mut given: Vec<_> = (0..203).map(|_| to_point(anywhere())).collect();
        given[40] = [f32::NAN; 3];
        for transform in [chain.inverse(), chain] {
            let (mut points, mut jacobians) = (given.clone(), vec![Jacobian::zeros(); given.len()]);
            Mover::new(&transform).move_some(&mut points, &mut jacobians);
            assert!(points[40][0].is_nan());
            for index in (0..given.len()).filter(|index| *index != 40) {
                let point = to_vector(given[index]);
                assert!((to_vector(points[index]) - transform.apply(point)).norm() < 5e-3);
                assert!((jacobians[index].cast() - transform.jacobian(point)).norm() < 0.15);
            }
        }
    }
}
