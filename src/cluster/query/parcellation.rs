//! The regions of a label volume, and which of them a streamline visits.

use std::collections::BTreeMap;

use super::{Condition, Verb};
use crate::catalog::fits_pattern;
use crate::cluster::with_short_steps;
use crate::error::{Error, Result, suggest};
use crate::space::{Content, Grid, Point, Vector, Volume, bounds, distance_squared, to_point, to_vector};
use crate::tracts::cosine::has_shape;

const NOWHERE: u32 = u32::MAX;
/// What it counts to come within reach of a region without entering it.
const NEAR_MISS: f32 = 0.5;

struct Parcel {
    name: Option<String>,
    value: i64,
    /// Of its voxels' centres.
    bounds: [Point; 2],
}

pub(crate) struct Parcellation {
    grid: Grid,
    parcels: Vec<Parcel>,
    /// The parcel in each voxel, layer after layer.
    voxels: Vec<u32>,
}

/// How surely a streamline passes through a parcel, and how surely it ends there.
struct Visit {
    parcel: u32,
    through: f32,
    ends: f32,
}

pub(super) struct Visits {
    visits: Vec<Visit>,
    bounds: [Point; 2],
}

/// A condition whose regions are known.
pub(super) struct Test {
    verb: Verb,
    /// For each parcel.
    named: Vec<bool>,
    bounds: [Point; 2],
    /// The regions that were asked for, and have a name but no voxel.
    pub empty_regions: Vec<String>,
}

impl Parcellation {
    pub fn new(labels: &Volume) -> Result<Self> {
        let grid = *labels.grid();
        let (mut parcels, mut numbers) = (Vec::new(), BTreeMap::new());
        let mut number = |layer: usize, value: i64, name: Option<&String>, parcels: &mut Vec<Parcel>| {
            *numbers.entry((layer, value)).or_insert_with(|| {
                parcels.push(Parcel { name: name.cloned(), value, bounds: bounds(std::iter::empty()) });
                parcels.len() - 1
            })
        };
        if let Content::Labels(segments) = labels.content() {
            for segment in segments.iter().filter(|segment| segment.value != 0) {
                let parcel = number(segment.layer, segment.value, Some(&segment.name), &mut parcels);
                parcels[parcel].value = segment.number();
            }
        }
        let mut voxels = vec![NOWHERE; labels.values().len()];
        for (index, label) in labels.values().iter().enumerate().filter(|(_, label)| label.is_normal()) {
            if label.fract() != 0.0 {
                return Err(Error::input(format!("the label {label} is no whole number"), "Give a label image"));
            }
            let parcel = number(index / grid.voxel_count(), *label as i64, None, &mut parcels);
            let ([low, high], centre) =
                (&mut parcels[parcel].bounds, to_point(grid.centre(index % grid.voxel_count())));
            (0..3)
                .for_each(|axis| (low[axis], high[axis]) = (low[axis].min(centre[axis]), high[axis].max(centre[axis])));
            voxels[index] = parcel as u32;
        }
        Ok(Self { grid, parcels, voxels })
    }

    pub(super) fn len(&self) -> usize {
        self.parcels.len()
    }

    pub(super) fn voxel_volume(&self) -> f64 {
        self.grid.voxel_volume()
    }

    /// The parcel and the centre of each voxel that has one.
    pub(super) fn voxels(&self) -> impl Iterator<Item = (usize, Vector)> {
        let filled = self.voxels.iter().enumerate().filter(|(_, parcel)| **parcel != NOWHERE);
        filled.map(|(index, parcel)| (*parcel as usize, self.grid.centre(index % self.grid.voxel_count())))
    }

    /// A region is a name, a pattern with `*` or a label's number.
    pub(super) fn test(&self, condition: &Condition) -> Result<Test> {
        let (mut named, mut empty_regions) = (vec![false; self.parcels.len()], Vec::new());
        for region in &condition.regions {
            let pattern = region.to_lowercase();
            let by_name =
                |parcel: &Parcel| parcel.name.as_ref().is_some_and(|name| fits_pattern(&pattern, &name.to_lowercase()));
            let mut found: Vec<bool> = self.parcels.iter().map(by_name).collect();
            if !found.contains(&true) {
                found = self.parcels.iter().map(|parcel| region.parse() == Ok(parcel.value)).collect();
            }
            if !found.contains(&true) {
                return Err(self.unknown(region, condition.line));
            }
            if !self.parcels.iter().zip(&found).any(|(parcel, found)| *found && parcel.bounds[0][0].is_finite()) {
                empty_regions.push(region.clone());
            }
            named.iter_mut().zip(found).for_each(|(named, found)| *named |= found);
        }
        let parcels =
            self.parcels.iter().zip(&named).filter(|(parcel, named)| **named && parcel.bounds[0][0].is_finite());
        Ok(Test {
            verb: condition.verb,
            bounds: bounds(parcels.flat_map(|(parcel, _)| parcel.bounds)),
            named,
            empty_regions,
        })
    }

