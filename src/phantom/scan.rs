//! The signal of the phantom: a mixture of fibres, grey matter and fluid in each voxel, with Rician noise.

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::{Fibres, PhantomOptions, anatomy};
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::random;
use crate::space::{Affine, Content, Gradients, Grid, Vector, Volume};

const B_VALUE: f64 = 1000.0;
const FIELD_OF_VIEW_MM: [f64; 3] = [150.0, 190.0, 140.0];
/// The first voxel's centre; the first axis runs from right to left, as on most scanners.
const FIRST_VOXEL: [f64; 3] = [74.0, -112.0, -59.0];
/// Enough strands to reach every eighth of a voxel.
const STRANDS_PER_VOXEL_FACE: f64 = 10.0;
/// The share of the brain's radius beyond which there is fluid.
const FLUID_RIM: f64 = 0.965;

struct Tissue {
    unweighted: f64,
    /// Mean diffusivity, in mm²/s.
    diffusivity: f64,
}

const WHITE: Tissue = Tissue { unweighted: 800.0, diffusivity: 0.72e-3 };
const GREY: Tissue = Tissue { unweighted: 950.0, diffusivity: 0.85e-3 };
const FLUID: Tissue = Tissue { unweighted: 1700.0, diffusivity: 3.0e-3 };

/// The strands that pass through one voxel.
#[derive(Clone, Default)]
struct Passage {
    /// A bit for each eighth of the voxel.
    filled: u8,
    directions: Vector,
    fa_sum: f64,
    visits: f64,
}

impl Passage {
    /// The signal of the fibres alone, as that of a cylindrical tensor.
    fn signal(&self, b_value: f64, gradient: &Vector) -> f64 {
        let fa = self.fa_sum / self.visits;
        let excess = fa / (3.0 - 2.0 * fa * fa).sqrt();
        let cosine = self.directions.normalize().dot(gradient);
        WHITE.unweighted * (-b_value * WHITE.diffusivity * (1.0 - excess + 3.0 * excess * cosine * cosine)).exp()
    }
}

pub(super) fn acquire(bundles: &[Fibres], options: &PhantomOptions, context: &Context) -> Result<Volume> {
    let edge = options.voxel_size;
    let linear = crate::space::Matrix::from_diagonal(&Vector::new(-edge, edge, edge));
    let size = FIELD_OF_VIEW_MM.map(|extent| (extent / edge).ceil() as usize);
    let grid = Grid::new(size, Affine { linear, shift: FIRST_VOXEL.into() })?;
    let gradients = gradients(options.directions);
    memory::require(
        grid.voxel_count() * (size_of::<(Passage, &Tissue)>() + size_of::<f32>() * gradients.b_values.len()),
    )?;
    let passages = trace(bundles, &grid);
    let surroundings: Vec<Option<&Tissue>> =
        (0..grid.voxel_count()).into_par_iter().map(|voxel| tissue_at(grid.centre(voxel))).collect();

    let noise = WHITE.unweighted / options.snr;
    let mut values = memory::zeros(grid.voxel_count() * gradients.b_values.len())?;
    let counter = context.counter(gradients.b_values.len());
    values.par_chunks_mut(grid.voxel_count()).enumerate().try_for_each(|(volume, image)| {
        let (b_value, gradient) = (gradients.b_values[volume], &gradients.directions[volume]);
        let isotropic = |tissue: &Tissue| tissue.unweighted * (-b_value * tissue.diffusivity).exp();
        let mut generator = random::stream(options.seed, options.scan << 32 | volume as u64);
        for ((value, passage), tissue) in image.iter_mut().zip(&passages).zip(&surroundings) {
            let share = f64::from(passage.filled.count_ones()) / 8.0;
            let signal = match passage.filled {
                0 => tissue.map_or(0.0, isotropic),
                _ => share * passage.signal(b_value, gradient) + (1.0 - share) * isotropic(&GREY),
            };
            let [real, imaginary] = [signal, 0.0].map(|part| part + noise * generator.sample::<f64, _>(StandardNormal));
            *value = (real * real + imaginary * imaginary).sqrt().round() as f32;
        }
        counter.add(1)
    })?;
    Volume::new(grid, values, Content::Dwi(gradients))
}

fn tissue_at(point: Vector) -> Option<&'static Tissue> {
    let depth = anatomy::brain_depth(point);
    (depth < 1.0).then(|| if depth > FLUID_RIM || anatomy::ventricle_depth(point) < 1.0 { &FLUID } else { &GREY })
}

/// Lambert's projection takes even points on a disc to even directions on a hemisphere.
fn gradients(count: usize) -> Gradients {
    let lift = |[u, v]: [f64; 2]| {
        let squared = u * u + v * v;
        Vector::new(u * (2.0 - squared).sqrt(), v * (2.0 - squared).sqrt(), 1.0 - squared)
    };
    let b_values = [0.0].into_iter().chain(std::iter::repeat_n(B_VALUE, count));
    Gradients::new(b_values.collect(), [Vector::zeros()].into_iter().chain(anatomy::disc(count).map(lift)).collect())
}

fn trace(bundles: &[Fibres], grid: &Grid) -> Vec<Passage> {
    let mut passages = vec![Passage::default(); grid.voxel_count()];
    for Fibres { tube, fa } in bundles {
        let strands = STRANDS_PER_VOXEL_FACE * tube.area() / grid.spacing()[0].powi(2);
        for offset in anatomy::disc(strands as usize) {
            for ((from, to), fa) in tube.strand(offset).zip(tube.strand(offset).skip(1)).zip(fa) {
                for point in [from, from.lerp(&to, 0.5)] {
                    let Some(voxel) = grid.nearest(point) else { continue };
                    let within = grid.to_voxel().apply(point).map(|at| u8::from((at + 0.5).fract() >= 0.5));
                    let passage = &mut passages[voxel];
                    passage.filled |= 1 << (within.x + 2 * within.y + 4 * within.z);
                    passage.directions += (to - from) * passage.directions.dot(&(to - from)).signum();
                    passage.fa_sum += fa;
                    passage.visits += 1.0;
                }
            }
        }
    }
    passages
}
