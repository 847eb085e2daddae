//! Laying a scan on an anatomical image of the same head.
//!
//! In each block of the brain the anatomical image is fitted by the scan's unweighted and weighted images together,
//! which between them tell fluid, grey and white matter apart. The scalp plays no part, so stripping it changes little.

use super::blocks::{Blocks, Match, mean_explained, rigid_map, rigid_step};
use super::brain::{Brain, Image, seen_through, softened};
use super::field::{Distortion, Linearised, improve};
use super::motion::{INSIDE, WITH_OUTLINE};
use super::series::Series;
use crate::context::Context;
use crate::error::Result;
use crate::space::{Affine, Grid, Raster, Vector, Volume, to_point};

/// In working voxels.
const LEVELS: [f64; 3] = [1.6, 1.0, 0.7];
const MOST_STEPS: usize = 25;
const WARP_STEPS: usize = 6;
/// As a share of a level's voxel.
const SETTLED: f64 = 0.004;
/// The weight of the warp's squared gradient against the evidence at each node.
const WARP_STIFFNESS: f64 = 20.0;

/// A scan's images, and the anatomical one that they are laid on.
pub(crate) struct Anatomy<'a> {
    brain: &'a Brain,
    /// The unweighted and the weighted mean.
    scan: [&'a Image; 2],
    image: &'a Volume,
}

struct Level {
    grid: Grid,
    spacing: f64,
    model: Raster<3>,
    image: Image,
}

impl<'a> Anatomy<'a> {
    pub fn new(series: &'a Series, scan: [&'a Image; 2], image: &'a Volume) -> Self {
        Self { brain: &series.brain, scan, image }
    }

    fn level(&self, spacing: f64) -> Result<Level> {
        let spacing = spacing * self.brain.detail();
        let grid = self.brain.working_grid(spacing, 4.0 * self.brain.detail())?;
        let [unweighted, weighted] = self.scan.map(|image| -> Result<Image> {
            let scale = self.brain.rms(|at| image.at(at)[0].into()).max(1e-30).recip() as f32;
            let soft = softened(&image.grid, image.values.as_flattened(), spacing)?;
            Ok(Image::from_fn(grid, |_, at| [scale * soft.at(at)[0]]))
        });
        let pairs = unweighted?.values.into_iter().zip(weighted?.values);
        let model = Raster::new(grid, pairs.map(|([fluid], [tissue])| [fluid, fluid * fluid, tissue]).collect());
        let blur = Vector::from(grid.spacing()).mean();
        Ok(Level { grid, spacing, model, image: softened(self.image.grid(), self.image.component(0), blur)? })
    }

    /// The rigid map from the scan into the anatomical image, given one within a few millimetres of it; and the share
    /// of that image's local contrast in the brain that the scan then explains.
    pub fn settle(&self, mut map: Affine, context: &Context) -> Result<(Affine, f64)> {
        let mut explained = 0.0;
        for spacing in LEVELS {
            let Level { grid, spacing, model, image } = self.level(spacing)?;
            let blocks = Blocks::new(&grid, self.brain, INSIDE);
            for _ in 0..MOST_STEPS {
                context.check()?;
                let matches = blocks.matches(&seen_through(&image, &map, &grid), &model);
                let step = rigid_step(&matches, self.brain).cap_magnitude(spacing);
                (map, explained) = (rigid_map(&step, self.brain).then(&map), mean_explained(&matches));
                if step.norm() < SETTLED * spacing {
                    break;
                }
            }
        }
        Ok((map, explained))
    }

    /// The shifts along `axis` that best lay the scan on the anatomical image, once `map` has.
    pub fn warp(&self, map: &Affine, axis: usize, context: &Context) -> Result<Distortion> {
        let own = self.scan[0].grid;
        let (along, mut field) = (own.to_world().linear.column(axis).normalize(), Image::from_fn(own, |_, _| [0.0]));
        for spacing in LEVELS {
            let Level { grid, spacing, model, image } = self.level(spacing)?;
            let (blocks, image) = (Blocks::new(&grid, self.brain, WITH_OUTLINE), seen_through(&image, map, &grid));
            let nodes = self.brain.working_grid(3.0 * spacing, 8.0 * self.brain.detail())?;
            field = Image::from_fn(nodes, |_, at| field.at(at));
            for _ in 0..WARP_STEPS {
                context.check()?;
                let along_axis = to_point(along);
                let shifted = Raster::from_fn(grid, |_, at| {
                    let [shift] = field.at(at);
                    model.at(std::array::from_fn(|axis| at[axis] + shift * along_axis[axis]))
                });
                let terms = at_nodes(&blocks.matches(&image, &shifted), &nodes, &along);
                improve(&mut field, axis, &terms, WARP_STIFFNESS);
            }
        }
        Ok(Distortion { shifts: Image::from_fn(own, |_, at| field.at(at)), axis })
    }
}

/// What the blocks say of the shift `along` one direction, shared among the nodes around each.
fn at_nodes(matches: &[Match], nodes: &Grid, along: &Vector) -> Vec<Linearised> {
    let mut sums = vec![[0.0_f32; 2]; nodes.voxel_count()];
    for found in matches {
        let (precision, force) = (along.dot(&(found.precision * along)) as f32, along.dot(&found.force) as f32);
        for (node, share) in nodes.corners(found.centre).into_iter().flatten() {
            sums[node] = [sums[node][0] + share * precision, sums[node][1] + share * force];
        }
    }
    let term = |[precision, force]: [f32; 2]| {
        let root = precision.max(1e-12).sqrt();
        Linearised { miss: force / root, by_shift: root, by_slope: 0.0 }
    };
    sums.into_iter().map(term).collect()
}