    fn unknown(&self, region: &str, line: Option<usize>) -> Error {
        let mut names = self.parcels.iter().filter_map(|parcel| parcel.name.as_deref()).peekable();
        let cure = match names.peek() {
            Some(_) => suggest(region, names),
            None => "These labels have no names: give their table as label_names, or use their numbers".into(),
        };
        let asker = line.map(|line| format!(", which line {line} of the queries asks for")).unwrap_or_default();
        Error::input(format!("there is no region \"{region}\"{asker}"), cure)
    }

    pub(super) fn visits(&self, line: &[Point], reach: f64) -> Visits {
        let line = if has_shape(line) { line } else { &[] };
        let mut visits = Visits { visits: Vec::new(), bounds: bounds(line.iter().copied()) };
        let mut look = |at: Vector, through: f32, ends: f32| {
            let Some(voxel) = self.grid.nearest(at) else { return };
            let layers = self.voxels[voxel..].iter().step_by(self.grid.voxel_count());
            layers.filter(|parcel| **parcel != NOWHERE).for_each(|parcel| visits.add(*parcel, through, ends));
        };
        let step = self.grid.spacing().into_iter().fold(f64::INFINITY, f64::min) as f32;
        let mut probed = [f32::INFINITY; 3];
        with_short_steps(line, 1.05 * step).for_each(|point| {
            look(to_vector(point), 1.0, 0.0);
            if f64::from(distance_squared(point, probed)) >= reach * reach {
                probed = point;
                directions(1).for_each(|direction| look(to_vector(point) + direction * reach, NEAR_MISS, 0.0));
            }
        });
        for end in line.first().into_iter().chain(line.last()).map(|end| to_vector(*end)) {
            look(end, 1.0, 1.0);
            directions(3).for_each(|direction| look(end + direction * reach, NEAR_MISS, NEAR_MISS));
        }
        visits
    }
}

/// Unit vectors to a cube's faces, and with `most_axes` of 3 also to its edges and corners.
fn directions(most_axes: usize) -> impl Iterator<Item = Vector> {
    static ALL: std::sync::LazyLock<Vec<(usize, Vector)>> = std::sync::LazyLock::new(|| {
        let steps = (0..27).map(|cell| Vector::from([cell % 3, cell / 3 % 3, cell / 9].map(|at| f64::from(at - 1))));
        steps.filter_map(|step| Some((step.norm_squared() as usize, step.try_normalize(0.0)?))).collect()
    });
    ALL.iter().filter(move |(axes, _)| *axes <= most_axes).map(|(_, direction)| *direction)
}

impl Visits {
    pub fn is_empty(&self) -> bool {
        self.visits.is_empty()
    }

    fn add(&mut self, parcel: u32, through: f32, ends: f32) {
        match self.visits.iter_mut().rfind(|visit| visit.parcel == parcel) {
            Some(visit) => (visit.through, visit.ends) = (visit.through.max(through), visit.ends.max(ends)),
            None => self.visits.push(Visit { parcel, through, ends }),
        }
    }
}

impl Test {
    pub fn forbids(&self) -> bool {
        self.verb == Verb::Avoid
    }

    /// The parcels that a streamline must reach, if that is what it asks.
    pub fn region(&self) -> Option<Vec<usize>> {
        let parcels = (0..self.named.len()).filter(|parcel| self.named[*parcel]);
        matches!(self.verb, Verb::Through | Verb::Ends).then(|| parcels.collect())
    }

    /// From 0 to 1.
    pub fn met_by(&self, streamline: &Visits) -> f32 {
        let visits = streamline.visits.iter().filter(|visit| self.named[visit.parcel as usize]);
        match self.verb {
            Verb::Through => visits.map(|visit| visit.through).fold(0.0, f32::max),
            Verb::Ends => visits.map(|visit| visit.ends).fold(0.0, f32::max),
            Verb::Avoid => f32::from(visits.into_iter().all(|visit| visit.through < 1.0)),
            Verb::Beyond { axis, sign } => {
                let outermost = |bounds: [Point; 2]| sign * bounds[usize::from(sign > 0.0)][axis];
                f32::from(outermost(self.bounds).is_finite() && outermost(streamline.bounds) > outermost(self.bounds))
            }
        }
    }
}
