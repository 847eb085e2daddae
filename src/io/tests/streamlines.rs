use super::*;
use crate::space::{Point, distance_squared};
use crate::tracts::{Array, Group, Tracts};

const LOSSLESS: [(&str, Settings); 11] = [
    ("a.trx", &[]),
    ("a.TRX", &[("storage", "compressed")]),
    ("a.trx/", &[]),
    ("a.vtp", &[]),
    ("a.vtp", &[("storage", "compressed")]),
    ("a.vtp", &[("storage", "base64")]),
    ("a.vtp", &[("storage", "text")]),
    ("a.vtk", &[]),
    ("a.vtk", &[("storage", "text")]),
    ("a.vtk", &[("vtk_version", "5.1")]),
    ("a.vtk", &[("vtk_version", "5.1"), ("storage", "text")]),
];

fn tracts() -> impl Strategy<Value = Tracts> {
    let lines = prop::collection::vec(prop::collection::vec(prop::array::uniform3(-100.0_f32..100.0), 1..6), 1..7);
    (lines, names(4), any::<u32>(), grid()).prop_map(|(lines, names, memberships, grid)| {
        let mut tracts = Tracts::from_lines(&lines);
        let (points, count) = (tracts.points().len(), tracts.len());
        let ramp = |length: usize| (0..length).map(|index| index as f32 * 0.37 - 1.0).collect::<Vec<_>>();
        tracts.point_data = vec![Array::new("tensors", 9, ramp(9 * points)), Array::new("f.a <1>", 1, ramp(points))];
        tracts.line_data = vec![
            Array::new("id", 2, (0..2 * count as i64).map(|index| (1 << 60) + index).collect::<Vec<_>>()),
            Array::new("why", 1, vec![200_u8; count]),
            Array::new("weight", 1, vec![0.1_f64; count]),
        ];
        for (index, name) in names.into_iter().enumerate() {
            let members = (0..count as u32).filter(|line| memberships >> (8 * index as u32 + line) & 1 == 1).collect();
            tracts
                .groups
                .push(Group { data: vec![Array::new("colour", 3, vec![1_u8, 2, 3])], ..Group::new(name, members) });
        }
        tracts.reference = Some(grid);
        tracts
    })
}

fn read_back(saved: &Saved) -> Tracts {
    let Data::Tracts(tracts) = saved.read(DataKind::Tracts).unwrap() else { panic!("not streamlines") };
    tracts
}

/// A folder lists its members by name, and VTK has no reference grid.
fn comparable(mut tracts: Tracts) -> Tracts {
    tracts.point_data.sort_by_key(|array| array.name.clone());
    tracts.line_data.sort_by_key(|array| array.name.clone());
    tracts.groups.sort_by_key(|group| group.name.clone());
    tracts.reference = None;
    tracts
}

fn is_close(one: &[Point], other: &[Point], mm: f32) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(one, other)| distance_squared(*one, *other) <= mm * mm)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn trx_and_vtk_keep_everything(tracts in tracts()) {
        for (name, settings) in LOSSLESS {
            let back = read_back(&Saved::new(&Data::Tracts(tracts.clone()), name, settings));
            prop_assert_eq!(comparable(back), comparable(tracts.clone()), "{} {:?}", name, settings);
        }
    }

    #[test]
    fn tck_and_trk_keep_the_points(tracts in tracts()) {
        for name in ["a.tck", "a.trk", "a.trk.gz"] {
            let back = read_back(&Saved::new(&Data::Tracts(tracts.clone()), name, &[]));
            prop_assert_eq!(back.offsets(), tracts.offsets());
            prop_assert!(is_close(back.points(), tracts.points(), 1e-3));
            prop_assert!(name == "a.tck" || back.point_data == tracts.point_data);
        }
    }

    #[test]
    fn a_folder_keeps_each_bundle_under_its_name(tracts in tracts()) {
        prop_assume!(!tracts.groups.is_empty());
        let back = read_back(&Saved::new(&Data::Tracts(tracts.clone()), "bundles/", &[]));
        prop_assert_eq!(back.groups.len(), tracts.groups.len());
        for group in &tracts.groups {
            let found = back.groups.iter().find(|other| other.name == group.name).unwrap();
            prop_assert!(is_close(back.gather(&found.members).points(), tracts.gather(&group.members).points(), 0.0));
        }
    }

    #[test]
    fn a_cut_file_never_gives_fewer_streamlines(tracts in tracts(), changes in changes()) {
        let others: [(&str, Settings); 3] = [("a.tck", &[]), ("a.trk", &[]), ("a.trk.gz", &[])];
        for (name, settings) in LOSSLESS.into_iter().chain(others).filter(|(name, _)| !name.ends_with('/')) {
            let saved = Saved::new(&Data::Tracts(tracts.clone()), name, settings);
            if let Ok(Data::Tracts(cut)) = saved.damage(DataKind::Tracts, &changes) {
                prop_assert_eq!(cut.offsets(), tracts.offsets(), "{} {:?}", name, settings);
            }
        }
    }

    #[test]
    fn a_tiny_track_file_adds_up_its_steps(
        first in prop::array::uniform3(0..5000_i32),
        steps in prop::collection::vec(any::<[i8; 3]>(), 0..9),
        changes in changes(),
    ) {
        let mut record = bytemuck::cast_slice(&[3 * steps.len() as i32 + 3, first[0], first[1], first[2]]).to_vec();
        record.extend_from_slice(bytemuck::cast_slice(&steps));
        let mut bytes = Vec::new();
        let to_mni = [-2.0, 0.0, 0.0, 78.0, 0.0, -2.0, 0.0, 76.0, 0.0, 0.0, 2.0, -50.0, 0.0, 0.0, 0.0, 1.0];
        let track: Vec<f64> = record.into_iter().map(|byte: u8| byte.into()).collect();
        for (name, values) in [("dimension", &[80.0; 3][..]), ("voxel_size", &[2.0; 3]), ("trans_to_mni", &to_mni), ("track", &track)] {
            crate::io::matlab::write_column(&mut bytes, name, values).unwrap();
        }
        let saved = Saved::of_bytes(bytes, "a.tt");
        let [i, j, k] = [0, 1, 2].map(|axis| (first[axis] + steps.iter().map(|step| i32::from(step[axis])).sum::<i32>()) as f32 / 32.0);
        prop_assert_eq!(read_back(&saved).points()[steps.len()], [78.0 - 2.0 * i, 76.0 - 2.0 * j, 2.0 * k - 50.0]);
        prop_assert!(saved.damage(DataKind::Tracts, &changes).is_err());
    }
}

#[test]
fn a_bundle_that_was_not_found_is_an_empty_file_that_keeps_its_name() {
    let mut empty = Tracts::from_lines::<Vec<Point>>([]);
    empty.groups.push(Group::new("AF_L", Vec::new()));
    for (name, settings) in LOSSLESS {
        assert_eq!(read_back(&Saved::new(&Data::Tracts(empty.clone()), name, settings)), empty, "{name} {settings:?}");
    }
}

#[test]
fn a_cancelled_write_leaves_nothing() {
    let (folder, staging, context) = (tempfile::tempdir().unwrap(), Staging::default(), Context::default());
    let data = Data::Tracts(Tracts::from_lines([[[0.0; 3], [1.0; 3]]]));
    write(&data, &folder.path().join("new/first.trx"), &Values::new(), &staging, &context).unwrap();
    context.cancel();
    assert!(write(&data, &folder.path().join("new/second.trx"), &Values::new(), &staging, &context).is_err());
    drop(staging);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
