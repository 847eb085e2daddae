//! The M-step: a thin-plate spline fitted to pulls that are firm across a streamline and slack along it.
//!
//! Pulls are gathered on a lattice, and the spline is held by the displacements of its control points. That basis is
//! well conditioned, so conjugate gradients solve the three coupled axes in a few products.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn, Matrix3, Vector3};
use rayon::prelude::*;

use crate::bundle::curve::{Curve, POINTS};
use crate::bundle::lattice::Lattice;
use crate::bundle::sampling::spread_out;
use crate::bundle::tune;
use crate::error::{Error, Result};
use crate::space::{Point, Spline, SplineBasis, Vector};

const NODES_A_CHUNK: usize = 256;
const SOLVER_STEPS: usize = 12;
const NO_SLOT: u32 = u32::MAX;

/// The quadratic cost `d' firmness d / 2 - force' d` of moving one node further by `d`.
#[derive(Clone, Copy, Default)]
pub(super) struct Pull {
    pub firmness: Matrix3<f32>,
    pub force: Vector3<f32>,
}

pub(super) struct Warp {
    pub lattice: Lattice,
    /// The lattice nodes that streamlines touch, and each node's place among them.
    nodes: Vec<usize>,
    slots: Vec<u32>,
    controls: Vec<Vector>,
    basis: SplineBasis,
    /// Takes displacements of the control points to the basis's coefficients.
    to_coefficients: DMatrix<f64>,
    /// For each chunk of nodes, how far each follows each control point: a column a node.
    influence: Vec<DMatrix<f32>>,
    bending: DMatrix<f64>,
    displacements: DMatrix<f64>,
    preconditioner: Option<(f64, Cholesky<f64, Dyn>)>,
}

impl Warp {
    /// At rest, with control points spread through the space that `curves` fill.
    pub fn new(curves: &[Curve]) -> Result<Self> {
        let points = || curves.iter().flat_map(|curve| curve.points());
        let lattice = Lattice::around(points().map(crate::space::to_vector))?;
        let mut visits = vec![0.0_f32; lattice.shifts.len()];
        points()
            .flat_map(|point| lattice.corners(point))
            .for_each(|(node, weight)| visits[node] += weight + f32::EPSILON);
        let nodes: Vec<_> = (0..visits.len()).filter(|node| visits[*node] > 0.0).collect();
        let mut slots = vec![NO_SLOT; visits.len()];
        nodes.iter().enumerate().for_each(|(slot, node)| slots[*node] = slot as u32);
        let positions: Vec<_> = nodes.iter().map(|node| lattice.grid.centre(*node)).collect();
        let controls = {
            // Seldom visited places need fewer control points.
            let worth = |slot: usize| f64::from(visits[nodes[slot]] / (visits[nodes[slot]] + 2.0)).sqrt().max(0.05);
            spread_out(&positions, worth, f64::from(tune("CSPACE", 11.0)), tune("CONTROLS", 400.0) as usize)
        };
        let basis = SplineBasis::new(controls.clone())?;
        let (inverse, bending) = rayon::join(|| basis.design(&controls).try_inverse(), || basis.bending());
        let to_coefficients = inverse.ok_or_else(|| Error::internal("the control points are degenerate"))?;
        let chunk_influence = |chunk: &[Vector]| (basis.design(chunk) * &to_coefficients).transpose().cast();
        let (influence, bending) = rayon::join(
            || positions.par_chunks(NODES_A_CHUNK).map(chunk_influence).collect(),
            || to_coefficients.transpose() * bending * &to_coefficients,
        );
        let displacements = DMatrix::zeros(controls.len(), 3);
        if tune("V", 0.0) > 0.0 {
            eprintln!("nodes {} controls {}", nodes.len(), controls.len());
        }
        Ok(Self {
            lattice,
            nodes,
            slots,
            controls,
            basis,
            to_coefficients,
            influence,
            bending,
            displacements,
            preconditioner: None,
        })
    }

    pub fn no_pulls(&self) -> Vec<Pull> {
        vec![Pull::default(); self.nodes.len()]
    }

    /// Shares a pull on one point of the curves that this warp was made for among the nodes around it.
    #[inline]
    pub fn add_pull(&self, pulls: &mut [Pull], point: Point, pull: &Pull) {
        for (node, weight) in self.lattice.corners(point) {
            let total = &mut pulls[self.slots[node] as usize];
            total.firmness += pull.firmness * weight;
            total.force += pull.force * weight;
        }
    }

