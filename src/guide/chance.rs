//! What chance gives: the support that stretches of the corridors find in the scan with its fibres turned at random.

use rayon::prelude::*;

use super::corridor::{Corridor, Corridors, Guide};
use super::tissue::{Support, Tissue};
use super::tuning::{FALSE_AGREEMENT, FALSE_COHERENCE, LEAST_WEIGHT, SPACING_MM, STRETCH_MM};
use crate::sampling::quantile;
use crate::simd::dispatch;

/// The least mean support of a stretch. `cone` is the cosine within which a fibre is followed.
pub(super) fn least_support(turned: &Tissue, corridors: &Corridors, cone: f32) -> Support {
    let stretches = |guide: &Guide| -> Vec<Support> {
        let mut choices = Vec::new();
        dispatch!(simd => for (point, tangent) in guide.points.iter().zip(&guide.tangents) {
            choices.push(turned.choose(simd, *point, *tangent, cone));
        });
        let windows = choices.windows((STRETCH_MM / SPACING_MM).round() as usize);
        // Only where a streamline could have gone on.
        let passable = windows.filter(|window| window.iter().all(|choice| choice.weight > LEAST_WEIGHT));
        passable.map(|window| mean(window.iter().map(|choice| choice.support))).collect()
    };
    let of_corridor = |corridor: &Corridor| corridor.guides.iter().flat_map(stretches).collect::<Vec<_>>();
    let all: Vec<Support> = corridors.bundles.par_iter().flat_map_iter(of_corridor).collect();
    let above = |value: fn(&Support) -> f32, share| quantile(all.iter().map(value).collect(), share).unwrap_or(0.0);
    Support {
        coherence: above(|support| support.coherence, 1.0 - FALSE_COHERENCE),
        agreement: above(|support| support.agreement, 1.0 - FALSE_AGREEMENT),
    }
}

fn mean(supports: impl ExactSizeIterator<Item = Support>) -> Support {
    let count = supports.len() as f32;
    supports.fold(Support::default(), |sum, support| Support {
        coherence: sum.coherence + support.coherence / count,
        agreement: sum.agreement + support.agreement / count,
    })
}
