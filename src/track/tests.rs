//! The vector kernels against a plain tracker, one streamline at a time in double precision.

use super::*;
use crate::space::{Affine, Content, Matrix, Vector, to_vector};

const UPPER_TRIANGLE: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

/// Helices about the world's third axis, fading outwards, on an oblique grid with unequal edges.
fn helices() -> Volume {
    let linear =
        nalgebra::Rotation3::from_euler_angles(0.3, -0.2, 0.5) * Matrix::from_diagonal(&Vector::new(-2.0, 1.5, 2.5));
    let grid = Grid::new([24, 30, 18], Affine { linear, shift: -linear * Vector::new(12.0, 15.0, 9.0) }).unwrap();
    let tensor = |at: Vector| {
        let axis = Vector::new(-at.y, at.x, 6.0).normalize();
        (Matrix::identity() * 0.4 + axis * axis.transpose() * (1.0 - at.norm() / 30.0).max(0.0)) * 1e-3
    };
    let images = UPPER_TRIANGLE
        .into_iter()
        .flat_map(|entry| (0..grid.voxel_count()).map(move |voxel| tensor(grid.centre(voxel))[entry] as f32));
    Volume::new(grid, images.collect::<Vec<_>>(), Content::Tensor).unwrap()
}

/// The direction that continues `heading`, and FA.
fn plain_direction(volume: &Volume, at: Vector, heading: Vector, algorithm: Algorithm) -> (Vector, f64) {
    let corners = volume.grid().corners_of_voxel_position(volume.grid().to_voxel().apply(at));
    let mut tensor = Matrix::zeros();
    for (component, (row, column)) in UPPER_TRIANGLE.into_iter().enumerate() {
        tensor[(row, column)] =
            corners.iter().map(|(voxel, weight)| f64::from(volume.component(component)[*voxel] * weight)).sum();
        tensor[(column, row)] = tensor[(row, column)];
    }
    let eigen = tensor.symmetric_eigen();
    let (values, axis) = (eigen.eigenvalues, eigen.eigenvectors.column(eigen.eigenvalues.imax()));
    let direction =
        if algorithm == Algorithm::Tend { (tensor * heading).normalize() } else { axis * axis.dot(&heading).signum() };
    (direction, (1.5 * values.add_scalar(-values.mean()).norm_squared() / values.norm_squared()).sqrt())
}

fn plain_half(volume: &Volume, mut at: Vector, mut heading: Vector, options: &TrackOptions) -> Vec<Vector> {
    let mut points = Vec::new();
    loop {
        let (mut direction, anisotropy) = plain_direction(volume, at, heading, options.algorithm);
        if volume.grid().nearest(at).is_none() || anisotropy < TENSOR_STOP {
            return points;
        }
        points.push(at);
        if options.algorithm == Algorithm::Rk2 {
            direction = plain_direction(volume, at + direction * options.step / 2.0, direction, options.algorithm).0;
        }
        (at, heading) = (at + direction * options.step, direction);
    }
}

fn tracked(volume: &Volume, options: &TrackOptions, seeds: &[Point]) -> Tracts {
    let inside = vec![true; volume.grid().voxel_count()];
    let tracker = Tracker::of_tensors(volume, &inside, options, Rois::default()).unwrap();
    tracker.track(seeds, &Context::default()).unwrap().0
}

#[test]
fn every_algorithm_agrees_with_the_plain_tracker() {
    let (volume, seeds) = (helices(), seeds_around(&[Vector::new(6.0, 1.0, 0.0)], 5.0, 40, 0));
    for algorithm in [Algorithm::Euler, Algorithm::Rk2, Algorithm::Tend] {
        let options = TrackOptions { algorithm, step: 0.8, min_length: 0.0, ..TrackOptions::default() };
        let tracts = tracked(&volume, &options, &seeds);
        assert_eq!(tracts.len(), seeds.len());
        for (line, seed) in tracts.lines().zip(&seeds) {
            let (before, after) = line.split_at(line.iter().position(|point| point == seed).unwrap());
            let (seed, neighbour) = (to_vector(*seed), to_vector(*before.last().unwrap()));
            let axis = plain_direction(&volume, seed, neighbour - seed, Algorithm::Euler).0;
            let mut expected = plain_half(&volume, seed, axis, &options);
            expected.reverse();
            expected.extend(&plain_half(&volume, seed, (seed - neighbour).normalize(), &options)[1..]);
            assert_eq!(before.len() + after.len(), expected.len());
            assert!(line.iter().zip(expected).all(|(point, plain)| (to_vector(*point) - plain).norm() < 2e-3));
        }
    }
}

#[test]
fn a_streamline_does_not_depend_on_the_other_seeds() {
    let (volume, seeds) = (helices(), seeds_around(&[Vector::new(6.0, 1.0, 0.0)], 5.0, 1500, 0));
    for algorithm in [Algorithm::Rk2, Algorithm::Probabilistic] {
        let options = TrackOptions { algorithm, min_length: 0.0, ..TrackOptions::default() };
        let all = tracked(&volume, &options, &seeds);
        assert_eq!(all.len(), seeds.len());
        for index in [0, 17, 1023, 1499] {
            assert_eq!(tracked(&volume, &options, &seeds[index..=index]).line(0), all.line(index));
        }
    }
}

#[test]
fn seeds_are_shared_evenly_and_one_voxel_moves_no_other_seed() {
    let grid = *helices().grid();
    let mut inside: Vec<bool> = (0..grid.voxel_count()).map(|voxel| voxel % 7 == 0).collect();
    let seeds = seeds_in_voxels(&grid, &inside, 5000, 3);
    let mut counts = vec![0; inside.len()];
    seeds.iter().for_each(|seed| counts[grid.nearest(to_vector(*seed)).unwrap()] += 1);
    assert_eq!(seeds.len(), 5000);
    assert!(counts.iter().zip(&inside).all(|(count, inside)| if *inside {
        (2..=3).contains(count)
    } else {
        *count == 0
    }));
    inside[700] = false;
    let moved = seeds_in_voxels(&grid, &inside, 5000, 3).iter().filter(|seed| !seeds.contains(seed)).count();
    assert_eq!(moved, counts[700]);
}
