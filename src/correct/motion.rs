//! Head motion and eddy currents.
//!
//! Within a shell, each volume is registered to a prediction from the others (Andersson and Sotiropoulos 2016). The
//! shells' means are then registered to each other. Eddy currents shear and stretch the image along the phase axis, in
//! proportion to the gradient.

use rayon::prelude::*;

use super::blocks::{Blocks, Equations, RigidStep, mean_explained, rigid_map};
use super::brain::{Image, bins, blend, finite, mean, seen_through, softened};
use super::dropout::{Dropout, find_dropouts};
use super::series::{Series, predictors};
use super::shells::link;
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::sampling::quantile;
use crate::space::{Affine, Grid, Matrix, Vector};

struct Level {
    /// In working voxels.
    spacing: f64,
    most_rounds: usize,
    with_eddy: bool,
    /// A prediction by direction takes over some of its neighbours' misplacement, so the shell's mean comes first.
    by_direction: bool,
}

const COARSE: [Level; 2] = [
    Level { spacing: 3.2, most_rounds: 10, with_eddy: false, by_direction: false },
    Level { spacing: 1.8, most_rounds: 8, with_eddy: true, by_direction: false },
];
const FINE: Level = Level { spacing: 1.0, most_rounds: 3, with_eddy: true, by_direction: true };
/// Negative weights make a prediction by direction overshoot, so only this share of its step is taken.
const BY_DIRECTION_STEP: f64 = 0.7;
/// Steps under this share of a level's voxel end it.
const SETTLED: f64 = 0.03;
/// The brain's share down to which voxels are compared: with its outline, and its inside alone.
pub(super) const WITH_OUTLINE: f32 = 0.1;
pub(super) const INSIDE: f32 = 0.7;
/// Fewer blocks do not fix a pose.
const FEWEST_BLOCKS: usize = 12;
/// A thinner slab shows too little of a motion through its plane.
const FEWEST_SLICES: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Pose {
    /// Takes a point of the head in the reference volume to where it was during this one.
    pub head: Affine,
    /// The shift along the phase axis for each mm from the brain's centre along each axis of the world.
    pub eddy: Vector,
}

#[derive(Clone)]
pub(crate) struct Motion {
    pub poses: Vec<Pose>,
    pub dropouts: Vec<Dropout>,
    /// For each volume, the share of its local contrast that the others predict; `None` if it is alone in its shell.
    pub agreement: Vec<Option<f64>>,
    /// The brain's centre, in the world.
    pub centre: Vector,
    /// The unit vector of the phase axis, in the world.
    pub phase: Vector,
}

impl Motion {
    pub fn none(series: &Series, phase_axis: usize) -> Self {
        let count = series.b_values.len();
        Self {
            poses: vec![Pose { head: Affine::identity(), eddy: Vector::zeros() }; count],
            dropouts: Vec::new(),
            agreement: vec![None; count],
            centre: series.brain.centre,
            phase: series.volume.grid().to_world().linear.column(phase_axis).normalize(),
        }
    }

    /// Takes a point of the reference volume to where this volume shows it.
    pub fn map(&self, volume: usize) -> Affine {
        let Pose { head, eddy } = self.poses[volume];
        let shear = self.phase * eddy.transpose();
        head.then(&Affine { linear: Matrix::identity() + shear, shift: -shear * self.centre })
    }

    /// How far each volume shows the brain from where the reference does: the root mean square, in mm.
    pub fn displacements(&self, series: &Series) -> Vec<f64> {
        (0..self.poses.len()).map(|volume| series.distance(&self.map(volume))).collect()
    }

    /// The gradients as the head met them.
    pub(super) fn turned(&self, directions: &[Vector]) -> Vec<Vector> {
        self.poses.iter().zip(directions).map(|(pose, direction)| pose.head.linear.tr_mul(direction)).collect()
    }

    pub(super) fn aligned(&self, images: &[Image], grid: &Grid) -> Vec<Image> {
        images.par_iter().enumerate().map(|(volume, image)| seen_through(image, &self.map(volume), grid)).collect()
    }

    fn move_all(&mut self, volumes: &[usize], first: &Affine) {
        volumes.iter().for_each(|volume| self.poses[*volume].head = first.then(&self.poses[*volume].head));
    }
}

