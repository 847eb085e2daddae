//! Lends each bundle of a two-sided template the lines of its twin. An atlas has few lines in its smaller bundles,
//! and whether a subject's sides differ is for the scan to say.

use crate::catalog;
use crate::measure::Mirror;
use crate::sampling::quantile;
use crate::space::{to_point, to_vector};
use crate::tracts::{Group, Tracts};

/// Fewer pairs do not show a plane of symmetry.
const FEWEST_PAIRS: usize = 3;
/// How near the mirrored middle of a bundle typically comes to its twin's, if the template is symmetric.
const SYMMETRIC_MM: f32 = 5.0;

/// The same groups with their twins' mirror images added; unchanged if the template has no plane of symmetry.
pub(crate) fn with_mirror_images(template: &Tracts) -> Tracts {
    let Some(Mirror { reflection, pairs, centres }) = Mirror::of(template) else { return template.clone() };
    let miss = |[from, to]: [usize; 2]| Some((reflection.apply(centres[from]?) - centres[to]?).norm() as f32);
    let typical = quantile(pairs.iter().copied().filter_map(miss).collect(), 0.5);
    if pairs.len() < FEWEST_PAIRS || !typical.is_some_and(|miss| miss < SYMMETRIC_MM) {
        return template.clone();
    }
    let mirrored =
        template.with_points(template.points().iter().map(|at| to_point(reflection.apply(to_vector(*at)))).collect());
    let mut both = Tracts::concat(&[template.clone(), mirrored]);
    let widened = |(bundle, group): (usize, &Group)| {
        let is_central = miss([bundle; 2]).is_some_and(|miss| miss < 2.0 * SYMMETRIC_MM);
        let twin = pairs
            .iter()
            .find(|pair| pair.contains(&bundle))
            .map(|[left, right]| left + right - bundle)
            .or(Some(bundle).filter(|_| is_central && catalog::side(&group.name).is_none()));
        let lent =
            twin.iter().flat_map(|twin| &template.groups[*twin].members).map(|line| line + template.len() as u32);
        Group::new(&group.name, group.members.iter().copied().chain(lent).collect())
    };
    both.groups = template.groups.iter().enumerate().map(widened).collect();
    both
}
