//! The first alignment: a turn, a shift and a size, by annealed EM on coarse sub-bundles from many starts.

use std::ops::RangeInclusive;

use nalgebra::Rotation3;
use rayon::prelude::*;

use super::{Freedom, Sample};
use crate::bundle::curve::{Curve, POINTS};
use crate::bundle::index::{ANCHORS, Index, Shortlist};
use crate::bundle::model::Model;
use crate::bundle::split::split;
use crate::bundle::tuning::{COARSE_RADIUS_MM, OUTLIER_LIKELIHOOD, SCALES, START_SHIFT_MM, START_TURN};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::{quantile, spread_sample};
use crate::simd::dispatch;
use crate::space::{Affine, Matrix, Vector};

/// Starts that go on, streamlines used in multiples of the first round's, and the blur of each iteration in mm.
const ROUNDS: [(usize, usize, &[f32]); 3] = [
    (usize::MAX, 1, &[18.0, 16.0, 14.0, 12.0, 11.0, 10.0]),
    (8, 3, &[10.0, 10.0, 9.0, 9.0, 8.0, 8.0, 7.0, 7.0]),
    (2, 6, &[7.0, 7.0, 6.0, 6.0, 6.0, 6.0]),
];

struct Coarse {
    centres: Vec<Curve>,
    weights: Vec<f64>,
    index: Index,
    scales: RangeInclusive<f64>,
}

/// The similarity that takes `subject` onto the template. Every start is tried on `first_lines` streamlines.
pub(in crate::bundle) fn find(
    model: &Model,
    subject: &Sample,
    freedom: Freedom,
    first_lines: usize,
    context: &Context,
) -> Result<Affine> {
    let coarse = Coarse::new(model, if freedom == Freedom::Rigid { 1.0..=1.0 } else { SCALES });
    let mut poses = starts(model, subject, &coarse.scales);
    for (round, (kept, lines, blurs)) in ROUNDS.into_iter().enumerate() {
        context.progress(round as f64 / ROUNDS.len() as f64)?;
        // A small template matches few of the subject's lines, and each costs less.
        let lines = lines * first_lines * (200 / coarse.centres.len()).clamp(1, 4);
        let sample: Vec<_> = spread_sample(subject.len(), lines).into_iter().map(|index| subject[index].0).collect();
        poses.truncate(kept);
        let refine =
            |pose: &Affine| blurs.iter().fold((*pose, 0.0), |(pose, _), blur| coarse.iterate(&sample, &pose, *blur));
        let mut scored: Vec<_> =
            poses.par_iter().map(refine).map(|(pose, score)| (pose, score * plausibility(&pose))).collect();
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        poses = distinct(scored.into_iter().map(|(pose, _)| pose), &sample);
    }
    Ok(poses[0])
}

/// Settles near ties, as a template of one or two bundles gives, for the smaller turn and change of size.
fn plausibility(pose: &Affine) -> f64 {
    let scale = pose.linear.determinant().cbrt();
    let turn = ((pose.linear.trace() / scale - 1.0) / 2.0).clamp(-1.0, 1.0).acos();
    (-0.15 * turn * turn - 0.5 * scale.ln().powi(2)).exp()
}

fn distinct(poses: impl Iterator<Item = Affine>, sample: &[Curve]) -> Vec<Affine> {
    /// Poses this near end in the same optimum.
    const SAME_MM: f64 = 4.0;
    let probes: Vec<_> = spread_sample(sample.len(), 20).into_iter().map(|index| sample[index].vector(0)).collect();
    let mut kept: Vec<Affine> = Vec::new();
    for pose in poses {
        if !kept
            .iter()
            .any(|other| probes.iter().all(|probe| (other.apply(*probe) - pose.apply(*probe)).norm() < SAME_MM))
        {
            kept.push(pose);
        }
    }
    kept
}

