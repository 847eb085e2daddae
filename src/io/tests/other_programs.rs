//! Formats that are read and never written, so the tests lay their bytes out by the specifications.

use std::io::Write;

use super::*;
use crate::io::voxel_axes;
use crate::space::{BSpline, Map, Transform};

const VOLUMES: usize = 2;

/// Each value is its own place in the usual order, so a misplaced one shows.
fn assert_numbered(saved: &Saved, grid: &Grid) {
    let Data::Volume(volume) = saved.read(DataKind::Scalar).unwrap() else { panic!("not a volume") };
    assert_eq!(volume.values().len(), VOLUMES * grid.voxel_count());
    for index in 0..VOLUMES * grid.voxel_count() {
        let centre = grid.centre(index % grid.voxel_count());
        let voxel = volume.grid().nearest(centre).unwrap();
        assert!((volume.grid().centre(voxel) - centre).norm() < 1e-3);
        assert_eq!(volume.component(index / grid.voxel_count())[voxel], index as f32);
    }
}

fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

/// Axis `a` is the `ranks[a]`-th fastest in the file.
fn mif(grid: &Grid, ranks: &[usize], reversed: [bool; 4]) -> Vec<u8> {
    const OFFSET: usize = 1000;
    let [x, y, z] = grid.size();
    let (lengths, rows) = ([x, y, z, VOLUMES], Affine { linear: voxel_axes(grid), ..*grid.to_world() }.rows());
    let layout = joined((0..4).map(|axis| format!("{}{}", if reversed[axis] { '-' } else { '+' }, ranks[axis])));
    let header = format!(
        "mrtrix image\ndim: {}\nvox: {},nan\nlayout: {layout}\ndatatype: UInt16BE\n{}file: . {OFFSET}\nEND\n",
        joined(lengths),
        joined(grid.spacing()),
        rows.map(|row| format!("transform: {}\n", joined(row))).concat()
    );
    let mut stored = vec![[0; 2]; VOLUMES * grid.voxel_count()];
    for index in 0..stored.len() {
        let [i, j, k] = grid.voxel(index % grid.voxel_count());
        let offset = |(axis, at): (usize, usize)| {
            let stride: usize =
                (0..4).filter(|other| ranks[*other] < ranks[axis]).map(|other| lengths[other]).product();
            stride * if reversed[axis] { lengths[axis] - 1 - at } else { at }
        };
        let place: usize = [i, j, k, index / grid.voxel_count()].into_iter().enumerate().map(offset).sum();
        stored[place] = (index as u16).to_be_bytes();
    }
    [format!("{header:OFFSET$}").as_bytes(), stored.as_flattened()].concat()
}

fn mgh(grid: &Grid) -> Vec<u8> {
    let [x, y, z] = grid.size();
    let centre = grid.to_world().apply(grid.size().map(|side| side as f64 / 2.0).into());
    let mut bytes = [1, x, y, z, VOLUMES, 4, 0].map(|word| (word as u32).to_be_bytes()).concat();
    bytes.extend(1_i16.to_be_bytes());
    let placing = [&grid.spacing(), voxel_axes(grid).as_slice(), centre.as_slice()].concat();
    bytes.extend(placing.iter().flat_map(|number| (*number as f32).to_be_bytes()));
    bytes.resize(284, 0);
    bytes.extend((0..VOLUMES * grid.voxel_count()).flat_map(|index| (index as i16).to_be_bytes()));
    bytes
}

fn packed_nrrd(grid: &Grid, is_hex: bool) -> Vec<u8> {
    let ([x, y, z], Affine { linear, shift }) = (grid.size(), grid.to_world());
    let axes: String = linear.column_iter().map(|axis| format!("({}) ", joined(axis.iter()))).collect();
    let mut bytes = format!(
        "NRRD0005\ntype: uchar\ndimension: 4\nspace: RAS\nsizes: {x} {y} {z} {VOLUMES}\nspace directions: {axes}none\n\
         space origin: ({})\nencoding: {}\n\n",
        joined(shift.iter()),
        if is_hex { "hex" } else { "bzip2" }
    )
    .into_bytes();
    let values: Vec<_> = (0..VOLUMES * grid.voxel_count()).map(|index| index as u8).collect();
    if is_hex {
        values.iter().for_each(|value| write!(bytes, "\n{value:02X}").unwrap());
    } else {
        bzip2::write::BzEncoder::new(&mut bytes, bzip2::Compression::fast()).write_all(&values).unwrap();
    }
    bytes
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_mif_is_read_with_any_strides_and_refused_when_cut(
        grid in grid(),
        ranks in Just(vec![0, 1, 2, 3]).prop_shuffle(),
        reversed in any::<[bool; 4]>(),
        changes in changes(),
    ) {
        let saved = Saved::of_bytes(mif(&grid, &ranks, reversed), "a.mif");
        assert_numbered(&saved, &grid);
        prop_assert!(saved.damage(DataKind::File, &changes).is_err());
    }

    #[test]
    fn mgh_and_packed_nrrd_are_read_and_refused_when_cut(grid in grid(), changes in changes()) {
        for (bytes, name) in [(mgh(&grid), "a.mgh"), (packed_nrrd(&grid, true), "a.nrrd"), (packed_nrrd(&grid, false), "a.nrrd")] {
            let saved = Saved::of_bytes(bytes, name);
            assert_numbered(&saved, &grid);
            prop_assert!(saved.damage(DataKind::File, &changes).is_err(), "{}", name);
        }
    }

    #[test]
    fn a_b_spline_reproduces_a_linear_map_through_its_file(to_world in affine(), at in vector(0.9), changes in changes()) {
        let (knots, slope) = (Grid::new([5; 3], to_world).unwrap(), Matrix::new(0.0, 0.1, 0.0, 0.0, 0.0, -0.1, 0.05, 0.0, 0.0));
        let coefficients = (0..knots.voxel_count()).map(|knot| slope * knots.centre(knot)).collect();
        let spline = Transform::from(Map::BSpline(BSpline::new(knots, coefficients, Affine::identity()).unwrap().into()));
        let saved = Saved::new(&Data::Transform(spline.inverse()), "a.tfm", &[]);
        let Data::Transform(back) = saved.read(DataKind::Transform).unwrap() else { panic!("not a transform") };
        let point = to_world.apply(at.add_scalar(2.0));
        prop_assert!((back.inverse().apply(point) - point - slope * point).norm() < 1e-6);
        prop_assert!((back.inverse().jacobian(point) - Matrix::identity() - slope).norm() < 1e-6);
        let _ = saved.damage(DataKind::Transform, &changes);
    }
}

#[test]
fn sizes_that_a_file_cannot_hold_are_refused_before_memory_is_taken() {
    let grid = Grid::new([1; 3], Affine::identity()).unwrap();
    let text = String::from_utf8(mif(&grid, &[0, 1, 2, 3], [false; 4])).unwrap();
    let mut large_mgh = mgh(&grid);
    large_mgh[4..16].copy_from_slice(&[1000_u32.to_be_bytes(); 3].concat());
    for (bytes, name, cause) in [
        (text.replace("1,1,1,2", "999,999,999,2").into_bytes(), "a.mif", "ends too early"),
        (text.replace("1,1,1,2", "1,1,1,99999").into_bytes(), "a.mif", "the limit is 65536"),
        (text.replace("1,1,1,2", "9999,9999,9999,2").into_bytes(), "a.mif", "too large"),
        (large_mgh, "a.mgh", "ends too early"),
    ] {
        let error = Saved::of_bytes(bytes, name).read(DataKind::File).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
