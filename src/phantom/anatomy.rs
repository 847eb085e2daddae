//! The phantom's shapes, in RAS millimetres. No two bundles cross, so one tensor a voxel can follow them all.

use std::f64::consts::PI;

use nalgebra::SVector;

use crate::space::Vector;

/// A place on a bundle's axis, then its half-widths along the bundle's `across` axis and at right angles to it.
type Knot = [f64; 5];

const SECTION_SPACING_MM: f64 = 0.7;
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
/// As in most people, the right arcuate is the thinner; a mirrored result shows at once.
const RIGHT_ARCUATE_WIDTH: f64 = 0.75;
const LEFT_FA_GAIN: f64 = 1.03;

struct Plan {
    name: &'static str,
    /// The axis that stays clear of the bundle's direction.
    across: usize,
    fa: f64,
    /// In the direction of its profile. A pair gives its right one; a commissure its right half, from the midline.
    knots: &'static [Knot],
}

#[rustfmt::skip]
const PAIRS: [Plan; 6] = [
    Plan { name: "CorticospinalTract", across: 1, fa: 0.68, knots: &[
        [8., -28., -44., 4., 3.5], [12., -22., -22., 4.5, 4.], [21., -16., 0., 6., 4.], [25., -18., 24., 8., 4.5],
        [26., -22., 44., 11., 5.5], [29., -25., 62., 15., 7.],
    ] },
    Plan { name: "ArcuateFasciculus", across: 0, fa: 0.60, knots: &[
        [56., -26., -7., 5., 5.5], [52., -41., -1., 4.5, 4.5], [46., -49., 12., 4.5, 4.5], [42., -41., 26., 4.5, 4.5],
        [41., -20., 31., 4.5, 5.], [43., 2., 27., 4.5, 5.], [50., 17., 19., 5., 6.5],
    ] },
    Plan { name: "OpticRadiation", across: 2, fa: 0.62, knots: &[
        [21., -90., 1., 7., 5.], [29., -71., 2., 6., 3.5], [33., -54., 2., 5., 3.5], [31., -40., 0., 4., 3.5],
        [25., -31., -3., 3.5, 3.],
    ] },
    Plan { name: "Cingulum", across: 0, fa: 0.58, knots: &[
        [8., -62., 33., 3.5, 4.], [7., -47., 34., 3., 3.5], [6.5, -27., 38., 3., 3.5], [6., -2., 39., 3., 3.5],
        [6.5, 22., 33., 3., 3.5], [7., 38., 23., 3.5, 4.],
    ] },
    Plan { name: "UncinateFasciculus", across: 0, fa: 0.54, knots: &[
        [39., 14., -30., 4., 4.], [37., 3., -26., 3.5, 3.5], [34., -1., -16., 3.5, 3.5], [30., 8., -7., 3.5, 3.5],
        [26., 26., -6., 4., 3.5], [25., 46., -7., 5.5, 4.],
    ] },
    Plan { name: "InferiorLongitudinalFasciculus", across: 0, fa: 0.57, knots: &[
        [38., -76., -10., 5., 4.5], [41., -53., -14., 4., 4.], [44., -30., -19., 4., 4.], [50., -8., -27., 4.5, 5.],
    ] },
];

#[rustfmt::skip]
const COMMISSURES: [Plan; 3] = [
    Plan { name: "CorpusCallosum_ForcepsMinor", across: 2, fa: 0.70, knots: &[
        [0., 22., 8., 4., 4.], [11., 27., 8., 4.5, 4.], [17., 41., 9., 6., 4.], [19., 57., 11., 8., 5.],
    ] },
    Plan { name: "CorpusCallosum_Body", across: 1, fa: 0.68, knots: &[
        [0., 2., 23., 10., 3.5], [12., 3., 28., 10., 3.5], [18., 7., 42., 11., 3.5], [19., 11., 58., 13., 4.5],
    ] },
    Plan { name: "CorpusCallosum_ForcepsMajor", across: 2, fa: 0.74, knots: &[
        [0., -41., 16., 4., 4.], [13., -48., 17., 4., 4.], [19., -67., 20., 5., 4.], [16., -88., 23., 7., 5.],
    ] },
];

/// Centres and radii of ellipsoids, mirrored in the midline: cerebrum, temporal lobe, cerebellum and brainstem.
const BRAIN: [[[f64; 3]; 2]; 4] = [
    [[0., -18., 17.], [68., 88., 57.]],
    [[41., -20., -13.], [25., 50., 27.]],
    [[14., -62., -22.], [36., 31., 25.]],
    [[0., -26., -30.], [19., 16., 24.]],
];
const VENTRICLES: [[[f64; 3]; 2]; 1] = [[[8., -11., 11.], [5.5, 22., 5.5]]];

/// How far out `point` lies in the nearest ellipsoid: below 1 is inside.
fn depth(ellipsoids: &[[[f64; 3]; 2]], point: Vector) -> f64 {
    let point = Vector::new(point.x.abs(), point.y, point.z);
    let scaled =
        |[centre, radii]: &[[f64; 3]; 2]| (point - Vector::from(*centre)).component_div(&Vector::from(*radii)).norm();
    ellipsoids.iter().map(scaled).fold(f64::INFINITY, f64::min)
}

