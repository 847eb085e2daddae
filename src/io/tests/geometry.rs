use super::*;
use crate::space::{Content, Map, Markups, OrientedBox, Spline, Transform, Volume};

fn bend(point: Vector) -> Vector {
    Vector::new((point.y / 40.0).sin(), (point.z / 35.0).cos(), (point.x / 50.0).sin()) * 2.0
}

fn spline() -> Transform {
    let from: Vec<_> =
        (0..27).map(|i| Vector::new((i % 3 - 1).into(), (i / 3 % 3 - 1).into(), (i / 9 - 1).into()) * 20.0).collect();
    let to: Vec<_> = from.iter().map(|point| point + bend(*point)).collect();
    Map::Spline(Spline::through(&from, &to).unwrap().into()).into()
}

fn field(turn: Vector) -> Transform {
    let linear = nalgebra::Rotation3::new(turn) * Matrix::from_diagonal(&Vector::new(9.0, -8.0, 10.0));
    let grid = Grid::new([8; 3], Affine { linear, shift: linear * Vector::repeat(-3.5) }).unwrap();
    let values: Vec<_> =
        (0..3).flat_map(|axis| (0..512).map(move |voxel| bend(grid.centre(voxel))[axis] as f32)).collect();
    Map::Field(Volume::new(grid, values, Content::Vectors).unwrap()).into()
}

fn miss(transform: &Transform, name: &str, point: Vector) -> f64 {
    let saved = Saved::new(&Data::Transform(transform.clone()), name, &[]);
    let Data::Transform(back) = saved.read(DataKind::Transform).unwrap() else { panic!("not a transform") };
    (back.apply(point) - transform.apply(point)).norm()
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn what_itk_can_hold_is_kept_exactly(affine in affine(), turn in vector(3.0), point in vector(15.0)) {
        let linear = Transform::from(Map::Affine(affine));
        let chain = spline().inverse().then(field(turn).inverse()).then(linear.clone());
        for (transform, name) in [(&linear, "a.tfm"), (&linear.inverse(), "a.mat"), (&chain, "a.txt")] {
            prop_assert!(miss(transform, name, point) < 1e-3, "{}", name);
        }
        for name in ["a.nrrd", "a.nii.gz", "a.tfm"] {
            prop_assert!(miss(&field(turn).inverse(), name, point) < 1e-3, "{}", name);
        }
    }

    #[test]
    fn a_damaged_transform_causes_no_panic(affine in affine(), changes in changes()) {
        let linear = Transform::from(Map::Affine(affine));
        prop_assert!(Saved::new(&Data::Transform(linear.clone()), "a.mat", &[]).damage(DataKind::Transform, &changes).is_err());
        let _ = Saved::new(&Data::Transform(linear.then(spline().inverse())), "a.tfm", &[]).damage(DataKind::Transform, &changes);
    }

    #[test]
    fn markups_are_kept(
        points in prop::collection::vec(vector(100.0), 0..4),
        (centre, turn, radius) in (vector(100.0), vector(3.0), vector(20.0)),
        changes in changes(),
    ) {
        let oriented = OrientedBox { centre, axes: nalgebra::Rotation3::new(turn).into_inner(), radius: radius.abs() };
        let saved = Saved::new(&Data::Markups(Markups { points: points.clone(), boxes: vec![oriented.clone()] }), "a.mrk.json", &[]);
        let Data::Markups(back) = saved.read(DataKind::Points).unwrap() else { panic!("not markups") };
        let gaps = back.points.iter().zip(&points).map(|(back, point)| (back - point).norm());
        let [OrientedBox { centre, axes, radius }] = &back.boxes[..] else { panic!("not one box") };
        let gap = gaps.sum::<f64>() + (centre - oriented.centre).norm() + (axes - oriented.axes).norm() + (radius - oriented.radius).norm();
        prop_assert!(back.points.len() == points.len() && gap < 1e-9);
        let _ = saved.damage(DataKind::Points, &changes);
    }
}

#[test]
fn what_itk_cannot_hold_is_approximated_closely() {
    let point = Vector::new(7.0, -11.0, 5.0);
    for (transform, name) in [(spline(), "a.tfm"), (spline().inverse(), "a.nii")] {
        assert!(miss(&transform, name, point) < 0.05, "{name}");
    }
}
