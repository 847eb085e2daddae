//! The geometry of one streamline.

use crate::space::{Point, distance_squared};

pub(crate) fn length(line: &[Point]) -> f32 {
    line.windows(2).map(|pair| distance_squared(pair[0], pair[1]).sqrt()).sum()
}

/// Fills `out` with points evenly spaced along `line`, both ends included. An empty line gives NaN.
pub(crate) fn resample_into(line: &[Point], out: &mut [Point]) {
    let total = length(line);
    if line.len() < 2 || total <= 0.0 {
        return out.fill(line.first().copied().unwrap_or([f32::NAN; 3]));
    }
    let spacing = total / (out.len().max(2) - 1) as f32;
    let (mut segment, mut start, mut span) = (0, 0.0, distance_squared(line[0], line[1]).sqrt());
    for (index, point) in out.iter_mut().enumerate() {
        let along = index as f32 * spacing;
        while start + span < along && segment + 2 < line.len() {
            (segment, start) = (segment + 1, start + span);
            span = distance_squared(line[segment], line[segment + 1]).sqrt();
        }
        let share = if span > 0.0 { ((along - start) / span).min(1.0) } else { 0.0 };
        let (from, to) = (line[segment], line[segment + 1]);
        *point = std::array::from_fn(|axis| from[axis] + share * (to[axis] - from[axis]));
    }
}

pub(crate) fn resample<const N: usize>(line: &[Point]) -> [Point; N] {
    let mut points = [[0.0; 3]; N];
    resample_into(line, &mut points);
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resampling_is_even_in_arc_length_and_survives_repeated_points() {
        let corner = [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [3.0, 0.0, 0.0], [3.0, 1.0, 0.0]];
        assert_eq!(resample::<3>(&corner), [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [3.0, 1.0, 0.0]]);
        assert_eq!(resample::<2>(&corner[..2]), [[0.0; 3]; 2]);
    }
}
