//! How a lesion of any shape has pushed the brain aside.
//!
//! Tissue keeps its volume. If a share of the lesion is new mass, a point moves straight away from the lesion until
//! the level of equal distance on which it lies encloses that much more. The scan says which share it is.

use rayon::prelude::*;

use super::corridor::{Corridors, Guide};
use super::tissue::likeness;
use super::tuning::SPACING_MM;
use super::{Direction, Tissue};
use crate::error::Result;
use crate::sampling::quantile;
use crate::space::{
    Grid, Point, Raster, Region, Vector, bounds, distance_squared, squared_distances, to_point, to_vector, upright_grid,
};
use crate::tracts::Tracts;

/// Further from the lesion the push is slight and smooth, and is left to the registration.
const REACH_MM: f32 = 40.0;
/// The push fades over the last of that.
const FADE_MM: f32 = 15.0;
/// The fibres this near the lesion say how far they were pushed.
const SHELL_MM: f32 = 10.0;
/// Voxels along the longest side of the map of distances, which bounds its cost.
const SIDE: f64 = 64.0;
/// Levels of distance at which the enclosed volume is known.
const LEVEL_MM: f32 = 0.5;
/// A push must raise the fit by this factor. Where nothing has moved, the best one gains up to 1.03.
const LEAST_GAIN: f32 = 1.05;
/// The registration may have taken up much of a push, so less will do if the fibres wrap around the lesion:
const LEAST_GAIN_IF_WRAPPED: f32 = 1.01;
/// they point at it under this share as much as the guides do. That is 0.5 to 0.6 around a mass, about 1 around a
/// cut, and down to 0.66 around scrambled tissue whose outline was guessed.
const WRAPPED: f32 = 0.7;
/// Nearer to a mass than this, most of a step's voxels would be the mass's.
const CLEARANCE_VOXELS: f32 = 0.9;
/// A mass of 30 mm presses 15 mm of tissue into this.
const RIM_MM: f32 = 4.0;
/// Single voxels are seldom this coherent by chance, even where stretches of them reach much less.
const ORDERED: f32 = 0.25;
const SHARES: [f32; 6] = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0];

pub(crate) struct MassEffect {
    /// From the lesion's surface, negative inside.
    distance: Raster<1>,
    /// Of that distance. Its own interpolation's would jump from voxel to voxel, and tear the lines.
    slopes: Raster<3>,
    deepest: f32,
    /// The voxels under each level, from `deepest` up.
    enclosed: Vec<f32>,
    /// How much of the lesion has pushed tissue aside, and not replaced it.
    pub share: f32,
    /// Pushed lines stay this far outside a mass that has no fibres of its own, in mm.
    clearance: Option<f32>,
}

impl MassEffect {
    /// With no push yet. `None` if the lesion does not lie on `scan`.
    pub fn of(lesion: &Region, scan: &Grid) -> Result<Option<Self>> {
        let inside = (0..scan.voxel_count()).map(|voxel| scan.centre(voxel)).filter(|centre| lesion.contains(*centre));
        let [low, high] = bounds(inside.map(to_point)).map(to_vector);
        if low.x > high.x {
            return Ok(None);
        }
        let margin = Vector::repeat(REACH_MM.into());
        let spacing = (high - low + 2.0 * margin).max() / SIDE;
        let grid = upright_grid([low - margin, high + margin], spacing)?;
        let inside: Vec<bool> = (0..grid.voxel_count()).map(|voxel| lesion.contains(grid.centre(voxel))).collect();
        if !inside.contains(&true) {
            return Ok(None);
        }
        let to_side = |side: bool| {
            squared_distances(&grid, inside.iter().map(|inside| *inside == side), f64::from(REACH_MM) + 2.0 * spacing)
        };
        let ([to_outside, to_inside], half) = ([false, true].map(to_side), spacing as f32 / 2.0);
        let signed = |voxel: usize, _| {
            [if inside[voxel] {
                half - to_outside[voxel].sqrt().min(2.0 * REACH_MM)
            } else {
                to_inside[voxel].sqrt().min(2.0 * REACH_MM) - half
            }]
        };
        let distance = Raster::from_fn(grid, signed).smoothed(spacing);
        let slopes = Raster::from_fn(grid, |_, centre| {
            let beside =
                |axis: usize, way: f64| distance.at(to_point(to_vector(centre) + Vector::ith(axis, way * spacing)))[0];
            [0, 1, 2].map(|axis| beside(axis, 1.0) - beside(axis, -1.0))
        });
        let deepest = distance.values.iter().fold(0.0, |deepest, [value]| value.min(deepest));
        let mut enclosed = vec![0.0; ((REACH_MM - deepest) / LEVEL_MM) as usize + 2];
        for [value] in &distance.values {
            enclosed.get_mut(((value - deepest) / LEVEL_MM) as usize + 1).into_iter().for_each(|count| *count += 1.0);
        }
        (1..enclosed.len()).for_each(|level| enclosed[level] += enclosed[level - 1] + 1e-3);
        Ok(Some(Self { distance, slopes, deepest, enclosed, share: 0.0, clearance: None }))
    }

