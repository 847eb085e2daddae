use super::field::inner_product;
use super::*;
use crate::context::Context;
use crate::space::{Affine, Content, Grid, Vector, Volume};

const RADIUS: f64 = 8.0;

fn arc(size: f32, tilt: f32, lift: f32) -> Vec<Point> {
    let point = |step: i32| (step as f32 / size).sin_cos();
    (-20..=20).map(point).map(|(sin, cos)| [size * sin, size * (cos - 1.0), lift + tilt * size * sin]).collect()
}

/// Parallel, crossing, far apart, partly overlapping, very short, and a lone point.
fn fibres() -> Tracts {
    let short = arc(25.0, 0.0, 1.0)[19..21].to_vec();
    let piece = arc(25.0, 0.0, 1.0)[25..].to_vec();
    let curves = [arc(25.0, 0.0, 0.0), arc(20.0, 0.0, 2.0), arc(25.0, 0.9, 0.0), arc(25.0, 0.0, 7.0)];
    Tracts::from_lines(curves.into_iter().chain([piece, short, vec![[1.0, 2.0, 0.0]]]))
}

/// Oblique and uneven, around all of [`fibres`].
fn grid() -> Grid {
    let rows = [[1.0, 0.1, 0.0, -35.0], [0.0, 0.9, 0.1, -25.0], [0.0, 0.0, 1.1, -27.0]];
    Grid::new([66, 42, 50], Affine::from_rows(rows)).unwrap()
}

/// Diffusion along one axis, which slows from one side of [`grid`] to the other.
fn tensors(axis: usize) -> Tensors {
    let grid = grid();
    let value = |component: usize, voxel: usize| match [0, 3, 5].iter().position(|diagonal| *diagonal == component) {
        Some(diagonal) => (if diagonal == axis { 1.7e-3 } else { 0.3e-3 }) * (1.0 - grid.centre(voxel).x as f32 / 99.0),
        None => 0.0,
    };
    let values: Vec<f32> =
        (0..6).flat_map(|component| (0..grid.voxel_count()).map(move |voxel| value(component, voxel))).collect();
    Tensors::of_volume(Volume::new(grid, values, Content::Tensor).unwrap(), &fibres(), 6.0).unwrap()
}

fn kernels(fibre: &Fibre, at: Vector) -> DVector<f64> {
    let values = fibre.samples.iter().map(|sample| kernel((to_vector(sample.at) - at).norm() / RADIUS));
    DVector::from_iterator(fibre.samples.len(), values)
}

fn mean(fibre: &Fibre, at: Vector) -> f64 {
    kernels(fibre, at).iter().zip(&fibre.samples).map(|(kernel, sample)| kernel * f64::from(sample.weight)).sum()
}

fn product(first: &Fibre, second: &Fibre, crossing: f32) -> f64 {
    Cloud::new(&first.samples, RADIUS as f32, crossing).product(&second.samples).into()
}

#[test]
fn the_inner_product_is_the_integral_and_is_symmetric() {
    let (tracts, grid) = (fibres(), grid());
    for tensors in [Tensors::None, tensors(0)] {
        let prior = Prior::for_clustering(RADIUS, &tensors);
        let fibres: Vec<_> = (0..tracts.len()).map(|index| prior.fit(&tracts, index).unwrap()).collect();
        let field = |fibre| (0..grid.voxel_count()).map(|voxel| mean(fibre, grid.centre(voxel)) as f32).collect();
        let fields: Vec<Vec<f32>> = fibres.iter().map(field).collect();
        for (fibre, field) in fibres.iter().zip(&fields) {
            let closed = product(&fibres[0], fibre, 1.0);
            assert!((closed / inner_product(&fields[0], field, &grid) - 1.0).abs() < 0.002);
            assert!((closed / product(fibre, &fibres[0], 1.0) - 1.0).abs() < 1e-5);
        }
    }
}

#[test]
fn direction_changes_nothing_and_crossing_counts_less() {
    let (line, across) = (arc(25.0, 0.0, 0.0), vec![[0.0, 0.0, -20.0], [0.0, 0.0, 20.0]]);
    let tracts = Tracts::from_lines([line.clone(), line.into_iter().rev().collect(), across]);
    let prior = Prior::for_clustering(RADIUS, &Tensors::None);
    let [forwards, backwards, across] = [0, 1, 2].map(|index| prior.fit(&tracts, index).unwrap());
    for crossing in [1.0, 0.1] {
        assert_eq!(product(&forwards, &across, crossing), product(&backwards, &across, crossing));
    }
    assert!((product(&forwards, &across, 0.1) / product(&forwards, &across, 1.0) - 0.1).abs() < 1e-4);
}

#[test]
fn the_mean_is_one_along_a_streamline_and_diffusion_along_it_adds_the_most_doubt() {
    let tracts = fibres();
    let on_line = |tensors: &Tensors, point: usize| {
        mean(&Prior::for_clustering(RADIUS, tensors).fit(&tracts, 0).unwrap(), to_vector(tracts.line(0)[point]))
    };
    assert!((3..38).all(|point| (on_line(&Tensors::None, point) - 1.0).abs() < 0.08));
    let (along, across) = (on_line(&tensors(0), 20), on_line(&tensors(2), 20));
    assert!(along < across - 0.1 && across < 0.8, "{along} {across}");
}

#[test]
fn fields_equal_the_plain_formulas() {
    let (tracts, grid, tensors) = (fibres(), grid(), tensors(0));
    for prior in [Prior::for_maps(RADIUS, &Tensors::None), Prior::for_maps(RADIUS, &tensors)] {
        let fibres = [0, 2].map(|index| prior.fit(&tracts, index).unwrap());
        let render = |field: Field| field.render(&tracts.gather(&[0, 2]), &prior, &grid, &Context::default()).unwrap();
        let (means, certainties) = (render(Field::Mean), render(Field::Certainty));
        for voxel in (0..grid.voxel_count()).step_by(7) {
            let at = grid.centre(voxel);
            let certainty = |fibre: &Fibre| kernels(fibre, at).dot(&fibre.covariance.solve(&kernels(fibre, at)));
            assert!((f64::from(means[voxel]) - (mean(&fibres[0], at) + mean(&fibres[1], at)) / 2.0).abs() < 1e-4);
            assert!((f64::from(certainties[voxel]) - fibres.iter().map(certainty).sum::<f64>() / 2.0).abs() < 2e-3);
        }
    }
}
