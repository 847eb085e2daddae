//! Names streamlines by mixture discriminant analysis: a mixture for each bundle, against a uniform background.
//!
//! The paper's mixture says where a bundle runs and which way, so any short piece inside it would pass for it.
//! A second mixture, of the bundle's ends, and the spread of its lengths tell whole streamlines from such pieces.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::centres::Clustering;
use super::mixture::{Fitting, Scorer, Scores};
use super::patch::Blur;
use super::samples::{Sample, along, has_length, some_lines};
use crate::context::Context;
use crate::error::Result;
use crate::space::{Point, Vector, to_vector};
use crate::tracts::{Tracts, length};

const POINTS: usize = 17;
const MOST_TRAINING_LINES: usize = 300;
const MOST_PATCHES: usize = 96;
const CLUSTERING: Clustering = Clustering { angle_weight: 15.0, seed: 0 };
const OPENING_MM: f64 = 16.0;
/// How far a subject's bundle lies from the registered template's: 2.5 mm and 12 degrees.
const COURSE_BLUR: Blur = Blur { variance: 6.25, dispersion: 0.045 };
/// Where tracking stops is less sure, and the direction there counts for little.
const END_BLUR: Blur = Blur { variance: 36.0, dispersion: 0.3 };
/// The weight of the two ends beside that of the whole course.
const END_WEIGHT: f32 = 0.5;
/// The least spread of the logarithm of a bundle's lengths, and the weight of a length's misfit.
const LENGTH_SPREAD: f32 = 0.2;
const LENGTH_WEIGHT: f32 = 0.3;
/// No single point counts for more than this against a bundle, in log odds.
const WORST_POINT: f32 = -12.0;
/// The log odds that a bundle needs: a brain's other streamlines are not uniform, but run much as its bundles do.
const BACKGROUND: f32 = 3.0;
/// The points of a streamline are not independent; they count as this many.
const INDEPENDENT_POINTS: f32 = 3.0;

struct BundleModel {
    course: Scorer,
    ends: Scorer,
    /// The mean and deviation of the logarithm of its lengths.
    lengths: (f32, f32),
    /// Corners of the box beyond which a streamline's middle is not this bundle's.
    reach: [Vector; 2],
}

fn bounds(points: impl Iterator<Item = Vector>, margin: f64) -> [Vector; 2] {
    let empty = [Vector::repeat(f64::MAX), Vector::repeat(f64::MIN)];
    let [low, high] = points.fold(empty, |[low, high], point| [low.inf(&point), high.sup(&point)]);
    [low.add_scalar(-margin), high.add_scalar(margin)]
}

fn mixture(samples: &[Sample], blur: Blur, context: &Context) -> Result<Scorer> {
    let start = CLUSTERING.dp_means(samples, OPENING_MM, MOST_PATCHES, context)?;
    Ok(Scorer::of_patches(&Fitting { blur, is_soft: true, most_rounds: 3 }.run(samples, &start, context)?.0))
}

impl BundleModel {
    fn fit(lines: &[&[Point]], context: &Context) -> Result<Self> {
        const MARGIN_MM: f64 = 8.0;
        let course: Vec<Sample> = lines.iter().flat_map(|line| along(line, 2 * POINTS)).collect();
        let ends: Vec<Sample> = course.chunks(2 * POINTS).flat_map(|line| [line[0], line[line.len() - 1]]).collect();
        let logs = lines.iter().map(|line| length(line).ln());
        let mean = logs.clone().sum::<f32>() / lines.len() as f32;
        let variance = logs.map(|log| (log - mean).powi(2)).sum::<f32>() / lines.len() as f32;
        Ok(Self {
            course: mixture(&course, COURSE_BLUR, context)?,
            ends: mixture(&ends, END_BLUR, context)?,
            lengths: (mean, variance.sqrt().hypot(LENGTH_SPREAD)),
            reach: bounds(course.iter().map(|sample| sample.position), MARGIN_MM),
        })
    }

    /// The log odds of this bundle against the uniform density `uniform`, for each point; `None` if far off.
    fn odds(&self, samples: &[Sample], log_length: f32, uniform: f32, scores: &mut Scores) -> Option<f32> {
        let middle = &samples[POINTS / 2];
        if !(self.reach[0] <= middle.position && middle.position <= self.reach[1]) {
            return None;
        }
        let mut odds = |scorer: &Scorer, sample: &Sample| {
            scorer.score(sample, scores);
            if scores.best - uniform > WORST_POINT { scores.log_density() - uniform } else { WORST_POINT }
        };
        if [POINTS / 2, POINTS / 4, 3 * POINTS / 4].iter().any(|at| odds(&self.course, &samples[*at]) <= WORST_POINT) {
            return None;
        }
        let course = samples.iter().map(|sample| odds(&self.course, sample)).sum::<f32>() / POINTS as f32;
        let ends = (odds(&self.ends, &samples[0]) + odds(&self.ends, &samples[POINTS - 1])) / 2.0;
        let misfit = ((log_length - self.lengths.0) / self.lengths.1).powi(2) / 2.0;
        Some((course + END_WEIGHT * ends - LENGTH_WEIGHT * misfit) / (1.0 + END_WEIGHT))
    }
}

/// For each of `subject`'s streamlines, the index of its group in `template` with its membership from 0 to 1,
/// or `None` for the background. The template must already lie on the subject.
pub(crate) fn classify_streamlines(
    template: &Tracts,
    subject: &Tracts,
    context: &Context,
) -> Result<Vec<Option<(usize, f32)>>> {
    const LINES_PER_TASK: usize = 512;
    // A template of a few bundles is still set against a whole brain.
    const LEAST_VOLUME_MM3: f64 = 2.5e6;
    let training = context.part(0.0, 0.0, "Naming bundles");
    let fit = |lines: Vec<&[Point]>| (!lines.is_empty()).then(|| BundleModel::fit(&lines, &training)).transpose();
    let models = template.groups.par_iter().map(|group| fit(some_lines(template, &group.members, MOST_TRAINING_LINES)));
    let models = models.collect::<Result<Vec<_>>>()?;
    let [low, high] = bounds(template.points().iter().map(|point| to_vector(*point)), 0.0);
    let uniform = -((high - low).product().max(LEAST_VOLUME_MM3) * 4.0 * PI).ln() as f32;
    let classify = |line: &[Point], scores: &mut Scores| {
        let (samples, log_length) = (has_length(line).then(|| along(line, POINTS))?, length(line).ln());
        let each = models.iter().enumerate();
        let odds: Vec<(usize, f32)> = each
            .filter_map(|(group, model)| Some((group, model.as_ref()?.odds(&samples, log_length, uniform, scores)?)))
            .collect();
        let (group, best) = *odds.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, best)| *best > BACKGROUND)?;
        let candidates = odds.iter().map(|(_, odds)| *odds).chain([BACKGROUND]);
        Some((group, candidates.map(|odds| ((odds - best) * INDEPENDENT_POINTS).exp()).sum::<f32>().recip()))
    };
    let (mut labels, counter) = (vec![None; subject.len()], context.counter(subject.len()));
    labels.par_chunks_mut(LINES_PER_TASK).enumerate().try_for_each(|(task, labels)| {
        let mut scores = Scores::default();
        for (index, label) in (task * LINES_PER_TASK..).zip(labels.iter_mut()) {
            *label = classify(subject.line(index), &mut scores);
        }
        counter.add(labels.len())
    })?;
    Ok(labels)
}
