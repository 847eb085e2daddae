//! The centre line of a bundle, which gives every point near it a position from 0 to 1.

use fearless_simd::Simd;
use rayon::prelude::*;

use crate::catalog::{self, Side};
use crate::sampling::{quantile, spread_sample};
use crate::simd::dispatch;
use crate::space::{Point, Transform, Vector, distance_squared, to_point, to_vector};
use crate::tracts::{Group, Tracts, length, resample};

/// A power of two, so that a vertex's index fits the low bits of its distance.
const VERTICES: usize = 32;
/// More streamlines than this no longer move the mean.
const ENOUGH_LINES: usize = 400;
const ALIGNMENT_ROUNDS: usize = 3;

type Curve = [Point; VERTICES];

/// A template and the transform that takes it onto the subject. Its centre lines make profiles match across subjects.
#[derive(Clone, Copy)]
pub(crate) struct Guide<'a> {
    pub template: &'a Tracts,
    pub transform: &'a Transform,
}

impl Guide<'_> {
    /// The share in [`Self::offset`] beyond which the user is told. A registered template lies at about 0.05.
    pub const DOUBTFUL_OFFSET: f32 = 0.08;

    /// How far the subject's centre lines lie from the moved template's, in mm and as a share of their length: the
    /// medians over the bundles that both have. A bundle that stops short is not further for that.
    pub fn offset(&self, tracts: &Tracts) -> Option<(f32, f32)> {
        let of_group = |group: &Group| {
            let guide = self.template.groups.iter().find(|own| own.name == group.name)?;
            let moved =
                mean_curve(self.template, &guide.members)?.map(|at| to_point(self.transform.apply(to_vector(at))));
            let fine = resample::<{ 8 * VERTICES }>(&moved);
            let gap =
                |at: &Point| fine.iter().map(|other| distance_squared(*at, *other)).fold(f32::MAX, f32::min).sqrt();
            let offset = mean_curve(tracts, &group.members)?.iter().map(gap).sum::<f32>() / VERTICES as f32;
            Some((offset, offset / length(&moved)))
        };
        let (offsets, shares): (Vec<f32>, Vec<f32>) = tracts.groups.par_iter().filter_map(of_group).unzip();
        quantile(offsets, 0.5).zip(quantile(shares, 0.5))
    }
}

pub(crate) struct CentreLine {
    vertices: Curve,
    /// The vertices again, axis by axis.
    coordinates: [[f32; VERTICES]; 3],
    /// Half the way from the vertex before to the one after.
    tangents: Curve,
    /// The way from its first end to its last, along the axis on which they differ most.
    pub direction: &'static str,
}

impl CentreLine {
    /// One for each group; `None` where its streamlines have no extent. Partners run the same way, as in a mirror.
    pub fn of_groups(tracts: &Tracts, groups: &[Group]) -> Vec<Option<Self>> {
        let curves: Vec<Option<Curve>> = groups.par_iter().map(|group| mean_curve(tracts, &group.members)).collect();
        let names: Vec<&str> = groups.iter().map(|group| group.name.as_str()).collect();
        let partners = catalog::partners(&names);
        let span_on_the_right = |index: usize| {
            let mut span = to_vector(curves[index]?[VERTICES - 1]) - to_vector(curves[index]?[0]);
            span.x *= if catalog::side(names[index]) == Some(Side::Left) { -1.0 } else { 1.0 };
            Some(span)
        };
        let oriented = |index: usize| {
            let own = span_on_the_right(index)?;
            let other = partners[index].and_then(span_on_the_right).unwrap_or_default();
            let span = own + other * own.dot(&other).signum();
            let (mut curve, axis) = (curves[index]?, span.iamax());
            if span[axis] < 0.0 {
                curve.reverse();
            }
            let sideways = if catalog::side(names[index]).is_some() { "medial to lateral" } else { "left to right" };
            Self::through(resample(&curve), [sideways, "posterior to anterior", "inferior to superior"][axis])
        };
        (0..groups.len()).map(oriented).collect()
    }

    /// The direction and the spacing stay as they were in the template, so no subject's pose can change them.
    pub fn moved(&self, transform: &Transform) -> Option<Self> {
        Self::through(self.vertices.map(|vertex| to_point(transform.apply(to_vector(vertex)))), self.direction)
    }

    fn through(vertices: Curve, direction: &'static str) -> Option<Self> {
        let tangents = std::array::from_fn(|index| {
            let (before, after) = (index.saturating_sub(1), (index + 1).min(VERTICES - 1));
            to_point((to_vector(vertices[after]) - to_vector(vertices[before])) / (after - before) as f64)
        });
        let coordinates = std::array::from_fn(|axis| vertices.map(|vertex| vertex[axis]));
        (length(&vertices) > 0.0).then_some(Self { vertices, coordinates, tangents, direction })
    }

    /// For each point, how far along the line it lies: below 0 or above 1 beyond the ends.
    pub fn positions(&self, points: &[Point]) -> Vec<f32> {
        let mut positions = vec![0.0; points.len()];
        dispatch!(simd => self.fill_positions(simd, points, &mut positions));
        positions
    }

