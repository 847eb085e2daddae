//! Moving volumes: each voxel of the result looks back through the transform.

use rayon::prelude::*;

use super::mover::{Jacobian, Mover};
use super::turning::{nearest_rotation, turn_tensor, turn_vector};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::memory;
use crate::options::choice;
use crate::space::{Affine, Content, Gradients, Grid, Matrix, Transform, Vector, Volume, to_point, to_vector};

choice! {
    pub(crate) enum Interpolation { Auto = "auto", Linear = "linear", Nearest = "nearest", Labels = "labels" }
}

type Corners = [(usize, f32); 8];

/// Rounding leaves weights under this on the neighbours of a point that lies on a voxel's centre.
const NO_WEIGHT: f32 = 1e-4;

impl Interpolation {
    /// What `Auto` comes to for this volume.
    pub fn chosen_for(self, volume: &Volume) -> Self {
        match (self, volume.content()) {
            (Self::Auto, Content::Labels(_)) => Self::Labels,
            (Self::Auto, Content::Plain) if looks_like_labels(volume) => Self::Labels,
            (Self::Auto, Content::Peaks | Content::Vectors) => Self::Nearest,
            (Self::Auto, _) => Self::Linear,
            _ => self,
        }
    }
}

/// Whole numbers that mostly repeat from one voxel to the next, as no scan's do.
fn looks_like_labels(volume: &Volume) -> bool {
    let (mut filled, mut repeats) = (0_usize, 0_usize);
    for pair in volume.values().windows(2).filter(|pair| pair[0] != 0.0 && pair[1] != 0.0) {
        (filled, repeats) = (filled + 1, repeats + usize::from(pair[0] == pair[1]));
    }
    2 * repeats >= filled && volume.values().iter().all(|value| *value as i32 as f32 == *value)
}

/// The volume's own grid if all that it holds stays within that; otherwise the same lattice around the moved volume.
pub(crate) fn covering_grid(volume: &Volume, transform: &Transform, context: &Context) -> Result<Grid> {
    const MAX_GROWTH: usize = 64;
    let (grid, [width, _, _]) = (volume.grid(), volume.grid().size());
    let mut ends = Vec::new();
    for (row, values) in volume.values().chunks(width).enumerate() {
        let filled = |value: &f32| *value != 0.0 && !value.is_nan();
        let columns = [values.iter().position(filled), values.iter().rposition(filled)].into_iter().flatten();
        ends.extend(columns.map(|column| (row * width + column) % grid.voxel_count()));
    }
    ends.sort_unstable();
    ends.dedup();
    let mut ends: Vec<_> = ends.into_iter().map(|voxel| to_point(grid.centre(voxel))).collect();
    Mover::new(transform).move_all(&mut ends, context)?;
    if ends.iter().all(|end| grid.nearest(to_vector(*end)).is_some()) {
        return Ok(*grid);
    }
    let (far, voxels) = (Vector::repeat(f64::MAX), ends.iter().map(|end| grid.to_voxel().apply(to_vector(*end))));
    let (low, high) = voxels.fold((far, -far), |(low, high), at| (low.inf(&at), high.sup(&at)));
    let (low, high) = (low.map(f64::floor).add_scalar(-1.0), high.map(f64::ceil).add_scalar(1.0));
    let size = (high - low).add_scalar(1.0);
    if size.product() > (MAX_GROWTH * grid.voxel_count()) as f64 {
        return Err(Error::input("the transform spreads the volume too widely", "Give its grid with --reference"));
    }
    Grid::new(size.map(|side| side as usize).into(), Affine { shift: grid.to_world().apply(low), ..*grid.to_world() })
}

