//! Whether a region, a map or a parcellation lies on the subject at all. One that is a centimetre off passes.

use crate::context::Context;
use crate::sampling::{spiral_direction, spread_sample};
use crate::space::{Grid, Region, Transform, Vector, Volume, to_vector};
use crate::tracts::Tracts;

/// Enough places to tell a share to a per cent.
const PLACES: usize = 4000;
/// Enough sides for a hull to follow a brain within some millimetres.
const HULL_SIDES: usize = 64;
/// What is at least this wide every way is taken for a whole brain, or for an image of a whole head.
const BRAIN_WIDTH_MM: f64 = 90.0;
/// The cortex lies within this of the white matter's hull.
const CORTEX_MM: f64 = 10.0;
/// And a lesion within this, even where it has stopped the tracking.
const LESION_MM: f64 = 25.0;
/// No part of a head is further than this from one of its bundles.
const HEAD_MM: f64 = 150.0;
/// Scans of one head differ in what they cover by less than this share of the brain.
const MOST_UNCOVERED: f64 = 0.25;
/// Of registered streamlines, under 2% leave the hull of the cortex; 5% do when it is 30 mm off.
const MOST_BEYOND_HULL: f64 = 0.04;
/// The share of the places that may lack a value of a map before the user is told.
pub(super) const MOST_WITHOUT_VALUE: f64 = 0.01;
/// The same for the background of a masked map, which the rim of a bundle may graze.
const MOST_IN_BACKGROUND: f64 = 0.1;
/// The share of its image that a masked brain fills.
const MASKED_BRAIN: std::ops::Range<f64> = 0.05..0.8;

/// A sample of the places that something takes up.
pub(crate) struct Whereabouts {
    places: Vec<Vector>,
    /// The scan that they lie in, if it is known.
    scan: Option<Grid>,
}

impl Whereabouts {
    pub fn of_tracts(tracts: &Tracts) -> Self {
        let points = tracts.points();
        let places = spread_sample(points.len(), PLACES).into_iter().map(|at| to_vector(points[at]));
        let mut own = Self { places: places.filter(|place| place.sum().is_finite()).collect(), scan: None };
        // Some programs store a grid that has nothing to do with their streamlines.
        own.scan = tracts.reference.filter(|grid| own.share_outside(grid) < MOST_BEYOND_HULL);
        own
    }

    pub fn of_voxels(grid: &Grid, is_inside: impl Fn(usize) -> bool) -> Self {
        let voxels = || (0..grid.voxel_count()).filter(|voxel| is_inside(*voxel));
        let mut chosen = spread_sample(voxels().count(), PLACES).into_iter().peekable();
        let sample = voxels().enumerate().filter(|(rank, _)| chosen.next_if_eq(rank).is_some());
        Self { places: sample.map(|(_, voxel)| grid.centre(voxel)).collect(), scan: Some(*grid) }
    }

    pub fn of_labels(labels: &Volume) -> Self {
        let layers: Vec<&[f32]> = (0..labels.components()).map(|layer| labels.component(layer)).collect();
        Self::of_voxels(labels.grid(), |voxel| layers.iter().any(|layer| layer[voxel].is_normal()))
    }

    pub fn moved(self, transform: &Transform) -> Self {
        Self { places: self.places.into_iter().map(|place| transform.apply(place)).collect(), scan: None }
    }

    /// NaN, which passes no limit, if there are no places.
    fn share(&self, test: impl Fn(Vector) -> bool) -> f64 {
        self.places.iter().filter(|place| test(**place)).count() as f64 / self.places.len() as f64
    }

    fn share_outside(&self, grid: &Grid) -> f64 {
        self.share(|place| grid.nearest(place).is_none())
    }

    /// Each outward direction, with how far the places reach along it.
    fn hull(&self) -> Vec<(Vector, f64)> {
        let sides = (0..HULL_SIDES).map(|side| to_vector(spiral_direction(side, HULL_SIDES)));
        sides.map(|side| (side, self.reach(side))).collect()
    }

    fn reach(&self, direction: Vector) -> f64 {
        self.places.iter().map(|place| place.dot(&direction)).fold(f64::NEG_INFINITY, f64::max)
    }

    fn share_beyond(&self, other: &Self, margin_mm: f64) -> f64 {
        let hull = other.hull();
        self.share(|place| hull.iter().any(|(side, reach)| place.dot(side) > reach + margin_mm))
    }

