//! How each bundle stands to a lesion: the clearance of its outline, where that is least, and what the lesion has done.

use super::bundles::Subject;
use super::lesion::Lesion;
use super::outline::membership;
use crate::cluster::{density, with_short_steps};
use crate::context::Context;
use crate::error::Result;
use crate::register::move_tracts;
use crate::sampling::spread_sample;
use crate::space::{Content, Grid, Point, Vector, Volume, bounds, to_vector, upright_grid};
use crate::table::{Cell, Table, to_decimals};
use crate::tracts::{Finding, Group, Tracts};

/// The value of a bundle's map at its outline, and where it may still be and surely is.
pub(crate) const OUTLINE: f32 = 0.5;
const FRINGE: f32 = 0.1;
const CORE: f32 = 0.9;
/// Bundles within this many mm of the lesion bear on an approach to it.
const NEAR_MM: f64 = 20.0;
/// A break, or the template's course, this near the lesion is put down to it. It allows for registration and oedema.
const AT_LESION_MM: f64 = 10.0;
/// Streamlines that go round a lesion cut this far into it, as they are interpolated between voxels. In mm.
const RIM_MM: f64 = 2.5;
/// The share of its streamlines that a bundle's outline leaves out. With more beyond that rim, it passes through.
const PASSING_SHARE: f64 = 0.05;
/// The share of the lines beside a lesion that may lie nearer than the bundle's edge.
const STRAY_SHARE: f64 = 0.03;
/// The same for guided lines, whose random deflections add a fringe. With it the phantom's distances have no bias.
const GUIDED_STRAY_SHARE: f64 = 0.05;
/// The template has a bundle run through the lesion if this share of its lines does. Fewer may be an error of fit.
const EXPECTED_SHARE: f64 = 0.2;
/// Lines up to this many mm behind the outline are those that make it there: a usual bundle's width.
const STRETCH_MM: f64 = 10.0;
const TEMPLATE_LINES: usize = 100;
/// The step, in mm, with which an outline is looked for between voxels.
const STEP_MM: f64 = 0.05;
/// For streamlines that come without their scan's grid: a usual voxel, and more than any head's reach, in mm.
const USUAL_VOXEL_MM: f64 = 2.0;
const HEAD_MM: f64 = 250.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    Untouched,
    Displaced,
    PassingThrough,
    Interrupted,
}

impl Relation {
    pub fn name(self) -> &'static str {
        ["untouched", "displaced", "passing through", "interrupted"][self as usize]
    }
}

/// The gap between an outline and the lesion, in mm.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clearance {
    pub mm: f64,
    /// The least and the most that the map and its voxels allow.
    pub range: [f64; 2],
    /// On the outline, then on the lesion.
    pub ends: [Vector; 2],
}

pub(crate) struct Proximity {
    pub clearance: Option<Clearance>,
    /// `None` where it cannot be told.
    pub relation: Option<Relation>,
    /// Where the lesion interrupts it, or else where it comes closest.
    pub place: Option<Vector>,
    /// It is near the lesion, or by the template should be.
    pub is_near: bool,
    /// Kept only if it is near.
    pub map: Option<Volume>,
}

impl Proximity {
    pub(super) fn of(group: &Group, subject: &Subject, lesion: &Lesion, context: &Context) -> Result<Self> {
        let (lines, finding) = (subject.tracts.gather(&group.members), Finding::of(group));
        let map = (!lines.is_empty()).then(|| map_of(&lines, subject, lesion, context)).transpose()?;
        let strays = if finding.is_some() { GUIDED_STRAY_SHARE } else { STRAY_SHARE };
        let inside = |lines: &Tracts| share_with(lines, |point| lesion.contains(point));
        let deep = |lines: &Tracts| share_with(lines, |point| lesion.surrounds(point, RIM_MM));
        let own_share = inside(&lines);
        let clearance = map.as_ref().and_then(|map| Clearance::of(map, &lines, strays, own_share > strays, lesion));
        let is_at_lesion = |point: &Vector| lesion.nearest_point(*point, AT_LESION_MM).is_some();
        let broken_at = finding.and_then(|finding| finding.interrupted_at).map(to_vector).filter(is_at_lesion);
        let expected = expected_lines(group, subject, context)?;
        let has_gone_round = |expected: &Tracts| {
            let share = inside(expected);
            share >= EXPECTED_SHARE && (own_share < share / 2.0 || deep(expected) >= EXPECTED_SHARE)
        };
        let relation = match clearance {
            _ if broken_at.is_some() => Some(Relation::Interrupted),
            None => None,
            _ if own_share >= PASSING_SHARE && deep(&lines) >= PASSING_SHARE => Some(Relation::PassingThrough),
            // Only guided tracking tells lines that went round from lines that were lost.
            _ if expected.as_ref().is_some_and(has_gone_round) => finding.map(|_| Relation::Displaced),
            Some(gap) if gap.mm == 0.0 => Some(Relation::PassingThrough),
            _ => expected.as_ref().map(|_| Relation::Untouched),
        };
        let should_be_near = |expected: &Tracts| share_with(expected, |point| is_at_lesion(&point)) >= EXPECTED_SHARE;
        let is_near = broken_at.is_some()
            || clearance.is_some_and(|gap| gap.range[0] <= NEAR_MM)
            || expected.as_ref().is_some_and(should_be_near);
        let place = broken_at.or(clearance.map(|gap| gap.ends[0]));
        Ok(Self { clearance, relation, place, is_near, map: map.filter(|_| is_near) })
    }
}

