//! Divides a bundle into parts that match across subjects: the patches of a mixture fitted to the template's bundle.

use rayon::prelude::*;

use super::centres::Clustering;
use super::mixture::{Fitting, Scorer, Scores};
use super::patch::{Blur, Moments, Patch, main_axis, patches};
use super::samples::{Sample, along, some_lines};
use crate::context::Context;
use crate::error::Result;
use crate::measure::Mirror;
use crate::space::{Map, Transform, to_point, to_vector};
use crate::tracts::Tracts;

const POINTS: usize = 40;
const MOST_TRAINING_LINES: usize = 300;
const BLUR: Blur = Blur { variance: 4.0, dispersion: 0.045 };

/// The streamlines that the parts of the template's group `bundle` are fitted to, and the way from them onto the subject.
/// A pair shares one model, of the left side and the right one's mirror image, so that like numbers are like places.
pub(crate) fn model_bundle(template: &Tracts, bundle: usize, onto_subject: &Transform) -> (Tracts, Transform) {
    let with_pair =
        |mirror: Mirror| Some((mirror.pairs.into_iter().find(|pair| pair.contains(&bundle))?, mirror.reflection));
    let Some((pair, reflection)) = Mirror::of(template).and_then(with_pair) else {
        return (template.gather(&template.groups[bundle].members), onto_subject.clone());
    };
    let [left, right] = pair.map(|side| some_lines(template, &template.groups[side].members, MOST_TRAINING_LINES / 2));
    let mirrored = right.iter().map(|line| line.iter().map(|at| to_point(reflection.apply(to_vector(*at)))).collect());
    let onto_side = if bundle == pair[0] { Transform::default() } else { Map::Affine(reflection).into() };
    (Tracts::from_lines(left.iter().map(|line| line.to_vec()).chain(mirrored)), onto_side.then(onto_subject.clone()))
}

/// The part, from 1 to `count`, of each point of `bundle`; all 0 if `template` has no streamline with a length.
///
/// `template` is that one bundle where the template has it, so the parts and their numbers are the same for every
/// subject. They are numbered along the bundle's longest extent. `onto_subject` takes the template's points there.
pub(crate) fn dissect(
    template: &Tracts,
    onto_subject: &Transform,
    bundle: &Tracts,
    count: usize,
    context: &Context,
) -> Result<Vec<i32>> {
    let all: Vec<u32> = (0..template.len() as u32).collect();
    let lines = some_lines(template, &all, MOST_TRAINING_LINES);
    let samples: Vec<Sample> = lines.iter().flat_map(|line| along(line, POINTS)).collect();
    if samples.is_empty() || count == 0 {
        return Ok(vec![0; bundle.points().len()]);
    }
    let start = Clustering { angle_weight: 15.0, seed: 0 }.k_means(&samples, count, context)?;
    let mut parts = Fitting { blur: BLUR, is_soft: true, most_rounds: 10 }.run(&samples, &start, context)?.0;
    let mut whole = Moments::default();
    samples.iter().for_each(|sample| whole.add(sample, 1.0));
    let longest = main_axis(&patches(&[whole], BLUR)[0].covariance).0;
    parts.sort_by(|a, b| a.mean.dot(&longest).total_cmp(&b.mean.dot(&longest)));
    let scorer = Scorer::of_patches(&parts.iter().map(|part| moved(part, onto_subject)).collect::<Vec<_>>());
    let parts_of = |index: usize| {
        let (line, mut scores, scorer) = (bundle.line(index), Scores::default(), &scorer);
        (0..line.len()).map(move |point| {
            scorer.score(&Sample::on_line(line, point), &mut scores);
            scores.winner() as i32 + 1
        })
    };
    Ok((0..bundle.len()).into_par_iter().flat_map_iter(parts_of).collect())
}

fn moved(patch: &Patch, transform: &Transform) -> Patch {
    let turn = transform.jacobian(patch.mean);
    Patch {
        mean: transform.apply(patch.mean),
        covariance: turn * patch.covariance * turn.transpose(),
        axis: (turn * patch.axis).try_normalize(0.0).unwrap_or(patch.axis),
        ..*patch
    }
}