    /// Takes the share at which the guides around the lesion best follow the fibres there. They are not pushed yet.
    /// `least` is the coherence that chance reaches.
    pub fn fit(&mut self, corridors: &Corridors, tissue: &Tissue, least: f32) {
        let is_near = |guide: &&Guide| guide.points.iter().any(|point| self.depth((*point).into()) < SHELL_MM);
        let near: Vec<_> = corridors.guides().filter(is_near).map(Guide::line).collect();
        let fit_of = |share: &f32| {
            let (mut sum, mut count) = (0.0, f32::MIN_POSITIVE);
            for line in &near {
                let guide = Guide::new(&super::corridor::evenly_spaced(&self.push_by(line, *share), SPACING_MM));
                for (point, tangent) in guide.points.iter().zip(&guide.tangents) {
                    let voxel = tissue
                        .grid()
                        .nearest(point.cast())
                        .filter(|_| (0.0..SHELL_MM).contains(&self.depth((*point).into())));
                    let alike = |(axis, share): (Direction, f32)| share * likeness(axis.dot(tangent));
                    if let Some(best) = voxel.and_then(|voxel| tissue.fibres(voxel).map(alike).reduce(f32::max)) {
                        (sum, count) = (sum + best, count + 1.0);
                    }
                }
            }
            sum / count
        };
        let fits: Vec<f32> = SHARES.par_iter().map(fit_of).collect();
        let gain = if self.is_wrapped(corridors, tissue) { LEAST_GAIN_IF_WRAPPED } else { LEAST_GAIN };
        let best = (0..fits.len()).fold(0, |best, at| if fits[at] > fits[best] { at } else { best });
        self.take(if fits[best] > gain * fits[0] { SHARES[best] } else { 0.0 }, tissue, least);
    }

    /// Compares the squared cosines with the lesion's normal, of the guides in its rim and of the fibres there.
    fn is_wrapped(&self, corridors: &Corridors, tissue: &Tissue) -> bool {
        let (mut of_fibres, mut of_guides) = (0.0, 0.0);
        let steps = corridors.guides().flat_map(|guide| guide.points.iter().zip(&guide.tangents));
        for (point, tangent) in steps.filter(|(point, _)| (0.0..RIM_MM).contains(&self.depth((**point).into()))) {
            if let Some((fibre, _)) = tissue.grid().nearest(point.cast()).and_then(|voxel| tissue.fibres(voxel).next())
            {
                of_fibres += fibre.dot(&self.outward((*point).into())).powi(2);
                of_guides += tangent.dot(&self.outward((*point).into())).powi(2);
            }
        }
        of_fibres < WRAPPED * of_guides
    }

    fn outward(&self, point: Point) -> Direction {
        Direction::from(self.slopes.at(point)).try_normalize(1e-6).unwrap_or_default()
    }

    /// As [`Self::fit`], with a share that is known.
    pub fn take(&mut self, share: f32, tissue: &Tissue, least: f32) {
        self.share = share;
        let grid = tissue.grid();
        let inside = (0..grid.voxel_count()).filter(|voxel| self.depth(to_point(grid.centre(*voxel))) < 0.0);
        let is_disordered = quantile(inside.map(|voxel| tissue.coherence(voxel)).collect(), 0.75)
            .is_some_and(|most| most < least.max(ORDERED));
        self.clearance =
            (self.share > 0.0 && is_disordered).then(|| CLEARANCE_VOXELS * tissue.grid().voxel_size() as f32);
    }

    /// The compressed tissue around a mass that lines go round.
    pub(super) fn rim(&self, scan: &Grid) -> Option<Region> {
        let is_rim = |[distance]: &[f32; 1]| (-scan.voxel_size() as f32 / 2.0..RIM_MM).contains(distance);
        let rim =
            || Region::Voxels { grid: self.distance.grid, inside: self.distance.values.iter().map(is_rim).collect() };
        self.clearance.map(|_| rim())
    }

    /// The lesion and the tissue within `margin` mm of it.
    pub fn surroundings(&self, margin: f32) -> Region {
        let inside = self.distance.values.iter().map(|[distance]| *distance < margin).collect();
        Region::Voxels { grid: self.distance.grid, inside }
    }

    /// The subject's streamlines as they lay before the lesion grew.
    pub fn undo(&self, tracts: &Tracts) -> Tracts {
        tracts.with_points(tracts.points().par_iter().map(|point| self.moved(*point, -self.share)).collect())
    }

