//! What the 3-D view draws, cut down to a size that a page can carry.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::page::{base64, css_colour};
use crate::catalog;
use crate::measure::{CentreLine, Lesion};
use crate::sampling::spread_sample;
use crate::space::{Point, Vector, Volume, bounds, to_point};
use crate::tracts::{Group, Tracts, resample};

const POINTS_A_LINE: usize = 32;
const LINES_A_BUNDLE: usize = 260;
const LINES_IN_ALL: usize = 18_000;
/// With more bundles than this, the view starts with the major ones.
const CROWD: usize = 30;
const SLICE_PIXELS: f32 = 112.0;

/// Some streamlines of one bundle, each with the same number of points.
pub(super) struct Sketch<'a> {
    pub group: &'a Group,
    pub lines: Vec<[Point; POINTS_A_LINE]>,
    /// In sight from the start.
    pub shown: bool,
}

pub(super) fn sketches<'a>(tracts: &'a Tracts) -> Vec<Sketch<'a>> {
    let groups = &tracts.groups;
    let found = groups.iter().filter(|group| !group.members.is_empty()).count();
    let each = (LINES_IN_ALL / found.max(1)).clamp(1, LINES_A_BUNDLE);
    let major = preset("major", groups).filter(|_| found > CROWD);
    let sketch = |(index, group): (usize, &'a Group)| {
        let chosen = spread_sample(group.members.len(), each);
        let lines = chosen.into_iter().map(|member| tracts.line(group.members[member] as usize));
        let lines = lines.filter(|line| !line.is_empty()).map(resample).collect();
        Sketch { group, lines, shown: major.as_ref().is_none_or(|major| major.contains(&index)) }
    };
    groups.par_iter().enumerate().map(sketch).collect()
}

fn preset(name: &str, groups: &[Group]) -> Option<Vec<usize>> {
    let names: Vec<&str> = groups.iter().map(|group| group.name.as_str()).collect();
    catalog::resolve(&[name.to_owned()], &names).ok()
}

/// What the slices show.
#[derive(Clone, Copy)]
pub(super) struct Backdrop<'a> {
    pub fa: &'a Volume,
    pub lesion: Option<&'a Lesion>,
}

/// With `centres`, each point also carries its position along its bundle.
pub(super) fn scene(sketches: &[Sketch], backdrop: Option<Backdrop>, centres: &[Option<CentreLine>]) -> Value {
    let brain = backdrop.map(|backdrop| brain_bounds(backdrop.fa)).filter(|[low, high]| low[0] <= high[0]);
    let points = sketches.iter().flat_map(|sketch| sketch.lines.as_flattened()).copied();
    let [low, high] = bounds(points.chain(brain.into_iter().flatten()));
    let centre: Point =
        std::array::from_fn(|axis| if low[axis] <= high[axis] { (low[axis] + high[axis]) / 2.0 } else { 0.0 });
    let radius = (0..3).map(|axis| (high[axis] - low[axis]) / 2.0).fold(1.0, f32::max);
    let scaled = |point: &Point| -> Point { std::array::from_fn(|axis| (point[axis] - centre[axis]) / radius) };

    let groups: Vec<Group> = sketches.iter().map(|sketch| Group::new(&sketch.group.name, Vec::new())).collect();
    let partners = catalog::partners(&groups.iter().map(|group| &group.name).collect::<Vec<_>>());
    let bundle = |(index, sketch): (usize, &Sketch)| {
        let (name, points) = (&sketch.group.name, sketch.lines.as_flattened());
        let packed = points.iter().flat_map(scaled).flat_map(|at| ((at * f32::from(i16::MAX)) as i16).to_le_bytes());
        let along = centres.get(index).and_then(Option::as_ref).map(|centre| centre.positions(points));
        json!({
            "name": name,
            "title": catalog::title(name),
            "pair": catalog::title_without_side(name),
            "side": catalog::side(name).map(catalog::Side::name),
            "partner": partners[index],
            "colour": css_colour(catalog::colour(name)),
            "shown": sketch.shown,
            "points": base64(&packed.collect::<Vec<_>>()),
            "along": along.map(|along| base64(&along.iter().map(|at| (at * 255.0).round() as u8).collect::<Vec<_>>())),
        })
    };
    let presets =
        catalog::sets().filter_map(|(name, _)| Some(json!({"name": name, "bundles": preset(name, &groups)?})));
    let slices = backdrop.zip(brain).map(|(backdrop, brain)| {
        let (size, voxels) = resliced(backdrop, brain);
        let start = middle(&voxels, size, usize::from(voxels.iter().any(|[_, lesion]| *lesion > 0)));
        json!({"low": scaled(&brain[0]), "high": scaled(&brain[1]), "size": size, "start": start, "voxels": base64(voxels.as_flattened())})
    });
    json!({
        "radius": radius,
        "pointsPerLine": POINTS_A_LINE,
        "bundles": sketches.par_iter().enumerate().map(bundle).collect::<Vec<_>>(),
        "presets": presets.collect::<Vec<_>>(),
        "slices": slices,
    })
}

fn brain_bounds(fa: &Volume) -> [Point; 2] {
    let inside = fa.component(0).iter().enumerate().filter(|(_, value)| **value > 0.0);
    let [low, high] = bounds(inside.map(|(voxel, _)| to_point(fa.grid().centre(voxel))));
    let margin = fa.grid().spacing().into_iter().fold(0.0, f64::max) as f32;
    [low.map(|at| at - margin), high.map(|at| at + margin)]
}

/// The centre of mass of one channel, as a share of the way along each axis.
fn middle(voxels: &[[u8; 2]], size: [usize; 3], channel: usize) -> [f64; 3] {
    let (mut sums, mut total) = ([0; 3], 0);
    for (row, voxels) in voxels.chunks(size[0]).enumerate() {
        for (column, mass) in voxels.iter().map(|voxel| usize::from(voxel[channel])).enumerate() {
            sums = [sums[0] + mass * column, sums[1] + mass * (row % size[1]), sums[2] + mass * (row / size[1])];
            total += mass;
        }
    }
    std::array::from_fn(|axis| (sums[axis] as f64 / total.max(1) as f64 + 0.5) / size[axis] as f64)
}

/// FA and the lesion as bytes, on voxels that fill a box along the world's axes.
fn resliced(Backdrop { fa, lesion }: Backdrop, [low, high]: [Point; 2]) -> ([usize; 3], Vec<[u8; 2]>) {
    let extent: Point = std::array::from_fn(|axis| high[axis] - low[axis]);
    let finest = fa.grid().spacing().into_iter().fold(f64::INFINITY, f64::min) as f32;
    let edge = extent.iter().map(|extent| extent / SLICE_PIXELS).fold(finest, f32::max);
    let size = extent.map(|extent| (extent / edge).ceil() as usize);
    let voxel = |index: usize| {
        let at = [index % size[0], index / size[0] % size[1], index / (size[0] * size[1])];
        let position =
            Vector::from_fn(|axis, _| (low[axis] + extent[axis] * (at[axis] as f32 + 0.5) / size[axis] as f32).into());
        let in_lesion = lesion.is_some_and(|lesion| lesion.contains(position));
        [(fa.sample(0, position).unwrap_or(0.0) * 255.0 + 0.5) as u8, u8::MAX * u8::from(in_lesion)]
    };
    (size, (0..size.iter().product()).into_par_iter().map(voxel).collect())
}
