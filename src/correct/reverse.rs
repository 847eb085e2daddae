//! Susceptibility distortion, from two unweighted images with opposite phase encoding.
//!
//! The field shifts them in opposite ways and piles their signal up or thins it out, so the right field makes them
//! equal (Andersson 2003; Ruthotto 2012). The head may have moved between them.

use super::blocks::{Blocks, mean_explained, rigid_map, rigid_step};
use super::brain::{Brain, Image, finite, softened};
use super::field::{Distortion, LEAST_STRETCH, Linearised, improve, slopes};
use super::motion::{INSIDE, WITH_OUTLINE};
use super::series::Series;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::quantile;
use crate::space::{Affine, Grid, Rows, Vector, Volume, to_point};

/// Each level's voxel in working voxels, and its steps.
const LEVELS: [(f64, usize); 5] = [(3.5, 8), (2.4, 6), (1.6, 6), (1.0, 5), (0.7, 5)];
/// The levels that are enough to tell the phase axis by.
const SCOUTING: usize = 2;
/// The weight of the field's squared gradient against the squared difference, with tissue at 1.
const STIFFNESS: f64 = 0.2;
/// How far beyond the brain its signal may have been shifted, in working voxels.
const MARGIN: f64 = 6.0;
/// The share of local contrast that two corrected images must have in common. Real pairs have 0.92, and the field can
/// bring two people's heads to 0.71.
const SAME_HEAD: f64 = 0.78;
/// A field under this many working voxels (rms over the brain) is noise.
const LEAST_FIELD: f64 = 0.1;

pub(crate) struct Reversed {
    pub distortion: Distortion,
    /// The share of local contrast that the two images have in common, before and after.
    pub agreement: [f64; 2],
}

struct Pair<'a> {
    brain: &'a Brain,
    /// The scan's image and the reversed one, with tissue at 1.
    images: [Image; 2],
    /// The reversed image's shift for each mm of the scan's.
    ratio: f32,
}

struct Estimate {
    field: Image,
    axis: usize,
    /// From the scan's head to the reversed scan's.
    head: Affine,
}

/// `unweighted` is the scan's own image. The phase axis is the one of `axes` that explains most. `readout_ratio` is
/// the reversed scan's readout time over the scan's.
pub(crate) fn distortion_from_reversed(
    series: &Series,
    unweighted: &Image,
    reversed: &Volume,
    axes: &[usize],
    readout_ratio: f64,
    context: &Context,
) -> Result<Reversed> {
    let (brain, grid) = (&series.brain, series.volume.grid());
    check_grid(grid, reversed.grid())?;
    let pair = Pair::new(brain, unweighted, reversed, -readout_ratio as f32)?;
    let start = Estimate { field: Image::from_fn(*grid, |_, _| [0.0]), axis: axes[0], head: Affine::identity() };
    let before = pair.agreement(&start, 1.0)?;
    // The scanner may have been told to follow the head, or the patient may have got up in between.
    let head = Affine { shift: centre(&pair.images[1]) - centre(&pair.images[0]), ..start.head };
    let mut scouted = Vec::new();
    for axis in axes {
        let found =
            pair.refine(Estimate { field: start.field.clone(), axis: *axis, head }, &LEVELS[..SCOUTING], context)?;
        scouted.push((pair.agreement(&found, LEVELS[SCOUTING].0)?, found));
    }
    context.progress(0.2)?;
    let best = scouted.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(start, |(_, found)| found);
    let found = pair.refine(best, &LEVELS[SCOUTING..], context)?;
    let after = pair.agreement(&found, 1.0)?;
    if after < SAME_HEAD {
        return Err(Error::input(
            format!(
                "the reversed scan does not show the same head: at best it shares {:.0}% of the scan's local contrast",
                100.0 * after
            ),
            "Give the unweighted scan with opposite phase encoding from the same session, and check --phase-axis",
        ));
    }
    if series.typical(&found.field) < LEAST_FIELD * brain.detail() {
        return Err(Error::input(
            "the reversed scan is distorted just as the scan is, so it has the same phase direction or both are corrected",
            "Give the scan with the opposite phase encoding, or leave --reverse out",
        ));
    }
    let shifts = Image::from_fn(*grid, |_, at| found.field.at(at));
    Ok(Reversed { distortion: Distortion { shifts, axis: found.axis }, agreement: [before, after] })
}

