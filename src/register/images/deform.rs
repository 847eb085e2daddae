//! The non-rigid step: small smooth displacements, composed one after another, coarse to fine.

use nalgebra::{Matrix3, Vector3};

use super::correlation::Comparison;
use super::image::Image;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Grid, Vector, to_point, to_vector};
use crate::space::{Field, Raster, add_scaled, upright_grid};

/// No part of space may shrink below this share of its volume.
const LEAST_JACOBIAN: f32 = 0.15;
/// The voxel size in multiples of the finest, and the number of steps.
const LEVELS: [(f64, usize); 3] = [(4.0, 20), (2.0, 20), (1.0, 6)];
/// The sigmas, in nodes of the field, by which each step and then the whole field are smoothed.
const STEP_SMOOTHING: f64 = 1.5;
const FIELD_SMOOTHING: f64 = 0.55;

/// The displacements of the fixed image's points, after which `to_moving` lays them best on the moving image.
pub(super) fn find(
    fixed: &Image,
    moving: &Image,
    to_moving: &Affine,
    bounds: [Vector; 2],
    finest: f64,
    stiffness: f64,
    context: &Context,
) -> Result<Field> {
    let work = |width: f64| (64.0 / width.powi(3)) as usize;
    let counter = context.counter(LEVELS.iter().map(|(width, steps)| work(*width) * steps).sum());
    let mut field = Field::from_fn(upright_grid(bounds, (bounds[1] - bounds[0]).max())?, |_, _| [0.0; 4]);
    for (width, steps) in LEVELS {
        let comparison = Comparison::new(fixed, moving, bounds, width * finest)?;
        let block = comparison.blocks.spacing()[0] * stiffness.sqrt();
        field = Field::from_fn(comparison.blocks, |_, centre| field.at(centre));
        let mut like_contrast = None;
        for _ in 0..steps {
            let overlay = comparison.overlay(Some(&field), to_moving);
            let like_contrast = *like_contrast.get_or_insert_with(|| overlay.has_like_contrast());
            let step = overlay.step(block * STEP_SMOOTHING, like_contrast);
            field = after(&step, &field).smoothed(block * FIELD_SMOOTHING);
            counter.add(work(width))?;
        }
        field = unfolded(field, context)?;
    }
    unfolded(faded(&field)?, context)
}

/// `step`, and then `field` from where that leads.
fn after(step: &Field, field: &Field) -> Field {
    Field::from_fn(field.grid, |node, [x, y, z]| {
        let mut total = step.values[node];
        let onwards = field.at([x + total[0], y + total[1], z + total[2]]);
        add_scaled(&mut total, &onwards, 1.0);
        total
    })
}

/// With a rim in which it falls to zero, since programs differ on what lies beyond a field's grid.
fn faded(field: &Field) -> Result<Field> {
    const RIM_NODES: f64 = 6.0;
    let (grid, spacing) = (&field.grid, field.grid.spacing()[0]);
    let (low, high, rim) = (grid.centre(0), grid.centre(grid.voxel_count() - 1), RIM_NODES * spacing);
    let placement = Affine { shift: low.add_scalar(-rim), ..*grid.to_world() };
    let wider = Grid::new(grid.size().map(|side| side + 2 * RIM_NODES as usize), placement)?;
    Ok(Field::from_fn(wider, |_, centre| {
        let beyond = (low - to_vector(centre)).sup(&(to_vector(centre) - high));
        let share: f32 = to_point(beyond / rim).iter().map(|beyond| (1.0 - beyond).clamp(0.0, 1.0)).product();
        field.at(centre).map(|shift| shift * share)
    }))
}

/// Smoothed wherever it would fold.
fn unfolded(mut field: Field, context: &Context) -> Result<Field> {
    const MAX_PASSES: usize = 500;
    let spacing = field.grid.spacing()[0];
    for _ in 0..MAX_PASSES {
        context.check()?;
        let folds =
            Raster::from_fn(field.grid, |node, _| [f32::from(least_jacobian_at(&field, node) < LEAST_JACOBIAN)]);
        if !folds.values.contains(&[1.0]) {
            break;
        }
        let (around, smooth) = (folds.smoothed(spacing), field.clone().smoothed(spacing));
        for ((shift, smooth), [nearness]) in field.values.iter_mut().zip(&smooth.values).zip(&around.values) {
            *shift = std::array::from_fn(|axis| shift[axis] + (smooth[axis] - shift[axis]) * (8.0 * nearness).min(1.0));
        }
    }
    Ok(field)
}

/// The least change of volume in the corners that the eight cells around a node have there.
fn least_jacobian_at(field: &Field, node: usize) -> f32 {
    let (at, size, spacing) = (field.grid.voxel(node), field.grid.size(), field.grid.spacing()[0] as f32);
    let shift = |node: usize| Vector3::from_column_slice(&field.values[node][..3]) / spacing;
    let [xs, ys, zs] = [(0, 1), (1, size[0]), (2, size[0] * size[1])].map(|(axis, stride)| {
        let before = if at[axis] > 0 { node - stride } else { node };
        let next = if at[axis] + 1 < size[axis] { node + stride } else { node };
        [shift(node) - shift(before), shift(next) - shift(node)].map(|slope| slope + Vector3::ith(axis, 1.0))
    });
    let corner =
        |corner: usize| Matrix3::from_columns(&[xs[corner & 1], ys[corner >> 1 & 1], zs[corner >> 2]]).determinant();
    (0..8).map(corner).fold(f32::INFINITY, f32::min)
}

pub(super) fn least_jacobian(field: &Field) -> f64 {
    let each = Raster::from_fn(field.grid, |node, _| [least_jacobian_at(field, node)]);
    each.values.into_flattened().into_iter().fold(f32::INFINITY, f32::min).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fold_is_smoothed_away_and_the_rest_is_left() {
        let grid = upright_grid([Vector::repeat(-60.0), Vector::repeat(60.0)], 4.0).unwrap();
        let bump = |at: Vector| 20.0 * (-at.norm_squared() / 100.0).exp() as f32;
        let folded = Field::from_fn(grid, |_, at| [bump(to_vector(at)), (at[0] / 10.0).sin(), 0.0, 0.0]);
        assert!(least_jacobian(&folded) < 0.0);
        let mended = unfolded(folded.clone(), &Context::default()).unwrap();
        assert!(least_jacobian(&mended) >= LEAST_JACOBIAN.into());
        assert_eq!(mended.at([48.0; 3]), folded.at([48.0; 3]));
    }
}
