use std::io::Read;

use super::*;
use crate::space::{Content, Gradients, Segment, Volume};

const NAMES: [&str; 7] = ["a.b.nii", "a.NII.GZ", "a.hdr", "a.img.gz", "a.nrrd", "a.seg.nrrd", "a b.nhdr"];

fn volume() -> impl Strategy<Value = Volume> {
    let weighting = prop::collection::vec((100.0..3000.0_f64, vector(1.0)), 7).prop_map(|volumes| {
        let weighted = volumes.into_iter().map(|(b, direction)| (b, direction.normalize()));
        let (b_values, directions) = weighted.chain([(0.0, Vector::zeros())]).unzip();
        (8, Content::Dwi(Gradients::new(b_values, directions)))
    });
    let others = [
        (1, Content::Plain),
        (2, Content::Plain),
        (6, Content::Tensor),
        (6, Content::Peaks),
        (6, Content::Fod),
        (3, Content::Vectors),
    ];
    let content = prop_oneof![1 => weighting, 4 => prop::sample::select(others.to_vec())];
    (grid(), content, prop::sample::select(vec![0.37, 1.0, 300.0, -7e4])).prop_map(
        |(grid, (components, content), step)| {
            let values: Vec<_> =
                (0..grid.voxel_count() * components).map(|index| (index * 7 % 101) as f32 * step).collect();
            Volume::new(grid, values, content).unwrap()
        },
    )
}

fn read_back(saved: &Saved) -> Volume {
    let Data::Volume(volume) = saved.read(DataKind::File).unwrap() else { panic!("not a volume") };
    volume
}

fn assert_same(back: &Volume, volume: &Volume) {
    let (last, largest) =
        (volume.grid().voxel_count() - 1, volume.values().iter().fold(0.0, |most, value| value.abs().max(most)));
    assert_eq!((back.grid().size(), back.components()), (volume.grid().size(), volume.components()));
    assert!([0, last].iter().all(|voxel| (back.grid().centre(*voxel) - volume.grid().centre(*voxel)).norm() < 1e-4));
    let slack = if *volume.content() == Content::Tensor { 1e-5 * largest } else { 0.0 };
    assert!(back.values().iter().zip(volume.values()).all(|(back, value)| (back - value).abs() <= slack));
    match (back.content(), volume.content()) {
        (Content::Dwi(back), Content::Dwi(table)) => {
            assert!(back.b_values.iter().zip(&table.b_values).all(|(back, b)| (back - b).abs() < 1e-3));
            assert!(
                back.directions.iter().zip(&table.directions).all(|(back, direction)| (back - direction).norm() < 1e-5)
            );
        }
        (back, content) => assert_eq!(back, content),
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn nifti_and_nrrd_keep_place_values_and_meaning(volume in volume()) {
        for name in NAMES {
            assert_same(&read_back(&Saved::new(&Data::Volume(volume.clone()), name, &[])), &volume);
        }
        let layouts: [Settings; 2] = [&[("output_tensor_layout", "fsl")], &[("output_tensor_layout", "ants")]];
        for settings in layouts {
            assert_same(&read_back(&Saved::new(&Data::Volume(volume.clone()), "a.nii", settings)), &volume);
        }
    }

    #[test]
    fn a_segmentation_keeps_its_layers_and_names(grid in grid(), names in names(4)) {
        let segment = |(index, name): (usize, &str)| {
            Segment { name: name.to_owned(), value: 1 + index as i64 / 2, layer: index % 2, colour: Some([index as u8, 128, 255]), original: None }
        };
        let segments = ["first"].into_iter().chain(names).enumerate().map(segment).collect();
        let values: Vec<_> = (0..2 * grid.voxel_count()).map(|index| (index % 3) as f32).collect();
        let labels = Volume::new(grid, values, Content::Labels(segments)).unwrap();
        assert_same(&read_back(&Saved::new(&Data::Volume(labels.clone()), "a.seg.nrrd", &[])), &labels);
    }

    #[test]
    fn a_cut_image_is_refused(volume in volume(), changes in changes()) {
        for name in ["a.nii", "a.nii.gz", "a.img", "a.nrrd"] {
            let saved = Saved::new(&Data::Volume(volume.clone()), name, &[]);
            prop_assert!(saved.damage(DataKind::File, &changes).is_err(), "{}", name);
        }
    }
}

#[test]
fn gzip_is_one_member_and_the_same_on_any_number_of_threads() {
    let bytes: Vec<u8> = (0..9_000_000_u32).map(|index| (index / 1000) as u8).collect();
    let compress = |threads| {
        let mut packed = Vec::new();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| crate::io::gzip::write(&mut packed, true, |out| Ok(out.write_all(&bytes)?))).unwrap();
        packed
    };
    let (packed, mut unpacked) = (compress(1), Vec::new());
    flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut unpacked).unwrap();
    assert!(unpacked == bytes && packed == compress(3));
}

#[test]
fn a_scan_from_memory_takes_the_correction_in_world_axes() {
    let gradients = Gradients::new(vec![1000.0], vec![Vector::new(0.6, 0.8, 0.0)]);
    let scan = Volume::new(Grid::new([1; 3], Affine::identity()).unwrap(), vec![1.0], Content::Dwi(gradients)).unwrap();
    let Data::Volume(scan) = crate::io::adopt(
        Data::Volume(scan),
        DataKind::Dwi,
        "input",
        &values(&[("fix_gradients", "z,-x,y")]),
        &Context::default(),
    )
    .unwrap() else {
        panic!()
    };
    let Content::Dwi(gradients) = scan.content() else { panic!() };
    assert!((gradients.directions[0] - Vector::new(0.0, -0.6, 0.8)).norm() < 1e-12);
}
