//! The regions of a label volume, and how far a point lies from each.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::nearest::Tree;
use crate::context::Context;
use crate::error::{Error, Result, suggest};
use crate::simd::dispatch;
use crate::space::{Content, Point, Segment, Volume, to_point, to_vector};

/// The matrices grow with the square of this.
const MAX_REGIONS: usize = 2000;

/// A layer of the volume, and a label in it.
type Key = (usize, i64);

struct Parcel {
    key: Key,
    /// The voxels at its surface.
    surface: Tree,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Near {
    pub region: u32,
    pub distance_squared: f32,
}

pub(crate) struct Parcellation {
    labels: Volume,
    parcels: Vec<Parcel>,
    pub names: Vec<String>,
}

impl Parcellation {
    /// `wanted` holds names, numbers and ranges such as `1-90`; with none, every label but 0 is a region.
    /// A region that is named or asked for keeps its place even if it has no voxel, so that matrices stay comparable.
    pub fn new(labels: &Volume, wanted: &[String], context: &Context) -> Result<Self> {
        let mut surfaces = surfaces(labels)?;
        let segments = if let Content::Labels(segments) = labels.content() { segments.as_slice() } else { &[] };
        let known: BTreeMap<Key, &str> = segments
            .iter()
            .filter(|one| one.value != 0)
            .map(|one| ((one.layer, one.value), one.name.as_str()))
            .collect();
        let keys = choose(wanted, &surfaces.keys().copied().collect(), &known, segments)?;
        let names = distinct_names(&keys, &known);
        let empty: Vec<_> = keys.iter().zip(&names).filter(|(key, _)| !surfaces.contains_key(key)).collect();
        if keys.len() - empty.len() < 2 {
            return Err(Error::input(
                "fewer than two of the regions have voxels",
                "Give labels of two regions or more",
            ));
        }
        if !empty.is_empty() {
            const SHOWN: usize = 8;
            let shown: Vec<_> = empty.iter().take(SHOWN).map(|(_, name)| name.as_str()).collect();
            let rest = if empty.len() > SHOWN { format!(" and {} more", empty.len() - SHOWN) } else { String::new() };
            context
                .warn(format!("These regions are empty, so nothing can connect to them: {}{rest}.", shown.join(", ")));
        }
        let points: Vec<_> = keys.iter().map(|key| (*key, surfaces.remove(key).unwrap_or_default())).collect();
        let parcels = points.into_par_iter().map(|(key, mut points)| Parcel { key, surface: Tree::new(&mut points) });
        Ok(Self { labels: labels.clone(), parcels: parcels.collect(), names })
    }

    pub fn len(&self) -> usize {
        self.parcels.len()
    }

    fn holds(&self, parcel: &Parcel, voxel: Option<usize>) -> bool {
        let (layer, label) = parcel.key;
        voxel
            .is_some_and(|voxel| self.labels.values()[layer * self.labels.grid().voxel_count() + voxel] == label as f32)
    }

    /// For each point, the regions within `reach` mm, nearest first, handed to `take`.
    pub(super) fn near(&self, points: impl Iterator<Item = Point>, reach: f32, mut take: impl FnMut(&[Near])) {
        let (mut found, mut pending, limit) = (Vec::new(), Vec::new(), reach * reach);
        let voxel_reach = self.labels.grid().spacing().iter().map(|side| (side * side) as f32).sum::<f32>();
        dispatch!(simd => for point in points {
            let voxel = self.labels.grid().nearest(to_vector(point));
            found.clear();
            for (region, parcel) in (0..).zip(&self.parcels) {
                if !point[0].is_nan() && parcel.surface.bound_squared(point) < limit.max(voxel_reach) {
                    let inside = self.holds(parcel, voxel);
                    let distance_squared = if inside { 0.0 } else { parcel.surface.nearest_squared(simd, point, limit, &mut pending) };
                    found.extend((distance_squared < limit).then_some(Near { region, distance_squared }));
                }
            }
            found.sort_by(|a, b| a.distance_squared.total_cmp(&b.distance_squared));
            take(&found);
        });
    }

