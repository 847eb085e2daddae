//! A thin-plate spline for each subject, which draws its centre lines to those of the others.
//!
//! All splines share their control points, so their mean is a spline too. It is held at the identity, without which
//! the group would shrink to a point.

use std::collections::BTreeMap;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::fibre::{Fibre, Mean};
use super::subject::{Subject, means, moved};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::register::{Mover, landmarks};
use crate::sampling::spread_sample;
use crate::space::{Field, Grid, Map, SplineBasis, Transform, Vector, to_point, to_vector, upright_grid};

/// The weight of the bending energy in each stage.
const STIFFNESS: [f64; 3] = [100.0, 10.0, 3.0];
const STEPS_A_STAGE: usize = 4;
const CONTROLS: usize = 300;
const CELL_MM: f64 = 7.0;
const MAX_CELLS_A_SIDE: f64 = 48.0;
/// A bundle of this many streamlines pulls half as hard as the largest.
const HALF_MASS: f32 = 5.0;
/// Centre lines that are this far apart are probably different paths between the same regions, and pull half as hard.
const HALF_GAP_MM: f64 = 6.0;

pub(super) struct Warps {
    /// Each subject's streamlines before its spline.
    pub unbent: Vec<Vec<Fibre>>,
    pub splines: Vec<Transform>,
    pub controls: Vec<Vector>,
    basis: SplineBasis,
    bending: DMatrix<f64>,
    /// A slight pull to stay in place, for whatever the bundles leave free.
    anchor: DMatrix<f64>,
    /// Correspondences are summed in these cells, and a spline is read off their corners while it is still changing.
    cells: Grid,
}

#[derive(Default)]
struct Correspondence {
    weight: f64,
    from: Vector,
    to: Vector,
}

impl Warps {
    pub const STEPS: usize = STIFFNESS.len() * STEPS_A_STAGE;

    pub fn ends_a_stage(step: usize) -> bool {
        (step + 1).is_multiple_of(STEPS_A_STAGE)
    }

    pub fn new(subjects: &[Subject]) -> Result<Self> {
        const LINES: usize = 2000;
        const ANCHOR_WEIGHT: f64 = 1e-3;
        let mut points = Vec::new();
        for subject in subjects {
            let members: Vec<_> = subject.members().map(|(line, _)| &subject.fibres[line as usize]).collect();
            let chosen = spread_sample(members.len(), LINES.div_ceil(subjects.len()));
            points.extend(chosen.into_iter().flat_map(|at| members[at].points()).map(|point| to_vector(*point)));
        }
        let (corners, controls) = landmarks(&points, CONTROLS);
        let cells = upright_grid(corners, CELL_MM.max((corners[1] - corners[0]).max() / MAX_CELLS_A_SIDE))?;
        let basis = SplineBasis::new(controls.clone())?;
        let at_controls = basis.design(&controls);
        Ok(Self {
            unbent: subjects.iter().map(|subject| subject.fibres.clone()).collect(),
            splines: vec![Transform::default(); subjects.len()],
            bending: basis.bending(),
            anchor: at_controls.transpose() * at_controls * ANCHOR_WEIGHT,
            basis,
            controls,
            cells,
        })
    }

    /// Fits every spline to the present memberships, and moves the subjects' streamlines by it.
    pub fn step(&mut self, step: usize, subjects: &mut [Subject], bundles: usize, context: &Context) -> Result<()> {
        let own: Vec<_> = subjects.par_iter().map(|subject| subject.centres(bundles)).collect();
        let fit = |index: usize| {
            let unbent = means(&self.unbent[index], subjects[index].shares.iter().copied(), bundles);
            context
                .check()
                .and_then(|()| self.fit(&self.correspondences(index, &unbent, &own), STIFFNESS[step / STEPS_A_STAGE]))
        };
        let displacements: Vec<_> = (0..subjects.len()).into_par_iter().map(fit).collect::<Result<_>>()?;
        let mean = displacements.iter().sum::<DMatrix<f64>>() / subjects.len() as f64;
        let identity = DMatrix::<f64>::identity(self.controls.len(), 3);
        let spline = |displacement| Map::Spline(self.basis.spline(&(displacement - &mean + &identity)).into()).into();
        self.splines = displacements.into_iter().map(spline).collect();
        let quiet = context.part(0.0, 0.0, "Bundling");
        subjects.par_iter_mut().zip(&self.unbent).zip(&self.splines).try_for_each(|((subject, unbent), spline)| {
            if step + 1 == Self::STEPS {
                subject.fibres = moved(unbent, spline, &quiet)?;
            } else {
                let field = self.sampled(spline, &quiet)?;
                let each = subject.fibres.par_iter_mut().zip(unbent);
                each.for_each(|(fibre, unbent)| *fibre = Fibre::from_fn(|index| field.apply(unbent.points()[index])));
            }
            Ok(())
        })
    }

