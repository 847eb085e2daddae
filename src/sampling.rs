//! Picking a few of many, the same way every time.

use crate::space::{Point, Vector};

/// At most `count` indices below `total`, spread evenly and with no period that could match the input's order.
pub(crate) fn spread_sample(total: usize, count: usize) -> Vec<usize> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    if total <= count {
        return (0..total).collect();
    }
    let stratum = |index: usize| index * total / count;
    (0..count)
        .map(|i| stratum(i) + ((i as f64 * GOLDEN).fract() * (stratum(i + 1) - stratum(i)) as f64) as usize)
        .collect()
}

/// At most `most` of `positions`, each the farthest from the rest, until none is `apart` mm away.
/// `worth`, up to 1, scales a position's squared distance.
pub(crate) fn spread_out(positions: &[Vector], worth: impl Fn(usize) -> f64, apart: f64, most: usize) -> Vec<Vector> {
    /// Enough to span a volume, if the positions do.
    const LEAST: usize = 8;
    const FAR_MM2: f64 = 1e6;
    let worths: Vec<_> = (0..positions.len()).map(worth).collect();
    let mut needs: Vec<_> = worths.iter().map(|worth| worth * FAR_MM2).collect();
    let mut chosen = Vec::new();
    while chosen.len() < most {
        let (next, need) =
            needs.iter().enumerate().fold((0, 0.0), |best, (at, need)| if *need > best.1 { (at, *need) } else { best });
        if need == 0.0 || (need < apart * apart && chosen.len() >= LEAST) {
            break;
        }
        chosen.push(positions[next]);
        for ((need, position), worth) in needs.iter_mut().zip(positions).zip(&worths) {
            *need = need.min((position - positions[next]).norm_squared() * worth);
        }
    }
    chosen
}

/// One of `count` directions on the Fibonacci spiral, from the top of the sphere down.
pub(crate) fn spiral_direction(index: usize, count: usize) -> Point {
    let z = 1.0 - (2 * index + 1) as f32 / count as f32;
    let (sine, cosine) = (index as f32 * std::f32::consts::PI * (3.0 - 5_f32.sqrt())).sin_cos();
    [(1.0 - z * z).sqrt() * cosine, (1.0 - z * z).sqrt() * sine, z]
}

/// The value that `share` of `values` lie below; `None` of none.
pub(crate) fn quantile(mut values: Vec<f32>, share: f32) -> Option<f32> {
    let rank = (values.len().checked_sub(1)? as f32 * share).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}
