//! Clusters compared by the inner product of their Gaussian processes.

use rayon::prelude::*;

use super::process::{Cloud, Prior, Sample};
use super::tree::{Likeness, Scores};
use crate::context::Context;
use crate::error::Result;
use crate::options::choice;
use crate::tracts::Tracts;

choice! { pub(crate) enum Product { Oriented = "oriented", Normalised = "normalised", Plain = "plain" } }

/// What overlap at a right angle counts in the oriented product. It lets a lone point, with no direction, take part.
const CROSSING_SHARE: f32 = 0.02;
/// A cluster of close neighbours is stood for by at most this many of them.
const DELEGATES: usize = 3;

pub(super) struct Overlaps {
    radius: f32,
    crossing: f32,
    /// For each streamline; none if it has no shape.
    fibres: Vec<Vec<Sample>>,
}

impl Overlaps {
    pub fn of(tracts: &Tracts, prior: &Prior, product: Product, context: &Context) -> Result<Self> {
        let crossing = if product == Product::Oriented { CROSSING_SHARE } else { 1.0 };
        let fibre = |index: usize| {
            let mut samples = prior.fit(tracts, index).map_or_else(Vec::new, |fibre| fibre.samples);
            if product != Product::Plain {
                let norm = Cloud::new(&samples, prior.radius, crossing).product(&samples).sqrt();
                samples.iter_mut().for_each(|sample| sample.weight /= norm);
            }
            context.check().map(|()| samples)
        };
        let fibres = (0..tracts.len()).into_par_iter().map(fibre).collect::<Result<_>>()?;
        Ok(Self { radius: prior.radius, crossing, fibres })
    }
}

impl Likeness for Overlaps {
    const BLOCK: usize = 256;

    fn scores(&self, clusters: &[&[u32]], context: &Context) -> Result<Scores> {
        let (mut samples, mut starts) = (Vec::new(), vec![0]);
        for members in clusters {
            // Members are in the order of their tree, so even steps reach each of its main branches.
            let count = members.len().isqrt().min(DELEGATES);
            for delegate in (0..count).map(|step| members[(2 * step + 1) * members.len() / (2 * count)]) {
                let share = |sample: &Sample| Sample { weight: sample.weight / count as f32, ..*sample };
                samples.extend(self.fibres[delegate as usize].iter().map(share));
            }
            starts.push(samples.len());
        }
        let cloud = Cloud::new(&samples, self.radius, self.crossing);
        let scores = Scores::from_rows(clusters.len(), context, |index, row| {
            let products = cloud.products(&samples[starts[index]..starts[index + 1]], starts[index]);
            for (score, ends) in row.iter_mut().zip(starts[..=index].windows(2)) {
                *score = products[ends[0]..ends[1]].iter().sum::<f32>().max(0.0);
            }
        });
        Ok(scores?.mirrored())
    }

    fn height(score: f32) -> f32 {
        score
    }
}
