//! The part of the report on the scan itself: how it moved, and what was corrected.

use serde_json::{Value, json};

use super::page::base64;
use super::{Check, Grade, Picture};
use crate::error::Result;
use crate::space::{Vector, Volume};

/// Of one slice, in pixels.
const SIDE: usize = 220;
/// What runs to the right and upwards in each view: from the side, from behind and from above.
const VIEWS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];
const EDGE: [u8; 3] = [255, 60, 40];

#[derive(Default)]
pub(crate) struct ScanQuality {
    /// Each with its topic.
    pub checks: Vec<(&'static str, Check)>,
    /// For each volume, its number, how far it moved in mm, and how many of its slices were replaced.
    pub volumes: Vec<(usize, f64, usize)>,
    /// Each with its caption.
    pub pictures: Vec<(&'static str, Picture)>,
}

/// [`ScanQuality`] ready for the page, which is how a kept fit holds it.
pub(crate) struct ScanSection {
    pub content: Value,
    /// The image that the scan was laid on.
    pub anatomy: Option<Volume>,
}

impl ScanSection {
    pub(super) fn grade(&self) -> Grade {
        [Grade::Good, Grade::Doubtful]
            .into_iter()
            .find(|grade| self.content["grade"] == grade.name())
            .unwrap_or(Grade::Bad)
    }
}

impl ScanQuality {
    fn grade(&self) -> Grade {
        self.checks.iter().map(|(_, check)| check.grade).fold(Grade::Good, Ord::max)
    }

    pub fn content(&self) -> Result<Value> {
        let top = self.volumes.iter().map(|(_, mm, _)| *mm).fold(2.0, f64::max).ceil();
        let bar = |(number, mm, slices): &(usize, f64, usize)| json!({"number": number, "mm": format!("{mm:.1}"), "height": (100.0 * mm / top).round(), "slices": slices});
        let check =
            |(topic, check): &(&str, Check)| json!({"topic": topic, "grade": check.grade.name(), "words": check.words});
        let picture =
            |(caption, picture): &(&str, Picture)| Ok(json!({"caption": caption, "png": base64(&picture.png()?)}));
        let verdict = match self.grade() {
            Grade::Good => "The scan is fit for tracking.",
            Grade::Doubtful => "The scan can be tracked, within the limits that are marked.",
            Grade::Bad => "The scan is not fit for tracking.",
        };
        Ok(json!({
            "grade": self.grade().name(),
            "verdict": verdict,
            "checks": self.checks.iter().map(check).collect::<Vec<_>>(),
            "top": top as usize,
            "bars": self.volumes.iter().map(bar).collect::<Vec<_>>(),
            "pictures": self.pictures.iter().map(picture).collect::<Result<Vec<_>>>()?,
        }))
    }
}

/// Three slices through the brain of `image`, with a red line where `outlined` crosses `level`. The brain is where
/// `outlined` is positive, and the subject's left is on the left.
pub(crate) fn outlined_slices(image: &Volume, outlined: &Volume, level: f32) -> Picture {
    let (grid, width) = (outlined.grid(), VIEWS.len() * SIDE);
    let brain = || (0..grid.voxel_count()).filter(|voxel| outlined.values()[*voxel] > 0.0);
    let count = brain().count().max(1) as f64;
    let size = (count * grid.voxel_volume()).cbrt();
    // Beside the midline, which would show only the fissure.
    let centre = brain().map(|voxel| grid.centre(voxel)).sum::<Vector>() / count + Vector::x() * 0.08 * size;
    let place = |index: usize| {
        let ([right, up], middle) = (VIEWS[index % width / SIDE], SIDE as f64 / 2.0);
        let offset =
            Vector::ith(right, (index % SIDE) as f64 - middle) + Vector::ith(up, middle - (index / width) as f64);
        centre + offset * 1.9 * size / SIDE as f64
    };
    let shades = |volume: &Volume| -> Vec<f32> {
        (0..width * SIDE)
            .map(|at| volume.sample(0, place(at)).filter(|value| value.is_finite()).unwrap_or(0.0))
            .collect()
    };
    let (under, over) = (shades(image), shades(outlined));
    let within = under.iter().zip(&over).filter(|(_, over)| **over > 0.0).map(|(under, _)| *under);
    let white = 1.15 * crate::sampling::quantile(within.collect(), 0.97).unwrap_or(1.0);
    let is_above = |at: usize| over.get(at).is_some_and(|value| *value > level);
    let pixel = |at: usize| {
        let is_edge = is_above(at) != is_above(at + 1) || is_above(at) != is_above(at + width);
        if is_edge { EDGE } else { [(255.0 * under[at] / white) as u8; 3] }
    };
    Picture::new(width, (0..width * SIDE).map(pixel).collect())
}
