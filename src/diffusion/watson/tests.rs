//! Known mixtures and bundles, recovered.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::patch::Blur;
use super::samples::Sample;
use super::*;
use crate::context::Context;
use crate::space::{Affine, Map, Point, Transform, Vector, to_point};
use crate::tracts::{Group, Tracts};

/// By rejection: cos θ is proposed from exp(κ cos θ), which bounds exp(κ cos²θ) on 0..1.
fn watson_axis(random: &mut impl RngExt, axis: Vector, concentration: f64) -> Vector {
    loop {
        let cosine = 1.0 + (1.0 - random.random::<f64>() * (1.0 - (-concentration).exp())).ln() / concentration;
        if random.random::<f64>() < (concentration * cosine * (cosine - 1.0)).exp() {
            let sideways = axis.cross(&Vector::from_fn(|_, _| random.sample(StandardNormal))).normalize();
            return axis * cosine + sideways * (1.0 - cosine * cosine).sqrt();
        }
    }
}

#[test]
fn a_known_mixture_is_recovered_at_every_concentration() {
    let mut random = crate::random::stream(6, 0);
    // Two components share one place, and only their directions tell them apart; the weakest cannot.
    for (concentration, apart) in [(1.0, 25.0), (10.0, 0.0), (100.0, 0.0), (1000.0, 0.0)] {
        let known = [
            (0.5, Vector::zeros(), Vector::x()),
            (0.3, Vector::y() * apart, Vector::new(0.0, 0.6, 0.8)),
            (0.2, Vector::x() * 30.0, Vector::new(0.6, 0.8, 0.0)),
        ];
        let mut samples = Vec::new();
        for (weight, mean, axis) in known {
            for _ in 0..(weight * 20_000.0) as usize {
                let position = mean + Vector::from_fn(|_, _| 4.0 * random.sample::<f64, _>(StandardNormal));
                samples.push(Sample { position, axis: watson_axis(&mut random, axis, concentration), weight: 1.0 });
            }
        }
        let (options, blur) =
            (RegionOptions { count: Some(3), ..RegionOptions::default() }, Blur { variance: 0.0, dispersion: 1e-9 });
        let patches = Regions::of_samples(&samples, blur, &options, &Context::default()).unwrap().patches;
        for (weight, mean, axis) in known {
            let patch = patches.iter().find(|patch| (patch.weight - weight).abs() < 0.02).unwrap();
            assert!(
                (patch.mean - mean).norm() < 0.3 && (patch.covariance.trace() / 48.0 - 1.0).abs() < 0.05,
                "{patch:?}"
            );
            assert!(patch.axis.cross(&axis).norm() < 0.12 / concentration.sqrt(), "{patch:?}");
            assert!((patch.concentration - concentration).abs() < 0.1 + 0.05 * concentration, "{patch:?}");
        }
    }
}

fn straight(from: Vector, to: Vector) -> Vec<Point> {
    (0..=50).map(|step| to_point(from.lerp(&to, f64::from(step) / 50.0))).collect()
}

/// Two bundles of 100 mm that cross at the origin, along the first and the second axis.
fn cross() -> Tracts {
    let offsets =
        (0..25).map(|index| Vector::new(f64::from(index % 5 - 2), f64::from(index % 5 - 2), f64::from(index / 5 - 2)));
    let bundle = |axis: Vector| offsets.clone().map(move |offset| straight(offset - axis * 50.0, offset + axis * 50.0));
    let mut tracts = Tracts::from_lines(bundle(Vector::x()).chain(bundle(Vector::y())));
    tracts.groups =
        vec![Group::new("x", (0..25).collect()), Group::new("none", Vec::new()), Group::new("y", (25..50).collect())];
    tracts
}

#[test]
fn streamlines_go_to_their_bundle_or_the_background() {
    let (x, y, z) = (Vector::x(), Vector::y(), Vector::z());
    let subject = Tracts::from_lines([
        straight(x * 48.0 + z, x * -49.0),
        straight(y * -47.0, y * 50.0 + x),
        straight(z * -50.0, z * 50.0),
        [straight(x * -50.0, x * -1.0), straight(y, y * 50.0)]
            .concat()
            .into_iter()
            .map(|[a, b, c]| [a, b, c + 12.0])
            .collect(),
        straight(x * -10.0, x * 10.0),
        vec![[0.0; 3]],
        vec![[f32::NAN; 3]; 2],
        Vec::new(),
    ]);
    let labels = classify_streamlines(&cross(), &subject, &Context::default()).unwrap();
    let groups: Vec<_> = labels.iter().map(|label| label.map(|(group, _)| group)).collect();
    assert_eq!(groups, [Some(0), Some(2), None, None, None, None, None, None]);
    assert!(labels.iter().flatten().all(|(_, membership)| (0.9..=1.0).contains(membership)));
}

#[test]
fn parts_keep_their_numbers_in_a_turned_subject() {
    let (all, context) = (cross(), Context::default());
    let template = all.gather(&all.groups[0].members);
    let linear = nalgebra::Rotation3::from_euler_angles(0.2, 0.4, 2.8).into_inner();
    let pose = Affine { linear, shift: Vector::new(5.0, -20.0, 9.0) };
    let (from, to) = (Vector::x() * -50.0, Vector::x() * 50.0);
    let (own, turned) =
        (Tracts::from_lines([straight(from, to)]), Tracts::from_lines([straight(pose.apply(to), pose.apply(from))]));
    let parts = dissect(&template, &Transform::default(), &own, 5, &context).unwrap();
    let mut moved = dissect(&template, &Map::Affine(pose).into(), &turned, 5, &context).unwrap();
    moved.reverse();
    assert_eq!(parts, moved);
    assert!(parts.is_sorted() && parts.chunk_by(|a, b| a == b).filter(|part| part.len() > 4).count() == 5, "{parts:?}");
}
