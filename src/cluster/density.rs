//! How many streamlines enter each voxel.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::with_short_steps;
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::space::{Grid, to_vector};
use crate::tracts::Tracts;

/// Often enough to find a voxel of which only a corner is cut.
const LOOKS_PER_VOXEL: f64 = 4.0;

pub(crate) fn density(tracts: &Tracts, grid: &Grid, context: &Context) -> Result<Vec<f32>> {
    let step = (grid.spacing().into_iter().fold(f64::INFINITY, f64::min) / LOOKS_PER_VOXEL) as f32;
    let counts: Vec<AtomicU32> = memory::collect((0..grid.voxel_count()).map(|_| AtomicU32::new(0)))?;
    let counter = context.counter(tracts.len());
    (0..tracts.len()).into_par_iter().try_for_each_init(Vec::new, |entered, index| {
        entered.clear();
        with_short_steps(tracts.line(index), step).for_each(|point| {
            let voxel = grid.nearest(to_vector(point));
            entered.extend(voxel.filter(|voxel| entered.last() != Some(voxel)));
        });
        entered.sort_unstable();
        entered.dedup();
        for voxel in entered {
            counts[*voxel].fetch_add(1, Ordering::Relaxed);
        }
        counter.add(1)
    })?;
    Ok(counts.into_iter().map(|count| count.into_inner() as f32).collect())
}