    fn sampled(&self, spline: &Transform, context: &Context) -> Result<Field> {
        let mut images: Vec<_> = (0..self.cells.voxel_count()).map(|cell| to_point(self.cells.centre(cell))).collect();
        Mover::new(spline).move_all(&mut images, context)?;
        Ok(Field::from_fn(self.cells, |cell, [x, y, z]| {
            [images[cell][0] - x, images[cell][1] - y, images[cell][2] - z, 0.0]
        }))
    }

    /// From subject `index`'s centre lines before its spline, towards the mean of everybody's after theirs.
    fn correspondences(&self, index: usize, unbent: &[Mean], own: &[Vec<Mean>]) -> Vec<Correspondence> {
        let say = |mean: &Mean| mean.mass / (mean.mass + HALF_MASS);
        let mut cells: BTreeMap<usize, Correspondence> = BTreeMap::new();
        for (bundle, (before, now)) in unbent.iter().zip(&own[index]).enumerate().filter(|(_, (mean, _))| mean.exists())
        {
            let mut others = Mean::EMPTY;
            for (_, other) in own.iter().enumerate().filter(|(subject, _)| *subject != index) {
                others.add(&other[bundle].fibre, say(&other[bundle]));
            }
            let doubt = 1.0 + (now.fibre.distance(&others.fibre) / HALF_GAP_MM).powi(2);
            let weight = f64::from(say(now) * others.mass / (say(now) + others.mass)) / doubt;
            // Everybody moves at once, so each goes only its own part of the way.
            others.mass = (own.len() - 1) as f32;
            others.add(&now.fibre, 1.0);
            for (from, to) in before.fibre.points().iter().zip(others.fibre.points()).filter(|_| weight > 0.0) {
                let Some(cell) = self.cells.nearest(to_vector(*from)) else { continue };
                let correspondence = cells.entry(cell).or_default();
                correspondence.weight += weight;
                correspondence.from += to_vector(*from) * weight;
                correspondence.to += to_vector(*to) * weight;
            }
        }
        let mean = |sum: Correspondence| Correspondence {
            weight: sum.weight,
            from: sum.from / sum.weight,
            to: sum.to / sum.weight,
        };
        cells.into_values().map(mean).collect()
    }

    /// The coefficients of the displacement that yields to `correspondences`.
    fn fit(&self, correspondences: &[Correspondence], stiffness: f64) -> Result<DMatrix<f64>> {
        let design =
            self.basis.design(&correspondences.iter().map(|correspondence| correspondence.from).collect::<Vec<_>>());
        let mut weighted = design.transpose();
        weighted
            .column_iter_mut()
            .zip(correspondences)
            .for_each(|(mut column, correspondence)| column *= correspondence.weight);
        let wanted = DMatrix::from_fn(correspondences.len(), 3, |row, axis| {
            correspondences[row].to[axis] - correspondences[row].from[axis]
        });
        let normal = &weighted * design + &self.bending * stiffness + &self.anchor;
        let factor = normal.cholesky().ok_or_else(|| {
            Error::input("no spline fits the group's bundles", "Check that the streamlines are in millimetres")
        })?;
        Ok(factor.solve(&(weighted * wanted)))
    }
}