    /// Zero inside the region, and otherwise to the centre of its nearest voxel.
    pub(super) fn distance(&self, region: usize, point: Point) -> f32 {
        let parcel = &self.parcels[region];
        if self.holds(parcel, self.labels.grid().nearest(to_vector(point))) {
            return 0.0;
        }
        dispatch!(simd => parcel.surface.nearest_squared(simd, point, f32::INFINITY, &mut Vec::new())).sqrt()
    }
}

fn surfaces(labels: &Volume) -> Result<BTreeMap<Key, Vec<Point>>> {
    if !matches!(labels.content(), Content::Plain | Content::Labels(_)) {
        return Err(Error::input("the volume holds no labels", "Give an image with a whole number for each region"));
    }
    let (grid, [width, height, depth]) = (labels.grid(), labels.grid().size());
    let of_slice = |(index, slice): (usize, &[f32])| {
        let (layer, k) = (index / depth, index % depth);
        let (image, mut found) = (labels.component(layer), Vec::new());
        for (within, label) in slice.iter().enumerate().filter(|(_, label)| **label != 0.0 && !label.is_nan()) {
            let (voxel, [i, j]) = (k * width * height + within, [within % width, within / width]);
            let is_inner = |at: usize, side: usize, stride: usize| {
                at > 0 && at + 1 < side && image[voxel - stride] == *label && image[voxel + stride] == *label
            };
            if !(is_inner(i, width, 1) && is_inner(j, height, width) && is_inner(k, depth, width * height)) {
                found.push((layer, *label, to_point(grid.centre(voxel))));
            }
        }
        found
    };
    let slices: Vec<_> = labels.values().par_chunks(width * height).enumerate().map(of_slice).collect();
    let mut surfaces: BTreeMap<Key, Vec<Point>> = BTreeMap::new();
    for run in slices.iter().flat_map(|slice| slice.chunk_by(|a, b| a.1 == b.1)) {
        let (layer, label, _) = run[0];
        if label.fract() != 0.0 {
            return Err(Error::input(
                format!(
                    "the labels hold fractions such as {label}, as a probability map or an interpolated atlas does"
                ),
                "Give whole numbers; move an atlas with nearest or labels interpolation",
            ));
        }
        surfaces.entry((layer, label as i64)).or_default().extend(run.iter().map(|voxel| voxel.2));
    }
    Ok(surfaces)
}

fn choose(
    wanted: &[String],
    present: &BTreeSet<Key>,
    known: &BTreeMap<Key, &str>,
    segments: &[Segment],
) -> Result<BTreeSet<Key>> {
    let numbers: BTreeMap<i64, i64> = segments.iter().map(|one| (one.value, one.number())).collect();
    let all = || present.iter().chain(known.keys()).copied();
    let mut keys = BTreeSet::new();
    if wanted.is_empty() {
        // A general colour table names far more regions than any one volume has.
        keys = if known.len() > 2 * present.len() { present.clone() } else { all().collect() };
    }
    for item in wanted {
        let named = known.iter().filter(|(_, name)| name.to_lowercase() == item.to_lowercase());
        let mut found: Vec<Key> = named.map(|(key, _)| *key).collect();
        if found.is_empty() {
            let (first, last) = item.split_once(['-', '–']).filter(|ends| !ends.0.is_empty()).unwrap_or((item, item));
            let (Ok(first), Ok(last)) = (first.trim().parse::<i64>(), last.trim().parse::<i64>()) else {
                return Err(Error::input(
                    format!("no region is named \"{item}\""),
                    suggest(item, known.values().copied()),
                ));
            };
            found.extend(all().filter(|(_, label)| (first..=last).contains(numbers.get(label).unwrap_or(label))));
        }
        if found.is_empty() {
            return Err(Error::input(
                format!("the region {item} is empty: no voxel has such a label"),
                "Check the numbers",
            ));
        }
        keys.extend(found);
    }
    if keys.len() > MAX_REGIONS {
        let cure = format!("Check that this is a label image, and choose {MAX_REGIONS} regions at most");
        return Err(Error::input(format!("there are {} different labels", keys.len()), cure));
    }
    Ok(keys)
}

fn distinct_names(keys: &BTreeSet<Key>, known: &BTreeMap<Key, &str>) -> Vec<String> {
    let mut taken = BTreeSet::new();
    let name = |key: &Key| {
        let number = if key.0 == 0 { key.1.to_string() } else { format!("{} in layer {}", key.1, key.0 + 1) };
        let mut name = known.get(key).map_or(number.clone(), |name| (*name).to_owned());
        while !taken.insert(name.to_lowercase()) {
            name = format!("{name}_{number}");
        }
        name
    };
    keys.iter().map(name).collect()
}
