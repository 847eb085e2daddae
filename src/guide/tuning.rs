//! The constants of guided tracking that were chosen by trial, on five clinical scans of 2 to 3 mm and 12 to 32
//! directions and on patients generated from them. The thresholds against chance are not here: each scan gives its own.

// The corridor
/// Between the points of a guide.
pub(super) const SPACING_MM: f32 = 2.0;
/// How far a streamline may stray from its guide: about twice the error of the registration.
pub(super) const RADIUS_MM: f32 = 7.0;
/// The standard deviation of seeds around a guide, which closes the gaps between an atlas's few lines.
pub(super) const SEED_SCATTER_MM: f32 = 2.0;
/// A streamline has arrived this near its guide's end: fibres fade in the last voxels before the cortex.
pub(super) const END_ZONE_MM: f32 = 8.0;
/// The most of a short guide's length that an end zone takes.
pub(super) const END_ZONE_SHARE: f32 = 0.2;
/// How far a streamline may run on past its guide's end.
pub(super) const OVERRUN_MM: f32 = 1.0;

// Choosing a fibre
/// A fibre under this share of its voxel's largest is ringing of the deconvolution.
pub(super) const LEAST_FIBRE_SHARE: f32 = 0.1;
/// For each mm off its guide, how much a streamline prefers the fibre that leads back, in radians.
pub(super) const HOMING: f32 = 0.05;
/// How much less a fibre at the edge of the cone counts than one in its middle, so that a crossing bundle does not
/// bend the mean.
pub(super) const CONE_FALLOFF: f32 = 0.8;
/// A streamline stops with less of its trilinear weight on voxels that have a fibre in the cone: about one of eight.
pub(super) const LEAST_WEIGHT: f32 = 0.15;

// Stepping
/// Steps are a voxel long, up to this. Shorter ones cost more and score the same.
pub(super) const LONGEST_STEP_MM: f32 = 2.0;
/// The standard deviation of a step's deflection on each axis, in radians: about the error of a peak. It opens the fans.
pub(super) const DEFLECTION: f32 = 0.13;
/// The length over which a deflection persists. Independent ones would cancel within a voxel.
pub(super) const DEFLECTION_MM: f32 = 5.0;
/// The last heading's weight in a step of 1 mm, which smooths over single voxels.
pub(super) const MOMENTUM: f32 = 0.5;
/// How often each half of a streamline is started: again from [`BACK_MM`] before the place where it stopped short.
pub(super) const ATTEMPTS: usize = 6;
pub(super) const BACK_MM: f32 = 10.0;

// Testing against chance
/// Single voxels overlap with chance, so a streamline is judged by each stretch of this length.
pub(super) const STRETCH_MM: f32 = 15.0;
/// The share of stretches through turned fibres that pass for coherent.
pub(super) const FALSE_COHERENCE: f32 = 0.005;
/// The same for agreement. It is lenient, since a true fibre that crosses a larger bundle has little.
pub(super) const FALSE_AGREEMENT: f32 = 0.5;
/// A guide is borne out if one of this many seeds beside it gives a whole streamline.
pub(super) const TRIALS: usize = 8;
/// The guides of a bundle that are followed through the turned fibres: enough to see a chance of 1%.
pub(super) const NULL_GUIDES: usize = 100;

// Seeding
/// Seeds for each streamline that a guide is to give. Fans, where few succeed, then weigh nearly as the core does.
pub(super) const PATIENCE: usize = 4;
/// A bundle with less than this share of its streamlines gets more from the guides that gave any, up to
/// [`MOST_TOP_UP`] times as many.
pub(super) const TOP_UP_BELOW: f32 = 0.7;
pub(super) const MOST_TOP_UP: usize = 6;
