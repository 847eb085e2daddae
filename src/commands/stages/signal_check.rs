//! Checks the job's scan against its table, once, and chooses the shells for its tensors.

use serde_json::json;

use super::fitting::b0_threshold;
use crate::correct::{Checked, check_signal};
use crate::diffusion::Scan;
use crate::error::Result;
use crate::pipeline::Job;
use crate::space::Volume;

const KEY: &str = "signal_check";

/// The job's `input` with its faults mended, and for each volume the index that it had.
pub fn checked_scan(job: &mut Job, scan: Volume) -> Result<(Volume, Vec<usize>)> {
    let all = 0..scan.components();
    if job.summary.contains_key(KEY) {
        return Ok((scan, all.collect()));
    }
    let Checked { scan, kept, mended } = job.blame("input", check_signal(scan, b0_threshold(job), &job.context))?;
    let left_out: Vec<usize> = all.filter(|volume| !kept.contains(volume)).map(|volume| volume + 1).collect();
    job.note(KEY, json!({"mended": mended, "volumes_left_out": left_out}));
    Ok((scan, kept))
}

/// The volumes of `scan` that a tensor describes. Says so if that is not all, and warns if even they are too high.
pub fn shells_for_tensor<'a>(job: &mut Job, scan: &Scan<'a>) -> Scan<'a> {
    /// In s/mm². Up to here clinical scans are fitted with tensors, and published values compare.
    const HIGHEST_USUAL_B: f64 = 3300.0;
    let low = scan.low_shells();
    let largest = low.largest_b_value();
    job.note("tensor_largest_b_value", largest.round());
    if largest < scan.largest_b_value() {
        job.say(format!("Tensors: from the shells up to b = {largest:.0}, since higher ones would bias them"));
    }
    if largest > HIGHEST_USUAL_B {
        job.context.warn(format!(
            "The tensor needed the shell at b = {largest:.0}. In living tissue that gives a lower diffusivity than \
             b = 1000 does, so compare the maps only with those of like scans."
        ));
    }
    low
}