/// `None` if the scan shows too little to tell.
pub(crate) fn estimate_motion(series: &Series, phase_axis: usize, context: &Context) -> Result<Option<Motion>> {
    let (grid, brain) = (series.volume.grid(), &series.brain);
    let fine_grid = brain.working_grid(brain.detail(), 2.0 * brain.detail())?;
    if fine_grid.size().iter().any(|side| *side < FEWEST_SLICES)
        || Blocks::new(&fine_grid, brain, INSIDE).len() < FEWEST_BLOCKS
    {
        return Ok(None);
    }
    let [x, y, _] = bins(grid, brain.detail());
    // Each volume is held binned, softened, and twice aligned.
    memory::require(
        series.b_values.len() * 2 * size_of::<f32>() * (grid.voxel_count() / (x * y) + fine_grid.voxel_count()),
    )?;
    let in_slices = |volume: usize| {
        let values = series.volume.component(volume);
        Image::binned(grid, [x, y, 1], |voxel| [finite(values[voxel])])
    };
    let mut images: Vec<Image> = (0..series.b_values.len()).into_par_iter().map(in_slices).collect::<Result<_>>()?;
    let mut motion = Motion::none(series, phase_axis);
    for (index, level) in COARSE.iter().enumerate() {
        context.progress(0.15 * index as f64)?;
        align(series, &images, level, &mut motion, context)?;
        recall_strays(series, &mut motion);
    }
    context.progress(0.4)?;
    motion.dropouts = find_dropouts(series, &images, &motion, &fine_grid);
    for dropout in &motion.dropouts {
        dropout.brighten(&mut images[dropout.volume]);
    }
    context.progress(0.5)?;
    align(series, &images, &FINE, &mut motion, context)?;
    let all: Vec<usize> = series.shells.concat();
    let back = motion.poses[series.reference()].head.inverse().unwrap_or_else(Affine::identity);
    motion.move_all(&all, &back);
    motion.poses[series.reference()].head = Affine::identity();
    Ok(Some(motion))
}

fn align(series: &Series, images: &[Image], level: &Level, motion: &mut Motion, context: &Context) -> Result<()> {
    let (brain, spacing) = (&series.brain, level.spacing * series.brain.detail());
    let grid = brain.working_grid(spacing, 3.0 * spacing)?;
    let blocks = Blocks::new(&grid, brain, WITH_OUTLINE);
    if blocks.len() < FEWEST_BLOCKS {
        return Ok(());
    }
    let soften = |image: &Image| softened(&image.grid, image.values.as_flattened(), spacing);
    let images: Vec<Image> = images.par_iter().map(soften).collect::<Result<_>>()?;
    let mut aligned = motion.aligned(&images, &grid);
    for _ in 0..level.most_rounds {
        context.check()?;
        let longest = round(series, &aligned, &blocks, level, motion);
        aligned = motion.aligned(&images, &grid);
        if longest < SETTLED * spacing {
            break;
        }
    }
    if level.by_direction {
        let means: Vec<Image> = series.shells.par_iter().map(|shell| mean(&aligned, shell)).collect();
        let links = means.par_windows(2).map(|pair| link(&pair[0], &pair[1], brain)).collect::<Vec<_>>();
        // The brain was found in the weighted volumes, so the highest shell stays.
        let mut to_shell = Affine::identity();
        for (shell, link) in series.shells.iter().zip(&links).rev() {
            to_shell = to_shell.then(link);
            motion.move_all(shell, &to_shell);
        }
    } else {
        join_by_time(series, motion);
    }
    Ok(())
}

/// A strongly weighted volume can be so unlike its shell's mean that it drifts off. One that matches poorly, far from
/// where the head was before and after, starts again from the nearer of those poses.
fn recall_strays(series: &Series, motion: &mut Motion) {
    /// In working voxels.
    const ASTRAY: f64 = 1.5;
    /// Of the shell's median agreement.
    const POOR: f32 = 0.7;
    for shell in series.shells.iter().filter(|shell| shell.len() > 2) {
        let agreement = |volume: usize| motion.agreement[volume].unwrap_or(1.0) as f32;
        let usual = quantile(shell.iter().map(|volume| agreement(*volume)).collect(), 0.5).unwrap_or(0.0);
        for at in (0..shell.len()).filter(|at| agreement(shell[*at]) < POOR * usual) {
            let own = motion.poses[shell[at]].head;
            let beside = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|other| shell.get(other));
            let gaps =
                beside.map(|other| motion.poses[*other].head).map(|pose| (series.brain.distance(&own, &pose), pose));
            if let Some((_, pose)) =
                gaps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|gap| gap.0 > ASTRAY * series.detail())
            {
                motion.poses[shell[at]].head = pose;
            }
        }
    }
}

