//! A smooth field of shifts along one axis, by Gauss-Newton steps.

use super::brain::Image;
use crate::space::{Grid, to_point};

/// Tissue is never taken to be squeezed to less than this share of its length.
pub(super) const LEAST_STRETCH: f32 = 0.1;
const CONJUGATE_STEPS: usize = 25;

/// Shifts along one axis of a scan.
pub(crate) struct Distortion {
    /// On the scan's grid: how many mm towards higher indices the scan shows what belongs at each voxel.
    pub shifts: Image,
    pub axis: usize,
}

impl Distortion {
    /// An image on the scan's grid without the distortion, for registering and drawing.
    pub fn undone(&self, image: &Image) -> Image {
        let along = to_point(image.grid.to_world().linear.column(self.axis).normalize());
        let slopes = slopes(&self.shifts, self.axis);
        Image::from_fn(image.grid, |voxel, at| {
            let [value] = image.at(std::array::from_fn(|axis| at[axis] + self.shifts.values[voxel][0] * along[axis]));
            [value * (1.0 + slopes[voxel]).max(LEAST_STRETCH)]
        })
    }
}

/// What a voxel's mismatch becomes after a change `c` of the field: `miss + by_shift * c + by_slope * c'`.
#[derive(Clone, Copy, Default)]
pub(super) struct Linearised {
    pub miss: f32,
    pub by_shift: f32,
    pub by_slope: f32,
}

/// Calls `visit` with each run of voxels that have a next one along `axis`, and with the stride to it.
fn for_each_run(grid: &Grid, axis: usize, mut visit: impl FnMut(std::ops::Range<usize>, usize)) {
    let stride: usize = grid.size()[..axis].iter().product();
    let span = stride * grid.size()[axis];
    (0..grid.voxel_count()).step_by(span).for_each(|start| visit(start..start + span - stride, stride));
}

fn differences(grid: &Grid, values: &[f32], axis: usize) -> Vec<f32> {
    let (mut slopes, half) = (vec![0.0; values.len()], (0.5 / grid.spacing()[axis]) as f32);
    for_each_run(grid, axis, |run, stride| {
        for at in run {
            let rise = half * (values[at + stride] - values[at]);
            slopes[at] += rise;
            slopes[at + stride] += rise;
        }
    });
    slopes
}

/// Central differences along `axis`, for each mm.
pub(super) fn slopes(image: &Image, axis: usize) -> Vec<f32> {
    differences(&image.grid, image.values.as_flattened(), axis)
}

struct Problem<'a> {
    grid: &'a Grid,
    axis: usize,
    terms: &'a [Linearised],
    /// The weight of the squared difference between neighbours along each axis.
    stiffness: [f32; 3],
    /// What multiplies it from each voxel to the next along `axis`.
    barrier: Vec<f32>,
}

impl Problem<'_> {
    /// Half the gradient of the cost, for these mismatches and this field.
    fn gradient(&self, misses: &[f32], field: &[f32]) -> Vec<f32> {
        let mut out: Vec<f32> = self.terms.iter().zip(misses).map(|(term, miss)| term.by_shift * miss).collect();
        let half = (0.5 / self.grid.spacing()[self.axis]) as f32;
        for (axis, stiffness) in self.stiffness.into_iter().enumerate() {
            for_each_run(self.grid, axis, |run, stride| {
                for at in run {
                    let next = at + stride;
                    let mut pull = stiffness * (field[next] - field[at]);
                    if axis == self.axis {
                        let of_slopes = self.terms[at].by_slope * misses[at] + self.terms[next].by_slope * misses[next];
                        pull = pull * self.barrier[at] + half * of_slopes;
                    }
                    out[at] -= pull;
                    out[next] += pull;
                }
            });
        }
        out
    }

    fn times(&self, change: &[f32]) -> Vec<f32> {
        let mut misses = differences(self.grid, change, self.axis);
        for ((miss, term), change) in misses.iter_mut().zip(self.terms).zip(change) {
            *miss = term.by_slope * *miss + term.by_shift * change;
        }
        self.gradient(&misses, change)
    }
}

fn dot(one: &[f32], other: &[f32]) -> f64 {
    let part = |(a, b): (&[f32], &[f32])| f64::from(a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>());
    one.chunks(64).zip(other.chunks(64)).map(part).sum()
}

/// Changes `field` to lower the squared mismatches plus `stiffness` times its squared gradient, by preconditioned
/// conjugate gradients. It grows stiffer where it would fold, and no voxel moves by more than one.
pub(super) fn improve(field: &mut Image, axis: usize, terms: &[Linearised], stiffness: f64) {
    let (grid, values) = (field.grid, field.values.as_flattened_mut());
    let (edge, mut barrier) = (grid.spacing()[axis] as f32, vec![1.0; values.len()]);
    for_each_run(&grid, axis, |run, stride| {
        run.for_each(|at| barrier[at] = (1.0 - ((values[at + stride] - values[at]) / edge).powi(2)).max(0.05).recip());
    });
    let stiffness = grid.spacing().map(|edge| (stiffness / (edge * edge)) as f32);
    let diagonal = |(term, barrier): (&Linearised, &f32)| {
        let of_stiffness = stiffness.iter().sum::<f32>() + stiffness[axis] * (barrier - 1.0);
        (term.by_shift.powi(2) + 0.5 * (term.by_slope / edge).powi(2) + 2.0 * of_stiffness).recip()
    };
    let scales: Vec<f32> = terms.iter().zip(&barrier).map(diagonal).collect();
    let problem = Problem { grid: &grid, axis, terms, stiffness, barrier };
    let mut left = problem.gradient(&terms.iter().map(|term| term.miss).collect::<Vec<_>>(), values);
    let (mut change, mut way, mut before) = (vec![0.0; values.len()], vec![0.0; values.len()], f64::INFINITY);
    for _ in 0..CONJUGATE_STEPS {
        let scaled: Vec<f32> = left.iter().zip(&scales).map(|(left, scale)| left * scale).collect();
        let size = dot(&left, &scaled);
        let kept = (size / before) as f32;
        way.iter_mut().zip(scaled).for_each(|(way, scaled)| *way = scaled + kept * *way);
        let image = problem.times(&way);
        let length = (size / dot(&way, &image)) as f32;
        if !length.is_normal() {
            break;
        }
        change.iter_mut().zip(&way).for_each(|(change, way)| *change += length * way);
        left.iter_mut().zip(image).for_each(|(left, image)| *left -= length * image);
        before = size;
    }
    values.iter_mut().zip(change).for_each(|(value, change)| *value -= change.clamp(-edge, edge));
}