pub(super) fn brain_depth(point: Vector) -> f64 {
    depth(&BRAIN, point)
}

pub(super) fn ventricle_depth(point: Vector) -> f64 {
    depth(&VENTRICLES, point)
}

/// FA at a share of a bundle's length, over its peak: it falls towards the cortex, with a ripple.
pub(super) fn fa_along(share: f64) -> f64 {
    0.76 + 0.22 * (PI * share).sin() + 0.04 * (4.5 * PI * share).sin()
}

/// `count` points spread evenly over the unit disc.
pub(super) fn disc(count: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..count).map(move |index| {
        let (radius, angle) = (((index as f64 + 0.5) / count as f64).sqrt(), index as f64 * GOLDEN_ANGLE);
        [radius * angle.cos(), radius * angle.sin()]
    })
}

/// A bundle as a run of ellipses.
pub(super) struct Tube {
    pub name: String,
    pub fa: f64,
    /// The centre and the two half-axes of each.
    sections: Vec<[Vector; 3]>,
}

impl Tube {
    fn new(name: String, across: usize, fa: f64, knots: &[Knot]) -> Self {
        let path = evenly_along(knots);
        let section = |index: usize| {
            let [before, after] = [index.saturating_sub(1), (index + 1).min(path.len() - 1)].map(|at| path[at].xyz());
            let direction = (after - before).normalize();
            let second = direction.cross(&Vector::ith(across, 1.0)).normalize();
            [path[index].xyz(), second.cross(&direction) * path[index][3], second * path[index][4]]
        };
        Self { name, fa, sections: (0..path.len()).map(section).collect() }
    }

    /// The share of the length at which each section lies.
    pub fn shares(&self) -> impl Iterator<Item = f64> {
        (0..self.sections.len()).map(|index| index as f64 / (self.sections.len() - 1) as f64)
    }

    /// The streamline through one point of the unit disc.
    pub fn strand(&self, [u, v]: [f64; 2]) -> impl Iterator<Item = Vector> {
        self.sections.iter().map(move |[centre, first, second]| centre + u * first + v * second)
    }

    /// The largest cross-section, in mm².
    pub fn area(&self) -> f64 {
        self.sections.iter().map(|[_, first, second]| PI * first.norm() * second.norm()).fold(0.0, f64::max)
    }

    pub fn moved(&self, map: impl Fn(Vector) -> Vector) -> Self {
        let section = |[centre, first, second]: &[Vector; 3]| {
            let image = map(*centre);
            [image, map(centre + first) - image, map(centre + second) - image]
        };
        Self { name: self.name.clone(), fa: self.fa, sections: self.sections.iter().map(section).collect() }
    }
}

/// The Catmull-Rom curve through the knots, in even steps.
fn evenly_along(knots: &[Knot]) -> Vec<SVector<f64, 5>> {
    const TRIALS_A_SPAN: usize = 600;
    let mut knots: Vec<SVector<f64, 5>> = knots.iter().map(|knot| (*knot).into()).collect();
    knots.insert(0, 2.0 * knots[0] - knots[1]);
    knots.push(2.0 * knots[knots.len() - 1] - knots[knots.len() - 2]);
    let mut path = vec![knots[1]];
    for &[a, b, c, d] in knots.array_windows() {
        for t in (1..=TRIALS_A_SPAN).map(|trial| trial as f64 / TRIALS_A_SPAN as f64) {
            let point = b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)));
            if (point - path[path.len() - 1]).xyz().norm() >= SECTION_SPACING_MM {
                path.push(point);
            }
        }
    }
    path
}

pub(super) fn tubes() -> Vec<Tube> {
    let mirrored = |&[x, y, z, first, second]: &Knot| [-x, y, z, first, second];
    let mut tubes = Vec::new();
    for Plan { name, across, fa, knots } in PAIRS {
        let width = if name == "ArcuateFasciculus" { RIGHT_ARCUATE_WIDTH } else { 1.0 };
        let left: Vec<Knot> = knots.iter().map(mirrored).collect();
        let right: Vec<Knot> = knots.iter().map(|&[x, y, z, a, b]| [x, y, z, a * width, b * width]).collect();
        tubes.push(Tube::new(format!("{name}_L"), across, fa * LEFT_FA_GAIN, &left));
        tubes.push(Tube::new(format!("{name}_R"), across, fa, &right));
    }
    for Plan { name, across, fa, knots } in COMMISSURES {
        let whole: Vec<Knot> = knots[1..].iter().rev().map(mirrored).chain(knots.iter().copied()).collect();
        tubes.push(Tube::new(format!("Commissure_{name}"), across, fa, &whole));
    }
    tubes.iter().map(|tube| tube.moved(torque)).collect()
}

/// The right hemisphere sits a little forward of the left.
fn torque(point: Vector) -> Vector {
    const MM_FORWARD_PER_MM: f64 = 0.05;
    point + Vector::y() * (MM_FORWARD_PER_MM * point.x)
}
