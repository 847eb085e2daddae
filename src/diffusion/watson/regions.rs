//! Regions of white matter in which fibres run alike, and their transfer from an atlas to a subject.

use rayon::prelude::*;

use super::centres::{Clustering, centres};
use super::mixture::{Fitting, Scorer, Scores};
use super::patch::{Blur, Patch, patches};
use super::samples::Sample;
use crate::context::Context;
use crate::diffusion::fibres::FibreImage;
use crate::error::{Error, Result};
use crate::options::{Param, choice, options};
use crate::space::{Grid, Transform};

const MOST_REGIONS: usize = 5000;
/// Holds κ under 100,000 where fibres agree exactly.
const LEAST_DISPERSION: f64 = 1e-5;
/// How many of its likeliest regions a voxel may be moved to by its neighbours.
const CHOICES: usize = 4;

choice! {
    pub(crate) enum RegionMethod { Em = "em", Hard = "hard", DpMeans = "dp-means" }
}

options! {
    pub(crate) struct RegionOptions {
        /// em shares each fibre among the regions of a Gaussian-Watson mixture, hard gives it to the likeliest,
        /// and dp-means to the nearest in distance and angle.
        method: RegionMethod = Param::choice("Method", RegionMethod::Em).basic(),
        /// How many regions to make; if not given, as many as the opening cost calls for.
        count: Option<usize> = Param::integer("Number of regions", None, 1..=MOST_REGIONS as i64).basic(),
        /// A fibre opens a new region when its distance, with the cost of its angle, is above this for all others.
        opening_cost: f64 = Param::number("Opening cost", 25.0, 1.0..=1000.0).unit("mm")
            .only_without(&["count"]),
        /// What a right angle between fibres adds to their distance.
        angle_cost: f64 = Param::number("Cost of a right angle", 15.0, 0.0..=1000.0).unit("mm"),
        /// How strongly each of a voxel's six neighbours draws it into its own region; 0 for not at all.
        smoothing: f64 = Param::number("Smoothing", 0.5, 0.0..=100.0),
        /// The most rounds of expectation-maximisation.
        iterations: usize = Param::integer("Iterations", 40, 1..=10_000).only_for("method", &["em", "hard"]),
        /// The start of the random numbers. The same seed gives the same result.
        seed: u64 = Param::integer("Random seed", 0, 0..=i32::MAX as i64),
    }
}

pub(crate) struct Regions {
    /// The patch of the label `n` is at `n - 1`.
    pub patches: Vec<Patch>,
    scorer: Scorer,
}

/// A voxel's likeliest regions with their scores, the best first.
type Choices = [(u32, f32); CHOICES];

impl Regions {
    /// Every fibre of the voxels of `inside` counts, by its fraction.
    pub fn fit(image: &FibreImage, inside: &[bool], options: &RegionOptions, context: &Context) -> Result<Self> {
        let grid = image.grid();
        let fibres_of = |voxel: usize| {
            let position = grid.centre(voxel);
            image.record(voxel).fibres().map(move |(weight, axis)| Sample { position, axis, weight })
        };
        let samples: Vec<Sample> = (0..inside.len()).filter(|voxel| inside[*voxel]).flat_map(fibres_of).collect();
        if samples.len() < options.count.unwrap_or(1) {
            let cause =
                format!("{} fibres are above the threshold and in the mask, too few for the regions", samples.len());
            return Err(Error::input(cause, "Lower --threshold or --count, or check the mask"));
        }
        // The variance of a position within its voxel.
        let variance = grid.voxel_volume().powf(2.0 / 3.0) / 12.0;
        let regions = Self::of_samples(&samples, Blur { variance, dispersion: LEAST_DISPERSION }, options, context)?;
        match options.count {
            Some(count) if regions.patches.len() < count => {
                context.warn(format!("The fibres gave {} of the {count} regions asked for.", regions.patches.len()));
            }
            None if regions.patches.len() == MOST_REGIONS => {
                context.warn(format!("No more than {MOST_REGIONS} regions are made. Raise --opening-cost."));
            }
            _ => {}
        }
        Ok(regions)
    }

