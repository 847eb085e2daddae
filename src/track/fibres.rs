//! Directions from peaks, with the kernel regression estimator as the interpolation.

use fearless_simd::prelude::*;

use super::field::{Bearing, Field};
use super::lattice::{Lattice, WIDTH};
use super::rules::{Lookup, Rules};
use crate::diffusion::fibres::{Estimator, Fibre, FibreImage, MOST_FIBRES, sorted};
use crate::error::Result;
use crate::lanes::{LANES, Triple, splat, transpose};

/// A record holds this many fibres, and then their count.
const FIBRES_PER_RECORD: usize = 2;
const COUNT: usize = 3 * FIBRES_PER_RECORD;
const CORNERS: usize = 8;
/// Interpolation would carry fibres almost a voxel past the last that holds any. They end where this share of the
/// weight lies on such voxels.
const LEAST_OCCUPIED: f32 = 0.4;

pub(super) struct FibreField {
    lattices: Vec<Lattice>,
    most: usize,
    lookup: Lookup,
    estimator: Estimator,
    least_fraction: f32,
    least_cosine: f32,
}

impl FibreField {
    pub fn new(image: &FibreImage, inside: &[bool], lookup: Lookup, rules: &Rules) -> Result<Self> {
        let lattice = |first: usize| {
            Lattice::new(image.grid(), inside, |voxel, values| {
                let record = image.record(voxel);
                let roots = record.roots[first..].as_flattened();
                values[..COUNT].iter_mut().zip(roots).for_each(|(value, root)| *value = *root);
                values[COUNT] = record.count.saturating_sub(first).min(FIBRES_PER_RECORD) as f32;
            })
        };
        Ok(Self {
            lattices: (0..image.most()).step_by(FIBRES_PER_RECORD).map(lattice).collect::<Result<_>>()?,
            most: image.most(),
            lookup,
            estimator: Estimator::for_interpolation(),
            least_fraction: rules.least_strength,
            least_cosine: rules.least_cosine,
        })
    }

    #[inline(always)]
    fn fibres<S: Simd>(&self, position: Triple<S>) -> [Fibre<S>; MOST_FIBRES] {
        let simd = position.0[0].simd;
        let mut cell = self.lattices[0].cell(position);
        if self.lookup == Lookup::Nearest {
            for share in &mut cell.shares {
                *share = (*share + 0.5).floor();
            }
        }
        let (mut samples, mut used) = ([splat(simd, 0.0); 3 * MOST_FIBRES * CORNERS], 0);
        let (mut usual, mut occupied) = (splat(simd, 0.0), splat(simd, 0.0));
        for (index, lattice) in self.lattices.iter().enumerate() {
            let values = 3 * (self.most - index * FIBRES_PER_RECORD).min(FIBRES_PER_RECORD);
            for (edge, weight) in lattice.edges().into_iter().zip(cell.edge_weights()) {
                let mut rows = [splat(simd, 0.0); LANES];
                for (row, first) in rows.iter_mut().zip(cell.first) {
                    *row = lattice.load(simd, first as usize + edge);
                }
                let (columns, higher) = (transpose(rows), weight * cell.shares[0]);
                for (record, weight) in columns.chunks(WIDTH).zip([weight - higher, higher]) {
                    let root = weight.max(0.0).sqrt();
                    for (sample, value) in samples[used..used + values].iter_mut().zip(record) {
                        *sample = *value * root;
                    }
                    (used, usual) = (used + values, weight.mul_add(record[COUNT], usual));
                    if index == 0 {
                        occupied = weight.mul_add(record[COUNT].min(1.0), occupied);
                    }
                }
            }
        }
        let (mut fibres, within) = (self.estimator.estimate(&samples[..used], usual), occupied.simd_ge(LEAST_OCCUPIED));
        for fibre in &mut fibres {
            fibre.fraction = within.select(fibre.fraction, splat(simd, 0.0));
        }
        fibres
    }
}

impl Field for FibreField {
    #[inline(always)]
    fn start<S: Simd>(&self, position: Triple<S>, bearings: &mut Vec<Bearing<S>>) {
        for Fibre { fraction, axis, dispersion } in sorted(self.fibres(position)) {
            bearings.push(Bearing { direction: axis, strength: fraction, dispersion });
        }
    }

    /// The nearest in angle of the fibres above the threshold. If none is within reach but a fainter one is, that
    /// one is given, so that the streamline is seen to fade and not to turn.
    #[inline(always)]
    fn onward<S: Simd>(&self, position: Triple<S>, heading: Triple<S>) -> Bearing<S> {
        let simd = position.0[0].simd;
        let (mut chosen, mut best) = (Fibre::none(simd), splat(simd, -1.0));
        for fibre in self.fibres(position) {
            let cosine = fibre.axis.dot(heading).abs();
            let usable = fibre.fraction.simd_ge(self.least_fraction) & cosine.simd_ge(self.least_cosine);
            let rank = usable.select(cosine + 1.0, cosine);
            chosen = fibre.or(rank.simd_gt(best), chosen);
            best = best.max(rank);
        }
        Bearing { direction: chosen.axis.facing(heading), strength: chosen.fraction, dispersion: chosen.dispersion }
    }
}
