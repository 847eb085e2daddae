//! The mean image of a group, in a space of its own that favours no member.
//!
//! Each round registers the mean so far to every member, moves the common space to the members' mean shape, and
//! averages them there.

use rayon::prelude::*;

use super::image::intensities;
use super::{Image, register_images};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::register::{Interpolation, Model, Mover, covering_grid, fit, move_volume};
use crate::space::{Content, Grid, Map, Transform, Vector, Volume, to_point, to_vector, upright_grid};

/// The first is against one member. After the second, that choice moves the mean by a fraction of a voxel.
const ROUNDS: usize = 3;
/// Along the longest side of the lattice on which shapes are compared: about 5 mm apart for a head.
const NODES: f64 = 48.0;

pub(crate) struct GroupTemplate {
    pub mean: Volume,
    /// For each member, the transform into the mean's space.
    pub transforms: Vec<Transform>,
    /// For each member, the share of local contrast that it has in common with the mean of the round before.
    pub agreements: Vec<f64>,
}

/// `blame` names the member that an error is about.
pub(crate) fn register_image_group(
    members: &[Volume],
    model: Model,
    stiffness: f64,
    blame: impl Fn(usize, Error) -> Error + Sync,
    context: &Context,
) -> Result<GroupTemplate> {
    let prepare = |(index, member): (usize, &Volume)| Image::new(member, None).map_err(|error| blame(index, error));
    let images: Vec<Image> = members.iter().enumerate().map(prepare).collect::<Result<_>>()?;
    let mut by_size: Vec<usize> = (0..members.len()).collect();
    by_size.sort_by(|a, b| images[*a].size.total_cmp(&images[*b].size));
    let first = &members[by_size[members.len() / 2]];
    let mean = Volume::new(*first.grid(), intensities(first)?, Content::Plain)?;
    let mut group = GroupTemplate { mean, transforms: Vec::new(), agreements: Vec::new() };
    for round in 0..ROUNDS {
        let stage = context.part(round as f64 / ROUNDS as f64, (round + 1) as f64 / ROUNDS as f64, "Registering");
        let (counter, quiet) = (stage.counter(members.len()), stage.part(0.0, 0.0, "Registering"));
        let target = Image::new(&group.mean, None)?;
        let register = |(index, image): (usize, &Image)| {
            let found =
                register_images(image, &target, model, stiffness, &quiet).map_err(|error| blame(index, error))?;
            counter.add(1).map(|()| (found.transform, found.agreement))
        };
        let found: Vec<_> = images.par_iter().enumerate().map(register).collect();
        let (onto_target, agreements): (Vec<_>, Vec<_>) = found.into_iter().collect::<Result<_>>()?;
        let (transforms, onwards) = centred(onto_target, group.mean.grid(), model, &quiet)?;
        let grid = if round == 0 { covering_grid(&group.mean, &onwards, &quiet)? } else { *group.mean.grid() };
        group = GroupTemplate { mean: average(members, &transforms, &grid, &quiet)?, transforms, agreements };
    }
    Ok(group)
}

/// From the transforms onto a target, those onto the members' mean shape; and the target's own way there.
fn centred(
    onto_target: Vec<Transform>,
    target: &Grid,
    model: Model,
    context: &Context,
) -> Result<(Vec<Transform>, Transform)> {
    let failed = || Error::input("the images have no common shape", "Check that all show the same anatomy, unmirrored");
    let corner = |which: usize| target.index([0, 1, 2].map(|axis| (which >> axis & 1) * (target.size()[axis] - 1)));
    let corners = (0..8).map(|which| [target.centre(corner(which)); 2]);
    let [low, high] = corners.reduce(|[low, high], [at, _]| [low.inf(&at), high.sup(&at)]).ok_or_else(failed)?;
    let lattice = upright_grid([low, high], (high - low).max() / NODES)?;
    let nodes: Vec<Vector> = (0..lattice.voxel_count()).map(|node| lattice.centre(node)).collect();
    let in_member = |transform: &Transform| {
        let mut points: Vec<_> = nodes.iter().copied().map(to_point).collect();
        Mover::new(&transform.inverse()).move_all(&mut points, context)?;
        Ok(points.into_iter().map(to_vector).collect())
    };
    let shapes: Vec<Vec<Vector>> = onto_target.iter().map(in_member).collect::<Result<_>>()?;
    let mean = fit::mean_shape(&shapes).ok_or_else(failed)?;
    let fit = if model == Model::Rigid { fit::rigid } else { fit::affine };
    let linear = fit(&nodes, &mean).ok_or_else(failed)?;
    if model != Model::Nonrigid {
        let whole = |shape: &Vec<Vector>| Some(Map::Affine(fit(&mean, shape)?.inverse()?).into());
        return Ok((shapes.iter().map(whole).collect::<Option<_>>().ok_or_else(failed)?, Map::Affine(linear).into()));
    }
    let back = linear.inverse().ok_or_else(failed)?;
    let rest: Vec<Vector> = mean.iter().zip(&nodes).map(|(mean, node)| back.apply(*mean) - node).collect();
    let values: Vec<f32> = (0..3).flat_map(|axis| rest.iter().map(move |offset| offset[axis] as f32)).collect();
    let bend = Map::Field(Volume::new(lattice, values, Content::Vectors)?);
    let onwards = Transform::from(bend).then(Map::Affine(linear).into());
    Ok((onto_target.into_iter().map(|transform| transform.then(onwards.clone())).collect(), onwards))
}

/// Members weigh the same whatever their brightness, each within its own field of view.
fn average(members: &[Volume], transforms: &[Transform], grid: &Grid, context: &Context) -> Result<Volume> {
    context.allow_for(grid.voxel_count() * size_of::<[f32; 2]>())?;
    let (mut sums, mut usual) = (vec![[0.0_f32; 2]; grid.voxel_count()], 0.0);
    for (member, transform) in members.iter().zip(transforms) {
        let values = intensities(member)?;
        let (known, own) = (values.iter().map(|value| f32::from(value.is_finite())), brightness(&values));
        let scaled = values.iter().map(|value| if value.is_finite() { value / own } else { 0.0 });
        let both = Volume::new(*member.grid(), scaled.chain(known).collect::<Vec<_>>(), Content::Plain)?;
        let moved = move_volume(&both, transform, grid, Interpolation::Linear, context)?;
        for (sum, (value, known)) in sums.iter_mut().zip(moved.component(0).iter().zip(moved.component(1))) {
            *sum = [sum[0] + value, sum[1] + known];
        }
        usual += own / members.len() as f32;
    }
    let mean = sums.into_iter().map(|[sum, count]| if count > 0.0 { usual * sum / count } else { 0.0 });
    Volume::new(*grid, mean.collect::<Vec<_>>(), Content::Plain)
}

/// Each voxel weighs as much as it is bright, so the amount of air around the head does not count.
fn brightness(values: &[f32]) -> f32 {
    let sizes = values.iter().filter(|value| value.is_finite()).map(|value| f64::from(value.abs()));
    (sizes.clone().map(|size| size * size).sum::<f64>() / sizes.sum::<f64>()) as f32
}
