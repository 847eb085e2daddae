//! Registration of two images, of the same contrast or not.

mod correlation;
mod deform;
mod group;
mod image;
mod information;
mod linear;
mod rigid;
mod slices;

use self::correlation::Comparison;
pub(crate) use self::group::register_image_group;
pub(crate) use self::image::Image;
pub(crate) use self::slices::slices;
use super::Model;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::Rows;
use crate::space::{Map, Transform};

/// A linear registration whose agreement is under this has found nothing.
const LEAST_AGREEMENT: f64 = 0.06;
/// A T1 and a distorted scan of the same head reach about 0.17, and two T1 images 0.4.
const TRUSTED_AGREEMENT: f64 = 0.12;
/// How far an affine map may stretch or squeeze along any axis.
const STRETCHES: std::ops::RangeInclusive<f64> = 0.5..=2.0;

pub(crate) struct Registration {
    /// Takes the moving image onto the fixed one.
    pub transform: Transform,
    /// The share of local contrast that the images then have in common, from 0 to 1.
    pub agreement: f64,
    /// The least change of volume of the non-rigid part; 0 or less would be a fold.
    pub least_jacobian: Option<f64>,
}

pub(crate) fn register_images(
    moving: &Image,
    fixed: &Image,
    model: Model,
    stiffness: f64,
    context: &Context,
) -> Result<Registration> {
    let finest = (moving.size.min(fixed.size) * Image::DETAIL).max(moving.voxel.min(fixed.voxel));
    let (rigid, share) = (model == Model::Rigid, if model == Model::Nonrigid { 0.3 } else { 1.0 });
    let placing = context.part(0.0, share, "Registering images");
    let to_moving = if fixed.size <= moving.size {
        Some(linear::find(fixed, moving, rigid, finest, &placing)?)
    } else {
        linear::find(moving, fixed, rigid, finest, &placing)?.inverse()
    };
    let to_moving = to_moving
        .filter(|map| map.inverse().is_some() && map.linear.singular_values().iter().all(|by| STRETCHES.contains(by)))
        .ok_or_else(|| failure("one would have to be stretched out of shape"))?;
    let rows = Rows::of(&to_moving);
    let bounds =
        fixed.bounds(|at| moving.is_near_tissue(rows.apply(at))).ok_or_else(|| failure("they do not overlap"))?;
    let insides = (fixed.inside_for(moving), moving.inside_for(fixed));
    let judge = Comparison::new(
        insides.0.as_ref().unwrap_or(fixed),
        insides.1.as_ref().unwrap_or(moving),
        bounds,
        2.0 * finest,
    )?;
    let agreement = judge.overlay(None, &to_moving).agreement();
    if agreement < LEAST_AGREEMENT {
        return Err(failure(&format!("at best they share {:.0}% of their local contrast", 100.0 * agreement)));
    } else if agreement < TRUSTED_AGREEMENT {
        context.warn(format!(
            "The registration cannot be trusted: the images share only {:.0}% of their local contrast. Look at the result.",
            100.0 * agreement
        ));
    }
    let linear = Transform::from(Map::Affine(to_moving));
    if model != Model::Nonrigid {
        return Ok(Registration { transform: linear.inverse(), agreement, least_jacobian: None });
    }
    let bending = context.part(share, 1.0, "Deforming");
    let field = deform::find(fixed, moving, &to_moving, bounds, finest, stiffness, &bending)?;
    Ok(Registration {
        transform: Transform::from(Map::Field(field.to_volume()?)).then(linear).inverse(),
        agreement: judge.overlay(Some(&field), &to_moving).agreement(),
        least_jacobian: Some(deform::least_jacobian(&field)),
    })
}

fn failure(why: &str) -> Error {
    Error::input(
        format!("the registration of the images failed: {why}"),
        "Check that both show the same anatomy and that their headers give the right orientation and voxel size",
    )
}