impl Clearance {
    /// `None` if the streamlines are too few to make an outline. It `touches` if more than the strays enter the lesion.
    fn of(map: &Volume, lines: &Tracts, strays: f64, touches: bool, lesion: &Lesion) -> Option<Self> {
        let gap = |[own, other]: [Vector; 2]| (other - own).norm();
        let ends = closest_approach(map, OUTLINE, lesion)?;
        let (outline, voxel) = (gap(ends), map.grid().spacing().into_iter().fold(0.0, f64::max));
        // A voxel counts every line that cuts its corner, so the outline can lie a voxel beyond the lines that make it.
        let mm = edge_of_lines(lines, strays, lesion, ends[1], outline + STRETCH_MM)
            .map_or(outline, |mm| mm.clamp(outline, outline + voxel));
        let mm = if touches { 0.0 } else { mm };
        let at = |level: f32| closest_approach(map, level, lesion).map_or(mm, gap);
        Some(Self { mm, range: [at(FRINGE).min(mm - voxel / 2.0).max(0.0), at(CORE).max(mm + voxel / 2.0)], ends })
    }
}

/// How near all but the share `strays` of the lines come that pass the lesion, beside its point `facing`, within `reach` mm.
fn edge_of_lines(lines: &Tracts, strays: f64, lesion: &Lesion, facing: Vector, reach: f64) -> Option<f64> {
    let gap_of = |line: &[Point]| {
        let points = with_short_steps(line, 1.0).map(to_vector);
        let point =
            points.min_by(|one, other| (one - facing).norm_squared().total_cmp(&(other - facing).norm_squared()))?;
        Some((lesion.nearest_point(point, reach)? - point).norm())
    };
    let mut gaps: Vec<f64> = lines.lines().filter_map(gap_of).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get((gaps.len() as f64 * strays) as usize).copied()
}

/// The point nearest the lesion at which the map still reaches `level`, and the lesion's point opposite it.
fn closest_approach(map: &Volume, level: f32, lesion: &Lesion) -> Option<[Vector; 2]> {
    let diagonal = Vector::from(map.grid().spacing()).norm();
    let (mut least, mut ends) = (f64::INFINITY, None);
    for (voxel, _) in map.values().iter().enumerate().filter(|(_, value)| **value >= level) {
        let centre = map.grid().centre(voxel);
        let Some(target) = lesion.nearest_point(centre, least + diagonal) else { continue };
        let way = (target - centre).norm();
        let after = |mm: f64| if mm < way { centre.lerp(&target, mm / way) } else { target };
        let points = (1..=((way.min(diagonal) / STEP_MM).ceil() as usize)).map(|step| after(step as f64 * STEP_MM));
        let edge = points.take_while(|point| map.sample(0, *point).is_some_and(|value| value >= level)).last();
        let edge = edge.unwrap_or(centre);
        if (target - edge).norm() < least {
            (least, ends) = ((target - edge).norm(), Some([edge, target]));
        }
    }
    ends
}

/// The bundle's map, on the grid that its streamlines were made on if they lie there.
fn map_of(lines: &Tracts, subject: &Subject, lesion: &Lesion, context: &Context) -> Result<Volume> {
    let holds_them = |grid: &Grid| share_with(lines, |point| grid.nearest(point).is_some()) > 0.99;
    let own_grid = || {
        let (middle, [low, high]) = (lesion.middle(), bounds(lines.points().iter().copied()).map(to_vector));
        let within_reach = |corner: Vector| middle + (corner - middle).map(|mm| mm.clamp(-HEAD_MM, HEAD_MM));
        let margin = Vector::repeat(USUAL_VOXEL_MM);
        upright_grid([within_reach(low) - margin, within_reach(high) + margin], USUAL_VOXEL_MM)
    };
    let grid = subject.tracts.reference.filter(holds_them).map_or_else(own_grid, Ok)?;
    Volume::new(grid, membership(&density(lines, &grid, context)?)?, Content::Plain)
}

/// Some of the template's lines for this bundle, where they would lie with no lesion.
fn expected_lines(group: &Group, subject: &Subject, context: &Context) -> Result<Option<Tracts>> {
    let Some(guide) = subject.guide else { return Ok(None) };
    let Some(own) = guide.template.groups.iter().find(|own| own.name == group.name) else { return Ok(None) };
    let sample = spread_sample(own.members.len(), TEMPLATE_LINES).into_iter();
    let lines = Tracts::from_lines(sample.map(|member| guide.template.line(own.members[member] as usize)));
    move_tracts(&lines, guide.transform, context).map(Some)
}

/// The share of the lines that have such a point, looked for at every mm.
fn share_with(lines: &Tracts, test: impl Fn(Vector) -> bool) -> f64 {
    let count = lines.lines().filter(|line| with_short_steps(line, 1.0).any(|point| test(to_vector(point)))).count();
    count as f64 / lines.len().max(1) as f64
}

/// Fills the rows of whole bundles, which are in the order of `proximities`.
pub(super) fn add_proximities(table: &mut Table, proximities: &[Proximity]) {
    let (part, mut proximities) = (table.column("part"), proximities.iter());
    let distances = ["clearance_mm", "clearance_low_mm", "clearance_high_mm"];
    let others = ["closest_r_mm", "closest_a_mm", "closest_s_mm", "lesion_relation"];
    table.columns.extend(distances.into_iter().chain(others).map(String::from));
    for row in &mut table.rows {
        let own = part.is_none_or(|part| row[part] == Cell::Missing).then(|| proximities.next()).flatten();
        let gaps = own.and_then(|own| own.clearance).map(|gap| [gap.mm, gap.range[0], gap.range[1]]);
        for three in [gaps, own.and_then(|own| own.place).map(Into::into)] {
            row.extend([0, 1, 2].map(|at| Cell::from(three.map(|three| to_decimals(three[at], 1)))));
        }
        row.push(own.and_then(|own| own.relation).map(Relation::name).into());
    }
}
