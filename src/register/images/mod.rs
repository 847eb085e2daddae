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
use crate::space::{Affine, Map, Rows, Transform, Vector};

/// A linear registration whose agreement is under this has found nothing.
const LEAST_AGREEMENT: f64 = 0.06;
/// A T1 and a distorted scan of the same head reach about 0.17, and two T1 images 0.4.
const TRUSTED_AGREEMENT: f64 = 0.12;
/// Images of one head agree this many times as well at their pose as 4 mm beside it,
const ONE_HEAD_PEAK: f64 = 1.3;
/// or this many if they are bright in the same places: then two heads reach about 1.3, and FA on its own T1 1.9.
const ALIKE_PEAK: f64 = 1.55;
/// Two images of one contrast agree this well, unless one is bent against the other.
const ONE_HEAD_ALIKE: f64 = 0.8;
/// Images of two contrasts agree less well than this. Above it, a partial match comes from a difference in shape.
const TWO_CONTRASTS: f64 = 0.6;
/// Undoing a true bend raises the agreement by this factor, or beyond that.
const BENT_GAIN: f64 = 1.4;
/// A wrong pose of a thin slab reaches an agreement of about 0.16,
const CHANCE_AGREEMENT: f64 = 0.2;
/// but has no peak.
const CHANCE_PEAK: f64 = 1.15;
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

fn finest(moving: &Image, fixed: &Image) -> f64 {
    (moving.size.min(fixed.size) * Image::DETAIL).max(moving.voxel.min(fixed.voxel))
}

/// The linear map from the fixed image into the moving one; `None` if it would stretch one out of shape.
fn place(moving: &Image, fixed: &Image, rigid: bool, context: &Context) -> Result<Option<Affine>> {
    let to_moving = if fixed.size <= moving.size {
        Some(linear::find(fixed, moving, rigid, finest(moving, fixed), context)?)
    } else {
        linear::find(moving, fixed, rigid, finest(moving, fixed), context)?.inverse()
    };
    Ok(to_moving
        .filter(|map| map.inverse().is_some() && map.linear.singular_values().iter().all(|by| STRETCHES.contains(by))))
}

/// The best rigid map from the moving image onto the fixed one, however poor it is.
pub(crate) fn rigid_guess(moving: &Image, fixed: &Image, context: &Context) -> Result<Option<Affine>> {
    Ok(place(moving, fixed, true, context)?.and_then(|map| map.inverse()))
}

/// Where the images overlap, and their comparison there at voxels of `spacing` mm.
fn compare(moving: &Image, fixed: &Image, to_moving: &Affine, spacing: f64) -> Result<([Vector; 2], Comparison)> {
    let rows = Rows::of(to_moving);
    let bounds =
        fixed.bounds(|at| moving.is_near_tissue(rows.apply(at))).ok_or_else(|| failure("they do not overlap"))?;
    let insides = (fixed.inside_for(moving), moving.inside_for(fixed));
    let (fixed, moving) = (insides.0.as_ref().unwrap_or(fixed), insides.1.as_ref().unwrap_or(moving));
    Ok((bounds, Comparison::new(fixed, moving, bounds, spacing)?))
}

/// How many times as well the images agree at this pose as two voxels beside it. Two heads agree in outline and
/// ventricles, and about as well aside. One head's folds agree too, and only at one pose.
fn peak(sharp: &Comparison, to_moving: &Affine, voxel: f64) -> f64 {
    let aside = |at: usize| {
        let shift = Vector::ith(at / 2, if at.is_multiple_of(2) { 2.0 } else { -2.0 } * voxel);
        sharp.overlay(None, &Affine { shift, ..Affine::identity() }.then(to_moving)).agreement() / 6.0
    };
    sharp.overlay(None, to_moving).agreement() / (0..6).map(aside).sum::<f64>()
}

/// The rigid registration of two images that show one head.
pub(crate) struct OneHead {
    pub rigid: Registration,
    /// They are bright in the same places and agree only in part. So do FA and a T1, but also an image and a bent copy.
    pub may_be_bent: bool,
}

impl OneHead {
    /// Whether a registration with more freedom gained too little to show that one image is bent.
    pub fn stands_against(&self, freer: &Registration) -> bool {
        !self.may_be_bent || freer.agreement < (BENT_GAIN * self.rigid.agreement).min(TWO_CONTRASTS)
    }
}

pub(crate) fn register_one_head(moving: &Image, fixed: &Image, context: &Context) -> Result<Option<OneHead>> {
    let (Some(to_moving), finest) = (place(moving, fixed, true, context)?, finest(moving, fixed)) else {
        return Ok(None);
    };
    let Ok((_, sharp)) = compare(moving, fixed, &to_moving, finest) else { return Ok(None) };
    let agreement = compare(moving, fixed, &to_moving, 2.0 * finest)?.1.overlay(None, &to_moving).agreement();
    let may_be_bent = agreement < ONE_HEAD_ALIKE && sharp.overlay(None, &to_moving).has_like_contrast();
    let least_peak = if may_be_bent { ALIKE_PEAK } else { ONE_HEAD_PEAK };
    let most = if may_be_bent { TWO_CONTRASTS } else { f64::INFINITY };
    let is_one = (TRUSTED_AGREEMENT..most).contains(&agreement) && peak(&sharp, &to_moving, finest) > least_peak;
    let transform = Transform::from(Map::Affine(to_moving)).inverse();
    Ok(is_one.then_some(OneHead { rigid: Registration { transform, agreement, least_jacobian: None }, may_be_bent }))
}

pub(crate) fn register_images(
    moving: &Image,
    fixed: &Image,
    model: Model,
    stiffness: f64,
    context: &Context,
) -> Result<Registration> {
    let (finest, share) = (finest(moving, fixed), if model == Model::Nonrigid { 0.3 } else { 1.0 });
    let to_moving = place(moving, fixed, model == Model::Rigid, &context.part(0.0, share, "Registering images"))?
        .ok_or_else(|| failure("one would have to be stretched out of shape"))?;
    let (bounds, judge) = compare(moving, fixed, &to_moving, 2.0 * finest)?;
    let agreement = judge.overlay(None, &to_moving).agreement();
    if agreement < LEAST_AGREEMENT {
        return Err(failure(&format!("at best they share {:.0}% of their local contrast", 100.0 * agreement)));
    } else if agreement < TRUSTED_AGREEMENT {
        context.warn(format!(
            "The registration cannot be trusted: the images share only {:.0}% of their local contrast. Look at the result.",
            100.0 * agreement
        ));
    } else if model == Model::Rigid
        && agreement < CHANCE_AGREEMENT
        && peak(&compare(moving, fixed, &to_moving, finest)?.1, &to_moving, finest) < CHANCE_PEAK
    {
        context.warn(
            "The registration cannot be trusted: the images agree about as well a few millimetres aside, as at a wrong \
             pose or for two heads. Look at the result.",
        );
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
