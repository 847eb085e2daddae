//! Stand-ins for what a format cannot hold exactly, each with the largest error that was found, in mm.

use rayon::prelude::*;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::{Affine, Content, Grid, Map, Matrix, Spline, Transform, Vector, Volume};

const FIELD_SPACING_MM: f64 = 2.0;
const FIELD_MARGIN_MM: f64 = 20.0;
const FIELD_MOST_SIDE: f64 = 160.0;

fn bounds(points: &[Vector]) -> (Vector, Vector) {
    let empty = (Vector::repeat(f64::INFINITY), Vector::repeat(f64::NEG_INFINITY));
    points.iter().fold(empty, |(low, high), point| (low.inf(point), high.sup(point)))
}

/// `side` points along each edge of the box from `low` to `high`.
fn lattice(side: usize, (low, high): (Vector, Vector)) -> impl Iterator<Item = Vector> {
    let share = move |index: usize, axis: usize| (index / side.pow(axis as u32) % side) as f64 / (side - 1) as f64;
    (0..side.pow(3)).map(move |index| low + (high - low).component_mul(&Vector::from_fn(|axis, _| share(index, axis))))
}

/// A spline that undoes `spline`, with landmarks added where it errs most. ITK's solver is too slow for many.
pub(super) fn inverse_spline(spline: &Spline, context: &Context) -> Result<(Spline, f64)> {
    const CLOSE_ENOUGH_MM: f64 = 0.02;
    const ROUNDS: usize = 8;
    const ADDED_EACH_ROUND: usize = 20;
    const PROBES_A_SIDE: usize = 14;
    let images = |points: &[Vector]| points.iter().map(|point| spline.apply(*point)).collect::<Vec<_>>();
    let (low, high) = bounds(spline.centres());
    let probes: Vec<_> = lattice(PROBES_A_SIDE, (low, high)).collect();
    let (probe_images, apart) = (images(&probes), (high - low).norm() / PROBES_A_SIDE as f64);
    let (mut landmarks, mut round) = (spline.centres().to_vec(), 0);
    loop {
        context.check()?;
        let inverse = Spline::through(&images(&landmarks), &landmarks)?;
        let miss = |(probe, image): (&Vector, &Vector)| ((inverse.apply(*image) - probe).norm(), *probe);
        let mut misses: Vec<_> = probes.par_iter().zip(&probe_images).map(miss).collect();
        misses.sort_by(|one, other| other.0.total_cmp(&one.0));
        if misses[0].0 < CLOSE_ENOUGH_MM || round == ROUNDS || landmarks.len() + ADDED_EACH_ROUND > Spline::MAX_CENTRES
        {
            return Ok((inverse, misses[0].0));
        }
        let mut added: Vec<Vector> = Vec::new();
        for (_, probe) in misses.iter().take_while(|(miss, _)| *miss >= CLOSE_ENOUGH_MM) {
            if added.len() < ADDED_EACH_ROUND && added.iter().all(|other| (other - probe).norm() > apart) {
                added.push(*probe);
            }
        }
        landmarks.extend(added);
        round += 1;
    }
}

/// A grid over all the points that `transform` takes through the landmarks or voxels of one of its steps.
pub(super) fn covering_grid(transform: &Transform) -> Result<Grid> {
    let within = |grid: &Grid, rim: f64| {
        let last = Vector::from(grid.size().map(|side| side as f64 - 1.0 - rim));
        lattice(3, (Vector::repeat(rim), last)).map(|voxel| grid.to_world().apply(voxel)).collect()
    };
    let mut covered = Vec::new();
    for (index, step) in transform.steps.iter().enumerate() {
        let own: Vec<_> = match &step.map {
            Map::Affine(_) => continue,
            Map::Spline(spline) => spline.centres().to_vec(),
            Map::Field(field) => within(field.grid(), 0.0),
            Map::BSpline(spline) => within(spline.grid(), 1.0),
        };
        // The step's own points lie before it, or after it if it is inverted.
        let back = Transform { steps: transform.steps[..index + usize::from(step.inverted)].to_vec() }.inverse();
        covered.extend(own.iter().map(|point| back.apply(*point)));
    }
    if covered.is_empty() {
        return Err(Error::input(
            "a linear transform has no grid for a field",
            "Name an image with --reference, or write .tfm",
        ));
    }
    let (low, high) = bounds(&covered);
    let extent = (high - low).add_scalar(2.0 * FIELD_MARGIN_MM);
    let spacing = FIELD_SPACING_MM.max(extent.max() / FIELD_MOST_SIDE);
    let to_world = Affine { linear: Matrix::identity() * spacing, shift: low.add_scalar(-FIELD_MARGIN_MM) };
    Grid::new(extent.map(|side| (side / spacing).ceil() as usize + 1).into(), to_world)
}

/// `transform` as displacements on `grid`.
pub(super) fn sampled(transform: &Transform, grid: Grid, context: &Context) -> Result<(Volume, f64)> {
    const PROBES: usize = 5000;
    let displacement = |index| context.check().map(|()| transform.apply(grid.centre(index)) - grid.centre(index));
    let field =
        field_of(grid, &(0..grid.voxel_count()).into_par_iter().map(displacement).collect::<Result<Vec<_>>>()?)?;
    let stand_in = Transform::from(Map::Field(field.clone()));
    let voxels = (0..grid.voxel_count()).step_by((grid.voxel_count() / PROBES) | 1).map(|index| grid.voxel(index));
    let between = |voxel: [usize; 3]| Vector::from_fn(|axis, _| (voxel[axis] as f64 - 0.5).max(0.0));
    let probes = voxels.map(|voxel| grid.to_world().apply(between(voxel)));
    Ok((field, probes.map(|probe| (stand_in.apply(probe) - transform.apply(probe)).norm()).fold(0.0, f64::max)))
}

pub(super) fn field_of(grid: Grid, vectors: &[Vector]) -> Result<Volume> {
    let values: Vec<_> = (0..3).flat_map(|axis| vectors.iter().map(move |vector| vector[axis] as f32)).collect();
    Volume::new(grid, values, Content::Vectors)
}