    pub(super) fn push(&self, line: &[Point]) -> Vec<Point> {
        self.push_by(line, self.share)
    }

    /// A line near the middle of the lesion is stretched a long way round it, and so gains points.
    fn push_by(&self, line: &[Point], share: f32) -> Vec<Point> {
        const HALVINGS: usize = 8;
        let mut pushed: Vec<Point> = line.first().map(|first| self.moved(*first, share)).into_iter().collect();
        let mut pending = Vec::new();
        for &[mut from, to] in line.array_windows() {
            pending.push((to, self.moved(to, share), 0));
            while let Some((to, image, halvings)) = pending.pop() {
                if halvings < HALVINGS && distance_squared(pushed[pushed.len() - 1], image) > (2.0 * SPACING_MM).powi(2)
                {
                    let middle = std::array::from_fn(|axis| (from[axis] + to[axis]) / 2.0);
                    pending.extend([(to, image, halvings + 1), (middle, self.moved(middle, share), halvings + 1)]);
                } else {
                    pushed.push(image);
                    from = to;
                }
            }
        }
        pushed
    }

    fn depth(&self, point: Point) -> f32 {
        if self.distance.holds(point) { self.distance.at(point)[0] } else { REACH_MM }
    }

    fn moved(&self, mut point: Point, share: f32) -> Point {
        const STRIDE_MM: f32 = 2.0;
        let start = self.depth(point);
        if start >= REACH_MM || share == 0.0 {
            return point;
        }
        let level = self.level_enclosing(self.volume_under(start) + share * self.volume_under(0.0));
        let level = self.clearance.filter(|_| share > 0.0).map_or(level, |clearance| level.max(0.0).hypot(clearance));
        let way = (level - start) * ((REACH_MM - start) / FADE_MM).min(1.0);
        let strides = (way.abs() / STRIDE_MM).ceil();
        for left in (1..=strides as usize).rev() {
            let here = self.distance.at(point)[0];
            let outward = self.outward(point);
            point = (Direction::from(point) + outward * ((start + way - here) / left as f32)).into();
        }
        point
    }

    fn volume_under(&self, distance: f32) -> f32 {
        let at = (distance - self.deepest).max(0.0) / LEVEL_MM;
        let level = (at as usize).min(self.enclosed.len() - 2);
        self.enclosed[level] + (at - level as f32) * (self.enclosed[level + 1] - self.enclosed[level])
    }

    fn level_enclosing(&self, volume: f32) -> f32 {
        let level = self.enclosed.partition_point(|enclosed| *enclosed <= volume).clamp(1, self.enclosed.len() - 1) - 1;
        let rest = (volume - self.enclosed[level]) / (self.enclosed[level + 1] - self.enclosed[level]).max(1e-3);
        self.deepest + (level as f32 + rest.clamp(0.0, 1.0)) * LEVEL_MM
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mass(inside: impl Fn(Vector) -> bool) -> MassEffect {
        let grid = upright_grid([Vector::new(-26.0, -13.0, -13.0), Vector::new(26.0, 13.0, 13.0)], 1.0).unwrap();
        let inside = (0..grid.voxel_count()).map(|voxel| inside(grid.centre(voxel))).collect();
        MassEffect { share: 1.0, ..MassEffect::of(&Region::Voxels { grid, inside }, &grid).unwrap().unwrap() }
    }

    #[test]
    fn tissue_around_a_ball_keeps_its_volume_and_can_be_put_back() {
        let ball = mass(|at| at.norm() < 12.0);
        for radius in [6.0_f32, 12.0, 20.0] {
            let point = [0.6 * radius, 0.0, 0.8 * radius];
            let pushed = ball.moved(point, 1.0);
            assert!((Direction::from(pushed).norm() - (radius.powi(3) + 12_f32.powi(3)).cbrt()).abs() < 0.6);
            assert!(distance_squared(ball.moved(pushed, -1.0), point).sqrt() < 0.1 * (30.0 - radius));
        }
    }

    #[test]
    fn a_line_through_a_long_lesion_goes_round_it() {
        let is_inside = |at: Vector| (at.x / 25.0).powi(2) + (at.y / 10.0).powi(2) + (at.z / 10.0).powi(2) < 1.0;
        let line: Vec<Point> = (-30..=30).map(|step| [5.0, 1.0, 2.0 * step as f32]).collect();
        let pushed = mass(is_inside).push(&line);
        assert!(pushed.iter().all(|point| !is_inside(to_vector(*point) * 1.1)));
        assert!(pushed.windows(2).all(|pair| distance_squared(pair[0], pair[1]) < 17.0));
        assert_eq!(pushed[0], line[0]);
    }
}
