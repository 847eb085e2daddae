//! A ball and up to three sticks in each voxel, their number chosen by the Bayesian information criterion.

mod model;
mod support;

use fearless_simd::prelude::*;
use model::{Model, Protocol, Stick};

use super::fibres::{Fibre, write_sorted};
use super::{MOST_FIBRES, Scan};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{Flags, LANES, Lanes, Symmetric, TINY, Triple, VoxelKernel, gather, ln, map_voxels, splat};
use crate::options::{Param, options};
use crate::space::{Content, Volume, to_point};

/// For one, two and three sticks: the even spherical harmonics up to order 2, 4 and 6.
const DIRECTIONS_NEEDED: [usize; MOST_FIBRES] = [6, 15, 28];
/// With fewer, a third stick is mostly noise, and is fitted only on request.
const DIRECTIONS_FOR_THREE: usize = 45;
/// Sticks within 25 degrees of each other are one fibre that fans.
const CLOSEST_COSINE: f32 = 0.906;
/// No scan is taken to be more exact than this share of its brightest signal.
const LEAST_NOISE: f32 = 0.001;
/// What each unknown costs a fit that needs its neighbours' support, in place of the logarithm of the volume count.
const LENIENT_PRICE: f32 = 1.5;

options! {
    pub(crate) struct StickOptions {
        /// The most sticks in a voxel; if not given, 3 with 45 or more gradient directions and 2 otherwise.
        max_fibres: Option<usize> = Param::integer("Most fibres in a voxel", None, 1..=3),
        /// A stick with less than this share of its voxel's sticks together is not kept.
        min_share: f64 = Param::number("Smallest share of a fibre", 0.12, 0.0..=0.5),
    }
}

/// Where a fit sets out from.
#[derive(Clone, Copy)]
enum Start {
    Ball,
    /// One stick along the tensor.
    Single,
    /// Two on either side of that one, in the tensor's plane.
    Fork,
    /// A small second one across it.
    Cross,
    /// A third across the best two.
    Upright,
    /// Three spread over the tensor's plane.
    Star,
}

/// Each start with its number of sticks and of steps.
const STARTS: [(Start, usize, usize); 6] = [
    (Start::Ball, 0, 3),
    (Start::Single, 1, 5),
    (Start::Fork, 2, 9),
    (Start::Cross, 2, 7),
    (Start::Upright, 3, 9),
    (Start::Star, 3, 9),
];

struct StickKernel<'a> {
    scan: &'a Scan<'a>,
    tensor: [&'a [f32]; 6],
    protocol: Protocol,
    most: usize,
    least_share: f32,
}

/// Peaks, the largest first. `tensor` is the scan's own, and gives the starting values.
pub(crate) fn fit_sticks(
    scan: &Scan,
    tensor: &Volume,
    inside: &[bool],
    options: &StickOptions,
    context: &Context,
) -> Result<Volume> {
    let directions = scan.direction_count();
    let most = options.max_fibres.unwrap_or(if directions >= DIRECTIONS_FOR_THREE { 3 } else { 2 });
    let needed = DIRECTIONS_NEEDED[most - 1];
    if directions < needed {
        let allowed = DIRECTIONS_NEEDED.iter().filter(|needed| **needed <= directions).count();
        return Err(Error::input(
            format!("the scan has {directions} gradient directions, too few for {most} sticks, which need {needed}"),
            format!("Use --max-fibres {allowed} or --model tensor"),
        ));
    }
    let largest = scan.largest_b_value();
    let protocol = Protocol {
        volumes: scan
            .images
            .iter()
            .map(|image| ((image.b_value / largest) as f32, to_point(image.direction)))
            .collect(),
        several_shells: scan.shells().len() > 2,
    };
    let tensor = std::array::from_fn(|index| tensor.component(index));
    let kernel = StickKernel { scan, tensor, protocol, most, least_share: options.min_share as f32 };
    let mut sure = map_voxels(&kernel, inside, context)?;
    let likely = Volume::new(*scan.grid, sure.split_off(sure.len() / 2), Content::Peaks)?;
    sure.shrink_to_fit();
    if likely.values().iter().all(|value| *value == 0.0) {
        return Ok(likely);
    }
    support::supported(sure, &likely, inside, context)
}