/// `volume` after `transform`, on `grid`; zero where it does not reach. Tensors, vectors and gradients turn with it.
pub(crate) fn move_volume(
    volume: &Volume,
    transform: &Transform,
    grid: &Grid,
    interpolation: Interpolation,
    context: &Context,
) -> Result<Volume> {
    let (back, interpolation) = (Mover::new(&transform.inverse()), interpolation.chosen_for(volume));
    let content = moved_content(volume.content(), &back)?;
    let mut values = memory::zeros(grid.voxel_count().saturating_mul(volume.components()))?;
    let mut tasks: Vec<Vec<&mut [f32]>> = Vec::new();
    tasks.resize_with(grid.voxel_count().div_ceil(Mover::POINTS_A_TASK), Vec::new);
    for image in values.chunks_mut(grid.voxel_count()) {
        tasks.iter_mut().zip(image.chunks_mut(Mover::POINTS_A_TASK)).for_each(|(task, piece)| task.push(piece));
    }
    let turns = matches!(content, Content::Tensor | Content::Peaks | Content::Vectors);
    let counter = context.counter(tasks.len());
    let task = |(task, mut pieces): (usize, Vec<&mut [f32]>)| {
        let voxels = (task * Mover::POINTS_A_TASK..).take(pieces[0].len());
        let mut sources: Vec<_> = voxels.map(|voxel| to_point(grid.centre(voxel))).collect();
        let mut jacobians = vec![Jacobian::zeros(); if turns { sources.len() } else { 0 }];
        back.move_some(&mut sources, &mut jacobians);
        let corners: Vec<_> = sources.iter().map(|source| weigh(volume, to_vector(*source), interpolation)).collect();
        for (component, piece) in pieces.iter_mut().enumerate() {
            let image = volume.component(component);
            for (out, corners) in piece.iter_mut().zip(&corners) {
                *out = corners.as_ref().map_or(0.0, |corners| read(image, corners, interpolation));
            }
        }
        for (voxel, jacobian) in jacobians.iter().enumerate() {
            turn(&mut pieces, voxel, &content, &jacobian.cast().try_inverse().unwrap_or_else(Matrix::identity));
        }
        counter.add(1).map(|()| corners.iter().any(Option::is_some))
    };
    let reached: Vec<bool> = tasks.into_par_iter().enumerate().map(task).collect::<Result<_>>()?;
    if !reached.contains(&true) {
        return Err(Error::input(
            "the moved volume lies wholly outside the result's grid",
            "Check the reference, and whether the transform is needed the other way (--inverse)",
        ));
    }
    back.warn_of_misses(context);
    Volume::new(*grid, values, content)
}

fn moved_content(content: &Content, back: &Mover) -> Result<Content> {
    if *content == Content::Fod && !back.as_affine().is_some_and(|affine| affine.linear.is_identity(1e-6)) {
        return Err(Error::input("FODs cannot be turned here", "Transform their peaks, or the streamlines"));
    }
    let Content::Dwi(gradients) = content else { return Ok(content.clone()) };
    let rotation = back.as_affine().and_then(|affine| nearest_rotation(&affine.linear)).ok_or_else(|| {
        Error::input(
            "a scan's gradients cannot follow a transform that bends",
            "Fit the scan first, and transform its tensors or peaks",
        )
    })?;
    let directions = gradients.directions.iter().map(|direction| rotation.tr_mul(direction)).collect();
    Ok(Content::Dwi(Gradients::new(gradients.b_values.clone(), directions)))
}

/// The voxels that make the value at `position`, with weights that sum to 1.
fn weigh(volume: &Volume, position: Vector, interpolation: Interpolation) -> Option<Corners> {
    let (nearest, mut corners) = (volume.grid().nearest(position)?, volume.grid().corners(position)?);
    // The zeros outside a fit's mask are no tensors, and must not thin those at its edge.
    let is_void = |voxel: usize| *volume.content() == Content::Tensor && volume.component(0)[voxel] == 0.0;
    if interpolation == Interpolation::Nearest || is_void(nearest) {
        corners = [(nearest, 0.0); 8];
        corners[0].1 = 1.0;
    }
    corners
        .iter_mut()
        .filter(|(voxel, weight)| *weight < NO_WEIGHT || is_void(*voxel))
        .for_each(|corner| corner.1 = 0.0);
    let total: f32 = corners.iter().map(|(_, weight)| weight).sum();
    Some(if total > 0.0 { corners.map(|(voxel, weight)| (voxel, weight / total)) } else { [(nearest, 0.125); 8] })
}

fn read(image: &[f32], corners: &Corners, interpolation: Interpolation) -> f32 {
    if interpolation != Interpolation::Labels {
        return corners.iter().filter(|(_, weight)| *weight > 0.0).map(|(voxel, weight)| image[*voxel] * weight).sum();
    }
    let labels = corners.map(|(voxel, _)| image[voxel]);
    if labels.iter().all(|label| *label == labels[0]) {
        return labels[0];
    }
    let votes = |label: f32| labels.iter().zip(corners).filter(|(other, _)| **other == label).map(|(_, at)| at.1).sum();
    let tally: [(f32, f32); 8] = labels.map(|label| (label, votes(label)));
    tally.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(label, _)| label)
}

fn turn(pieces: &mut [&mut [f32]], voxel: usize, content: &Content, jacobian: &Matrix) {
    const UPPER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];
    if *content == Content::Tensor {
        let mut tensor = Matrix::zeros();
        for (piece, (row, column)) in pieces.iter().zip(UPPER_TRIANGLE) {
            (tensor[(row, column)], tensor[(column, row)]) = (piece[voxel].into(), piece[voxel].into());
        }
        let turned = turn_tensor(tensor, jacobian);
        pieces.iter_mut().zip(UPPER_TRIANGLE).for_each(|(piece, at)| piece[voxel] = turned[at] as f32);
    } else {
        for axes in pieces.chunks_mut(3) {
            let turned = turn_vector(Vector::from_fn(|axis, _| axes[axis][voxel].into()), jacobian);
            axes.iter_mut().zip(to_point(turned)).for_each(|(piece, value)| piece[voxel] = value);
        }
    }
}
