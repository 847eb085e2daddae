//! The constants of the mixture that were tuned, and not derived. They were set on the cases of
//! `benches/known_answers.py` and the scans of `benches/real_scans.py`: run both after changing one.

use std::ops::{Range, RangeInclusive};

// Sub-bundles

/// Lines within this mean distance share a sub-bundle: about the width of a compact bundle, so that only fans split.
pub const SUB_BUNDLE_RADIUS_MM: f32 = 11.0;
/// Lines kept of each sub-bundle. A blend of them fills the gaps, and time grows with their number.
pub const MAX_EXEMPLARS_A_SUB_BUNDLE: usize = 40;
/// The radius of the coarser sub-bundles that place the template, where detail only adds false optima.
pub const COARSE_RADIUS_MM: f32 = 14.0;

// Placing the template

/// The template's size over the subject's: from a large adult to a newborn.
pub const SCALES: RangeInclusive<f64> = 0.6..=1.9;
/// The likelihood of belonging to nothing, where a perfect match has 1.
pub const OUTLIER_LIKELIHOOD: f32 = 0.3;
/// The turn of each start, in radians: about as far as the annealing reaches.
pub const START_TURN: f64 = 35.0 * std::f64::consts::PI / 180.0;
/// The shift of each start, for a scan that holds only part of the brain.
pub const START_SHIFT_MM: f64 = 25.0;

// Registering

/// Streamlines farther than this from every bundle, once the pose is found, take no further part.
pub const HORIZON_MM: f32 = 14.0;
/// Slacker than for naming: a stiff blend is drawn to the middle of its bundle, and would shrink it.
pub const REGISTRATION_BLEND_STIFFNESS: f32 = 0.02;
/// The blur of the matches never falls under this multiple of the typical residual, or a few lucky ones would rule.
pub const BLUR_OVER_NOISE: f32 = 1.2;
/// Ends pull with this share of their weight in the cost: the nearest exemplars tend to be longer than a streamline.
pub const END_PRECISION_SHARE: f32 = 0.1;
/// Streamlines that steer the spline: some twenty for each control point.
pub const PROBES: usize = 8000;
/// The precision of a point along its streamline, where that across it is 1: a line may slide along its partner.
pub const PRECISION_ALONG: f32 = 0.02;
/// Control points of the spline. Its dense solves grow with the cube of this.
pub const MAX_CONTROLS: usize = 400;
/// The least distance between control points: a sub-bundle's radius, under which the matches hold no detail.
pub const CONTROL_SPACING_MM: f64 = 11.0;
/// A blend of exemplars hides part of each misplacement, so a step that goes further converges sooner.
pub const OVERSHOOT: f64 = 1.5;
/// What a millimetre of shortfall counts for against one across: from ragged, tracked ends to a template's own.
pub const END_WEIGHTS: RangeInclusive<f32> = 0.08..=0.45;
/// The power of the ends' raggedness by which their weight falls.
pub const END_WEIGHT_FALL: f32 = 1.3;
/// The raggedness at which an end would count as much as a distance across.
pub const RELIABLE_END_MM: f32 = 0.8;
/// The spline's least stiffness for each cubic millimetre of typical residual, against overfitting another shape.
pub const STIFFNESS_A_CUBIC_MM: f64 = 9.0;
/// The noise is measured at a fixed blur: one that followed it would close in on a few lucky matches.
pub const NOISE_BLUR_MM: f32 = 6.0;

// Matching