impl Start {
    /// `simpler` is the best fit with one stick fewer; `flat` is the normal of the tensor's plane.
    #[inline(always)]
    fn model<S: Simd>(self, simpler: &Model<S>, main: Triple<S>, flat: Triple<S>, anisotropy: Lanes<S>) -> Model<S> {
        const SINE_30: f32 = 0.5;
        const COSINE_30: f32 = 0.866;
        let (simd, mut model) = (anisotropy.simd, *simpler);
        let [first, second, _] = simpler.sticks;
        let sideways = flat.cross(main);
        let turned = |cosine: f32, sine: f32| (main * splat(simd, cosine)).moved(sideways, splat(simd, sine));
        let (fibrous, small) = (simpler.fibrous(), (simpler.ball + simpler.fibrous()) * 0.1);
        match self {
            Self::Ball => {}
            Self::Single => {
                model.sticks[0] = Stick { signal: simpler.ball * anisotropy * 0.7, axis: main };
                model.diffusivity *= anisotropy + 1.0;
            }
            Self::Fork => {
                model.sticks[0] = Stick { signal: fibrous * 0.65, axis: turned(COSINE_30, SINE_30) };
                model.sticks[1] = Stick { signal: fibrous * 0.65, axis: turned(COSINE_30, -SINE_30) };
            }
            Self::Cross => model.sticks[1] = Stick { signal: small, axis: sideways },
            Self::Upright => {
                let normal = first.axis.cross(second.axis);
                model.sticks[2] =
                    Stick { signal: small, axis: normal.unit().or(normal.dot(normal).simd_gt(TINY), flat) };
            }
            Self::Star => {
                let axes = [main, turned(SINE_30, COSINE_30), turned(SINE_30, -COSINE_30)];
                for (stick, axis) in model.sticks.iter_mut().zip(axes) {
                    *stick = Stick { signal: fibrous * (1.0 / 3.0), axis };
                }
            }
        }
        model.ball = (simpler.ball + fibrous - model.fibrous()).max(0.0);
        model
    }
}

impl StickKernel<'_> {
    /// The signals as shares of the voxel's brightest.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, voxels: &[usize; LANES], signals: &mut Vec<Lanes<S>>) {
        let mut brightest = splat(simd, TINY);
        signals.clear();
        for image in &self.scan.images {
            let signal = gather(simd, image.values, voxels);
            brightest = brightest.max(signal);
            signals.push(signal);
        }
        let scale = brightest.recip();
        for signal in signals {
            *signal *= scale;
        }
    }

    /// Whether every stick is large enough and apart from the others.
    #[inline(always)]
    fn is_distinct<S: Simd>(&self, model: &Model<S>, count: usize) -> Flags<S> {
        let least = model.fibrous() * self.least_share;
        let mut distinct = Flags::splat(least.simd, true);
        for (index, stick) in model.sticks.iter().enumerate().take(count) {
            distinct &= stick.signal.simd_gt(least);
            for other in &model.sticks[..index] {
                distinct &= stick.axis.dot(other.axis).abs().simd_lt(CLOSEST_COSINE);
            }
        }
        distinct
    }
}

impl VoxelKernel for StickKernel<'_> {
    /// The peaks that the voxel's own signal makes sure, and then those that it makes likely.
    fn outputs(&self) -> usize {
        2 * 3 * self.most
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, voxels: &[usize; LANES], signals: &mut Vec<Lanes<S>>, out: &mut [Lanes<S>]) {
        const FIRST_VARIANCE: f32 = 0.1;
        self.read(simd, voxels, signals);
        let tensor = Symmetric::gather(simd, self.tensor, voxels);
        let spectrum = tensor.spectrum();
        let (main, flat) = (spectrum.axis(), Symmetric::zero(simd).plus(tensor, -1.0).spectrum().axis());
        // In a prolate tensor the smallest axis is any that is across the largest, and rounding must not tilt it.
        let flat = flat.moved(main, -flat.dot(main));
        let flat = flat.unit().or(flat.dot(flat).simd_gt(0.5), main.across()[0]);
        let mut fitted = [Model {
            ball: splat(simd, 1.0),
            diffusivity: (spectrum.mean * self.scan.largest_b_value() as f32).max(0.1),
            variance: splat(simd, FIRST_VARIANCE),
            sticks: [Stick { signal: splat(simd, 0.0), axis: main }; MOST_FIBRES],
        }; MOST_FIBRES + 1];
        let mut costs = [splat(simd, f32::INFINITY); MOST_FIBRES + 1];
        let (mut chosen, mut lowest) = ([fitted[0]; 2], [costs[0]; 2]);
        let volumes = signals.len() as f32;
        for (start, count, steps) in STARTS.into_iter().filter(|(_, count, _)| *count <= self.most) {
            let mut model = start.model(&fitted[count.saturating_sub(1)], main, flat, spectrum.fractional_anisotropy());
            let cost = self.protocol.refine(&mut model, count, signals, steps);
            fitted[count].take(cost.simd_lt(costs[count]), &model);
            costs[count] = costs[count].min(cost);
            let misfit = ln(cost + volumes * LEAST_NOISE * LEAST_NOISE) * volumes;
            let distinct = self.is_distinct(&model, count);
            for ((chosen, lowest), price) in chosen.iter_mut().zip(&mut lowest).zip([volumes.ln(), LENIENT_PRICE]) {
                let criterion = misfit + self.protocol.unknowns(count) as f32 * price;
                let better = criterion.simd_lt(*lowest) & distinct;
                chosen.take(better, &model);
                *lowest = better.select(criterion, *lowest);
            }
        }
        for (chosen, out) in chosen.iter().zip(out.chunks_mut(3 * self.most)) {
            let scale = (chosen.ball + chosen.fibrous()).max(TINY).recip();
            let mut fibres = [Fibre::none(simd); MOST_FIBRES];
            for (fibre, stick) in fibres.iter_mut().zip(chosen.sticks) {
                (fibre.fraction, fibre.axis) = (stick.signal * scale, stick.axis);
            }
            write_sorted(fibres, out);
        }
    }
}
