//! What the matches ask of a transform: correspondences on a lattice, precise across a streamline and vague along it.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use crate::bundle::curve::{Curve, POINTS, Residual};
use crate::bundle::lattice::Lattice;
use crate::bundle::tuning::PRECISION_ALONG;
use crate::error::Result;
use crate::simd::dispatch;
use crate::space::{Correspondence, Vector, to_vector};

/// A fixed number of partial sums keeps the result the same at any thread count.
const PARTIAL_SUMS: usize = 8;
const NODES_A_TASK: usize = 512;

/// One streamline that steers the registration.
pub(super) struct Probe {
    pub curve: Curve,
    tangents: Curve,
    /// Points in a lesion.
    ignored: [bool; POINTS],
    /// The bundle that it is known to belong to.
    pub bundle: Option<usize>,
}

impl Probe {
    pub fn new(curve: Curve, ignored: [bool; POINTS], bundle: Option<usize>) -> Self {
        Self { tangents: curve.tangents(), curve, ignored, bundle }
    }
}

/// The lattice nodes that probes touch.
pub(super) struct Nodes {
    pub lattice: Lattice,
    pub positions: Vec<Vector>,
    /// How many points lie around each.
    pub visits: Vec<f32>,
    indices: Vec<usize>,
    /// For every node of the lattice, its place among these.
    slots: Vec<u32>,
}

impl Nodes {
    pub fn new(probes: &[Probe]) -> Result<Self> {
        let points = || probes.iter().flat_map(|probe| probe.curve.points());
        let lattice = Lattice::around(points().map(to_vector))?;
        let mut visits = vec![0.0_f32; lattice.shifts.len()];
        points().for_each(|point| {
            lattice.corners(point).iter().for_each(|(node, weight)| visits[*node] += weight + f32::EPSILON)
        });
        let indices: Vec<_> = (0..visits.len()).filter(|node| visits[*node] > 0.0).collect();
        let mut slots = vec![u32::MAX; visits.len()];
        indices.iter().enumerate().for_each(|(slot, node)| slots[*node] = slot as u32);
        Ok(Self {
            positions: indices.iter().map(|node| lattice.grid.centre(*node)).collect(),
            visits: indices.iter().map(|node| visits[*node]).collect(),
            lattice,
            indices,
            slots,
        })
    }

    pub fn set_shifts(&mut self, shifts: Vec<Vector3<f32>>) {
        for (node, shift) in self.indices.iter().zip(shifts) {
            self.lattice.shifts[*node] = [shift.x, shift.y, shift.z, 0.0];
        }
    }

    /// A correspondence for each node, from probes with their residuals and weights.
    pub fn gather(&self, matched: &[(&Probe, &Residual, f32)], end_precision: f32) -> Vec<Correspondence> {
        let partial = |chunk: &[(&Probe, &Residual, f32)]| {
            let mut correspondences = vec![Correspondence::default(); self.indices.len()];
            dispatch!(_simd => for (probe, residual, weight) in chunk {
                for point in (0..POINTS).filter(|point| !probe.ignored[*point]) {
                    let tangent = Vector3::from(probe.tangents.point(point));
                    let across = Vector3::from(residual.across.point(point));
                    let (along, forwards) = match point {
                        0 => (end_precision, -residual.shortfall[0]),
                        _ if point == POINTS - 1 => (end_precision, residual.shortfall[1]),
                        _ => (PRECISION_ALONG, 0.0),
                    };
                    let precision = Matrix3::identity() + tangent * tangent.transpose() * (along - 1.0);
                    let force = tangent * (along * forwards + across.dot(&tangent)) - across;
                    for (node, share) in self.lattice.corners(probe.curve.point(point)) {
                        let total = &mut correspondences[self.slots[node] as usize];
                        total.precision += precision * (share * weight);
                        total.force += force * (share * weight);
                    }
                }
            });
            correspondences
        };
        let partials: Vec<_> = matched.par_chunks(matched.len().div_ceil(PARTIAL_SUMS).max(1)).map(partial).collect();
        let add = |sum: Correspondence, part: &Correspondence| Correspondence {
            precision: sum.precision + part.precision,
            force: sum.force + part.force,
        };
        (0..self.indices.len())
            .into_par_iter()
            .with_min_len(NODES_A_TASK)
            .map(|slot| partials.iter().map(|partial| &partial[slot]).fold(Correspondence::default(), add))
            .collect()
    }
}
