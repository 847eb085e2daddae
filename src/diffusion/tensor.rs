//! The diffusion tensor, by least squares on the logarithm of the signal.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use super::Scan;
use super::scan::Image;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{Flags, LANES, Lanes, NormalEquations, TINY, VoxelKernel, exp, gather, ln, map_voxels, splat};
use crate::options::choice;
use crate::space::{Content, Volume};

choice! {
    pub(crate) enum FitMethod { Wls = "wls", Ols = "ols" }
}

/// The six components and the logarithm of the unweighted signal.
const UNKNOWNS: usize = 7;
/// The weights come first from the measured signal and then twice from the predicted one (Veraart 2013).
const WEIGHTED_PASSES: usize = 3;

struct TensorKernel<'a> {
    scan: &'a Scan<'a>,
    method: FitMethod,
    /// A row for each volume, with b as a share of the largest so that single precision is enough.
    design: Vec<[f32; UNKNOWNS]>,
    /// The columns of the design's pseudo-inverse.
    inverse: Vec<[f32; UNKNOWNS]>,
}

/// Tensors in world RAS, zero outside `inside` and where a voxel has no signal or a value that is not finite.
pub(crate) fn fit_tensors(scan: &Scan, inside: &[bool], method: FitMethod, context: &Context) -> Result<Volume> {
    let design = design(scan)?;
    let inverse = pseudo_inverse(scan, &design)?;
    let rows = |matrix: &DMatrix<f64>| {
        matrix.row_iter().map(|row| std::array::from_fn(|column| row[column] as f32)).collect::<Vec<_>>()
    };
    let kernel = TensorKernel { scan, method, design: rows(&design), inverse: rows(&inverse.transpose()) };
    Volume::new(*scan.grid, map_voxels(&kernel, inside, context)?, Content::Tensor)
}

impl Scan<'_> {
    /// Fails as [`fit_tensors`] would.
    pub fn check_fixes_a_tensor(&self) -> Result<()> {
        pseudo_inverse(self, &design(self)?).map(drop)
    }

    /// The shells that a tensor describes. At higher b-values the signal falls more slowly than a tensor's, so they
    /// would lower the diffusivity, and enter only as far as the lower shells have too few directions.
    pub fn low_shells(&self) -> Self {
        /// In s/mm²: up to here the bias is small, and below a third of it a shell has too little contrast by itself.
        const GAUSSIAN_B: f64 = 1600.0;
        const ENOUGH_DIRECTIONS: usize = 12;
        /// Scanners spread the b-values of one shell by less than this share.
        const SPREAD: f64 = 1.1;
        let between = |low: f64, high: f64| {
            let images = self.images.iter().filter(|image| (low..=high).contains(&image.b_value));
            Self { grid: self.grid, images: images.map(|image| Image { values: image.values, ..*image }).collect() }
        };
        let is_enough = |limit: &f64| {
            between(GAUSSIAN_B / 3.0, *limit).direction_count() >= ENOUGH_DIRECTIONS
                && between(0.0, *limit).check_fixes_a_tensor().is_ok()
        };
        let mut limits = self.shells().into_iter().map(|shell| GAUSSIAN_B.max(SPREAD * shell.b_value));
        between(0.0, limits.find(is_enough).unwrap_or(f64::INFINITY))
    }
}

fn design(scan: &Scan) -> Result<DMatrix<f64>> {
    let directions = scan.direction_count();
    if directions < UNKNOWNS - 1 {
        return Err(Error::input(
            format!("the scan has {directions} gradient directions, and a tensor needs 6"),
            "Check that this is the diffusion series itself, and its b-values and directions",
        ));
    }
    let largest = scan.largest_b_value();
    let values = scan.images.iter().flat_map(|image| {
        let (b, g) = (-image.b_value / largest, image.direction);
        let twice = 2.0 * b;
        [b * g.x * g.x, twice * g.x * g.y, twice * g.x * g.z, b * g.y * g.y, twice * g.y * g.z, b * g.z * g.z, 1.0]
    });
    Ok(DMatrix::from_row_iterator(scan.images.len(), UNKNOWNS, values))
}

fn pseudo_inverse(scan: &Scan, design: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    const WORST_CONDITION: f64 = 1e6;
    if let [only] = scan.shells()[..] {
        return Err(Error::input(
            format!("every volume has a b-value near {:.0}, and none is unweighted", only.b_value),
            "Include the b = 0 volumes",
        ));
    }
    let normal = design.tr_mul(design);
    let spectrum = normal.symmetric_eigenvalues();
    let inverse = normal.try_inverse().filter(|_| spectrum.min() * WORST_CONDITION > spectrum.max());
    inverse.map(|inverse| inverse * design.transpose()).ok_or_else(|| {
        Error::input("the gradient directions lie in one plane or cone, so they fix no tensor", "Check their table")
    })
}

