//! Directions from tensors, which are interpolated trilinearly, component by component.

use fearless_simd::prelude::*;

use super::field::{Bearing, Field};
use super::lattice::Lattice;
use crate::diffusion::lanes::{LANES, Symmetric, Triple, splat, transpose};
use crate::error::Result;
use crate::space::Volume;

/// Six components and two of padding: one load then holds both voxels of an edge.
const WIDTH: usize = 8;

pub(super) struct TensorField {
    lattice: Lattice<WIDTH>,
    /// Whether the whole tensor bends the heading (Lazar 2003), in place of its first eigenvector.
    deflects: bool,
}

impl TensorField {
    pub fn new(tensor: &Volume, inside: &[bool], deflects: bool) -> Result<Self> {
        let components: [&[f32]; 6] = std::array::from_fn(|index| tensor.component(index));
        let lattice = Lattice::new(tensor.grid(), inside, |voxel, record| {
            record.iter_mut().zip(components).for_each(|(value, image)| *value = image[voxel]);
        })?;
        Ok(Self { lattice, deflects })
    }

    #[inline(always)]
    fn tensor<S: Simd>(&self, position: Triple<S>) -> Symmetric<S> {
        let simd = position.0[0].simd;
        let cell = self.lattice.cell(position);
        let (edges, weights) = (self.lattice.edges(), cell.edge_weights());
        let mut rows = [splat(simd, 0.0); LANES];
        for (lane, row) in rows.iter_mut().enumerate() {
            for (edge, weight) in edges.iter().zip(&weights) {
                *row = self.lattice.load(simd, cell.first[lane] as usize + edge).mul_add(weight[lane], *row);
            }
        }
        let columns = transpose(rows);
        let mut tensor = Symmetric([splat(simd, 0.0); 6]);
        for (index, value) in tensor.0.iter_mut().enumerate() {
            *value = (columns[WIDTH + index] - columns[index]).mul_add(cell.shares[0], columns[index]);
        }
        tensor
    }
}

impl Field for TensorField {
    const FIBRES: usize = 1;

    #[inline(always)]
    fn start<S: Simd>(&self, position: Triple<S>, _: usize) -> Bearing<S> {
        let spectrum = self.tensor(position).spectrum();
        Bearing { direction: spectrum.axis(), strength: spectrum.fractional_anisotropy() }
    }

    #[inline(always)]
    fn onward<S: Simd>(&self, position: Triple<S>, heading: Triple<S>) -> Bearing<S> {
        let tensor = self.tensor(position);
        let spectrum = tensor.spectrum();
        let direction = if self.deflects { tensor.times(heading).unit() } else { spectrum.axis().facing(heading) };
        Bearing { direction, strength: spectrum.fractional_anisotropy() }
    }
}
