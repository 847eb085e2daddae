//! A bundle's Gaussian process, the average of its streamlines', on a grid.

use std::ops::Range;

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::product::REACH_SQUARED;
use super::{Fibre, Prior};
use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, splat};
use crate::memory;
use crate::simd::dispatch;
use crate::space::{Grid, Point, distance_squared, to_point, to_vector};
use crate::tracts::Tracts;

const LINES_A_BATCH: usize = 512;
const SLICES_A_TASK: usize = 4;
/// Entries of the inverse covariance under this are left out.
const NEGLIGIBLE: f32 = 1e-2;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Field {
    /// The mean function of equation 2.
    Mean,
    /// One less the variance of equation 15: 1 on a streamline and 0 far from it.
    Certainty,
}

/// The kernel around one sample, times a constant and the weighted kernels around some others.
struct Term {
    at: Point,
    constant: f32,
    partners: Vec<(Point, f32)>,
    /// The voxels that it may reach.
    extent: [Range<usize>; 3],
}

impl Field {
    /// The mean of this field over streamlines that all have a shape.
    pub fn render(self, tracts: &Tracts, prior: &Prior, grid: &Grid, context: &Context) -> Result<Vec<f32>> {
        let mut values: Vec<f32> = memory::zeros(grid.voxel_count())?;
        let slice = grid.size()[0] * grid.size()[1];
        let counter = context.counter(tracts.len());
        for first in (0..tracts.len()).step_by(LINES_A_BATCH) {
            let batch = first..tracts.len().min(first + LINES_A_BATCH);
            let fibres = batch.clone().into_par_iter().filter_map(|index| prior.fit(tracts, index));
            let terms: Vec<Term> = fibres.flat_map_iter(|fibre| self.terms(&fibre, prior.radius, grid)).collect();
            // Each voxel belongs to one task, which adds its terms in order.
            values.par_chunks_mut(SLICES_A_TASK * slice).enumerate().try_for_each(|(task, slab)| {
                let slices = task * SLICES_A_TASK..task * SLICES_A_TASK + slab.len() / slice;
                for term in terms.iter().filter(|term| !shared(&term.extent[2], &slices).is_empty()) {
                    context.check()?;
                    dispatch!(simd => term.add(simd, prior.radius, grid, &slices, slab));
                }
                context.check()
            })?;
            counter.add(batch.len())?;
        }
        values.iter_mut().for_each(|value| *value /= tracts.len().max(1) as f32);
        Ok(values)
    }

    fn terms(self, fibre: &Fibre, radius: f32, grid: &Grid) -> Vec<Term> {
        let precision = (self == Self::Certainty).then(|| fibre.covariance.inverse());
        let term = |index: usize| {
            let (at, weight) = (fibre.samples[index].at, fibre.samples[index].weight);
            let centre = grid.to_voxel().apply(to_vector(at));
            let extent = std::array::from_fn(|axis| {
                let half = f64::from(radius) * grid.to_voxel().linear.row(axis).norm();
                (centre[axis] - half).ceil() as usize..((centre[axis] + half + 1.0) as usize).min(grid.size()[axis])
            });
            let Some(precision) = &precision else { return Term { at, constant: weight, partners: vec![], extent } };
            let entry = |other: usize| precision[(other, index)] as f32 * if other == index { 1.0 } else { 2.0 };
            let matters = |(other, entry): &(Point, f32)| {
                entry.abs() > NEGLIGIBLE && distance_squared(*other, at) < REACH_SQUARED * radius * radius
            };
            let partners = (index..fibre.samples.len()).map(|other| (fibre.samples[other].at, entry(other)));
            Term { at, constant: 0.0, partners: partners.filter(matters).collect(), extent }
        };
        (0..fibre.samples.len()).map(term).collect()
    }

    /// The tract probability of equation 6 at this certainty, less its value far from the bundle.
    pub fn probability(certainty: f32, bandwidth: f64) -> f64 {
        let concentration = |certainty: f64| (bandwidth * bandwidth + 1.0 - certainty).sqrt().recip();
        concentration(certainty.clamp(0.0, 1.0).into()) - concentration(0.0)
    }

    /// Turns a bundle's certainty into its probability, rescaled to run from 0 to 1.
    pub fn to_probability(certainty: &mut [f32], bandwidth: f64) {
        let peak = Self::probability(certainty.iter().copied().fold(0.0, f32::max), bandwidth).max(f64::MIN_POSITIVE);
        certainty.par_iter_mut().for_each(|value| *value = (Self::probability(*value, bandwidth) / peak) as f32);
    }
}

/// The integral of the product of two fields, in mm³.
pub(super) fn inner_product(first: &[f32], second: &[f32], grid: &Grid) -> f64 {
    let sum: f64 = first.iter().zip(second).map(|(a, b)| f64::from(a * b)).sum();
    sum * grid.voxel_volume()
}

fn shared(first: &Range<usize>, second: &Range<usize>) -> Range<usize> {
    first.start.max(second.start)..first.end.min(second.end)
}

impl Term {
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, radius: f32, grid: &Grid, slices: &Range<usize>, slab: &mut [f32]) {
        let step = to_point(grid.to_world().linear.column(0).into());
        let lanes = Lanes::from_slice(simd, &std::array::from_fn::<_, LANES, _>(|lane| lane as f32));
        for k in shared(&self.extent[2], slices) {
            for j in self.extent[1].clone() {
                for i in self.extent[0].clone().step_by(LANES) {
                    let first = to_point(grid.to_world().apply([i as f64, j as f64, k as f64].into()));
                    let row = [lanes * step[0] + first[0], lanes * step[1] + first[1], lanes * step[2] + first[2]];
                    let own = kernel(&row, self.at, radius);
                    if own.simd_gt(0.0).all_false() {
                        continue;
                    }
                    let mut factor = splat(simd, self.constant);
                    for (other, weight) in &self.partners {
                        factor = kernel(&row, *other, radius).mul_add(*weight, factor);
                    }
                    let (start, values) = (grid.index([i, j, k - slices.start]), own * factor);
                    let voxels = &mut slab[start..start + (self.extent[0].end - i).min(LANES)];
                    voxels.iter_mut().zip(values.as_slice()).for_each(|(voxel, value)| *voxel += value);
                }
            }
        }
    }
}

#[inline(always)]
fn kernel<S: Simd>(row: &[Lanes<S>; 3], centre: Point, radius: f32) -> Lanes<S> {
    let (x, y, z) = (row[0] - centre[0], row[1] - centre[1], row[2] - centre[2]);
    let distance = (x.mul_add(x, y.mul_add(y, z * z)).sqrt() * radius.recip()).min(1.0);
    let rest = splat(x.simd, 1.0) - distance;
    (rest * rest) * (rest * rest) * distance.mul_add(4.0, 1.0)
}
