//! Reads several maps at once, at millions of points.

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::space::{Grid, Point, Volume};

/// Maps on one grid are interleaved this many at a time, so that one vector operation interpolates them all.
const LANES: usize = 4;
type Lanes = [f32; LANES];

pub(crate) fn check_map(name: &str, map: &Volume) -> Result<()> {
    if name.trim().is_empty() {
        return Err(Error::usage("a map has no name", "Give it as NAME=FILE"));
    }
    match map.components() {
        1 => Ok(()),
        count => Err(Error::input(
            format!("the map \"{name}\" has {count} values in each voxel"),
            "Give an image with one, such as FA",
        )),
    }
}

/// A grid's map from the world to voxel indices, in the precision of stored points.
#[derive(Clone, Copy)]
pub(super) struct ToVoxel([[f32; 4]; 3]);

impl ToVoxel {
    pub fn of(grid: &Grid) -> Self {
        Self(grid.to_voxel().rows().map(|row| row.map(|value| value as f32)))
    }

    #[inline]
    pub fn apply(&self, [x, y, z]: Point) -> Point {
        self.0.map(|row| row[0] * x + row[1] * y + row[2] * z + row[3])
    }
}

struct Pack {
    size: [usize; 3],
    to_voxel: ToVoxel,
    maps: usize,
    voxels: Vec<Lanes>,
}

impl Pack {
    fn new(maps: &[(String, Volume)]) -> Self {
        let grid = maps[0].1.grid();
        let images: [&[f32]; LANES] = std::array::from_fn(|lane| maps[lane.min(maps.len() - 1)].1.values());
        let voxels = (0..grid.voxel_count()).into_par_iter().map(|voxel| images.map(|image| image[voxel])).collect();
        Self { size: grid.size(), to_voxel: ToVoxel::of(grid), maps: maps.len(), voxels }
    }

    /// Trilinear, and NaN beyond the outer voxels' faces.
    #[inline]
    fn at(&self, point: Point) -> Lanes {
        let at = self.to_voxel.apply(point);
        let (mut first, mut stride, mut steps, mut shares) = (0, 1, [0; 3], [0.0; 3]);
        for axis in 0..3 {
            let last = (self.size[axis] - 1) as i32 as f32;
            if !(-0.5..=last + 0.5).contains(&at[axis]) {
                return [f32::NAN; LANES];
            }
            let position = at[axis].clamp(0.0, last);
            let low = position as i32;
            shares[axis] = position - low as f32;
            steps[axis] = if shares[axis] > 0.0 { stride } else { 0 };
            first += low as usize * stride;
            stride *= self.size[axis];
        }
        let mix = |a: Lanes, b: Lanes, share: f32| std::array::from_fn(|lane| a[lane] + share * (b[lane] - a[lane]));
        let row = |start: usize| mix(self.voxels[start], self.voxels[start + steps[0]], shares[0]);
        let slice = |start: usize| mix(row(start), row(start + steps[1]), shares[1]);
        mix(slice(first), slice(first + steps[2]), shares[2])
    }
}

pub(super) struct Maps(Vec<Pack>);

impl Maps {
    pub fn new(maps: &[(String, Volume)]) -> Result<Self> {
        maps.iter().try_for_each(|(name, map)| check_map(name, map))?;
        let alike = maps.chunk_by(|(_, first), (_, second)| first.grid() == second.grid());
        Ok(Self(alike.flat_map(|maps| maps.chunks(LANES)).map(Pack::new).collect()))
    }

    /// For each map, its value at each point.
    pub fn sample(&self, points: &[Point]) -> Vec<Vec<f32>> {
        let mut columns = Vec::new();
        for pack in &self.0 {
            let values: Vec<Lanes> = points.iter().map(|point| pack.at(*point)).collect();
            columns.extend((0..pack.maps).map(|lane| values.iter().map(|lanes| lanes[lane]).collect()));
        }
        columns
    }
}
