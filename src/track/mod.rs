//! Tractography: from seeds, through a field of directions, to streamlines.

mod field;
mod lattice;
mod outcome;
mod rules;
mod seeds;
mod tensors;
mod walker;

use fearless_simd::dispatch;
use field::Field;
use outcome::Harvest;
pub(crate) use outcome::{Stop, Tally};
use rayon::prelude::*;
use rules::Rules;
pub(crate) use rules::{Algorithm, Gates, TrackOptions};
pub(crate) use seeds::{seeds_around, seeds_in_voxels};
use tensors::TensorField;

use crate::context::Context;
use crate::error::Result;
use crate::space::{Grid, Point, Volume};
use crate::tracts::Tracts;

/// Enough that the lanes are seldom idle as a task drains.
const SEEDS_PER_TASK: usize = 1024;
/// Bounds the memory that waits to be copied into the result.
const TASKS_PER_THREAD: usize = 16;

/// A volume made ready for tracking, with the settings and regions in force.
pub(crate) struct Tracker {
    field: TensorField,
    rules: Rules,
    grid: Grid,
}

impl Tracker {
    /// Streamlines stay in the voxels of `inside`, where `volume` must be finite.
    pub fn new(volume: &Volume, inside: &[bool], options: &TrackOptions, gates: Gates) -> Result<Self> {
        let rules = Rules::new(options, volume, inside, gates)?;
        let field = TensorField::new(volume, inside, options.algorithm == Algorithm::Tend)?;
        Ok(Self { field, rules, grid: *volume.grid() })
    }

    /// Streamlines in the order of their seeds. Each depends on its own seed alone.
    pub fn track(&self, seeds: &[Point], context: &Context) -> Result<(Tracts, Tally)> {
        let (mut tracts, tally) = follow(&self.field, &self.rules, seeds, context)?.into_tracts()?;
        tracts.reference = Some(self.grid);
        Ok((tracts, tally))
    }
}

fn follow(field: &impl Field, rules: &Rules, seeds: &[Point], context: &Context) -> Result<Harvest> {
    let counter = context.counter(seeds.len());
    let task = |seeds: &[Point]| {
        context.check()?;
        let harvest = dispatch!(crate::simd::level(), simd => walker::walk(simd, field, rules, seeds));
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
