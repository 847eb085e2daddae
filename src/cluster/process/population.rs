//! Inner products between whole bundles. They are integrated on a grid, at a cost that follows the number of
//! streamlines and not the number of their pairs.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::field::inner_product;
use super::{Field, Prior, Tensors};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::{Affine, Grid, Matrix, Point, bounds, to_vector};
use crate::tracts::Tracts;

/// At this, the sum over voxels is within 0.1% of the integral.
const VOXELS_PER_RADIUS: f64 = 5.0;
/// A gigabyte.
const MOST_VOXELS: f64 = (1 << 28) as f64;

/// The box around `points` and `margin` mm more, with voxel centres at multiples of their size.
pub(crate) fn grid_around(points: impl Iterator<Item = Point>, margin: f64, voxel: f64) -> Result<Grid> {
    let [low, high] = bounds(points).map(to_vector);
    if low.x > high.x {
        return Err(Error::input("there are no streamlines to map", "Check the input and the bundle's name"));
    }
    let first = low.map(|low| ((low - margin) / voxel).floor());
    let size = high.map(|high| ((high + margin) / voxel).ceil() + 1.0) - first;
    if size.product() > MOST_VOXELS {
        let cause = format!("the streamlines span {} x {} x {} voxels of {voxel} mm", size.x, size.y, size.z);
        return Err(Error::input(cause, "Check that they are in millimetres, or raise the voxel size or the radius"));
    }
    Grid::new(
        size.map(|side| side as usize).into(),
        Affine { linear: Matrix::identity() * voxel, shift: first * voxel },
    )
}

/// In mm³, between each two bundles; the last row and column are their average's. An empty bundle has NaN.
pub(crate) fn inner_products(bundles: &[(&Tracts, &Tensors)], radius: f64, context: &Context) -> Result<DMatrix<f64>> {
    let points = bundles.iter().flat_map(|(tracts, _)| tracts.points()).copied();
    let grid = grid_around(points, radius, radius / VOXELS_PER_RADIUS)?;
    context.allow_for(grid.voxel_count() * size_of::<f32>())?;
    let (mut fields, count) = (Vec::new(), bundles.len() as f64);
    for (index, (tracts, tensors)) in bundles.iter().enumerate().filter(|(_, (tracts, _))| !tracts.is_empty()) {
        let context = context.part(index as f64 / count, (index + 1) as f64 / count, "Comparing");
        fields.push((index, Field::Mean.render(tracts, &Prior::for_maps(radius, tensors), &grid, &context)?));
    }
    let mean = |voxel: usize| fields.iter().map(|(_, field)| field[voxel]).sum::<f32>() / fields.len() as f32;
    fields.push((bundles.len(), (0..grid.voxel_count()).map(mean).collect()));
    let mut products = DMatrix::repeat(bundles.len() + 1, bundles.len() + 1, f64::NAN);
    for (rank, (row, first)) in fields.iter().enumerate() {
        context.check()?;
        let product = |(column, second): &(usize, Vec<f32>)| (*column, inner_product(first, second, &grid));
        for (column, product) in fields[rank..].par_iter().map(product).collect::<Vec<_>>() {
            (products[(*row, column)], products[(column, *row)]) = (product, product);
        }
    }
    Ok(products)
}
