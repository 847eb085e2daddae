//! b-values in another unit than s/mm², told by the diffusivity that they would give.

use super::Shells;
use super::survey::{Survey, median};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::Gradients;

/// In mm²/s: from fixed tissue at a very high b-value to half as much again as warm water.
const POSSIBLE: std::ops::Range<f64> = 2e-5..4.5e-3;
/// Each unit with the factor that takes it to s/mm². No two can both give a possible diffusivity.
const UNITS: [(&str, f64); 4] = [("s/m²", 1e-6), ("ms/mm²", 1e-3), ("ms/µm²", 1e3), ("s/µm²", 1e6)];
/// No scanner's largest b-value lies outside this range, in s/mm².
const SCANNERS: std::ops::Range<f64> = 60.0..50_000.0;
/// A smaller fall in the logarithm of the signal is no sign of diffusion.
const LEAST_DECAY: f64 = 0.05;

/// Whether the table was scaled.
pub(super) fn mend(table: &mut Gradients, survey: &Survey, b0_threshold: f64, context: &Context) -> Result<bool> {
    let largest = table.b_values.iter().copied().fold(0.0, f64::max);
    let is_usual = SCANNERS.contains(&largest);
    let all: Vec<usize> = (0..table.b_values.len()).collect();
    let shells = Shells::new(table, &all, if is_usual { b0_threshold } else { 0.02 * largest });
    let Some(shell) = shells.weighted.iter().max_by_key(|shell| shell.len()) else { return Ok(false) };
    let unweighted = shells.unweighted.iter().map(|volume| survey.levels[*volume]).fold(0.0, f64::max);
    let decay = (unweighted / survey.level(shell)).ln();
    let diffusivity = decay / median(shell.iter().map(|volume| table.b_values[*volume]));
    let is_measured = decay.is_finite() && decay > LEAST_DECAY;
    if is_usual || largest == 0.0 || (is_measured && POSSIBLE.contains(&diffusivity)) {
        if is_measured && !POSSIBLE.contains(&diffusivity) {
            context.warn(format!(
                "With these b-values the diffusivity is about {diffusivity:.1e} mm²/s, which is implausible for \
                 tissue. Check that they belong to this scan and are in the unit s/mm²."
            ));
        }
        return Ok(false);
    }
    let fits = |factor: f64| SCANNERS.contains(&(largest * factor)) && POSSIBLE.contains(&(diffusivity / factor));
    let Some((unit, factor)) = UNITS.into_iter().find(|(_, factor)| is_measured && fits(*factor)) else {
        return Err(Error::input(
            format!("the largest b-value is {largest}, which fits the signal in no known unit"),
            "Give the b-values in s/mm², in which 1000 is usual",
        ));
    };
    table.b_values.iter_mut().for_each(|b| *b *= factor);
    context.warn(format!(
        "The largest b-value is {largest}, and the signal fits that only in the unit {unit}. It was taken as {:.0} \
         s/mm², and the others likewise.",
        largest * factor
    ));
    Ok(true)
}
