//! A bundle's corridor: the registered template's lines, cut to the scan. Each guides the streamlines around it.

use rayon::prelude::*;

use super::mass_effect::MassEffect;
use super::tuning::SPACING_MM;
use super::{Direction, Tissue};
use crate::context::Context;
use crate::error::Result;
use crate::register::move_tracts;
use crate::sampling::spread_sample;
use crate::space::{Point, Region, Transform, to_vector};
use crate::tracts::{Tracts, length, resample_into};

/// A line with less of its length in the scan guides nothing.
const LEAST_SHARE_SCANNED: f32 = 0.4;
const FEWEST_POINTS: usize = 5;

pub(super) struct Guide {
    pub points: Vec<Direction>,
    pub tangents: Vec<Direction>,
}

impl Guide {
    pub fn new(points: &[Point]) -> Self {
        let points: Vec<Direction> = points.iter().map(|point| Direction::from(*point)).collect();
        let chord = |at: usize| points[(at + 1).min(points.len() - 1)] - points[at.saturating_sub(1)];
        let tangents = (0..points.len()).map(|at| chord(at).try_normalize(1e-6).unwrap_or_default()).collect();
        Self { points, tangents }
    }

    pub fn line(&self) -> Vec<Point> {
        self.points.iter().map(|point| (*point).into()).collect()
    }
}

/// Points about `spacing` mm apart; none for a line that is not finite or is longer than any brain.
pub(super) fn evenly_spaced(line: &[Point], spacing: f32) -> Vec<Point> {
    const LONGEST_MM: f32 = 2000.0;
    let length = length(line);
    let mut points = vec![[0.0; 3]; if length < LONGEST_MM { (length / spacing).round() as usize + 1 } else { 0 }];
    resample_into(line, &mut points);
    points
}

#[derive(Default)]
pub(super) struct Corridor {
    pub guides: Vec<Guide>,
    /// The share of the bundle's length that the guides stand for.
    pub scanned: f32,
}

impl Corridor {
    fn new(lines: impl Iterator<Item = Vec<Point>>, tissue: &Tissue) -> Self {
        let in_view = |point: &Point| tissue.grid().nearest(to_vector(*point)).is_some();
        let in_brain = |point: &Point| tissue.in_brain(*point);
        let (mut guides, mut total, mut scanned) = (Vec::new(), 0, 0);
        for whole in lines {
            let piece = whole.split(|point| !in_view(point)).max_by_key(|piece| piece.len()).unwrap_or_default();
            let ends = piece.iter().position(in_brain).zip(piece.iter().rposition(in_brain));
            let piece = ends.map_or(&[][..], |(first, last)| &piece[first..=last]);
            total += whole.len();
            if piece.len() >= FEWEST_POINTS && piece.len() as f32 >= LEAST_SHARE_SCANNED * whole.len() as f32 {
                scanned += piece.len();
                guides.push(Guide::new(piece));
            }
        }
        Self { guides, scanned: scanned as f32 / total.max(1) as f32 }
    }
}

/// One for each group of a template.
pub(crate) struct Corridors {
    pub(super) bundles: Vec<Corridor>,
}

impl Corridors {
    /// At most `most` lines of each of the `wanted` bundles, moved onto the subject and pushed aside by a mass.
    pub fn new(
        template: &Tracts,
        (wanted, most): (&[usize], usize),
        (transform, mass): (&Transform, Option<&MassEffect>),
        tissue: &Tissue,
        context: &Context,
    ) -> Result<Self> {
        let of_bundle = |bundle: usize| {
            if !wanted.contains(&bundle) {
                return Ok(Corridor::default());
            }
            let members = &template.groups[bundle].members;
            let spaced = |member: usize| evenly_spaced(template.line(members[member] as usize), SPACING_MM);
            let lines = Tracts::from_lines(spread_sample(members.len(), most).into_iter().map(spaced));
            let moved = move_tracts(&lines, transform, &context.part(0.0, 0.0, "Placing the corridors"))?;
            let guide = |line: &[Point]| match mass {
                Some(mass) => evenly_spaced(&mass.push(line), SPACING_MM),
                None => evenly_spaced(line, SPACING_MM),
            };
            Ok(Corridor::new(moved.lines().map(guide), tissue))
        };
        Ok(Self { bundles: (0..template.groups.len()).into_par_iter().map(of_bundle).collect::<Result<_>>()? })
    }

    /// Leaves a bundle without guides, so that nothing of it is found.
    pub fn close(&mut self, bundle: usize) {
        self.bundles[bundle].guides.clear();
    }

    pub(super) fn guides(&self) -> impl Iterator<Item = &Guide> {
        self.bundles.iter().flat_map(|corridor| &corridor.guides)
    }

    /// The share of a bundle's guides that enter `region`.
    pub fn share_touching(&self, bundle: usize, region: &Region) -> f32 {
        let guides = &self.bundles[bundle].guides;
        let touching = guides.iter().filter(|guide| guide.points.iter().any(|point| region.contains(point.cast())));
        touching.count() as f32 / guides.len().max(1) as f32
    }

    pub fn lines(&self, bundle: usize) -> Vec<Vec<Point>> {
        self.bundles[bundle].guides.iter().map(Guide::line).collect()
    }
}
