//! Along which axis a scan's phase was encoded, and whether its reversed scan is one.

use super::direction;
use crate::error::{Error, Result};
use crate::io::PhaseEncoding;
use crate::options::{Choice, choice};
use crate::pipeline::Job;
use crate::space::{Grid, Volume};

choice! {
    /// As BIDS spells them.
    pub(super) enum Axis { Auto = "auto", I = "i", J = "j", K = "k", MinusI = "i-", MinusJ = "j-", MinusK = "k-" }
}

pub(super) struct Phase {
    /// The axis, or if nothing states it, both axes of a slice with the likelier first.
    pub axes: Vec<usize>,
    /// The reversed scan's readout time over the scan's.
    pub readout_ratio: f64,
}

pub(super) fn find(
    job: &Job,
    grid: &Grid,
    asked: Axis,
    [own, other]: [PhaseEncoding; 2],
    reverse: Option<&Volume>,
) -> Result<Phase> {
    let asked = ["i", "j", "k"].iter().position(|letter| asked.name().starts_with(letter));
    let likelier = usize::from(direction(grid, 1).y.abs() >= direction(grid, 0).y.abs());
    let axes = asked.or(own.axis).map_or(vec![likelier, 1 - likelier], |axis| vec![axis]);
    if let (Some(reverse), Some(axis), Some(other_axis), None) = (reverse, own.axis, other.axis, asked) {
        let cosine = direction(grid, axis).dot(&direction(reverse.grid(), other_axis));
        let is_same = own.sign.zip(other.sign).is_some_and(|(own, other)| own * other * cosine > 0.0);
        if cosine.abs() < 0.5 || is_same {
            let fault = if cosine.abs() < 0.5 { "another phase axis than" } else { "the same phase direction as" };
            let error = Error::input(
                format!("by their sidecars, the reversed scan has {fault} the scan"),
                "Give the scan with the opposite phase encoding, or overrule the sidecars with --phase-axis",
            );
            return job.blame("reverse", Err(error));
        }
    }
    let ratio = other.readout_seconds.zip(own.readout_seconds).map(|(other, own)| other / own);
    Ok(Phase { axes, readout_ratio: ratio.filter(|ratio| (0.2..5.0).contains(ratio)).unwrap_or(1.0) })
}