/// A shortfall beyond this share of a template line's length counts in full, however ragged the subject's ends are.
pub const FREE_SHORTFALL: f32 = 0.3;
/// What a millimetre of that excess counts for, against one across the line.
pub const EXCESS_SHORTFALL_WEIGHT: f32 = 0.5;
/// No centre line farther than this by its anchors is looked at. Half a bundle still lies within it.
pub const REACH_MM: f32 = 30.0;
/// The search narrows by anchors, by closest points on centre lines, and by exemplars. The first step keeps what
/// lies within this of the best.
pub const SHORTLIST_MARGIN_MM: f32 = 14.0;
/// And at most this many centre lines, for speed.
pub const MAX_CENTRES: usize = 20;
/// The second step's margin: an exemplar may lie this much nearer than its centre line.
pub const CENTRE_MARGIN_MM: f32 = 7.0;
/// And at most this many sub-bundles, for speed.
pub const MAX_SUB_BUNDLES: usize = 6;
/// The third step's margin: a blend seldom gains more than this on its best exemplar.
pub const CANDIDATE_MARGIN_MM: f32 = 4.0;
/// No streamline farther than this from a bundle belongs to it.
pub const WIDEST_MM: f32 = 9.0;
/// A streamline's largest excursion over this is the least that its distance can be.
pub const PEAK_OVER_MEAN: f32 = 2.4;

// The outlier class

/// A bundle's spread is this quantile of its lines' distances to the rest of it.
pub const SPREAD_QUANTILE: f32 = 0.8;
/// The template's overall spread counts as this many lines of each bundle.
pub const PRIOR_LINES: f32 = 10.0;
/// The spread where every bundle is one line, and none can be measured: a voxel or so.
pub const LONE_LINE_SPREAD_MM: f32 = 3.0;
/// A bundle's limit is the root sum of squares of this many of its spreads,
pub const SPREADS_TO_LIMIT: f32 = 2.0;
/// and this many of the subject's excess over the template: two standard deviations of each.
pub const EXCESSES_TO_LIMIT: f32 = 2.0;
/// Real tractograms have no gaps between bundles, so there the excess would grow without end.
pub const MAX_EXCESS_MM: f32 = 3.0;
/// Below this excess a subject is close enough to the template for the nearest bundle to be the right one.
pub const TIE_FROM_MM: f32 = 1.5;
/// However regular a template is, registration and tracking are not exact.
pub const NARROWEST_MM: f32 = 3.0;
/// The log-likelihood that separates a perfect match from one at its bundle's limit, which ties with an outlier.
pub const SHARPNESS: f32 = 8.0;
/// A bundle with fewer streamlines than this must be credible beside the others to count as found.
pub const ALWAYS_FOUND: usize = 15;
/// Credible is this share of the streamlines that the median bundle has for each line of the template.
pub const CREDIBLE_YIELD: f32 = 0.15;

// Judging a streamline with its neighbours

/// A streamline's own distance counts as this many of its neighbours.
pub const OWN_WEIGHT: f32 = 0.5;
/// Neighbours beyond this share of their limit are simply outside.
pub const FARTHEST_SHARE: f32 = 2.0;
/// Only streamlines at these shares of their limit can change sides.
pub const IN_DOUBT: Range<f32> = 0.6..1.5;
/// Neighbours are sought the wider, the more the subject differs from the template. Where it hardly does, the template's own
/// borders are the better guide.
pub const RADIUS_OVER_EXCESS: f32 = 7.0;
/// The excess under which no neighbours are sought.
pub const LEAST_EXCESS_MM: f32 = 0.7;

// The edges of a scan

/// A face of the subject's hull is an edge of the scan if this share of the streamlines end within `SLAB_MM` of it.
pub const CROWDED: f32 = 0.02;
/// A little over a voxel, within which a tracker stops at the last slice.
pub const SLAB_MM: f32 = 4.0;
/// The outermost streamline lies this far beyond most of those that stop at an edge.
pub const INSET_MM: f32 = 2.5;

// The quality of the fit

/// A streamline this near follows the template closely: about the spread within a real bundle.
pub const CLOSE_MM: f32 = 5.0;
/// The weight of a shortfall: the same for every subject, so that fits compare.
pub const QUALITY_END_WEIGHT: f32 = 0.15;
/// Between what real scans reach with the default atlas, over 0.5, and with a flipped gradient table, about 0.2.
pub const TRUSTED_FIT: f64 = 0.35;
