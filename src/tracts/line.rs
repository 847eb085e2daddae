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

/// The indices of the points that keep all others within `tolerance` of the line through them (Douglas and Peucker
/// 1973), and that lie at most `longest` apart where the line's own do.
pub(crate) fn corners(line: &[Point], tolerance: f32, longest: f32) -> Vec<usize> {
    let at = |index: usize| nalgebra::Vector3::from(line[index]);
    let (mut kept, mut pending) =
        (Vec::from_iter((0..line.len()).take(1)), Vec::from_iter((1..line.len()).next_back()));
    while let (Some(&from), Some(&to)) = (kept.last(), pending.last()) {
        let chord = at(to) - at(from);
        let gap = |index: usize| {
            let along = (at(index) - at(from)).dot(&chord) / chord.norm_squared().max(f32::MIN_POSITIVE);
            ((at(index) - at(from) - chord * along.clamp(0.0, 1.0)).norm_squared(), index)
        };
        match (from + 1..to).map(gap).max_by(|one, other| one.0.total_cmp(&other.0)) {
            Some((gap, farthest)) if gap > tolerance * tolerance => pending.push(farthest),
            Some(_) if chord.norm() > longest => pending.push((from + to) / 2),
            _ => kept.extend(pending.pop()),
        }
    }
    kept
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

    #[test]
    fn a_corner_is_kept_and_a_long_straight_is_halved() {
        let line: Vec<Point> = (0..=12_u8).map(f32::from).map(|at| [at.min(8.0), (at - 8.0).max(0.0), 0.0]).collect();
        assert_eq!(corners(&line, 0.1, 20.0), [0, 8, 12]);
        assert_eq!(corners(&line, 0.1, 5.0), [0, 4, 8, 12]);
        assert_eq!([0, 1].map(|count| corners(&line[..count], 0.1, 5.0).len()), [0, 1]);
    }
}
