//! A template as a mixture: each bundle in sub-bundles, each sub-bundle a centre line and its exemplars.

use std::ops::Range;

use rayon::prelude::*;

use super::curve::{Curve, Exemplar};
use super::index::Index;
use super::split::{Part, gather, split};
use super::tuning::{MAX_EXEMPLARS_A_SUB_BUNDLE, SUB_BUNDLE_RADIUS_MM};
use crate::error::{Error, Result};
use crate::sampling::spread_sample;
use crate::tracts::{Array, Tracts};

/// Bounds the time to split a dense template.
const MAX_LINES_A_BUNDLE: usize = 4000;

/// A saved model is its template's streamlines with these two line arrays, which every format of ours carries.
const VERSION_ARRAY: &str = "model_version";
const SUB_BUNDLE_ARRAY: &str = "sub_bundle";
/// Of the saved model.
const VERSION: u8 = 1;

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

/// One bundle's usable lines, and their sub-bundles.
struct Divided {
    lines: Vec<usize>,
    curves: Vec<Curve>,
    parts: Vec<Part>,
}

impl Divided {
    /// Follows `saved` if it covers the bundle: one that was added to a saved model since is split anew.
    fn new(template: &Tracts, members: &[u32], saved: Option<&Array>) -> Self {
        let chosen = spread_sample(members.len(), MAX_LINES_A_BUNDLE).into_iter().map(|index| members[index] as usize);
        let (lines, curves): (Vec<_>, Vec<_>) =
            chosen.filter_map(|line| Some((line, Curve::of(template.line(line))?))).unzip();
        let home = |line: &usize| Some(saved?.values.get(*line) as usize).filter(|home| *home > 0);
        let parts = match lines.iter().map(home).collect::<Option<Vec<_>>>() {
            Some(homes) => gather(&curves, &homes),
            None => split(&curves, SUB_BUNDLE_RADIUS_MM),
        };
        Self { lines, curves, parts }
    }

    fn all(template: &Tracts, saved: Option<&Array>) -> Result<Vec<Self>> {
        let bundles: Vec<_> =
            template.groups.par_iter().map(|group| Self::new(template, &group.members, saved)).collect();
        if bundles.iter().all(|bundle| bundle.lines.is_empty()) {
            return Err(Error::input(
                "the template has no named bundle with streamlines",
                "Give a TRX file with groups, a VTK file with a label array, or a folder with a file for each bundle",
            ));
        }
        Ok(bundles)
    }
}

impl Model {
    /// Loads a saved model, or fits one to plain labelled streamlines.
    pub fn of(template: &Tracts) -> Result<Self> {
        let array = |name: &str| template.line_data.iter().find(|array| array.name == name && array.components == 1);
        let version = array(VERSION_ARRAY).filter(|_| !template.is_empty()).map(|array| array.values.get(0));
        if let Some(version) = version.filter(|version| *version > f64::from(VERSION)) {
            let cause = format!("the model has version {version}, and this release reads up to {VERSION}");
            return Err(Error::input(cause, "Update Fascicle"));
        }
        Ok(Self::new(Divided::all(template, version.and(array(SUB_BUNDLE_ARRAY)))?))
    }

    /// At most `lines` of `tracts`, as one bundle.
    pub(super) fn of_unnamed(tracts: &Tracts, lines: usize) -> Result<Self> {
        let members: Vec<_> = spread_sample(tracts.len(), lines).into_iter().map(|line| line as u32).collect();
        let whole = Divided::new(tracts, &members, None);
        if whole.lines.is_empty() { Err(super::no_usable_line()) } else { Ok(Self::new(vec![whole])) }
    }

    /// Fits the model and records it in `template`, which is then a saved model in any format with line arrays.
    pub fn store(template: &mut Tracts) -> Result<()> {
        let (bundles, mut homes) = (Divided::all(template, None)?, vec![0_i32; template.len()]);
        let parts = bundles.iter().flat_map(|bundle| bundle.parts.iter().map(|part| (&bundle.lines, part)));
        for (number, (lines, part)) in (1..).zip(parts) {
            part.members.iter().for_each(|member| homes[lines[*member]] = number);
        }
        template.set_line_data(Array::new(SUB_BUNDLE_ARRAY, 1, homes));
        template.set_line_data(Array::new(VERSION_ARRAY, 1, vec![VERSION; template.len()]));
        Ok(())
    }

    /// The same bundles with each line changed.
    pub(super) fn with_curves(&self, change: impl Fn(&Curve) -> Curve + Sync) -> Self {
        let divide = |bundle: usize| {
            let own = self.sub_bundles.iter().filter(|sub_bundle| sub_bundle.bundle == bundle);
            let exemplars = own.flat_map(|sub_bundle| &self.exemplars[sub_bundle.exemplars.clone()]);
            let curves: Vec<_> = exemplars.map(|exemplar| change(&exemplar.curve)).collect();
            Divided { lines: Vec::new(), parts: split(&curves, SUB_BUNDLE_RADIUS_MM), curves }
        };
        Self::new((0..self.bundles).into_par_iter().map(divide).collect())
    }

    pub(super) fn bundle_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.bundles];
        self.sub_bundles.iter().for_each(|sub_bundle| sizes[sub_bundle.bundle] += sub_bundle.exemplars.len());
        sizes
    }

    fn new(bundles: Vec<Divided>) -> Self {
        let (mut sub_bundles, mut exemplars) = (Vec::new(), Vec::new());
        for (bundle, Divided { curves, parts, .. }) in bundles.iter().enumerate() {
            for Part { centre, members } in parts {
                let first = exemplars.len();
                let chosen = spread_sample(members.len(), MAX_EXEMPLARS_A_SUB_BUNDLE);
                exemplars.extend(chosen.into_iter().map(|index| Exemplar::new(curves[members[index]])));
                sub_bundles.push(SubBundle {
                    bundle,
                    centre: Exemplar::new(*centre),
                    exemplars: first..exemplars.len(),
                });
            }
        }
        let centres: Vec<_> = sub_bundles.iter().map(|sub_bundle| sub_bundle.centre.curve).collect();
        Self { bundles: bundles.len(), index: Index::new(&centres), sub_bundles, exemplars }
    }
}
