//! A generated head whose bundles are known: a scan, the true streamlines, and a template to find them with.

mod anatomy;
mod scan;

use nalgebra::Rotation3;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::{Param, options};
use crate::space::{Point, Vector, Volume, to_point};
use crate::tracts::{Group, Tracts};
use crate::{catalog, random};
use anatomy::Tube;

const TRUE_STREAMLINES: usize = 150;
const TEMPLATE_STREAMLINES: usize = 80;
/// The template's pose: roll, pitch and yaw in radians, size, and shift in mm.
const TEMPLATE_TURN: [f64; 3] = [0.10, -0.05, 0.12];
const TEMPLATE_SIZE: f64 = 1.08;
const TEMPLATE_SHIFT: [f64; 3] = [6.0, -11.0, 9.0];
/// The standard deviation of FA between subjects, and again between one subject's bundles.
const FA_SPREAD: f64 = 0.012;
const WARP_MM: f64 = 1.5;
const WARP_WAVELENGTH_MM: f64 = 170.0;

options! {
    pub(crate) struct PhantomOptions {
        /// Chooses the subject: the shape of the head, the FA of each bundle and the noise. All share one template.
        seed: u64 = Param::integer("Subject", 1, 0..=i32::MAX as i64).basic(),
        /// Another number gives the same subject with other noise.
        scan: u64 = Param::integer("Scan", 1, 1..=1000),
        /// The edge of a voxel.
        voxel_size: f64 = Param::number("Voxel size", 2.5, 1.0..=4.0).unit("mm"),
        /// Gradient directions at b = 1000, after one unweighted volume.
        directions: usize = Param::integer("Directions", 20, 6..=256),
        /// The unweighted signal of white matter over the standard deviation of the noise.
        snr: f64 = Param::number("Signal-to-noise ratio", 30.0, 2.0..=10000.0),
        /// Bundles that the subject lacks and the template has.
        omit: Vec<String> = Param::list("Absent bundles"),
        /// Bundles whose FA is lowered over one stretch.
        weaken: Vec<String> = Param::list("Weakened bundles"),
        /// The share of FA that the stretch loses.
        weaken_by: f64 = Param::number("Loss of FA", 0.15, 0.0..=1.0).only_with(&["weaken"]),
        /// Where the stretch starts, as a share of the bundle's length in the direction of its profile.
        weaken_from: f64 = Param::number("Start of the stretch", 0.4, 0.0..=1.0).only_with(&["weaken"]),
        /// Where the stretch ends.
        weaken_to: f64 = Param::number("End of the stretch", 0.6, 0.0..=1.0).only_with(&["weaken"]),
    }
}

pub(crate) struct Phantom {
    pub dwi: Volume,
    /// The same bundles in another pose and size, without the subject's own bends.
    pub template: Tracts,
    pub truth: Tracts,
}

/// A bundle as one subject has it.
struct Fibres {
    tube: Tube,
    /// At each section of the tube.
    fa: Vec<f64>,
}

pub(crate) fn generate(options: &PhantomOptions, context: &Context) -> Result<Phantom> {
    if options.weaken_from > options.weaken_to {
        return Err(Error::usage("the weakened stretch ends before it starts", "Give weaken_to above weaken_from"));
    }
    let tubes = anatomy::tubes();
    let names: Vec<&str> = tubes.iter().map(|tube| tube.name.as_str()).collect();
    let chosen = |typed: &[String]| if typed.is_empty() { Ok(Vec::new()) } else { catalog::resolve(typed, &names) };
    let (omitted, weakened) = (chosen(&options.omit)?, chosen(&options.weaken)?);

    let mut generator = random::stream(options.seed, 0);
    let phases: [f64; 3] = std::array::from_fn(|_| generator.random_range(0.0..std::f64::consts::TAU));
    let mut deviation = || FA_SPREAD * generator.sample::<f64, _>(StandardNormal);
    let subject_deviation = deviation();
    let mut bundles = Vec::new();
    for (index, tube) in tubes.iter().enumerate() {
        let level = tube.fa + subject_deviation + deviation();
        let fa = tube.shares().map(|share| {
            let weak = weakened.contains(&index) && (options.weaken_from..=options.weaken_to).contains(&share);
            level * anatomy::fa_along(share) * if weak { 1.0 - options.weaken_by } else { 1.0 }
        });
        if !omitted.contains(&index) {
            bundles.push(Fibres { fa: fa.collect(), tube: tube.moved(|point| warp(point, phases)) });
        }
    }

    let dwi = scan::acquire(&bundles, options, context)?;
    let mut truth = streamlines(bundles.iter().map(|bundle| &bundle.tube), TRUE_STREAMLINES);
    truth.reference = Some(*dwi.grid());
    let turn = Rotation3::from_euler_angles(TEMPLATE_TURN[0], TEMPLATE_TURN[1], TEMPLATE_TURN[2]);
    let pose = |point: Vector| turn * point * TEMPLATE_SIZE + Vector::from(TEMPLATE_SHIFT);
    let posed: Vec<Tube> = tubes.iter().map(|tube| tube.moved(pose)).collect();
    Ok(Phantom { dwi, template: streamlines(posed.iter(), TEMPLATE_STREAMLINES), truth })
}

fn warp(point: Vector, phases: [f64; 3]) -> Vector {
    let wave = |axis: usize| (std::f64::consts::TAU * point[(axis + 1) % 3] / WARP_WAVELENGTH_MM + phases[axis]).sin();
    point + WARP_MM * Vector::from_fn(|axis, _| wave(axis))
}

/// Every other streamline runs backwards, since a tracker's have no set direction either.
fn streamlines<'a>(tubes: impl Iterator<Item = &'a Tube>, each: usize) -> Tracts {
    let (mut lines, mut groups) = (Vec::new(), Vec::new());
    for tube in tubes {
        groups.push(Group::new(&tube.name, (lines.len() as u32..).take(each).collect()));
        for (index, offset) in anatomy::disc(each).enumerate() {
            let mut line: Vec<Point> = tube.strand(offset).map(to_point).collect();
            if index % 2 == 1 {
                line.reverse();
            }
            lines.push(line);
        }
    }
    let mut tracts = Tracts::from_lines(lines);
    tracts.groups = groups;
    tracts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::Side;

    fn coarse(seed: u64) -> Phantom {
        let options = PhantomOptions { seed, voxel_size: 4.0, directions: 6, ..PhantomOptions::default() };
        generate(&options, &Context::default()).unwrap()
    }

    #[test]
    fn a_seed_fixes_the_subject_and_leaves_the_template_alone() {
        let (first, again, other) = (coarse(1), coarse(1), coarse(2));
        assert_eq!(first.dwi, again.dwi);
        assert_ne!(first.truth, other.truth);
        assert_eq!(first.template, other.template);
    }

    #[test]
    fn bundles_lie_on_the_side_that_they_name() {
        let truth = coarse(3).truth;
        for group in &truth.groups {
            let bundle = truth.gather(&group.members);
            let x = bundle.points().iter().map(|point| point[0]).sum::<f32>() / bundle.points().len() as f32;
            let side = (x.abs() > 3.0).then_some(if x < 0.0 { Side::Left } else { Side::Right });
            assert_eq!(side, catalog::side(&group.name), "{} at {x}", group.name);
        }
    }
}