    /// Yields to `pulls` as far as `stiffness`, the weight of the bending energy, allows.
    pub fn fit(&mut self, pulls: &[Pull], stiffness: f64) {
        // A slight drag on each step holds whatever the streamlines leave free.
        let drag = 1e-3 * pulls.iter().map(|pull| f64::from(pull.firmness.trace())).sum::<f64>()
            / self.controls.len() as f64
            + 1e-9;
        if self.preconditioner.as_ref().is_none_or(|(known, _)| *known != stiffness) {
            let lumped = self.lumped_firmness(pulls).add_scalar(drag);
            self.preconditioner = (&self.bending * stiffness + DMatrix::from_diagonal(&lumped))
                .cholesky()
                .map(|factor| (stiffness, factor));
        }
        let Some((_, preconditioner)) = &self.preconditioner else { return };
        let bend = |displacements: &DMatrix<f64>| &self.bending * displacements * stiffness;
        let mut residual = self.through_nodes(None, |slot, _| pulls[slot].force) - bend(&self.displacements);
        let mut direction = preconditioner.solve(&residual);
        let mut progress = residual.dot(&direction);
        let mut step = DMatrix::zeros(self.controls.len(), 3);
        for _ in 0..SOLVER_STEPS {
            let answer = self.through_nodes(Some(&direction), |slot, shift| pulls[slot].firmness * shift)
                + bend(&direction)
                + &direction * drag;
            let length = progress / direction.dot(&answer);
            if !length.is_finite() {
                break;
            }
            step += &direction * length;
            residual -= answer * length;
            let eased = preconditioner.solve(&residual);
            let previous = std::mem::replace(&mut progress, residual.dot(&eased));
            direction = eased + direction * (progress / previous);
        }
        self.displacements += step * f64::from(tune("RELAX", 1.5));
        let displacements = self.displacements.clone().cast::<f32>();
        let shifts: Vec<_> = self
            .influence
            .par_iter()
            .flat_map_iter(|chunk| chunk.column_iter().map(|node| shift_of(node.as_slice(), &displacements)))
            .collect();
        for (node, shift) in self.nodes.iter().zip(shifts) {
            self.lattice.shifts[*node] = [shift.x, shift.y, shift.z, 0.0];
        }
    }

    fn lumped_firmness(&self, pulls: &[Pull]) -> DVector<f64> {
        let mut lumped = DVector::<f32>::zeros(self.controls.len());
        for (node, pull) in self.influence.iter().flat_map(|chunk| chunk.column_iter()).zip(pulls) {
            let firmness = pull.firmness.trace() / 3.0;
            lumped
                .iter_mut()
                .zip(node.as_slice())
                .for_each(|(sum, influence)| *sum += firmness * influence * influence);
        }
        lumped.cast() * 2.0
    }

    /// Moves the nodes with `displacements`, asks `force` of each, and carries those back to the control points.
    fn through_nodes(
        &self,
        displacements: Option<&DMatrix<f64>>,
        force: impl Fn(usize, Vector3<f32>) -> Vector3<f32> + Sync,
    ) -> DMatrix<f64> {
        let (count, displacements) = (self.controls.len(), displacements.map(|values| values.clone().cast::<f32>()));
        let of_chunk = |(index, chunk): (usize, &DMatrix<f32>)| {
            let mut sum = vec![0.0_f32; 3 * count];
            fearless_simd::dispatch!(crate::simd::level(), _simd => for (offset, node) in chunk.as_slice().chunks_exact(count).enumerate() {
                let shift = displacements.as_ref().map_or_else(Vector3::zeros, |values| shift_of(node, values));
                for (axis, force) in sum.chunks_exact_mut(count).zip(&force(index * NODES_A_CHUNK + offset, shift)) {
                    axis.iter_mut().zip(node).for_each(|(sum, influence)| *sum += influence * force);
                }
            });
            sum
        };
        let sums: Vec<_> = self.influence.par_iter().enumerate().map(of_chunk).collect();
        DMatrix::from_fn(count, 3, |control, axis| sums.iter().map(|sum| f64::from(sum[axis * count + control])).sum())
    }

    /// The fitted spline, and the lattice with every node following it.
    pub fn finish(mut self) -> (Spline, Lattice) {
        let at_rest = DMatrix::from_fn(self.controls.len(), 3, |control, axis| self.controls[control][axis]);
        let spline = self.basis.spline(&(&self.to_coefficients * (at_rest + &self.displacements)));
        self.lattice.follow(|point| spline.apply(point));
        (spline, self.lattice)
    }
}

#[inline(always)]
fn shift_of(influence: &[f32], displacements: &DMatrix<f32>) -> Vector3<f32> {
    let mut shift = Vector3::zeros();
    for (shift, axis) in shift.iter_mut().zip(displacements.as_slice().chunks_exact(influence.len())) {
        let ((left, left_rest), (right, right_rest)) = (influence.as_chunks::<POINTS>(), axis.as_chunks::<POINTS>());
        let mut lanes = [0.0_f32; POINTS];
        for (left, right) in left.iter().zip(right) {
            (0..POINTS).for_each(|lane| lanes[lane] += left[lane] * right[lane]);
        }
        *shift = lanes.iter().sum::<f32>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f32>();
    }
    shift
}
