//! One subject's streamlines in the labels' space, the regions near their ends, and their present bundles.

use rayon::prelude::*;

use super::bundles::Bundles;
use super::fibre::{Fibre, Mean, POINTS};
use super::parcellation::{Near, Parcellation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::register::Mover;
use crate::space::Transform;
use crate::tracts::Tracts;

/// Fixed, so that results do not depend on the number of threads.
pub(super) const LINES_A_TASK: usize = 512;

/// A streamline's part in one bundle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Home {
    pub bundle: u32,
    /// Whether it runs against the bundle's centre line.
    pub(super) flipped: bool,
    /// From 0 to 1.
    pub membership: f32,
}

/// The regions near each end of one task's streamlines.
pub(super) struct Ends {
    offsets: Vec<u32>,
    near: Vec<Near>,
}

impl Ends {
    pub fn of(&self, line: usize) -> [&[Near]; 2] {
        [2 * line, 2 * line + 1].map(|end| &self.near[self.offsets[end] as usize..self.offsets[end + 1] as usize])
    }
}

pub(crate) struct Subject {
    /// One for each streamline; those that are not usable are NaN.
    pub(super) fibres: Vec<Fibre>,
    pub(super) ends: Vec<Ends>,
    /// The likeliest bundle of each streamline.
    pub(super) homes: Vec<Option<Home>>,
    /// Every membership that is not negligible, with its streamline.
    pub(super) shares: Vec<(u32, Home)>,
}

/// `fibres`, exactly moved.
pub(super) fn moved(fibres: &[Fibre], transform: &Transform, context: &Context) -> Result<Vec<Fibre>> {
    let mut points: Vec<_> = fibres.iter().flat_map(Fibre::points).copied().collect();
    Mover::new(transform).move_all(&mut points, context)?;
    Ok(points.par_chunks(POINTS).map(|points| Fibre::from_fn(|index| points[index])).collect())
}

impl Subject {
    /// Fails if the labels miss the streamlines, and warns if they miss many.
    pub fn new(
        tracts: &Tracts,
        to_labels: &Transform,
        parcellation: &Parcellation,
        reach: f32,
        context: &Context,
    ) -> Result<Self> {
        context.allow_for(3 * tracts.len() * size_of::<Fibre>())?;
        let unusable = Fibre::from_fn(|_| [f32::NAN; 3]);
        let fibres = (0..tracts.len()).into_par_iter().map(|line| Fibre::of(tracts.line(line)).unwrap_or(unusable));
        let mut fibres: Vec<_> = fibres.collect();
        if !to_labels.steps.is_empty() {
            fibres = moved(&fibres, to_labels, &context.part(0.0, 0.3, "Finding the regions"))?;
        }
        let mut subject = Self { homes: vec![None; fibres.len()], fibres, ends: Vec::new(), shares: Vec::new() };
        subject.find_ends(parcellation, reach, context)?;
        if subject.nearest_pairs().next().is_none() {
            return Err(Error::input(
                format!("the labels miss the streamlines: none ends within {reach} mm of two different regions"),
                "Check that both are in one space, or give a transform, a T1 or a template to bring them together",
            ));
        }
        Ok(subject)
    }

    pub(super) fn find_ends(&mut self, parcellation: &Parcellation, reach: f32, context: &Context) -> Result<()> {
        let of_task = |fibres: &[Fibre]| {
            let mut ends = Ends { offsets: vec![0], near: Vec::new() };
            parcellation.near(fibres.iter().flat_map(Fibre::ends), reach, |found| {
                ends.near.extend_from_slice(found);
                ends.offsets.push(ends.near.len() as u32);
            });
            context.check().map(|()| ends)
        };
        self.ends = self.fibres.par_chunks(LINES_A_TASK).map(of_task).collect::<Result<_>>()?;
        Ok(())
    }

    pub(super) fn ends_of(&self, line: usize) -> [&[Near]; 2] {
        self.ends[line / LINES_A_TASK].of(line % LINES_A_TASK)
    }

    /// The share of the streamlines that have a region within reach of both ends.
    pub fn share_in_reach(&self) -> f64 {
        let reached = (0..self.fibres.len()).filter(|line| self.ends_of(*line).iter().all(|near| !near.is_empty()));
        reached.count() as f64 / self.fibres.len() as f64
    }

    fn nearest_pair(&self, line: usize) -> Option<[u32; 2]> {
        let [first, last] = self.ends_of(line);
        Some([first.first()?.region, last.first()?.region]).filter(|[a, b]| a != b)
    }

    pub(super) fn nearest_pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        (0..self.fibres.len()).filter_map(|line| self.nearest_pair(line))
    }

    /// Puts each streamline in the bundle of the regions nearest to its ends.
    pub(super) fn start(&mut self, bundles: &Bundles) {
        let home = |[a, b]: [u32; 2]| Some(Home { bundle: bundles.joining(a, b)?, flipped: a > b, membership: 1.0 });
        self.homes = (0..self.fibres.len()).map(|line| self.nearest_pair(line).and_then(home)).collect();
        self.shares = self.members().collect();
    }

    /// Each streamline that has a bundle, as if it were wholly in it.
    pub(super) fn members(&self) -> impl Iterator<Item = (u32, Home)> {
        (0..).zip(&self.homes).filter_map(|(line, home)| Some((line, Home { membership: 1.0, ..(*home)? })))
    }

    /// The centre line of each bundle, by the soft memberships.
    pub(super) fn centres(&self, bundles: usize) -> Vec<Mean> {
        means(&self.fibres, self.shares.iter().copied(), bundles)
    }
}

pub(super) fn means(fibres: &[Fibre], shares: impl Iterator<Item = (u32, Home)>, bundles: usize) -> Vec<Mean> {
    let mut means = vec![Mean::EMPTY; bundles];
    for (line, home) in shares {
        means[home.bundle as usize].add(&fibres[line as usize].facing(home.flipped), home.membership);
    }
    means
}