    #[inline(always)]
    fn fill_positions<S: Simd>(&self, _: S, points: &[Point], positions: &mut [f32]) {
        const INDEX_BITS: u32 = VERTICES as u32 - 1;
        const BLOCK: usize = 16;
        let [xs, ys, zs] = &self.coordinates;
        for (points, positions) in points.chunks(BLOCK).zip(positions.chunks_mut(BLOCK)) {
            let mut block = [[0.0; BLOCK]; 3];
            for (lane, point) in points.iter().enumerate() {
                [block[0][lane], block[1][lane], block[2][lane]] = *point;
            }
            let mut nearest = [u32::MAX; BLOCK];
            for index in 0..VERTICES {
                for (lane, nearest) in nearest.iter_mut().enumerate() {
                    let (x, y, z) =
                        (block[0][lane] - xs[index], block[1][lane] - ys[index], block[2][lane] - zs[index]);
                    *nearest = (*nearest).min((x * x + y * y + z * z).to_bits() & !INDEX_BITS | index as u32);
                }
            }
            for ((position, point), nearest) in positions.iter_mut().zip(points).zip(nearest) {
                *position = self.position_near((nearest & INDEX_BITS) as usize, *point) / (VERTICES - 1) as f32;
            }
        }
    }

    /// Interpolates between the planes that cross the line at its vertices, which leaves no gaps around a bend.
    #[inline(always)]
    fn position_near(&self, nearest: usize, point: Point) -> f32 {
        let ahead = |index: usize| {
            let (vertex, tangent) = (self.vertices[index], self.tangents[index]);
            (point[0] - vertex[0]) * tangent[0]
                + (point[1] - vertex[1]) * tangent[1]
                + (point[2] - vertex[2]) * tangent[2]
        };
        let here = ahead(nearest);
        let (neighbour, sign) = if here < 0.0 { (nearest.wrapping_sub(1), -1.0) } else { (nearest + 1, 1.0) };
        let offset = if neighbour < VERTICES {
            sign * here.abs() / (here.abs() + (-sign * ahead(neighbour)).max(f32::MIN_POSITIVE))
        } else {
            here / distance_squared(self.tangents[nearest], [0.0; 3]).max(f32::MIN_POSITIVE)
        };
        nearest as i32 as f32 + offset
    }
}

fn mean_curve(tracts: &Tracts, members: &[u32]) -> Option<Curve> {
    let some = spread_sample(members.len(), ENOUGH_LINES).into_iter();
    let lines = some.map(|index| tracts.line(members[index] as usize));
    let mut curves: Vec<(f32, Curve)> = lines.map(|line| (length(line), resample(line))).collect();
    curves.retain(|(length, _)| length.is_normal());
    curves.sort_by(|a, b| a.0.total_cmp(&b.0));
    let long_one = curves.get(curves.len() * 3 / 4)?.1;
    Some((0..ALIGNMENT_ROUNDS).fold(long_one, |mean, _| aligned_mean(&curves, &mean)))
}

/// Each curve is turned to run as `reference` does. Long ones weigh more, so that fragments do not shrink the mean.
fn aligned_mean(curves: &[(f32, Curve)], reference: &Curve) -> Curve {
    let (mut sums, mut total) = ([Vector::zeros(); VERTICES], 0.0);
    for (length, curve) in curves {
        let forward: f32 = curve.iter().zip(reference).map(|(a, b)| distance_squared(*a, *b)).sum();
        let backward: f32 = curve.iter().rev().zip(reference).map(|(a, b)| distance_squared(*a, *b)).sum();
        let weight = f64::from(*length).powi(2);
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum += weight * to_vector(curve[if backward < forward { VERTICES - 1 - index } else { index }]);
        }
        total += weight;
    }
    sums.map(|sum| to_point(sum / total))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_arc(radius: f32, share: f32) -> Point {
        let angle = std::f32::consts::PI * share;
        [-radius * angle.cos(), 0.0, radius * angle.sin()]
    }

    #[test]
    fn partners_run_alike_though_each_alone_would_choose_another_axis() {
        let tracts =
            Tracts::from_lines([[[-20.0, 0.0, 0.0], [-20.0, 30.0, -28.0]], [[20.0, 0.0, 0.0], [20.0, 29.0, -30.0]]]);
        for centre in CentreLine::of_groups(&tracts, &[Group::new("UF_L", vec![0]), Group::new("UF_R", vec![1])]) {
            let centre = centre.unwrap();
            assert_eq!((centre.direction, centre.vertices[0][1]), ("posterior to anterior", 0.0));
        }
    }

    #[test]
    fn position_around_a_bend_is_the_angle_whichever_way_streamlines_run() {
        let arc = |radius| (0..=200).map(move |step| on_arc(radius, step as f32 / 200.0));
        let lines: [Vec<Point>; 2] = [arc(32.0).rev().collect(), arc(28.0).collect()];
        let centre =
            CentreLine::of_groups(&Tracts::from_lines(lines), &[Group::new("arch", vec![0, 1])]).remove(0).unwrap();
        assert_eq!(centre.direction, "left to right");
        let shares: Vec<f32> = (5..96).map(|step| step as f32 / 100.0).collect();
        for radius in [22.0, 30.0, 45.0] {
            let points: Vec<Point> = shares.iter().map(|share| on_arc(radius, *share)).collect();
            for (found, share) in centre.positions(&points).iter().zip(&shares) {
                assert!((found - share).abs() < 0.002, "{found} for {share}");
            }
        }
        assert!(centre.positions(&[[-30.0, 0.0, -5.0]])[0] < 0.0);
    }
}
