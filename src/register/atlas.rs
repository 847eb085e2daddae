//! Putting the bundles of several subjects, or one's own and a template's, into one set.

use super::move_tracts;
use crate::context::Context;
use crate::error::Result;
use crate::sampling::spread_sample;
use crate::space::Transform;
use crate::tracts::{Array, Tracts};

/// The streamlines that are in a bundle, at most `most` of each, without their arrays.
fn labelled(tracts: &Tracts, most: usize) -> Tracts {
    let of_group =
        |members: &[u32]| spread_sample(members.len(), most).into_iter().map(|at| members[at]).collect::<Vec<_>>();
    let mut chosen: Vec<_> = tracts.groups.iter().flat_map(|group| of_group(&group.members)).collect();
    chosen.sort_unstable();
    chosen.dedup();
    let mut bare = tracts.clone();
    (bare.point_data, bare.line_data) = (Vec::new(), Vec::new());
    bare.subset(&chosen)
}

/// Every subject's bundles in the common space, each with at most `most` streamlines of one subject. The line array
/// `subject` counts them from 1.
pub(crate) fn pool_bundles(
    subjects: &[Tracts],
    transforms: &[Transform],
    most: usize,
    context: &Context,
) -> Result<Tracts> {
    let moved = subjects
        .iter()
        .zip(transforms)
        .map(|(subject, transform)| move_tracts(&labelled(subject, most), transform, context));
    let moved = moved.collect::<Result<Vec<_>>>()?;
    let numbers: Vec<i32> =
        (1..).zip(&moved).flat_map(|(number, part)| std::iter::repeat_n(number, part.len())).collect();
    let mut pooled = Tracts::join(&moved);
    pooled.set_line_data(Array::new("subject", 1, numbers));
    Ok(pooled)
}

/// `template` with the bundles of `own`, which take the place of any of the same name.
pub(crate) fn add_bundles(mut template: Tracts, own: Tracts, context: &Context) -> Tracts {
    for replaced in template.groups.extract_if(.., |group| own.groups.iter().any(|new| new.name == group.name)) {
        context.warn(format!("The template's bundle \"{}\" was replaced by the new one.", replaced.name));
    }
    Tracts::join(&[labelled(&template, usize::MAX), own])
}