/// Lays each shell on those above it as if the head had kept still between the two volumes nearest in time.
fn join_by_time(series: &Series, motion: &mut Motion) {
    for (index, shell) in series.shells.iter().enumerate().rev().skip(1) {
        let above = series.shells[index + 1..].concat();
        let pairs = shell.iter().flat_map(|own| above.iter().map(move |other| (*own, *other)));
        if let Some((own, other)) = pairs.min_by_key(|(own, other)| own.abs_diff(*other)) {
            let back = motion.poses[own].head.inverse().unwrap_or_else(Affine::identity);
            motion.move_all(shell, &motion.poses[other].head.then(&back));
        }
    }
}

/// One step of every volume towards its prediction. Gives the longest, in mm.
fn round(series: &Series, aligned: &[Image], blocks: &Blocks, level: &Level, motion: &mut Motion) -> f64 {
    let (brain, directions) = (&series.brain, motion.turned(&series.directions));
    let mut shells: Vec<(&[usize], Vec<Equations>)> = Vec::new();
    for shell in series.shells.iter().filter(|shell| shell.len() > 1) {
        let (average, count) = (mean(aligned, shell), shell.len() as f32);
        let compare = |volume: &usize| {
            let prediction = if level.by_direction {
                blend(aligned, &predictors(*volume, shell, &directions), &average)
            } else {
                let pairs = average.values.iter().zip(&aligned[*volume].values);
                let without = pairs.map(|([all], [own])| [all + finite(all - own) / (count - 1.0)]);
                Image::new(average.grid, without.collect())
            };
            let matches = blocks.matches(&aligned[*volume], &prediction);
            let phase = motion.poses[*volume].head.linear.tr_mul(&motion.phase);
            (Equations::new(&matches, brain, &phase), mean_explained(&matches))
        };
        let (equations, agreement): (Vec<_>, Vec<_>) = shell.par_iter().map(compare).unzip();
        shell.iter().zip(agreement).for_each(|(volume, share)| motion.agreement[*volume] = Some(share));
        shells.push((shell, equations));
    }
    let eddy = if level.with_eddy { eddy_currents(series, &shells, motion) } else { Matrix::zeros() };
    let mut longest: f64 = 0.0;
    for (shell, equations) in &shells {
        let count = shell.len() as f64;
        let changes: Vec<_> = shell.iter().map(|at| eddy * gradient(series, *at) - motion.poses[*at].eddy).collect();
        let common = changes.iter().sum::<Vector>() / count;
        let step =
            |at: usize| equations[at].rigid(&motion.poses[shell[at]].head.linear.tr_mul(&(changes[at] - common)));
        let steps: Vec<RigidStep> = (0..shell.len()).map(step).collect();
        // The predictions move too, and the shell as a whole is to stay.
        let drift = steps.iter().sum::<RigidStep>() / count;
        let share = (1.0 - count.recip()) * if level.by_direction { BY_DIRECTION_STEP } else { 1.0 };
        for ((volume, step), change) in shell.iter().zip(steps).zip(changes) {
            let (step, before) = ((step - drift) * share, motion.map(*volume));
            motion.move_all(&[*volume], &rigid_map(&step.cap_magnitude(level.spacing * brain.detail()), brain));
            motion.poses[*volume].eddy += change;
            longest = longest.max(brain.distance(&before, &motion.map(*volume)));
        }
    }
    longest
}

/// As a share of the strongest.
fn gradient(series: &Series, volume: usize) -> Vector {
    let largest = series.b_values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    series.directions[volume] * (series.b_values[volume] / largest).sqrt()
}

/// The matrix from a gradient to its shear that best explains how the volumes of each shell differ.
fn eddy_currents(series: &Series, shells: &[(&[usize], Vec<Equations>)], motion: &Motion) -> Matrix {
    /// The squared ratio of the error in one volume's shear to the usual shear.
    const RIDGE: f64 = 0.1;
    let (mut products, mut squares) = (Matrix::zeros(), Matrix::identity() * RIDGE);
    for (shell, equations) in shells {
        let middle = shell.iter().map(|volume| gradient(series, *volume)).sum::<Vector>() / shell.len() as f64;
        for (volume, equations) in shell.iter().zip(equations) {
            let (Pose { head, eddy }, offset) = (motion.poses[*volume], gradient(series, *volume) - middle);
            products += (eddy + head.linear * equations.shear()) * offset.transpose();
            squares += offset * offset.transpose();
        }
    }
    products * squares.try_inverse().unwrap_or_else(Matrix::zeros)
}
