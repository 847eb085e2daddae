//! Binary images: growing, shrinking, and their connected pieces.

use std::ops::Range;

use crate::space::Grid;

pub(super) fn count(inside: &[bool]) -> usize {
    inside.iter().map(|inside| usize::from(*inside)).sum()
}

fn inverted(mut inside: Vec<bool>) -> Vec<bool> {
    inside.iter_mut().for_each(|inside| *inside = !*inside);
    inside
}

fn include(into: &mut [bool], from: &[bool]) {
    into.iter_mut().zip(from).for_each(|(into, from)| *into |= from);
}

/// Grows by about `distance` mm, in steps that alternate between a cross and a cube and so stay near a ball.
pub(crate) fn dilated(grid: &Grid, mut inside: Vec<bool>, distance: f64) -> Vec<bool> {
    let size = grid.size();
    let steps: [usize; 3] =
        std::array::from_fn(|axis| ((distance / grid.spacing()[axis]).round() as usize).min(size[axis]));
    let mut before = inside.clone();
    for step in 0..steps.into_iter().max().unwrap_or(0) {
        before.copy_from_slice(&inside);
        for axis in (0..3).filter(|axis| step < steps[*axis]) {
            if step % 3 == 1 {
                before.copy_from_slice(&inside);
            }
            let stride: usize = size[..axis].iter().product();
            for (into, from) in inside.chunks_mut(stride * size[axis]).zip(before.chunks(stride * size[axis])) {
                include(&mut into[stride..], from);
                include(into, &from[stride..]);
            }
        }
    }
    inside
}

/// The edge of the grid wears nothing away: a brain that the field of view cuts goes on beyond it.
pub(crate) fn eroded(grid: &Grid, inside: Vec<bool>, distance: f64) -> Vec<bool> {
    inverted(dilated(grid, inverted(inside), distance))
}

/// The runs of voxels along the first axis, each with the number of the piece that it is joined to by faces.
fn pieces(grid: &Grid, inside: &[bool]) -> Vec<(Range<usize>, usize)> {
    let [width, height, _] = grid.size();
    let (mut runs, mut row_starts) = (Vec::<Range<usize>>::new(), vec![0]);
    for (row, voxels) in inside.chunks(width).enumerate() {
        let mut start = row * width;
        for run in voxels.chunk_by(|a, b| a == b) {
            runs.extend(run[0].then_some(start..start + run.len()));
            start += run.len();
        }
        row_starts.push(runs.len());
    }
    let mut parents: Vec<usize> = (0..runs.len()).collect();
    for row in 0..row_starts.len() - 1 {
        for back in [(row % height > 0).then_some(1), (row >= height).then_some(height)].into_iter().flatten() {
            let (mut here, mut there) = (row_starts[row], row_starts[row - back]);
            while here < row_starts[row + 1] && there < row_starts[row - back + 1] {
                let (start, end) = (runs[there].start + back * width, runs[there].end + back * width);
                if start < runs[here].end && runs[here].start < end {
                    let (a, b) = (root(&mut parents, here), root(&mut parents, there));
                    parents[a.max(b)] = a.min(b);
                }
                *(if end < runs[here].end { &mut there } else { &mut here }) += 1;
            }
        }
    }
    runs.into_iter().enumerate().map(|(index, run)| (run, root(&mut parents, index))).collect()
}

fn root(parents: &mut [usize], mut run: usize) -> usize {
    while parents[run] != run {
        parents[run] = parents[parents[run]];
        run = parents[run];
    }
    run
}

/// Keeps the pieces that have at least `share` of the largest one's volume.
pub(crate) fn large_pieces(grid: &Grid, mut inside: Vec<bool>, share: f64) -> Vec<bool> {
    let runs = pieces(grid, &inside);
    let mut volumes = vec![0; runs.len()];
    runs.iter().for_each(|(run, piece)| volumes[*piece] += run.len());
    let least = share * volumes.iter().copied().max().unwrap_or(0) as f64;
    for (run, _) in runs.into_iter().filter(|(_, piece)| (volumes[*piece] as f64) < least) {
        inside[run].fill(false);
    }
    inside
}

/// Fills every hollow that is small beside the space around the object.
pub(super) fn filled(grid: &Grid, inside: Vec<bool>, share: f64) -> Vec<bool> {
    inverted(large_pieces(grid, inverted(inside), share))
}
