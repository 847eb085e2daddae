//! Tractography: from seeds, through a field of directions, to streamlines.

mod deflection;
mod fibres;
mod field;
mod lattice;
mod outcome;
mod rules;
pub(crate) mod scout;
mod seeds;
mod tensors;
#[cfg(test)]
mod tests;
mod walker;

use fibres::FibreField;
use field::Field;
use outcome::Harvest;
pub(crate) use outcome::{Stop, Tally};
use rayon::prelude::*;
use rules::Rules;
pub(crate) use rules::{Algorithm, Rois, TrackOptions};
pub(crate) use seeds::{seeds_around, seeds_in_voxels};
use tensors::TensorField;

use crate::context::Context;
use crate::diffusion::fibres::FibreImage;
use crate::error::{Error, Result};
use crate::simd::dispatch;
use crate::space::{Grid, Point, Volume};
use crate::tracts::Tracts;

/// Enough that the lanes are seldom idle as a task drains.
const SEEDS_PER_TASK: usize = 1024;
/// Bounds the memory that waits to be copied into the result.
const TASKS_PER_THREAD: usize = 16;

/// Seeds go above this FA, or this share of the fibres' usual fraction.
pub(crate) const TENSOR_SEED_FA: f64 = 0.25;
pub(crate) const FIBRE_SEED_SHARE: f64 = 0.5;
pub(crate) const TENSOR_STOP: f64 = 0.15;
const FIBRE_STOP_SHARE: f64 = 0.1;

enum Model {
    Tensors(TensorField),
    Fibres(FibreField),
}

/// Tensors or peaks made ready for tracking, with the settings and regions in force.
pub(crate) struct Tracker {
    model: Model,
    rules: Rules,
    grid: Grid,
}

impl Tracker {
    /// Streamlines stay in the voxels of `inside`, where the tensors must be finite.
    pub fn of_tensors(tensor: &Volume, inside: &[bool], options: &TrackOptions, rois: Rois) -> Result<Self> {
        let rules = Rules::new(options, options.stop.unwrap_or(TENSOR_STOP), tensor.grid(), inside, rois)?;
        let field = TensorField::new(tensor, inside, options.algorithm == Algorithm::Tend)?;
        Ok(Self { model: Model::Tensors(field), rules, grid: *tensor.grid() })
    }

    /// Streamlines stay in the voxels of `inside`.
    pub fn of_fibres(image: &FibreImage, inside: &[bool], options: &TrackOptions, rois: Rois) -> Result<Self> {
        if options.algorithm == Algorithm::Tend {
            let cause = "tend deflects by a tensor, and peaks have none";
            return Err(Error::usage(cause, "Choose another algorithm, or the tensor as the model"));
        }
        let stop = options.stop.unwrap_or_else(|| FIBRE_STOP_SHARE * image.usual_fraction());
        let rules = Rules::new(options, stop, image.grid(), inside, rois)?;
        let field = FibreField::new(image, inside, options.interpolation, &rules)?;
        Ok(Self { model: Model::Fibres(field), rules, grid: *image.grid() })
    }

    /// The stopping threshold in force.
    pub fn stop(&self) -> f32 {
        self.rules.least_strength
    }

    /// Streamlines in the order of their seeds, one for each fibre there. Each depends on its own seed alone.
    pub fn track(&self, seeds: &[Point], context: &Context) -> Result<(Tracts, Tally)> {
        let harvest = match &self.model {
            Model::Tensors(field) => follow(field, &self.rules, seeds, context),
            Model::Fibres(field) => follow(field, &self.rules, seeds, context),
        };
        let (mut tracts, tally) = harvest?.into_tracts()?;
        context.allow_for(tracts.bytes())?;
        tracts.reference = Some(self.grid);
        Ok((tracts, tally))
    }
}

fn follow(field: &impl Field, rules: &Rules, seeds: &[Point], context: &Context) -> Result<Harvest> {
    let counter = context.counter(seeds.len());
    let task = |seeds: &[Point]| {
        context.check()?;
        let harvest = dispatch!(simd => walker::walk(simd, field, rules, seeds));
        counter.add(seeds.len()).map(|()| harvest)
    };
    let (mut all, mut waiting) = (Harvest::default(), Vec::new());
    for batch in seeds.chunks(SEEDS_PER_TASK * TASKS_PER_THREAD * rayon::current_num_threads()) {
        // One thread copies the last batch into place while the others start on this one.
        let (copied, tracked) = rayon::join(
            || all.absorb(waiting),
            || batch.par_chunks(SEEDS_PER_TASK).with_max_len(1).map(task).collect::<Result<Vec<_>>>(),
        );
        waiting = copied.and(tracked)?;
    }
    all.absorb(waiting)?;
    Ok(all)
}
