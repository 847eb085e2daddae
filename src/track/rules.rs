//! The settings of tracking, and the rules that follow from them.

use fearless_simd::prelude::*;

use super::lattice::Fence;
use crate::error::{Error, Result};
use crate::lanes::{Flags, Triple};
use crate::options::{Param, choice, options};
use crate::space::{Grid, Point, Region, to_vector};

choice! {
    pub(crate) enum Algorithm { Euler = "euler", Rk2 = "rk2", Tend = "tend", Probabilistic = "probabilistic" }
}

choice! {
    pub(crate) enum Lookup { Kernel = "kernel", Nearest = "nearest" }
}

options! {
    pub(crate) struct TrackOptions {
        /// How each step is found: euler follows the direction at the current point, rk2 that at the step's middle,
        /// tend lets the whole tensor deflect the last step, and probabilistic strays at random to reach the fans.
        algorithm: Algorithm = Param::choice("Algorithm", Algorithm::Rk2),
        /// How fibres are found between voxels' centres: by kernel regression, or from the nearest voxel.
        interpolation: Lookup = Param::choice("Interpolation of fibres", Lookup::Kernel),
        /// How far a probabilistic streamline strays from the fibre, on top of the disagreement between voxels.
        spread: f64 = Param::number("Probabilistic spread", 10.0, 0.0..=45.0).unit("degrees")
            .only_for("algorithm", &["probabilistic"]),
        /// The distance between points.
        step: f64 = Param::number("Step length", 1.0, 0.01..=10.0).unit("mm"),
        /// The sharpest turn from one step to the next.
        angle: f64 = Param::number("Largest turn", 45.0, 0.1..=90.0).unit("degrees").basic(),
        /// A streamline ends where FA or its fibre's fraction falls under this; if not given, FA 0.15, or a
        /// tenth of the volume's usual fraction.
        stop: Option<f64> = Param::number("Stopping threshold", None, 0.0..=1.0).basic(),
        /// Shorter streamlines are dropped.
        min_length: f64 = Param::number("Shortest streamline", 30.0, 0.0..=2000.0).unit("mm").basic(),
        /// A streamline ends when it is this long.
        max_length: f64 = Param::number("Longest streamline", 250.0, 0.1..=2000.0).unit("mm"),
        /// The start of the random numbers. The same seed gives the same result.
        seed: u64 = Param::integer("Random seed", 0, 0..=i32::MAX as i64),
    }
}

/// The regions that bound streamlines and choose among them.
#[derive(Default)]
pub(crate) struct Rois {
    /// Streamlines end where they would leave it.
    pub mask: Option<Region>,
    /// A streamline must touch every one.
    pub include: Vec<Region>,
    /// A streamline must touch none.
    pub exclude: Vec<Region>,
}

impl Rois {
    pub fn admits(&self, line: &[Point]) -> bool {
        let touches = |region: &Region| line.iter().any(|point| region.contains(to_vector(*point)));
        self.include.iter().all(touches) && !self.exclude.iter().any(touches)
    }
}

pub(super) struct Rules {
    pub algorithm: Algorithm,
    pub step: f32,
    pub least_cosine: f32,
    pub least_strength: f32,
    pub fewest_points: usize,
    pub most_points: usize,
    /// The squared sine of the spread.
    pub spread: f32,
    pub seed: u64,
    fences: Vec<Fence>,
    pub rois: Rois,
}

impl Rules {
    pub fn new(options: &TrackOptions, stop: f64, grid: &Grid, inside: &[bool], mut rois: Rois) -> Result<Self> {
        const ROUNDING: f64 = 1e-6;
        let fewest_steps = ((options.min_length / options.step - ROUNDING).ceil() as usize).max(1);
        let most_steps = (options.max_length / options.step + ROUNDING).floor() as usize;
        if fewest_steps > most_steps {
            let TrackOptions { min_length, max_length, step, .. } = options;
            return Err(Error::usage(
                format!("no streamline in steps of {step} mm is from {min_length} to {max_length} mm long"),
                "Lower --min-length or --step, or raise --max-length",
            ));
        }
        let mut fences = vec![Fence::new(grid, inside.to_vec())];
        if let Some(Region::Voxels { grid, inside }) = rois.mask.take() {
            fences.push(Fence::new(&grid, inside));
        }
        Ok(Self {
            algorithm: options.algorithm,
            step: options.step as f32,
            least_cosine: options.angle.to_radians().cos() as f32,
            least_strength: (stop as f32).max(f32::EPSILON),
            fewest_points: fewest_steps + 1,
            most_points: most_steps + 1,
            spread: options.spread.to_radians().sin().powi(2) as f32,
            seed: options.seed,
            fences,
            rois,
        })
    }

    #[inline(always)]
    pub fn allows<S: Simd>(&self, position: Triple<S>) -> Flags<S> {
        let mut inside = Flags::splat(position.0[0].simd, true);
        for fence in &self.fences {
            inside &= fence.holds(position);
        }
        inside
    }
}
