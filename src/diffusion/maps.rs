//! What is read off a tensor: anisotropy, diffusivities and the main direction.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use crate::context::Context;
use crate::error::Result;
use crate::lanes::{LANES, Lanes, Symmetric, VoxelKernel, map_voxels};
use crate::memory;
use crate::simd::dispatch;
use crate::space::{Content, Volume, to_vector};
use crate::tracts::{Array, Tracts};

/// Diffusivities are in mm²/s. All are zero where the tensor is.
pub(crate) struct TensorMaps {
    pub fa: Volume,
    pub md: Volume,
    pub ad: Volume,
    pub rd: Volume,
    /// The unit first eigenvector, in world RAS.
    pub v1: Volume,
}

#[derive(Clone, Copy)]
enum Measure {
    Anisotropy,
    Mean,
    Axial,
    Radial,
    Axis,
}

struct MapKernel<'a> {
    components: [&'a [f32]; 6],
    measure: Measure,
}

impl VoxelKernel for MapKernel<'_> {
    fn outputs(&self) -> usize {
        if matches!(self.measure, Measure::Axis) { 3 } else { 1 }
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], _: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        let tensor = Symmetric::gather(simd, self.components, voxels);
        let spectrum = tensor.spectrum();
        match self.measure {
            Measure::Anisotropy => out[0] = spectrum.fractional_anisotropy(),
            Measure::Mean => out[0] = spectrum.mean,
            Measure::Axial => out[0] = spectrum.largest(),
            Measure::Radial => out[0] = (tensor.trace() - spectrum.largest()) * 0.5,
            Measure::Axis => out.copy_from_slice(&spectrum.axis().0),
        }
    }
}

fn map(tensor: &Volume, inside: &[bool], measure: Measure, context: &Context) -> Result<Volume> {
    let kernel = MapKernel { components: std::array::from_fn(|index| tensor.component(index)), measure };
    let content = if kernel.outputs() == 1 { Content::Plain } else { Content::Vectors };
    Volume::new(*tensor.grid(), map_voxels(&kernel, inside, context)?, content)
}

impl TensorMaps {
    pub fn new(tensor: &Volume, inside: &[bool], context: &Context) -> Result<Self> {
        let map = |measure| map(tensor, inside, measure, context);
        Ok(Self {
            fa: map(Measure::Anisotropy)?,
            md: map(Measure::Mean)?,
            ad: map(Measure::Axial)?,
            rd: map(Measure::Radial)?,
            v1: map(Measure::Axis)?,
        })
    }
}

pub(crate) fn fractional_anisotropy(tensor: &Volume, inside: &[bool], context: &Context) -> Result<Volume> {
    map(tensor, inside, Measure::Anisotropy, context)
}

/// Adds the point arrays `tensors` (nine values, world RAS) and `FA`, by which Slicer colours and measures fibres.
pub(crate) fn add_point_tensors(tracts: &mut Tracts, tensor: &Volume, context: &Context) -> Result<()> {
    const ROW_BY_ROW: [usize; 9] = [0, 1, 2, 1, 3, 4, 2, 4, 5];
    const POINTS_PER_TASK: usize = 4096;
    let components: [&[f32]; 6] = std::array::from_fn(|index| tensor.component(index));
    let points = tracts.points();
    let (mut matrices, mut anisotropy) = (memory::zeros::<[f32; 9]>(points.len())?, memory::zeros(points.len())?);
    let outputs = matrices.par_chunks_mut(POINTS_PER_TASK).zip(anisotropy.par_chunks_mut(POINTS_PER_TASK));
    outputs.zip(points.par_chunks(POINTS_PER_TASK)).try_for_each(|((matrices, anisotropy), points)| {
        for (matrix, point) in matrices.iter_mut().zip(points) {
            let Some(corners) = tensor.grid().corners(to_vector(*point)) else { continue };
            let finite = |value: f32| if value.is_finite() { value } else { 0.0 };
            let unique: [f32; 6] =
                components.map(|image| corners.iter().map(|(voxel, weight)| finite(image[*voxel]) * weight).sum());
            *matrix = ROW_BY_ROW.map(|index| unique[index]);
        }
        dispatch!(simd => anisotropy_of(simd, matrices, anisotropy));
        context.check()
    })?;
    let arrays = [Array::new("tensors", 9, matrices.into_flattened()), Array::new("FA", 1, anisotropy)];
    tracts.point_data.retain(|old| arrays.iter().all(|new| new.name != old.name));
    tracts.point_data.extend(arrays);
    context.allow_for(tracts.bytes())
}

#[inline(always)]
fn anisotropy_of<S: Simd>(simd: S, matrices: &[[f32; 9]], out: &mut [f32]) {
    const UPPER_TRIANGLE: [usize; 6] = [0, 1, 2, 4, 5, 8];
    for (matrices, out) in matrices.chunks(LANES).zip(out.chunks_mut(LANES)) {
        let mut tensor = Symmetric::zero(simd);
        for (lane, matrix) in matrices.iter().enumerate() {
            for (value, index) in tensor.0.iter_mut().zip(UPPER_TRIANGLE) {
                value[lane] = matrix[index];
            }
        }
        out.copy_from_slice(&tensor.spectrum().fractional_anisotropy().as_slice()[..matrices.len()]);
    }
}