    fn is_whole_brain(&self) -> bool {
        self.hull().iter().all(|(side, reach)| reach + self.reach(-side) >= BRAIN_WIDTH_MM)
    }

    /// Whether an image that is large enough for a head leaves out much of this one.
    fn is_missed_by(&self, grid: &Grid) -> bool {
        let holds_a_head = (0..3).all(|axis| grid.size()[axis] as f64 * grid.spacing()[axis] >= BRAIN_WIDTH_MM);
        holds_a_head && self.share_outside(grid) > MOST_UNCOVERED
    }

    /// For a region that may reach far beyond the scan, as a plane does. `what` starts a sentence.
    pub fn check_region(&self, what: &str, region: &Region, context: &Context) {
        self.check_voxels(what, region, false, context);
    }

    /// For a lesion or a mask, all of which belongs to the brain.
    pub fn check_part_of_brain(&self, what: &str, region: &Region, context: &Context) {
        self.check_voxels(what, region, true, context);
    }

    fn check_voxels(&self, what: &str, region: &Region, is_of_brain: bool, context: &Context) {
        let Region::Voxels { grid, inside } = region else { return };
        let own = Self::of_voxels(grid, |voxel| inside[voxel]);
        if own.places.is_empty() || self.places.is_empty() {
            return;
        }
        let outside = self.scan.map_or_else(|| own.share_beyond(self, HEAD_MM), |scan| own.share_outside(&scan));
        let strays = || outside > MOST_UNCOVERED || (self.is_whole_brain() && own.share_beyond(self, LESION_MM) > 0.5);
        if outside == 1.0 {
            context.warn(format!("{what} does not lie on the scan. Check that both are in one space."));
        } else if self.is_missed_by(grid) || (is_of_brain && strays()) {
            context.warn(format!(
                "{what} seems not to lie on the subject: much of the one is outside the other. Check that both are in \
                 one space."
            ));
        }
    }

    /// For what is to cover the subject's brain. One that only lacks a part, such as the cerebellum, passes: where it
    /// is displaced, it also juts out on the other side.
    pub fn check_parcellation(&self, whose: &str, labels: &Self, context: &Context) {
        let beyond = self.share_beyond(labels, 0.0);
        let juts_out = || labels.share_beyond(self, CORTEX_MM) > MOST_BEYOND_HULL;
        if beyond > MOST_BEYOND_HULL && labels.is_whole_brain() && self.is_whole_brain() && juts_out() {
            context.warn(format!(
                "The labels seem not to lie on {whose}: {:.0}% of the streamlines' length is beyond them. Give the \
                 transform that takes them onto the subject.",
                100.0 * beyond
            ));
        }
    }

    /// Whether much of it lies beyond `other`, as far as that is a whole brain.
    pub fn juts_out_of(&self, other: &Self) -> bool {
        let margin = if other.is_whole_brain() { CORTEX_MM } else { HEAD_MM };
        self.share_beyond(other, margin) > MOST_UNCOVERED
    }

    /// `what` names these places, in the plural.
    pub fn check_map(&self, what: &str, name: &str, map: &Volume, context: &Context) {
        let missing = self.share(|place| !map.sample(0, place).is_some_and(f32::is_finite));
        if missing > MOST_WITHOUT_VALUE {
            context.warn(format!(
                "The map \"{name}\" has no value in {:.0}% of {what}, which is left out. Check that both are in one \
                 space.",
                100.0 * missing
            ));
        }
        self.check_background(what, name, map, context);
    }

    /// The zeros around a masked map count as values. A mask, which has one value, is meant to be zero in places.
    pub fn check_background(&self, what: &str, name: &str, map: &Volume, context: &Context) {
        let zeros = self.share(|place| map.grid().nearest(place).is_some_and(|voxel| map.values()[voxel] == 0.0));
        let values = || map.values().iter().filter(|value| value.is_normal());
        let fills_a_brain = || MASKED_BRAIN.contains(&(values().count() as f64 / map.values().len() as f64));
        let varies = || values().next().is_some_and(|first| values().any(|value| value != first));
        if zeros > MOST_IN_BACKGROUND && fills_a_brain() && varies() {
            context.warn(format!(
                "The map \"{name}\" is zero in {:.0}% of {what}, which counts in the means. If it should cover the \
                 brain, the two are not in one space.",
                100.0 * zeros
            ));
        }
    }
}
