//! Follows sixteen streamlines at once. A lane goes one way from its seed, then the other, then takes the next seed.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::deflection::{self, deflected};
use super::field::{Bearing, Field};
use super::outcome::{Harvest, Stop, Tally};
use super::rules::{Algorithm, Rules};
use crate::lanes::{LANES, Triple, each_lane, splat};
use crate::space::Point;

#[derive(Clone, Copy)]
struct Start {
    position: Point,
    direction: Point,
    /// Sets its random deflections apart from those of other streamlines.
    key: u32,
}

#[derive(Default)]
struct Lane {
    start: usize,
    points: Vec<Point>,
    /// Set once the first half is done.
    first_stop: Option<Stop>,
}

/// Streamlines in the order in which they finish.
struct Finished {
    points: Vec<Point>,
    /// One for each start.
    lines: Vec<Option<(Range<usize>, [Stop; 2])>>,
    tally: Tally,
}

#[inline(always)]
pub(super) fn walk<S: Simd>(simd: S, field: &impl Field, rules: &Rules, seeds: &[Point]) -> Harvest {
    let (starts, not_started) = starts(simd, field, rules, seeds);
    let tally = Tally { seeds: seeds.len(), not_started, ..Tally::default() };
    let mut finished = Finished { points: Vec::new(), lines: vec![None; starts.len()], tally };
    let mut lanes: [Lane; LANES] = Default::default();
    let (mut position, mut heading) = (Triple::splat(simd, [0.0; 3]), Triple::splat(simd, [1.0, 0.0, 0.0]));
    let (mut busy, mut next_start, mut keys) = (0_u64, 0, u32x16::splat(simd, 0));
    loop {
        for lane in each_lane(!busy & ((1 << LANES) - 1)).take(starts.len() - next_start) {
            (lanes[lane].start, keys[lane]) = (next_start, starts[next_start].key);
            position.set_lane(lane, starts[next_start].position);
            heading.set_lane(lane, starts[next_start].direction);
            (busy, next_start) = (busy | 1 << lane, next_start + 1);
        }
        if busy == 0 {
            return finished.in_order();
        }
        let inside = rules.allows(position).to_bitmask();
        let (bearing, smooth) = step(field, rules, position, heading, keys);
        let strong = bearing.strength.simd_ge(rules.least_strength).to_bitmask();
        let mut full = 0;
        for lane in each_lane(busy & inside & strong) {
            lanes[lane].points.push(position.lane(lane));
            full |= u64::from(lanes[lane].points.len() >= rules.most_points) << lane;
        }
        heading = bearing.direction;
        position = position.moved(heading, splat(simd, rules.step));
        for lane in each_lane(busy & !(inside & strong & smooth & !full)) {
            let failed = [(!inside, Stop::Mask), (!strong, Stop::Threshold), (full, Stop::Length)];
            let stop = failed.iter().find(|(bits, _)| bits >> lane & 1 == 1).map_or(Stop::Angle, |(_, stop)| *stop);
            if lanes[lane].end_half(stop, rules, &mut finished) {
                busy &= !(1 << lane);
            } else {
                let start = &starts[lanes[lane].start];
                position.set_lane(lane, start.position);
                heading.set_lane(lane, start.heading_back(lanes[lane].points.last(), rules.step));
            }
        }
    }
}

/// The next step's direction with the strength at `position`, and the lanes that do not turn too sharply.
#[inline(always)]
fn step<S: Simd>(
    field: &impl Field,
    rules: &Rules,
    position: Triple<S>,
    heading: Triple<S>,
    keys: u32x16<S>,
) -> (Bearing<S>, u64) {
    let zero = splat(keys.simd, 0.0);
    let mut bearing = Bearing { direction: heading, strength: zero, dispersion: zero };
    let (mut at, mut cosine) = (position, splat(keys.simd, 1.0));
    for stage in 0..if rules.algorithm == Algorithm::Rk2 { 2 } else { 1 } {
        let found = field.onward(at, bearing.direction);
        if stage == 0 {
            bearing = found;
        } else {
            bearing.direction = found.direction.or(found.strength.simd_gt(0.0), bearing.direction);
        }
        cosine = cosine.min(bearing.direction.dot(heading));
        at = position.moved(bearing.direction, splat(keys.simd, 0.5 * rules.step));
    }
    if rules.algorithm == Algorithm::Probabilistic {
        let direction = deflected(bearing.direction, bearing.dispersion + rules.spread, position, keys);
        bearing.direction = direction.or(direction.dot(heading).simd_ge(rules.least_cosine), bearing.direction);
    }
    (bearing, cosine.simd_ge(rules.least_cosine).to_bitmask())
}

/// One start for each fibre at each seed, and the number of seeds that have none.
#[inline(always)]
fn starts<S: Simd>(simd: S, field: &impl Field, rules: &Rules, seeds: &[Point]) -> (Vec<Start>, usize) {
    let (mut starts, mut not_started) = (Vec::with_capacity(seeds.len()), 0);
    let mut bearings = Vec::new();
    for seeds in seeds.chunks(LANES) {
        let mut position = Triple::splat(simd, seeds[0]);
        for (lane, seed) in seeds.iter().enumerate() {
            position.set_lane(lane, *seed);
        }
        let inside = rules.allows(position).to_bitmask();
        bearings.clear();
        field.start(position, &mut bearings);
        for (lane, seed) in seeds.iter().enumerate() {
            let before = starts.len();
            for bearing in &bearings {
                if inside >> lane & 1 == 1 && bearing.strength[lane] >= rules.least_strength {
                    let is_random = rules.algorithm == Algorithm::Probabilistic;
                    let key = if is_random { deflection::key(rules.seed, *seed, starts.len() - before) } else { 0 };
                    starts.push(Start { position: *seed, direction: bearing.direction.lane(lane), key });
                }
            }
            not_started += usize::from(starts.len() == before);
        }
    }
    (starts, not_started)
}

impl Start {
    /// Against the first half's first step, which led to `neighbour`, so that the turn at the seed is limited too.
    fn heading_back(&self, neighbour: Option<&Point>, step: f32) -> Point {
        std::array::from_fn(|axis| {
            neighbour.map_or(-self.direction[axis], |to| (self.position[axis] - to[axis]) / step)
        })
    }
}

impl Lane {
    /// Whether the streamline is now complete.
    fn end_half(&mut self, stop: Stop, rules: &Rules, finished: &mut Finished) -> bool {
        let Some(first_stop) = self.first_stop.take() else {
            // The second half sets out from the seed, and records it again.
            self.points.reverse();
            self.points.pop();
            self.first_stop = Some(stop);
            return false;
        };
        if self.points.len() < rules.fewest_points {
            finished.tally.too_short += 1;
        } else if rules.rois.admits(&self.points) {
            let first = finished.points.len();
            finished.points.extend_from_slice(&self.points);
            finished.lines[self.start] = Some((first..finished.points.len(), [first_stop, stop]));
        } else {
            finished.tally.filtered += 1;
        }
        self.points.clear();
        true
    }
}

impl Finished {
    fn in_order(self) -> Harvest {
        let mut harvest = Harvest::with_room(self.points.len(), self.tally);
        for (range, stops) in self.lines.into_iter().flatten() {
            harvest.push(&self.points[range], stops);
        }
        harvest
    }
}
