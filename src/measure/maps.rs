//! Reads several maps at once, at millions of points.

use fearless_simd::Simd;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::memory;
use crate::simd::dispatch;
use crate::space::{Cell, Point, Rows, Volume};

/// Maps on one grid are interleaved this many at a time, so that one vector operation interpolates them all.
const LANES: usize = 4;
type Lanes = [f32; LANES];
/// Points are located this many at a time, in a loop that vectorises.
pub(super) const BLOCK: usize = 256;
/// A point this near a voxel's centre is on it, and takes nothing from a neighbour that may have no value.
const ON_CENTRE: f32 = 1e-4;

/// In voxels; single precision cannot place a point within longer ones.
const LONGEST_SIDE: usize = 1 << 20;

/// Rounds what is below four million in size. Unlike a cast, it vectorises.
#[inline(always)]
pub(super) fn nearest_integer(value: f32) -> i32 {
    const UNIT_SPACING: f32 = 1.5 * (1 << 23) as f32;
    ((value + UNIT_SPACING).to_bits() as i32).wrapping_sub(UNIT_SPACING.to_bits() as i32)
}

pub(crate) fn check_map(name: &str, map: &Volume) -> Result<()> {
    if name.trim().is_empty() {
        return Err(Error::usage("a map has no name", "Give it as NAME=FILE"));
    }
    if map.grid().size().iter().any(|side| *side > LONGEST_SIDE) {
        return Err(Error::input(format!("the map \"{name}\" is over a million voxels long"), "Check its header"));
    }
    match map.components() {
        1 => Ok(()),
        count => Err(Error::input(
            format!("the map \"{name}\" has {count} values in each voxel"),
            "Give an image with one, such as FA",
        )),
    }
}

struct Pack {
    size: [usize; 3],
    to_voxel: Rows,
    maps: usize,
    voxels: Vec<Lanes>,
}

impl Pack {
    fn new(maps: &[(String, Volume)]) -> Result<Self> {
        let grid = maps[0].1.grid();
        memory::require(grid.voxel_count() * size_of::<Lanes>())?;
        let images: [&[f32]; LANES] = std::array::from_fn(|lane| maps[lane.min(maps.len() - 1)].1.values());
        let voxels = (0..grid.voxel_count()).into_par_iter().map(|voxel| images.map(|image| image[voxel])).collect();
        Ok(Self { size: grid.size(), to_voxel: Rows::of(grid.to_voxel()), maps: maps.len(), voxels })
    }

    /// Trilinear, and NaN beyond the outer voxels' faces.
    #[inline(always)]
    fn sample<S: Simd>(&self, _: S, points: &[Point], columns: &mut [Vec<f32>]) {
        let strides = [1, self.size[0], self.size[0] * self.size[1]];
        let (mut shares, mut values) = ([[0.0; BLOCK]; 3], [[0.0; LANES]; BLOCK]);
        for points in points.chunks(BLOCK) {
            let mut firsts = [0_i32; BLOCK];
            for (axis, shares) in shares.iter_mut().enumerate() {
                let last = (self.size[axis] - 1) as f32;
                for ((point, first), share) in points.iter().zip(&mut firsts).zip(shares) {
                    let at = self.to_voxel.along(axis, *point);
                    let within = at.max(0.0).min(last);
                    let low = (within + ON_CENTRE).floor();
                    *first += nearest_integer(low) * strides[axis] as i32;
                    *share = if (at - within).abs() <= 0.5 { within - low } else { f32::NAN };
                }
            }
            for index in 0..points.len() {
                let share = [shares[0][index], shares[1][index], shares[2][index]];
                let step = |axis: usize| if share[axis] > ON_CENTRE { strides[axis] } else { 0 };
                let cell = Cell { first: firsts[index] as usize, steps: [step(0), step(1), step(2)], shares: share };
                values[index] = cell.interpolate(&self.voxels);
            }
            for (lane, column) in columns.iter_mut().enumerate().take(LANES) {
                column.extend(values[..points.len()].iter().map(|lanes| lanes[lane]));
            }
        }
    }
}

pub(super) struct Maps(Vec<Pack>);

impl Maps {
    pub fn new(maps: &[(String, Volume)]) -> Result<Self> {
        maps.iter().try_for_each(|(name, map)| check_map(name, map))?;
        let alike = maps.chunk_by(|(_, first), (_, second)| first.grid() == second.grid());
        alike.flat_map(|maps| maps.chunks(LANES)).map(Pack::new).collect::<Result<_>>().map(Self)
    }

    /// For each map, its value at each point.
    pub fn sample(&self, points: &[Point]) -> Vec<Vec<f32>> {
        let mut columns = Vec::new();
        for pack in &self.0 {
            let first = columns.len();
            columns.resize_with(first + pack.maps, || Vec::with_capacity(points.len()));
            dispatch!(simd => pack.sample(simd, points, &mut columns[first..]));
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::space::{Affine, Content, Grid, to_point, to_vector};

    fn oblique(value: impl FnMut(usize) -> f32) -> Volume {
        let rows = [[0.0, -2.0, 0.3, 9.0], [1.5, 0.0, 0.0, -4.0], [0.0, 0.2, 3.0, -7.0]];
        let grid = Grid::new([7, 9, 5], Affine::from_rows(rows)).unwrap();
        Volume::new(grid, (0..grid.voxel_count()).map(value).collect::<Vec<_>>(), Content::Plain).unwrap()
    }

    #[test]
    fn packed_sampling_equals_plain_sampling_inside_and_outside() {
        let mut generator = crate::random::stream(1, 0);
        let maps: Vec<_> = (0..6).map(|index| (format!("m{index}"), oblique(|_| generator.random()))).collect();
        let points: Vec<Point> = (0..1000).map(|_| [0; 3].map(|_| generator.random_range(-10.0..10.0))).collect();
        for ((_, map), values) in maps.iter().zip(Maps::new(&maps).unwrap().sample(&points)) {
            for (point, value) in points.iter().zip(values) {
                match map.sample(0, to_vector(*point)) {
                    Some(plain) => assert!((plain - value).abs() < 2e-4, "{plain} and {value}"),
                    None => assert!(value.is_nan()),
                }
            }
        }
    }

    #[test]
    fn a_voxel_centre_takes_nothing_from_missing_neighbours() {
        let map = oblique(|voxel| if voxel % 2 == 0 { 3.0 } else { f32::NAN });
        let centres: Vec<Point> = (0..315).step_by(2).map(|voxel| to_point(map.grid().centre(voxel))).collect();
        assert_eq!(Maps::new(&[("m".to_owned(), map)]).unwrap().sample(&centres), [vec![3.0; centres.len()]]);
    }
}
