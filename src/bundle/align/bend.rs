//! The M-step for a thin-plate spline.
//!
//! The spline is held by the displacements of its control points. That basis is well conditioned, so conjugate
//! gradients solve the three coupled axes in a few products.

use nalgebra::{Cholesky, DMatrix, DVector, DVectorViewMut, Dyn, Vector3};
use rayon::prelude::*;

use super::correspondences::Nodes;
use crate::bundle::tuning::{CONTROL_SPACING_MM, MAX_CONTROLS, OVERSHOOT};
use crate::sampling::spread_out;
use crate::simd::dispatch;
use crate::space::{Affine, Correspondence, Spline, SplineBasis, Vector};

/// Holds still whatever the streamlines leave free, as a share of the mean precision.
const DRAG: f64 = 1e-3;
const NODES_A_CHUNK: usize = 256;
/// The next EM iteration carries on, so each solve may be rough.
const SOLVER_STEPS: usize = 8;

pub(super) struct Bend {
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

impl Bend {
    /// Equal to `start`, with control points spread among the nodes; `None` if those lie in one plane.
    pub fn new(nodes: &Nodes, start: &Affine) -> Option<Self> {
        // Seldom visited places need fewer control points.
        let worth = |slot: usize| f64::from(nodes.visits[slot] / (nodes.visits[slot] + 2.0)).sqrt().max(0.05);
        let controls = spread_out(&nodes.positions, worth, CONTROL_SPACING_MM, MAX_CONTROLS);
        let basis = SplineBasis::new(controls.clone()).ok()?;
        let (inverse, bending) = rayon::join(|| inverse(basis.design(&controls)), || basis.bending());
        let to_coefficients = inverse?;
        let chunk_influence = |chunk: &[Vector]| (basis.design(chunk) * &to_coefficients).transpose().cast();
        let (influence, bending) = rayon::join(
            || nodes.positions.par_chunks(NODES_A_CHUNK).map(chunk_influence).collect(),
            || to_coefficients.transpose() * bending * &to_coefficients,
        );
        let displacements = DMatrix::from_fn(controls.len(), 3, |control, axis| {
            (start.apply(controls[control]) - controls[control])[axis]
        });
        Some(Self { controls, basis, to_coefficients, influence, bending, displacements, preconditioner: None })
    }

    /// Follows `correspondences` as far as `stiffness`, the weight of the bending energy, allows; gives the nodes' new shifts.
    pub fn fit(&mut self, correspondences: &[Correspondence], stiffness: f64) -> Vec<Vector3<f32>> {
        let drag = DRAG
            * correspondences.iter().map(|correspondence| f64::from(correspondence.precision.trace())).sum::<f64>()
            / self.controls.len() as f64
            + f64::EPSILON;
        if self.preconditioner.as_ref().is_none_or(|(known, _)| *known != stiffness) {
            let lumped = self.lumped_precision(correspondences).add_scalar(drag);
            self.preconditioner = (&self.bending * stiffness + DMatrix::from_diagonal(&lumped))
                .cholesky()
                .map(|factor| (stiffness, factor));
        }
        let Some((_, preconditioner)) = &self.preconditioner else { return self.shifts() };
        let bend = |displacements: &DMatrix<f64>| &self.bending * displacements * stiffness;
        let mut residual = self.through_nodes(None, |slot, _| correspondences[slot].force) - bend(&self.displacements);
        let mut direction = preconditioner.solve(&residual);
        let mut progress = residual.dot(&direction);
        let mut step = DMatrix::zeros(self.controls.len(), 3);
        for _ in 0..SOLVER_STEPS {
            let (bent, resisted) = rayon::join(
                || bend(&direction),
                || self.through_nodes(Some(&direction), |slot, shift| correspondences[slot].precision * shift),
            );
            let answer = resisted + bent + &direction * drag;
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
        self.displacements += step * OVERSHOOT;
        self.shifts()
    }

    fn shifts(&self) -> Vec<Vector3<f32>> {
        let displacements = self.displacements.clone().cast::<f32>();
        let nodes = self.influence.par_iter().flat_map_iter(|chunk| chunk.as_slice().chunks_exact(self.controls.len()));
        nodes.map(|node| shift_of(node, &displacements)).collect()
    }

    fn lumped_precision(&self, correspondences: &[Correspondence]) -> DVector<f64> {
        let mut lumped = DVector::<f32>::zeros(self.controls.len());
        for (node, correspondence) in self.influence.iter().flat_map(|chunk| chunk.column_iter()).zip(correspondences) {
            let precision = correspondence.precision.trace() / 3.0;
            lumped
                .iter_mut()
                .zip(node.as_slice())
                .for_each(|(sum, influence)| *sum += precision * influence * influence);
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
            dispatch!(_simd => for (offset, node) in chunk.as_slice().chunks_exact(count).enumerate() {
                let shift = if let Some(values) = &displacements { shift_of(node, values) } else { Vector3::zeros() };
                for (axis, force) in sum.chunks_exact_mut(count).zip(&force(index * NODES_A_CHUNK + offset, shift)) {
                    axis.iter_mut().zip(node).for_each(|(sum, influence)| *sum += influence * force);
                }
            });
            sum
        };
        let sums: Vec<_> = self.influence.par_iter().enumerate().map(of_chunk).collect();
        DMatrix::from_fn(count, 3, |control, axis| sums.iter().map(|sum| f64::from(sum[axis * count + control])).sum())
    }

    pub fn spline(&self) -> Spline {
        let at_rest = DMatrix::from_fn(self.controls.len(), 3, |control, axis| self.controls[control][axis]);
        self.basis.spline(&(&self.to_coefficients * (at_rest + &self.displacements)))
    }
}

fn inverse(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (side, factors) = (matrix.nrows(), matrix.lu());
    let mut inverse = DMatrix::identity(side, side);
    let columns = inverse.as_mut_slice().par_chunks_mut(side);
    columns.all(|column| factors.solve_mut(&mut DVectorViewMut::from_slice(column, side))).then_some(inverse)
}

#[inline(always)]
fn shift_of(influence: &[f32], displacements: &DMatrix<f32>) -> Vector3<f32> {
    const LANES: usize = 16;
    let mut shift = Vector3::zeros();
    for axis in 0..3 {
        let along = &displacements.as_slice()[axis * influence.len()..][..influence.len()];
        let ((left, left_rest), (right, right_rest)) = (influence.as_chunks::<LANES>(), along.as_chunks::<LANES>());
        let mut sums = [0.0_f32; LANES];
        for (left, right) in left.iter().zip(right).map(|(left, right)| (*left, *right)) {
            for lane in 0..LANES {
                sums[lane] += left[lane] * right[lane];
            }
        }
        shift[axis] = sums.iter().sum::<f32>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f32>();
    }
    shift
}