fn check_grid(scan: &Grid, reversed: &Grid) -> Result<()> {
    /// The cosine of about 10 degrees: the phase axes of the two must be one line.
    const PARALLEL: f64 = 0.985;
    let describe = |grid: &Grid| {
        let ([i, j, k], [x, y, z]) = (grid.size(), grid.spacing());
        format!("{i} x {j} x {k} voxels of {x:.2} x {y:.2} x {z:.2} mm")
    };
    let cure = "Give a scan that differs only in its phase-encoding direction";
    let axes = scan.to_world().linear.column_iter().zip(scan.size());
    for (edge, side) in axes {
        let others = || reversed.to_world().linear.column_iter().zip(reversed.size());
        let Some((other, count)) =
            others().find(|(other, _)| other.normalize().dot(&edge.normalize()).abs() > PARALLEL)
        else {
            return Err(Error::input("the reversed scan's slices are tilted against the scan's", cure));
        };
        if count != side || (other.norm() / edge.norm() - 1.0).abs() > 0.02 {
            let cause = format!("the reversed scan has {}, and the scan {}", describe(reversed), describe(scan));
            return Err(Error::input(cause, cure));
        }
    }
    Ok(())
}

fn total(values: &[f32]) -> f64 {
    values.iter().map(|value| f64::from(finite(*value))).sum()
}

fn centre(image: &Image) -> Vector {
    let moments = image.values.iter().enumerate().map(|(voxel, [value])| image.grid.centre(voxel) * f64::from(*value));
    moments.sum::<Vector>() / total(image.values.as_flattened())
}

impl<'a> Pair<'a> {
    fn new(brain: &'a Brain, unweighted: &Image, reversed: &Volume, ratio: f32) -> Result<Self> {
        /// The reversed scan needs no table: its unweighted volumes are those nearly as bright as the brightest.
        const AS_BRIGHT: f64 = 0.9;
        let totals: Vec<f64> = (0..reversed.components()).map(|volume| total(reversed.component(volume))).collect();
        let brightest = totals.iter().copied().fold(0.0, f64::max);
        let Some(first) = totals.iter().position(|total| *total > AS_BRIGHT * brightest) else {
            return Err(Error::input("the reversed scan is blank", "Give the scan with the opposite phase encoding"));
        };
        let inside = unweighted.values.iter().zip(brain.voxels(&unweighted.grid, 0.5)).filter(|(_, inside)| *inside);
        let tissue = quantile(inside.map(|([value], _)| *value).collect(), 0.5).unwrap_or(1.0).max(f32::MIN_POSITIVE);
        // Distortion moves signal and loses none, so the totals give the gain.
        let gain = (total(unweighted.values.as_flattened()) / totals[first]) as f32;
        let scaled =
            |grid: &Grid, values: &[f32], by: f32| Image::from_fn(*grid, |voxel, _| [finite(values[voxel]) * by]);
        let images = [
            scaled(&unweighted.grid, unweighted.values.as_flattened(), tissue.recip()),
            scaled(reversed.grid(), reversed.component(first), gain / tissue),
        ];
        Ok(Self { brain, images, ratio })
    }

    fn level(&self, spacing: f64) -> Result<(Grid, [Image; 2])> {
        let spacing = spacing * self.brain.detail();
        let [one, other] =
            self.images.each_ref().map(|image| softened(&image.grid, image.values.as_flattened(), spacing));
        Ok((self.brain.working_grid(spacing, MARGIN * self.brain.detail())?, [one?, other?]))
    }

    fn direction(&self, axis: usize) -> Vector {
        self.images[0].grid.to_world().linear.column(axis).normalize()
    }

