//! A template as a mixture: each bundle in sub-bundles, each sub-bundle a centre line and its exemplars.

use std::ops::Range;

use rayon::prelude::*;

use super::curve::{Curve, Exemplar};
use super::index::Index;
use super::sampling::spread_sample;
use super::split::{Part, split};
use crate::error::{Error, Result};
use crate::tracts::Tracts;

const SUB_BUNDLE_RADIUS_MM: f32 = 10.0;
const MAX_LINES_A_BUNDLE: usize = 4000;
const MAX_EXEMPLARS_A_SUB_BUNDLE: usize = 40;

pub(super) struct SubBundle {
    pub bundle: usize,
    pub centre: Exemplar,
    pub exemplars: Range<usize>,
}

pub(crate) struct Model {
    pub(super) bundles: usize,
    pub(super) sub_bundles: Vec<SubBundle>,
    pub(super) exemplars: Vec<Exemplar>,
    pub(super) index: Index,
}

/// The usable lines of each of the template's bundles.
fn bundle_curves(template: &Tracts) -> Result<Vec<Vec<Curve>>> {
    let of_group = |members: &[u32]| -> Vec<Curve> {
        let chosen = spread_sample(members.len(), MAX_LINES_A_BUNDLE);
        chosen.into_iter().filter_map(|index| Curve::of(template.line(members[index] as usize))).collect()
    };
    let bundles: Vec<_> = template.groups.par_iter().map(|group| of_group(&group.members)).collect();
    if bundles.iter().all(Vec::is_empty) {
        return Err(Error::input(
            "the template has no named bundle with streamlines",
            "Give a TRX file with groups, a VTK file with a label array, or a folder with a file for each bundle",
        ));
    }
    Ok(bundles)
}

impl Model {
    pub fn of(template: &Tracts) -> Result<Self> {
        let bundles = bundle_curves(template)?;
        Ok(Self::new(&bundles, bundles.par_iter().map(|curves| split(curves, SUB_BUNDLE_RADIUS_MM)).collect()))
    }

    fn new(bundles: &[Vec<Curve>], parts: Vec<Vec<Part>>) -> Self {
        let (mut sub_bundles, mut exemplars) = (Vec::new(), Vec::new());
        for (bundle, (curves, parts)) in bundles.iter().zip(parts).enumerate() {
            for Part { centre, members } in parts {
                let first = exemplars.len();
                let chosen = spread_sample(members.len(), MAX_EXEMPLARS_A_SUB_BUNDLE);
                exemplars.extend(chosen.into_iter().map(|index| Exemplar::new(curves[members[index]])));
                sub_bundles.push(SubBundle {
                    bundle,
                    centre: Exemplar::new(centre),
                    exemplars: first..exemplars.len(),
                });
            }
        }
        let centres: Vec<_> = sub_bundles.iter().map(|sub_bundle| sub_bundle.centre.curve).collect();
        Self { bundles: bundles.len(), index: Index::new(&centres), sub_bundles, exemplars }
    }
}
