//! The paper's measures of a bundling, in mm in the common space. Centre lines are the means of each bundle's members.

use rayon::prelude::*;

use super::bundles::Bundles;
use super::fibre::{Fibre, Mean};
use super::parcellation::Parcellation;
use super::subject::{Subject, means};
use super::warp::Warps;
use crate::space::{Vector, to_vector};

/// How well the subjects agree on one bundle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Consistency {
    /// How many have it.
    pub subjects: usize,
    /// The mean distance of their centre lines from the common one; NaN if fewer than two have it.
    pub difference: f64,
}

pub(crate) struct Metrics {
    /// MIV: the mean distance of a streamline from its subject's centre line of its bundle.
    pub in_bundle_variation: f64,
    /// MED: the mean sum of the distances from a streamline's two ends to the regions of its bundle.
    pub end_distance: f64,
    /// GMIV: as MIV, from the group's centre line.
    pub group_variation: f64,
    /// MBCD: the mean distance of a subject's centre line from the group's, over the bundles that several have.
    pub centre_difference: f64,
    /// The spread of all the streamlines after the splines, over that before.
    pub size_ratio: Option<f64>,
    /// The least change of volume at any control point of a spline; 0 or less is a fold.
    pub least_jacobian: Option<f64>,
    pub bundles: Vec<Consistency>,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The root mean square distance of the ends from their centre.
fn spread<'a>(fibres: impl Iterator<Item = &'a Fibre> + Clone) -> f64 {
    let ends = fibres.flat_map(Fibre::ends).map(to_vector).filter(|end| end.sum().is_finite());
    let centre = Vector::from_fn(|axis, _| mean(ends.clone().map(|end| end[axis])));
    mean(ends.map(|end| (end - centre).norm_squared())).sqrt()
}

impl Metrics {
    pub(super) fn of(
        subjects: &[Subject],
        bundles: &Bundles,
        parcellation: &Parcellation,
        warps: Option<&Warps>,
    ) -> Self {
        let own: Vec<_> =
            subjects.par_iter().map(|subject| means(&subject.fibres, subject.members(), bundles.len())).collect();
        let common = Mean::pooled(&own);
        let mut lines: Vec<[f64; 3]> = Vec::new();
        for (subject, own) in subjects.iter().zip(&own) {
            lines.par_extend(subject.fibres.par_iter().zip(&subject.homes).filter_map(|(fibre, home)| {
                let (fibre, bundle) = (fibre.facing((*home)?.flipped), (*home)?.bundle as usize);
                let ends = fibre.ends().into_iter().zip(bundles.pairs[bundle]);
                let to_regions = ends.map(|(end, region)| f64::from(parcellation.distance(region, end))).sum();
                Some([fibre.distance(&own[bundle].fibre), to_regions, fibre.distance(&common[bundle].fibre)])
            }));
        }
        let differences = |bundle: usize| {
            let present = own.iter().map(|own| &own[bundle]).filter(|own| own.exists());
            present.map(|own| own.fibre.distance(&common[bundle].fibre)).collect::<Vec<_>>()
        };
        let differences: Vec<_> = (0..bundles.len()).map(differences).collect();
        let consistency = |each: &Vec<f64>| Consistency {
            subjects: each.len(),
            difference: if each.len() > 1 { mean(each.iter().copied()) } else { f64::NAN },
        };
        let [in_bundle_variation, end_distance, group_variation] =
            [0, 1, 2].map(|at| mean(lines.iter().map(|line| line[at])));
        let least_jacobian = |warps: &Warps| {
            let each = warps.splines.iter().flat_map(|spline| warps.controls.iter().map(|at| spline.jacobian(*at)));
            each.map(|jacobian| jacobian.determinant()).fold(f64::INFINITY, f64::min)
        };
        let bent = subjects.iter().flat_map(|subject| &subject.fibres);
        Self {
            in_bundle_variation,
            end_distance,
            group_variation,
            centre_difference: mean(differences.iter().filter(|each| each.len() > 1).flatten().copied()),
            size_ratio: warps.map(|warps| spread(bent) / spread(warps.unbent.iter().flatten())),
            least_jacobian: warps.map(least_jacobian),
            bundles: differences.iter().map(consistency).collect(),
        }
    }
}
