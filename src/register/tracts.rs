//! Registration of tractograms: a pair, or a group into a space of its own that favours no member.

use rayon::prelude::*;

use super::{Model, Mover, fit, move_tracts};
use crate::bundle::{self, Freedom};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::{spread_out, spread_sample};
use crate::space::{Map, Point, Spline, Transform, Vector, to_vector};
use crate::tracts::{Tracts, resample};

const LINES_A_SUBJECT: usize = 10_000;
/// Of all the other subjects together, so that the time grows only with their number.
const LINES_OF_THE_OTHERS: usize = 12_000;
const ROUNDS: usize = 2;
const POINTS_A_LINE: usize = 32;
const LANDMARKS: usize = 500;
const LANDMARKS_APART_MM: f64 = 8.0;

/// The transform that takes `moving` onto `fixed`. Where both name their bundles, only like is matched with like.
pub(crate) fn register_tracts(moving: &Tracts, fixed: &Tracts, model: Model, context: &Context) -> Result<Transform> {
    let freedom = match model {
        Model::Rigid => Freedom::Rigid,
        Model::Affine => Freedom::Affine,
        Model::Nonrigid => Freedom::Spline,
    };
    bundle::register(moving, fixed, freedom, context)
}

/// For each subject, the transform into the group's mean shape. `blame` names the subject that an error is about.
pub(crate) fn register_group(
    subjects: &[Tracts],
    model: Model,
    blame: impl Fn(usize, Error) -> Error + Sync,
    context: &Context,
) -> Result<Vec<Transform>> {
    let sketches: Vec<_> = subjects.par_iter().map(|subject| sketch(subject, LINES_A_SUBJECT)).collect();
    // The fullest subject is the first target. After that, each is registered to all the others.
    let fullness = |index: &usize| sketches[*index].groups.iter().filter(|group| !group.members.is_empty()).count();
    let first = (0..sketches.len()).max_by_key(|index| (fullness(index), subjects[*index].len())).unwrap_or(0);
    let (mut transforms, mut moved) = (Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        let stage = context.part(round as f64 / ROUNDS as f64, (round + 1) as f64 / ROUNDS as f64, "Registering");
        let (counter, quiet) = (stage.counter(sketches.len()), stage.part(0.0, 0.0, "Registering"));
        let register = |index: usize| {
            let onto_subject = match round {
                0 if index == first => Ok(Transform::default()),
                0 => register_tracts(&sketches[first], &sketches[index], model, &quiet),
                _ => register_tracts(&others(&moved, index), &sketches[index], model, &quiet),
            };
            counter.add(1).and(onto_subject).map_err(|error| blame(index, error))
        };
        let onto_subjects: Vec<_> = (0..sketches.len()).into_par_iter().map(register).collect();
        let common = if round == 0 { &sketches[first..=first] } else { &moved[..] };
        transforms = centred(
            &onto_subjects.into_iter().collect::<Result<Vec<_>>>()?,
            &landmarks(&some_points(common), LANDMARKS).1,
            model,
        )?;
        if round + 1 < ROUNDS {
            let each = sketches.iter().zip(&transforms);
            moved = each.map(|(sketch, transform)| move_tracts(sketch, transform, &quiet)).collect::<Result<_>>()?;
        }
    }
    Ok(transforms)
}

/// At most `count` finite streamlines with few points, and their groups.
fn sketch(tracts: &Tracts, count: usize) -> Tracts {
    let usable = |line: &u32| crate::tracts::length(tracts.line(*line as usize)).is_normal();
    let chosen = spread_sample(tracts.len(), count).into_iter().map(|line| line as u32).filter(usable);
    let subset = tracts.subset(&chosen.collect::<Vec<_>>());
    let mut sketch = Tracts::from_lines(subset.lines().map(resample::<POINTS_A_LINE>));
    sketch.groups = subset.groups;
    sketch
}

fn others(subjects: &[Tracts], without: usize) -> Tracts {
    let share = LINES_OF_THE_OTHERS.div_ceil(subjects.len() - 1);
    let others = subjects.iter().enumerate().filter(|(index, _)| *index != without);
    Tracts::join(&others.map(|(_, subject)| sketch(subject, share)).collect::<Vec<_>>())
}

/// The box around `points`; and its corners, which keep flat bundles from spanning no volume, with at most `most` of
/// the points, well spread.
pub(crate) fn landmarks(points: &[Vector], most: usize) -> ([Vector; 2], Vec<Vector>) {
    let low = points.iter().fold(Vector::repeat(f64::MAX), |low, point| low.inf(point)).add_scalar(-LANDMARKS_APART_MM);
    let high =
        points.iter().fold(Vector::repeat(f64::MIN), |high, point| high.sup(point)).add_scalar(LANDMARKS_APART_MM);
    let corners =
        (0..8).map(|corner| Vector::from_fn(|axis, _| if corner >> axis & 1 == 0 { low[axis] } else { high[axis] }));
    ([low, high], corners.chain(spread_out(points, |_| 1.0, LANDMARKS_APART_MM, most)).collect())
}

fn some_points(subjects: &[Tracts]) -> Vec<Vector> {
    const COUNT: usize = 20_000;
    let of = |all: &[Point]| -> Vec<_> {
        spread_sample(all.len(), COUNT.div_ceil(subjects.len())).into_iter().map(|at| to_vector(all[at])).collect()
    };
    subjects.iter().flat_map(|subject| of(subject.points())).collect()
}

/// From transforms that take some common space onto each subject, those that take each subject to their mean.
fn centred(onto_subjects: &[Transform], landmarks: &[Vector], model: Model) -> Result<Vec<Transform>> {
    let failed =
        || Error::input("the subjects have no common shape", "Check that all show the same bundles, unmirrored");
    let in_subject = |transform: &Transform| landmarks.iter().map(|landmark| transform.apply(*landmark)).collect();
    let shapes: Vec<Vec<Vector>> = onto_subjects.par_iter().map(in_subject).collect();
    let mean = fit::mean_shape(&shapes).ok_or_else(failed)?;
    let from_mean = |shape: &Vec<Vector>| match model {
        Model::Rigid => fit::rigid(&mean, shape).map(Map::Affine).ok_or_else(failed),
        Model::Affine => fit::affine(&mean, shape).map(Map::Affine).ok_or_else(failed),
        Model::Nonrigid => Ok(Map::Spline(Spline::through(&mean, shape)?.into())),
    };
    shapes.par_iter().map(|shape| Ok(Transform::from(from_mean(shape)?).inverse())).collect()
}

/// How far apart two tractograms lie after `transform` has moved the first, in mm.
pub(crate) fn nearest_gap(
    moving: &Tracts,
    fixed: &Tracts,
    transform: &Transform,
    context: &Context,
) -> Result<Option<f64>> {
    bundle::nearest_gap(moving, fixed, |points| Mover::new(transform).move_all(points, context))
}
