//! Bundles' Gaussians as streamlines that can be written out.

use rayon::prelude::*;

use super::fibre_of;
use super::gaussian::Gaussian;
use crate::space::to_point;
use crate::tracts::{Array, Group, Tracts};

/// The central fibre of each group of `tracts`, with the covariance of its members at each point.
pub(crate) fn central_fibres(tracts: &Tracts) -> Tracts {
    let fit = |group: &Group| {
        let fibres: Vec<_> = group.members.iter().filter_map(|member| fibre_of(tracts, *member as usize)).collect();
        (!fibres.is_empty()).then(|| Gaussian::of_fibres(&fibres))
    };
    let gaussians: Vec<_> = tracts.groups.par_iter().map(fit).collect();
    let (mut lines, mut covariances, mut groups) = (Vec::new(), Vec::<f32>::new(), Vec::new());
    for (group, gaussian) in tracts.groups.iter().zip(gaussians) {
        groups.push(Group::new(&group.name, gaussian.iter().map(|_| lines.len() as u32).collect()));
        let Some(Gaussian { mut means, covariances: mut own, .. }) = gaussian else { continue };
        // One way in every subject: forwards along the axis on which the ends differ most.
        let chord = means[means.len() - 1] - means[0];
        if chord[chord.iamax()] < 0.0 {
            means.reverse();
            own.reverse();
        }
        lines.push(means.map(to_point));
        covariances.extend(own.iter().flatten().map(|value| *value as f32));
    }
    let mut central = Tracts::from_lines(lines);
    central.point_data.push(Array::new("covariance_mm2", 9, covariances));
    (central.groups, central.reference) = (groups, tracts.reference);
    central
}
