//! The report's first page where there is a lesion: the bundles near it, in three planes through the closest point.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::Picture;
use super::page::{base64, css_colour};
use crate::catalog;
use crate::error::Result;
use crate::measure::{Lesion, OUTLINE, Proximity, Relation};
use crate::space::{Vector, Volume, bounds, to_point, to_vector};
use crate::table::to_decimals;
use crate::tracts::{Finding, Group};

/// So many rows leave room for the pictures on one sheet, and so many outlines can be told apart.
const MOST_ROWS: usize = 12;
const MOST_OUTLINES: usize = 6;
const PIXELS: usize = 480;
/// The brain spans this share of a picture.
const FILL: f64 = 0.86;
/// The share of the image's voxels that is not clipped to white.
const UNCLIPPED_SHARE: f64 = 0.995;
const LESION_COLOUR: [u8; 3] = [255, 115, 191];

/// A plane as Slicer shows it: what runs rightward and upward, and the letters at left, right, top and bottom.
struct Plane {
    name: &'static str,
    axes: [[f64; 3]; 2],
    letters: [&'static str; 4],
}

const PLANES: [Plane; 3] = [
    Plane { name: "Axial", axes: [[-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], letters: ["R", "L", "A", "P"] },
    Plane { name: "Coronal", axes: [[-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]], letters: ["R", "L", "S", "I"] },
    Plane { name: "Sagittal", axes: [[0.0, -1.0, 0.0], [0.0, 0.0, 1.0]], letters: ["A", "P", "S", "I"] },
];

pub(super) struct Surroundings<'a> {
    pub lesion: &'a Lesion,
    pub groups: &'a [Group],
    /// One for each group.
    pub proximities: &'a [Proximity],
    pub fa: &'a Volume,
    pub anatomy: Option<&'a Volume>,
}

type Bundle<'a> = (&'a Group, &'a Proximity);

impl Surroundings<'_> {
    pub fn content(&self) -> Result<Value> {
        let near = self.most_concerned();
        let listed = &near[..near.len().min(MOST_ROWS)];
        let drawn: Vec<Bundle> =
            listed.iter().filter(|bundle| bundle.1.map.is_some()).take(MOST_OUTLINES).copied().collect();
        let first = listed.iter().find(|bundle| bundle.1.place.is_some());
        let through = first.and_then(|bundle| bundle.1.place).unwrap_or_else(|| self.lesion.middle());
        let (brain, white) = (self.brain(), white_level(self.anatomy.unwrap_or(self.fa)));
        let plane = |plane: &Plane| self.plane(plane, through, (brain, white), &drawn);
        let row = |(group, proximity): &Bundle| {
            let finding = Finding::of(group);
            let unguided = if group.members.is_empty() { "not found" } else { "found" };
            json!({
                "title": catalog::title(&group.name),
                "colour": drawn.iter().any(|own| own.0.name == group.name).then(|| css_colour(catalog::colour(&group.name))),
                "status": finding.map_or(unguided, |finding| finding.status.name()),
                "relation": proximity.relation.map_or("", Relation::name),
                "distance": proximity.clearance.map_or(String::new(), |gap| format!("{:.1}", gap.mm)),
                "range": proximity.clearance.map_or(String::new(), |gap| format!("{:.1} to {:.1}", gap.range[0], gap.range[1])),
                "place": proximity.place.map_or(String::new(), |at| format!("{:.0}, {:.0}, {:.0}", at.x, at.y, at.z).replace('-', "−")),
            })
        };
        Ok(json!({
            "planes": PLANES.par_iter().map(plane).collect::<Result<Vec<_>>>()?,
            "rows": listed.iter().map(row).collect::<Vec<_>>(),
            "unlisted": near.len() - listed.len(),
            "through": first.map(|bundle| catalog::title(&bundle.0.name)),
            "side": if through.x < brain.0.x { "left" } else { "right" },
            "backdrop": if self.anatomy.is_some() { "T1" } else { "FA map" },
        }))
    }