    pub(super) fn of_samples(
        samples: &[Sample],
        blur: Blur,
        options: &RegionOptions,
        context: &Context,
    ) -> Result<Self> {
        // A few regions can be divided by place or by direction, and no round of fitting leads from one to the other.
        const ANGLE_SCALES: [f64; 4] = [1.0, 8.0, 0.1, 3.0];
        const FEW_REGIONS: usize = 32;
        let start = |attempt: usize, context: &Context| {
            let angle_weight = options.angle_cost * ANGLE_SCALES[attempt];
            let clustering = Clustering { angle_weight, seed: options.seed + attempt as u64 };
            match options.count {
                Some(count) => clustering.k_means(samples, count, context),
                None => clustering.dp_means(samples, options.opening_cost, MOST_REGIONS, context),
            }
        };
        if options.method == RegionMethod::DpMeans {
            let moments = start(0, context)?;
            let scorer = Scorer::of_centres(&centres(&moments), options.angle_cost);
            return Ok(Self { patches: patches(&moments, blur), scorer });
        }
        let fitting = Fitting { blur, is_soft: options.method == RegionMethod::Em, most_rounds: options.iterations };
        let attempts = if options.count.is_some_and(|count| count <= FEW_REGIONS) { ANGLE_SCALES.len() } else { 1 };
        let mut best = (Vec::new(), f64::NEG_INFINITY);
        for attempt in 0..attempts {
            let [from, middle, to] = [0.0, 0.2, 1.0].map(|share| (attempt as f64 + share) / attempts as f64);
            let moments = start(attempt, &context.part(from, middle, "Finding regions"))?;
            let fitted = fitting.run(samples, &moments, &context.part(middle, to, "Finding regions"))?;
            if attempt == 0 || fitted.1 > best.1 {
                best = fitted;
            }
        }
        Ok(Self { scorer: Scorer::of_patches(&best.0), patches: best.0 })
    }

    /// A label from 1 up for each voxel of `inside` that holds a fibre, and 0 for the rest.
    /// `onto_regions` takes the image's points to where the regions were fitted.
    pub fn label(
        &self,
        image: &FibreImage,
        inside: &[bool],
        onto_regions: &Transform,
        smoothing: f64,
        context: &Context,
    ) -> Result<Vec<u32>> {
        let grid = image.grid();
        let voxels: Vec<usize> =
            (0..inside.len()).filter(|voxel| inside[*voxel] && image.record(*voxel).count > 0).collect();
        let choose = |(scores, claims): &mut (Scores, Vec<f32>), voxel: &usize| {
            let centre = grid.centre(*voxel);
            let (position, turn) = (onto_regions.apply(centre), onto_regions.jacobian(centre));
            let record = image.record(*voxel);
            // Of the fibres that cross here, a region need explain only one; the largest has the first claim.
            claims.clear();
            claims.resize(self.patches.len(), f32::MIN);
            for (weight, axis) in record.fibres() {
                let axis = (turn * axis).try_normalize(0.0).unwrap_or(axis);
                self.scorer.score(&Sample { position, axis, weight }, scores);
                let claim = (weight as f32 / record.total_fraction()).ln();
                claims.iter_mut().zip(&scores.all).for_each(|(best, score)| *best = best.max(score + claim));
            }
            context.check().map(|()| best_choices(claims))
        };
        let choices = voxels.par_iter().map_init(Default::default, choose).collect::<Result<Vec<_>>>()?;
        Ok(settle(grid, &voxels, &choices, smoothing as f32))
    }
}

fn best_choices(scores: &[f32]) -> Choices {
    let mut choices = [(1, f32::NEG_INFINITY); CHOICES];
    for (label, score) in (1..).zip(scores) {
        if *score > choices[CHOICES - 1].1 {
            choices[CHOICES - 1] = (label, *score);
            choices.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
    }
    choices
}

/// Labels under a Potts field, by iterated conditional modes (Besag 1986).
fn settle(grid: &Grid, voxels: &[usize], choices: &[Choices], smoothness: f32) -> Vec<u32> {
    const MOST_SWEEPS: usize = 20;
    let (size, mut labels) = (grid.size(), vec![0; grid.voxel_count()]);
    voxels.iter().zip(choices).for_each(|(voxel, choices)| labels[*voxel] = choices[0].0);
    let strides = [1, size[0], size[0] * size[1]];
    for _ in 0..MOST_SWEEPS {
        let mut changed = false;
        for (voxel, choices) in voxels.iter().zip(choices) {
            let at = grid.voxel(*voxel);
            let around = [0, 1, 2].map(|axis| {
                let lower = if at[axis] > 0 { labels[voxel - strides[axis]] } else { 0 };
                [lower, if at[axis] + 1 < size[axis] { labels[voxel + strides[axis]] } else { 0 }]
            });
            let support = |(label, score): &(u32, f32)| {
                score + smoothness * around.as_flattened().iter().filter(|other| *other == label).count() as f32
            };
            let best = choices
                .iter()
                .fold(&choices[0], |best, other| if support(other) > support(best) { other } else { best });
            changed |= std::mem::replace(&mut labels[*voxel], best.0) != best.0;
        }
        if !changed {
            break;
        }
    }
    labels
}