    /// Each image where the field says that it shows each voxel, and how far it is stretched there.
    fn shifted(&self, images: &[Image; 2], estimate: &Estimate) -> [(Image, Vec<f32>); 2] {
        let (field, along) = (&estimate.field, to_point(self.direction(estimate.axis)));
        let slopes = slopes(field, estimate.axis);
        [(0, Affine::identity(), 1.0), (1, estimate.head, self.ratio)].map(|(side, head, factor)| {
            let (head, image) = (Rows::of(&head), &images[side]);
            let shifted = Image::from_fn(field.grid, |voxel, at| {
                let (at, shift) = (head.apply(at), factor * field.values[voxel][0]);
                image.at(std::array::from_fn(|axis| at[axis] + shift * along[axis]))
            });
            (shifted, slopes.iter().map(|slope| (1.0 + factor * slope).max(LEAST_STRETCH)).collect())
        })
    }

    fn corrected(&self, images: &[Image; 2], estimate: &Estimate) -> [Image; 2] {
        self.shifted(images, estimate).map(|(mut image, stretches)| {
            image.values.iter_mut().zip(stretches).for_each(|([value], stretch)| *value *= stretch);
            image
        })
    }

    fn agreement(&self, estimate: &Estimate, spacing: f64) -> Result<f64> {
        let (grid, images) = self.level(spacing)?;
        let field = Image::from_fn(grid, |_, at| estimate.field.at(at));
        let [one, other] = self.corrected(&images, &Estimate { field, ..*estimate });
        let (inside, whole) = (Blocks::new(&grid, self.brain, INSIDE), Blocks::new(&grid, self.brain, WITH_OUTLINE));
        let matches = if inside.len() > 0 { inside } else { whole }.matches(&one, &other);
        if matches.is_empty() {
            return Err(Error::input("the scans show too little to be compared", "Give scans of eight slices or more"));
        }
        Ok(mean_explained(&matches))
    }

    fn refine(&self, mut estimate: Estimate, levels: &[(f64, usize)], context: &Context) -> Result<Estimate> {
        let along = self.direction(estimate.axis);
        // A shift along the phase axis cannot be told from an even field, and is taken for one.
        let even = along.dot(&(estimate.head.apply(self.brain.centre) - self.brain.centre));
        estimate.head.shift -= along * even;
        estimate.field.values.iter_mut().for_each(|[shift]| *shift -= even as f32 / (1.0 - self.ratio));
        for (spacing, steps) in levels {
            let (grid, images) = self.level(*spacing)?;
            let blocks = Blocks::new(&grid, self.brain, WITH_OUTLINE);
            estimate.field = Image::from_fn(grid, |_, at| estimate.field.at(at));
            for _ in 0..*steps {
                context.check()?;
                let terms = self.linearised(&images, &estimate);
                improve(&mut estimate.field, estimate.axis, &terms, STIFFNESS);
                let [one, other] = self.corrected(&images, &estimate);
                let mut matches = blocks.matches(&other, &one);
                matches.iter_mut().for_each(|found| found.ignore(&along));
                let step = rigid_step(&matches, self.brain).cap_magnitude(self.brain.detail());
                estimate.head = rigid_map(&step, self.brain).then(&estimate.head);
            }
        }
        Ok(estimate)
    }

    fn linearised(&self, images: &[Image; 2], estimate: &Estimate) -> Vec<Linearised> {
        let [(one, one_stretch), (other, other_stretch)] = self.shifted(images, estimate);
        let (one_slope, other_slope) = (slopes(&one, estimate.axis), slopes(&other, estimate.axis));
        let term = |voxel: usize| {
            let ([a], [b]) = (one.values[voxel], other.values[voxel]);
            // Fluid is bright and pulsates, and would otherwise outweigh the tissue.
            let weight = (0.5 * (a + b)).max(1.0).recip();
            Linearised {
                miss: weight * (a * one_stretch[voxel] - b * other_stretch[voxel]),
                by_shift: weight * (one_slope[voxel] - self.ratio * other_slope[voxel]),
                by_slope: weight * (a - self.ratio * b),
            }
        };
        (0..one.values.len()).map(term).collect()
    }
}
