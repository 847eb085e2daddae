//! From the bundle of each streamline to named groups and connection matrices.

use rayon::prelude::*;

use super::Home;
use crate::space::{Point, Volume, distance_squared, to_vector};
use crate::table::{Cell, Table};
use crate::tracts::{Array, Group, Tracts};

/// The mean of `map` along each streamline, by length; NaN for one that lies outside it.
pub(crate) fn line_means(tracts: &Tracts, map: &Volume) -> Vec<f32> {
    const MAX_PIECES: f32 = 1000.0;
    let longest_step = 1.05 * map.grid().spacing().into_iter().fold(f64::INFINITY, f64::min) as f32;
    let along = |line: &[Point]| {
        let (mut sum, mut total) = (0.0, 0.0);
        for &[from, to] in line.array_windows() {
            let length = distance_squared(from, to).sqrt();
            let pieces = (length / longest_step).ceil().min(MAX_PIECES);
            for piece in 0..pieces as u32 {
                let position = to_vector(from).lerp(&to_vector(to), ((piece as f32 + 0.5) / pieces).into());
                if let Some(value) = map.sample(0, position).filter(|value| value.is_finite()) {
                    (sum, total) = (sum + value * length / pieces, total + length / pieces);
                }
            }
        }
        sum / total
    };
    (0..tracts.len()).into_par_iter().map(|line| along(tracts.line(line))).collect()
}

/// The bundles of a connectome, by their regions' names.
pub(crate) struct Connections<'a> {
    pub regions: &'a [String],
    pub pairs: &'a [[usize; 2]],
}

impl Connections<'_> {
    pub fn name(&self, bundle: usize) -> String {
        self.pairs[bundle].map(|region| self.regions[region].as_str()).join("--")
    }

    /// Gives `tracts` a group for each of the `listed` bundles, and the line arrays `bundle` and `membership`.
    pub fn attach(&self, tracts: &mut Tracts, homes: &[Option<Home>], listed: &[usize]) {
        let mut numbers = vec![0; self.pairs.len()];
        (1..).zip(listed).for_each(|(number, bundle)| numbers[*bundle] = number);
        let labels: Vec<i32> = homes.iter().map(|home| home.map_or(0, |home| numbers[home.bundle as usize])).collect();
        tracts.groups = listed.iter().map(|bundle| Group::new(self.name(*bundle), Vec::new())).collect();
        for (line, label) in (0..).zip(&labels).filter(|(_, label)| **label > 0) {
            tracts.groups[*label as usize - 1].members.push(line);
        }
        let memberships: Vec<f32> = homes.iter().map(|home| home.map_or(0.0, |home| home.membership)).collect();
        tracts.set_line_data(Array::new("bundle", 1, labels));
        tracts.set_line_data(Array::new("membership", 1, memberships));
    }

    /// How many streamlines each bundle has.
    pub fn counts<'b>(&self, homes: impl Iterator<Item = &'b Option<Home>>) -> Vec<f64> {
        let mut counts = vec![0.0; self.pairs.len()];
        homes.flatten().for_each(|home| counts[home.bundle as usize] += 1.0);
        counts
    }

    /// For each bundle, the mean of its streamlines' finite values; NaN if it has none.
    pub fn means<'b>(&self, lines: impl Iterator<Item = (&'b Option<Home>, &'b f32)>) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.pairs.len()];
        for (home, value) in lines.filter(|(_, value)| value.is_finite()) {
            if let Some(sum) = home.map(|home| &mut sums[home.bundle as usize]) {
                *sum = (sum.0 + f64::from(*value), sum.1 + 1.0);
            }
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// The symmetric matrix of a value for each bundle, row by row, with `absent` for the other pairs.
    pub fn matrix(&self, values: &[f64], absent: f64) -> Vec<f64> {
        let size = self.regions.len();
        let mut matrix = vec![absent; size * size];
        for ([a, b], value) in self.pairs.iter().zip(values) {
            (matrix[a * size + b], matrix[b * size + a]) = (*value, *value);
        }
        matrix
    }

    /// A matrix with the regions' names along its top and left.
    pub fn table(&self, matrix: &[f64], cell: impl Fn(f64) -> Cell) -> Table {
        let row = |(name, values): (&String, &[f64])| {
            [name.as_str().into()].into_iter().chain(values.iter().map(|value| cell(*value))).collect()
        };
        Table {
            columns: ["region".to_owned()].into_iter().chain(self.regions.iter().cloned()).collect(),
            rows: self.regions.iter().zip(matrix.chunks(self.regions.len())).map(row).collect(),
        }
    }
}
