//! How far a scan bears a bundle out, and the word for that.

use super::tuning::TRIALS;
use super::walker::Yield;
use crate::tracts::Status;

/// Healthy major bundles lie above this, down to 12 directions.
const FOUND: f32 = 0.2;
/// Less is a guide or two that have strayed into a neighbouring bundle.
const WEAK: f32 = 0.04;
/// The share of a bundle's length that the scan must hold for anything to be said of it.
const SCANNED: f32 = 0.4;

/// The share of the guides that are borne out, less what chance gives, over what chance leaves: Cohen's kappa.
pub(super) fn beyond_chance(real: &[Yield], by_chance: &[Yield]) -> f32 {
    let borne_out = |yields: &[Yield]| {
        yields.iter().map(|each| 1.0 - (1.0 - each.rate).powi(TRIALS as i32)).sum::<f32>() / yields.len().max(1) as f32
    };
    let chance = borne_out(by_chance);
    ((borne_out(real) - chance) / (1.0 - chance).max(f32::EPSILON)).max(0.0)
}

pub(super) fn status(evidence: f32, scanned: f32) -> Status {
    match evidence {
        _ if scanned < SCANNED => Status::OutsideScan,
        FOUND.. => Status::Found,
        WEAK.. => Status::Weak,
        _ => Status::NotFound,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_chance_gives_too_is_no_evidence() {
        let yields =
            |rates: &[f32]| rates.iter().map(|rate| Yield { rate: *rate, ..Yield::default() }).collect::<Vec<_>>();
        assert_eq!(beyond_chance(&yields(&[1.0, 1.0, 1.0, 0.0]), &yields(&[0.0])), 0.75);
        assert_eq!(beyond_chance(&yields(&[1.0, 1.0, 1.0, 0.0]), &yields(&[1.0, 0.0])), 0.5);
        assert_eq!(beyond_chance(&yields(&[0.3]), &yields(&[0.3])), 0.0);
        assert_eq!(beyond_chance(&yields(&[1.0]), &yields(&[1.0])), 0.0);
    }
}
