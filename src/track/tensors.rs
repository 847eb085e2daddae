//! Directions from tensors, which are interpolated trilinearly, component by component.

use fearless_simd::prelude::*;

use super::field::{Bearing, Field};
use super::lattice::{Lattice, WIDTH};
use crate::error::Result;
use crate::lanes::{LANES, Symmetric, Triple, splat, transpose};
use crate::space::Volume;

pub(super) struct TensorField {
    lattice: Lattice,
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
        let mut tensor = Symmetric::zero(simd);
        for (index, value) in tensor.0.iter_mut().enumerate() {
            *value = (columns[WIDTH + index] - columns[index]).mul_add(cell.shares[0], columns[index]);
        }
        tensor
    }
}

impl Field for TensorField {
    #[inline(always)]
    fn start<S: Simd>(&self, position: Triple<S>, bearings: &mut Vec<Bearing<S>>) {
        let spectrum = self.tensor(position).spectrum();
        let dispersion = splat(spectrum.mean.simd, 0.0);
        bearings.push(Bearing { direction: spectrum.axis(), strength: spectrum.fractional_anisotropy(), dispersion });
    }

    #[inline(always)]
    fn onward<S: Simd>(&self, position: Triple<S>, heading: Triple<S>) -> Bearing<S> {
        let tensor = self.tensor(position);
        let spectrum = tensor.spectrum();
        let direction = if self.deflects { tensor.times(heading).unit() } else { spectrum.axis().facing(heading) };
        Bearing { direction, strength: spectrum.fractional_anisotropy(), dispersion: splat(spectrum.mean.simd, 0.0) }
    }
}
