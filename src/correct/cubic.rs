//! Interpolation by cubic B-splines, which keeps the detail and the noise that trilinear interpolation would blur.

use crate::space::{Point, add_scaled};

/// Voxels added at each face, so that no tap falls outside.
const PADDING: usize = 2;
/// The pole of the filter from values to coefficients: √3 - 2.
const POLE: f32 = -0.267_949_2;

/// Keeps the filter's tails in a blank background from becoming subnormal numbers, which are slow.
const FLOOR: f32 = 1e-20;

pub(super) struct Cubic {
    coefficients: Vec<f32>,
    /// With the padding.
    size: [usize; 3],
    /// The last index of the image on each axis.
    last: Point,
}

/// Filters `values` across its lines of `line` numbers (Unser 1993), as if the outer ones went on.
fn filter(values: &mut [f32], line: usize) {
    let (count, gain) = (values.len() / line, 6.0);
    values[..line].iter_mut().for_each(|value| *value *= gain / (1.0 - POLE));
    for at in 1..count {
        let (before, rest) = values[(at - 1) * line..].split_at_mut(line);
        rest.iter_mut().zip(before).for_each(|(value, before)| *value = gain * *value + POLE * *before);
    }
    values[(count - 1) * line..].iter_mut().for_each(|value| *value *= POLE / (POLE - 1.0));
    for at in (0..count - 1).rev() {
        let (own, after) = values[at * line..].split_at_mut(line);
        own.iter_mut().zip(after).for_each(|(value, after)| *value = POLE * (*after - *value));
    }
}

#[inline(always)]
fn taps(t: f32) -> [f32; 4] {
    const SIXTH: f32 = 1.0 / 6.0;
    let s = 1.0 - t;
    [s * s * s * SIXTH, 4.0 * SIXTH - t * t * (1.0 - 0.5 * t), 4.0 * SIXTH - s * s * (1.0 - 0.5 * s), t * t * t * SIXTH]
}

impl Cubic {
    pub fn new(values: &[f32], own: [usize; 3]) -> Self {
        let size @ [width, height, _] = own.map(|side| side + 2 * PADDING);
        let source = |axis: usize, at: usize| at.saturating_sub(PADDING).min(own[axis] - 1);
        let (mut coefficients, mut turned) = (vec![0.0; size.iter().product()], vec![0.0; width * height]);
        for (k, slice) in coefficients.chunks_mut(width * height).enumerate() {
            // The first axis is filtered in a transposed slice, where it too runs across whole lines.
            for j in 0..height {
                let row = &values[own[0] * (source(1, j) + own[1] * source(2, k))..][..own[0]];
                (0..width).for_each(|i| turned[i * height + j] = row[source(0, i)] + FLOOR);
            }
            filter(&mut turned, height);
            for (j, row) in slice.chunks_mut(width).enumerate() {
                row.iter_mut().enumerate().for_each(|(i, value)| *value = turned[i * height + j]);
            }
            filter(slice, width);
        }
        filter(&mut coefficients, width * height);
        Self { coefficients, size, last: own.map(|side| (side - 1) as f32) }
    }

    /// At fractional voxel indices. Beyond the image its outer voxels hold.
    #[inline(always)]
    pub fn at(&self, position: Point) -> f32 {
        let ([width, height, _], mut first, mut weights) = (self.size, [0; 3], [[0.0; 4]; 3]);
        for axis in 0..3 {
            let raised = if position[axis] > 0.0 { position[axis] } else { 0.0 };
            let within = if raised < self.last[axis] { raised } else { self.last[axis] };
            (first[axis], weights[axis]) = (within as i32 as usize + PADDING - 1, taps(within - within as i32 as f32));
        }
        let ([x, y, z], mut sums) = (weights, [0.0; 4]);
        let mut start = first[0] + width * (first[1] + height * first[2]);
        for z in z {
            let (plane, mut of_plane) = (&self.coefficients[start..start + 3 * width + 4], [0.0; 4]);
            for (row, y) in y.into_iter().enumerate() {
                add_scaled(&mut of_plane, plane[row * width..].first_chunk().unwrap_or(&[0.0; 4]), y);
            }
            add_scaled(&mut sums, &of_plane, z);
            start += width * height;
        }
        (sums[0] * x[0] + sums[1] * x[1]) + (sums[2] * x[2] + sums[3] * x[3])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn voxels_keep_their_values_and_a_wave_its_shape_between_them() {
        let wave = |[x, y, z]: Point| 5.0 + (0.9 * x).sin() * (0.6 * y).cos() + (0.7 * z).sin();
        let place = |at: usize| [(at % 14) as f32, (at / 14 % 13) as f32, (at / 182) as f32];
        let values: Vec<f32> = (0..14 * 13 * 12).map(|at| wave(place(at))).collect();
        let cubic = Cubic::new(&values, [14, 13, 12]);
        assert!(values.iter().enumerate().all(|(at, value)| (cubic.at(place(at)) - value).abs() < 1e-4));
        assert!((cubic.at([6.5, 5.4, 6.3]) - wave([6.5, 5.4, 6.3])).abs() < 0.005);
    }
}