impl TensorKernel<'_> {
    /// Each volume's logarithm as a share of the voxel's brightest, and the lanes that can be fitted.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, voxels: &[usize; LANES], logs: &mut Vec<Lanes<S>>) -> Flags<S> {
        let (mut brightest, mut dimmest) = (splat(simd, 0.0), splat(simd, f32::MAX));
        let mut usable = Flags::splat(simd, true);
        logs.clear();
        for image in &self.scan.images {
            let signal = gather(simd, image.values, voxels);
            usable &= signal.is_finite();
            brightest = brightest.max(signal);
            dimmest = signal.simd_gt(0.0).select(dimmest.min(signal), dimmest);
            logs.push(signal);
        }
        // A signal of zero or less has no logarithm, and counts as the voxel's least positive one.
        let scale = brightest.recip();
        for value in logs {
            *value = ln((value.max(dimmest) * scale).max(TINY));
        }
        usable & brightest.simd_gt(TINY)
    }

    #[inline(always)]
    fn weighted<S: Simd>(
        &self,
        logs: &[Lanes<S>],
        last: Option<&[Lanes<S>; UNKNOWNS]>,
    ) -> NormalEquations<S, UNKNOWNS> {
        let simd = logs[0].simd;
        let mut equations = NormalEquations::zero(simd);
        for (row, log) in self.design.iter().zip(logs) {
            let mut expected = *log;
            if let Some(last) = last {
                expected = splat(simd, 0.0);
                for (unknown, factor) in last.iter().zip(row) {
                    expected = unknown.mul_add(*factor, expected);
                }
            }
            let weight = exp(expected * 2.0);
            for i in 0..UNKNOWNS {
                let weighted = weight * row[i];
                equations.right[i] = weighted.mul_add(*log, equations.right[i]);
                for (sum, factor) in equations.matrix[i].iter_mut().zip(row).take(i + 1) {
                    *sum = weighted.mul_add(*factor, *sum);
                }
            }
        }
        equations
    }
}

impl VoxelKernel for TensorKernel<'_> {
    fn outputs(&self) -> usize {
        6
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], logs: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        let usable = self.read(simd, voxels, logs);
        let mut fitted = [splat(simd, 0.0); UNKNOWNS];
        for (column, log) in self.inverse.iter().zip(&*logs) {
            for (unknown, factor) in fitted.iter_mut().zip(column) {
                *unknown = log.mul_add(*factor, *unknown);
            }
        }
        for pass in 0..if self.method == FitMethod::Wls { WEIGHTED_PASSES } else { 0 } {
            // Where the weights leave too few volumes to fix a tensor, the earlier estimate stands.
            let (solution, sound) = self.weighted(logs, (pass > 0).then_some(&fitted)).solve(UNKNOWNS);
            for (unknown, value) in fitted.iter_mut().zip(solution) {
                *unknown = sound.select(value, *unknown);
            }
        }
        let unit = self.scan.largest_b_value().recip() as f32;
        for (value, unknown) in out.iter_mut().zip(fitted) {
            *value = usable.select(unknown * unit, splat(simd, 0.0));
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;
    use rand::RngExt;

    use super::*;
    use crate::space::{Affine, Gradients, Grid, Vector};

    fn plain_fit(design: &DMatrix<f64>, logs: &DVector<f64>, method: FitMethod) -> DVector<f64> {
        let solve = |weights: DVector<f64>| {
            let weighted = design.transpose() * DMatrix::from_diagonal(&weights);
            (&weighted * design).try_inverse().unwrap() * weighted * logs
        };
        let squared = |logs: &DVector<f64>| logs.map(|log| (2.0 * log).exp());
        match method {
            FitMethod::Ols => solve(logs.map(|_| 1.0)),
            FitMethod::Wls => {
                (1..WEIGHTED_PASSES).fold(solve(squared(logs)), |last, _| solve(squared(&(design * last))))
            }
        }
    }

    #[test]
    fn both_methods_agree_with_double_precision() {
        const VOXELS: usize = 37;
        let (mut random, context) = (crate::random::stream(4, 0), Context::default());
        let b_values: Vec<f64> = (0..31).map(|volume| [0.0, 1000.0, 2500.0][volume % 3]).collect();
        let directions = b_values.iter().map(|_| Vector::from_fn(|_, _| random.random_range(-1.0..1.0))).collect();
        let signals = b_values.iter().flat_map(|b| [800.0 * (-b * 1e-3).exp() as f32; VOXELS]);
        let signals: Vec<f32> = signals.map(|signal| signal * random.random_range(0.5..1.5)).collect();
        let grid = Grid::new([VOXELS, 1, 1], Affine::identity()).unwrap();
        let volume = Volume::new(grid, signals, Content::Dwi(Gradients::new(b_values, directions))).unwrap();
        let scan = Scan::new(&volume, 50.0, &context).unwrap();
        for method in [FitMethod::Ols, FitMethod::Wls] {
            let tensor = fit_tensors(&scan, &[true; VOXELS], method, &context).unwrap();
            for voxel in 0..VOXELS {
                let logs: Vec<f64> = scan.images.iter().map(|image| f64::from(image.values[voxel]).ln()).collect();
                let plain = plain_fit(&design(&scan).unwrap(), &logs.into(), method) / scan.largest_b_value();
                assert!((0..6).all(|index| (f64::from(tensor.component(index)[voxel]) - plain[index]).abs() < 2e-8));
            }
        }
    }
}