fn centre_and_radius<'a>(curves: impl Iterator<Item = &'a Curve> + Clone) -> (Vector, f64) {
    let points = curves.flat_map(|curve| ANCHORS.map(|anchor| curve.vector(anchor)));
    let median = |values: &mut dyn Iterator<Item = f64>| {
        quantile(values.map(|value| value as f32).collect(), 0.5).map_or(0.0, f64::from)
    };
    // Stray streamlines far outside the head must not move the start.
    let middle = Vector::from_fn(|axis, _| median(&mut points.clone().map(|point| point[axis])));
    let radius = median(&mut points.clone().map(|point| (point - middle).norm()));
    let near = points.filter(|point| (point - middle).norm() <= 4.0 * radius);
    let (sum, count) = near.fold((Vector::zeros(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
    (sum / count, radius)
}

fn starts(model: &Model, subject: &Sample, scales: &RangeInclusive<f64>) -> Vec<Affine> {
    /// The sample for the centre and the size.
    const LINES: usize = 2000;
    let (exemplars, lines) = (spread_sample(model.exemplars.len(), LINES), spread_sample(subject.len(), LINES));
    let (target, target_radius) = centre_and_radius(exemplars.iter().map(|index| &model.exemplars[*index].curve));
    let (source, source_radius) = centre_and_radius(lines.iter().map(|index| &subject[*index].0));
    let pose = |linear: Matrix, offset: Vector| Affine { linear, shift: target + offset - linear * source };
    let axes: Vec<_> = [Vector::x(), Vector::y(), Vector::z()].into_iter().flat_map(|axis| [axis, -axis]).collect();
    let diagonals = (0..8).map(|signs| Vector::from_fn(|axis, _| if signs >> axis & 1 == 0 { 0.75 } else { -0.75 }));
    let turns = [Vector::zeros()].into_iter().chain(axes.iter().copied()).chain(diagonals);
    let by_size = (target_radius / source_radius.max(1e-3)).clamp(*scales.start(), *scales.end());
    let scales = if by_size.ln().abs() < 0.1 { vec![1.0] } else { vec![1.0, by_size] };
    let mut poses = vec![Affine::identity()];
    for scale in scales {
        poses.extend(
            turns.clone().map(|turn| pose(Rotation3::new(turn * START_TURN).into_inner() * scale, Vector::zeros())),
        );
        poses.extend(axes.iter().map(|axis| pose(Matrix::identity() * scale, axis * START_SHIFT_MM)));
    }
    poses
}

#[derive(Clone, Default)]
struct Support {
    sum: [[f32; 3]; ANCHORS.len()],
    mass: f32,
    best: f32,
}

impl Coarse {
    fn new(model: &Model, scales: RangeInclusive<f64>) -> Self {
        let fine: Vec<_> = model.sub_bundles.iter().map(|sub_bundle| sub_bundle.centre.curve).collect();
        let parts = split(&fine, COARSE_RADIUS_MM);
        let lines =
            |members: &[usize]| members.iter().map(|member| model.sub_bundles[*member].exemplars.len()).sum::<usize>();
        let centres: Vec<_> = parts.iter().map(|part| part.centre).collect();
        Self {
            weights: parts.iter().map(|part| (lines(&part.members) as f64).sqrt()).collect(),
            index: Index::new(&centres),
            scales,
            centres,
        }
    }

    /// One EM iteration; also how much of the template the old pose covered.
    fn iterate(&self, sample: &[Curve], pose: &Affine, blur: f32) -> (Affine, f64) {
        let supports = self.support(sample, pose, blur);
        let mut pairs = Vec::new();
        let mut score = 0.0;
        for ((support, centre), weight) in supports.iter().zip(&self.centres).zip(&self.weights) {
            if support.mass > 0.0 {
                // The best match alone sets the strength, so that neither an empty nor a crowded sub-bundle rules.
                let strength = weight * f64::from(support.best);
                score += strength;
                let mean = |anchor: usize| Vector::from(support.sum[anchor].map(|sum| f64::from(sum / support.mass)));
                pairs.extend((0..ANCHORS.len()).map(|anchor| (mean(anchor), centre.vector(ANCHORS[anchor]), strength)));
            }
        }
        let scale = pose.linear.determinant().cbrt();
        let step = similarity(&pairs, self.scales.start() / scale..=self.scales.end() / scale);
        (step.map_or(*pose, |step| pose.then(&step)), score)
    }

    fn support(&self, sample: &[Curve], pose: &Affine, blur: f32) -> Vec<Support> {
        let mut supports = vec![Support::default(); self.centres.len()];
        let mut found = Shortlist::default();

        dispatch!(simd => for line in sample {
            let moved = line.posed(pose);
            self.index.search(simd, &moved, 2.5 * blur, 0.5 * blur, &mut found);
            found.neighbours.iter_mut().for_each(|near| near.gap_squared = (-near.gap_squared / (2.0 * blur * blur)).exp());
            let total = found.neighbours.iter().map(|near| near.gap_squared).sum::<f32>() + OUTLIER_LIKELIHOOD;
            for near in &found.neighbours {
                let (support, centre, likelihood) = (&mut supports[near.centre], &self.centres[near.centre], near.gap_squared);
                let forwards = moved.runs_with(centre);
                let share = likelihood * likelihood / total;
                for (sum, anchor) in support.sum.iter_mut().zip(ANCHORS) {
                    let point = moved.point(if forwards { anchor } else { POINTS - 1 - anchor });
                    (0..3).for_each(|axis| sum[axis] += share * point[axis]);
                }
                (support.mass, support.best) = (support.mass + share, support.best.max(likelihood));
            }
        });
        supports
    }
}

/// The weighted fit of `(from, to, weight)`. Its scale is the ratio of spreads, which noise in `from` does not shrink.
fn similarity(pairs: &[(Vector, Vector, f64)], scales: RangeInclusive<f64>) -> Option<Affine> {
    /// Holds a turn about a lone straight bundle, which the data leave free, at none. In mm².
    const HOLD: f64 = 5.0;
    let total = Some(pairs.iter().map(|pair| pair.2).sum::<f64>()).filter(|total| *total > 0.0)?;
    let from = pairs.iter().map(|pair| pair.0 * pair.2).sum::<Vector>() / total;
    let to = pairs.iter().map(|pair| pair.1 * pair.2).sum::<Vector>() / total;
    let (mut cross, mut from_spread, mut to_spread) = (Matrix::identity() * HOLD * total, HOLD * total, HOLD * total);
    for (source, target, weight) in pairs {
        cross += (target - to) * (source - from).transpose() * *weight;
        from_spread += (source - from).norm_squared() * weight;
        to_spread += (target - to).norm_squared() * weight;
    }
    let factors = cross.try_svd(true, true, 1e-12, 200)?;
    let (left, right) = (factors.u?, factors.v_t?);
    let proper = Matrix::from_diagonal(&Vector::new(1.0, 1.0, (left * right).determinant().signum()));
    let linear = left * proper * right * (to_spread / from_spread).sqrt().clamp(*scales.start(), *scales.end());
    Some(Affine { linear, shift: to - linear * from })
}