    /// The bundles that are near, or else the nearest one. The surgical ones lead, and the closest among like ones.
    fn most_concerned(&self) -> Vec<Bundle<'_>> {
        let names: Vec<&String> = self.groups.iter().map(|group| &group.name).collect();
        let sets = ["surgical", "major"].map(|set| catalog::resolve(&[set.to_owned()], &names).unwrap_or_default());
        let rank = |index: usize| sets.iter().position(|set| set.contains(&index)).unwrap_or(sets.len());
        let gap = |index: usize| match &self.proximities[index] {
            Proximity { relation: Some(Relation::Interrupted), .. } => -1.0,
            Proximity { clearance: Some(gap), .. } => gap.mm,
            Proximity { is_near: true, .. } => 0.0,
            _ => f64::INFINITY,
        };
        let mut order: Vec<usize> = (0..self.groups.len()).filter(|index| self.proximities[*index].is_near).collect();
        order.sort_by(|one, other| rank(*one).cmp(&rank(*other)).then(gap(*one).total_cmp(&gap(*other))));
        if order.is_empty() {
            order.extend((0..self.groups.len()).min_by(|one, other| gap(*one).total_cmp(&gap(*other))));
        }
        order.into_iter().map(|index| (&self.groups[index], &self.proximities[index])).collect()
    }

    /// Its middle, and the width of a picture that holds it and the lesion, in mm.
    fn brain(&self) -> (Vector, f64) {
        let inside = self.fa.values().iter().enumerate().filter(|(_, value)| **value > 0.0);
        let points = inside.map(|(voxel, _)| self.fa.grid().centre(voxel)).chain([self.lesion.middle()]);
        let [low, high] = bounds(points.map(to_point)).map(to_vector);
        ((low + high) / 2.0, (high - low).max().max(1.0) / FILL)
    }

    fn plane(
        &self,
        plane: &Plane,
        through: Vector,
        ((middle, width), white): ((Vector, f64), f32),
        drawn: &[Bundle],
    ) -> Result<Value> {
        let [right, up] = plane.axes.map(Vector::from);
        let centre = through + right * (middle - through).dot(&right) + up * (middle - through).dot(&up);
        let offset = |pixel: usize| ((pixel as f64 + 0.5) / PIXELS as f64 - 0.5) * width;
        let positions =
            || (0..PIXELS * PIXELS).map(|at| centre + right * offset(at % PIXELS) - up * offset(at / PIXELS));
        let backdrop = self.anatomy.unwrap_or(self.fa);
        let grey = |position| (backdrop.sample(0, position).unwrap_or(0.0) / white * 255.0) as u8;
        let mut pixels: Vec<[u8; 3]> = positions().map(|position| [grey(position); 3]).collect();
        for (group, map) in drawn.iter().rev().filter_map(|(group, proximity)| Some((group, proximity.map.as_ref()?))) {
            let inside = positions().map(|position| map.sample(0, position).is_some_and(|value| value >= OUTLINE));
            paint(&mut pixels, &inside.collect::<Vec<_>>(), catalog::colour(&group.name));
        }
        paint(
            &mut pixels,
            &positions().map(|position| self.lesion.contains(position)).collect::<Vec<_>>(),
            LESION_COLOUR,
        );
        let percent = |mm: f64| to_decimals(100.0 * mm / width, 1);
        Ok(json!({
            "name": plane.name,
            "letters": plane.letters,
            "png": base64(&Picture::new(PIXELS, pixels).png()?),
            "x": percent(width / 2.0 + (through - centre).dot(&right)),
            "y": percent(width / 2.0 - (through - centre).dot(&up)),
            "scale_bar": percent(20.0),
        }))
    }
}

fn white_level(image: &Volume) -> f32 {
    let mut values: Vec<f32> = image.component(0).iter().copied().filter(|value| *value > 0.0).collect();
    let rank = (values.len() as f64 * UNCLIPPED_SHARE) as usize;
    if values.is_empty() { 1.0 } else { *values.select_nth_unstable_by(rank, f32::total_cmp).1 }
}

/// A solid edge two pixels wide, and a tint within it that leaves the anatomy in sight.
fn paint(pixels: &mut [[u8; 3]], inside: &[bool], colour: [u8; 3]) {
    for at in (0..pixels.len()).filter(|at| inside[*at]) {
        let mut around = [2, 2 * PIXELS].into_iter().flat_map(|step| [at.wrapping_sub(step), at + step]);
        let share = if around.all(|other| inside.get(other) == Some(&true)) { 0.22 } else { 1.0 };
        let mixed =
            |channel: usize| f32::from(pixels[at][channel]) * (1.0 - share) + f32::from(colour[channel]) * share;
        pixels[at] = std::array::from_fn(|channel| mixed(channel) as u8);
    }
}
