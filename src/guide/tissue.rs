//! The subject's fibres as guided tracking reads them, each voxel with how well its neighbours bear it out.

use fearless_simd::f32x4;
use fearless_simd::prelude::*;
use nalgebra::{Matrix3, Vector5};
use rayon::prelude::*;

use super::Direction;
use super::frames::random_frames;
use super::tuning::{CONE_FALLOFF, LEAST_FIBRE_SHARE};
use crate::diffusion::fibres::{FibreImage, MOST_FIBRES};
use crate::error::Result;
use crate::memory;
use crate::space::{Cell, Grid, Point, Region, Rows};

#[derive(Clone, Copy, Default)]
struct Voxel {
    /// Unit vectors, zero where there is no fibre.
    axes: [Direction; MOST_FIBRES],
    /// Each fibre's size over the largest one's.
    shares: [f32; MOST_FIBRES],
    agreement: [f32; MOST_FIBRES],
    coherence: f32,
}

/// A voxel as each step reads it, in one cache line: x, y, z and the agreement, with a lane for each fibre. The last
/// lane is zero but for the coherence, which ends the last row.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Packed([[f32; 4]; 4]);

impl Voxel {
    fn packed(&self) -> Packed {
        let ([a, b, c], [first, second, third]) = (self.axes, self.agreement);
        let along = |axis: usize| [a[axis], b[axis], c[axis], 0.0];
        Packed([along(0), along(1), along(2), [first, second, third, self.coherence]])
    }

    /// The traceless part of the fibres' scatter matrix, as a unit vector.
    fn shape(&self) -> Vector5<f32> {
        const ROOT_3: f32 = 1.732_050_8;
        let of_fibre = |(axis, share): (&Direction, f32)| {
            let (x, y, z) = (axis.x, axis.y, axis.z);
            Vector5::new(x * y, x * z, y * z, (x * x - y * y) / 2.0, (2.0 * z * z - x * x - y * y) / (2.0 * ROOT_3))
                * share
        };
        self.axes.iter().zip(self.shares).map(of_fibre).sum::<Vector5<f32>>().try_normalize(1e-6).unwrap_or_default()
    }
}

/// What the scan says for one point of a streamline. Chance gives each a low value, which [`super::chance`] measures.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Support {
    /// Whether the tissue is organised: how alike the fibres of neighbouring voxels are, from -1 to 1.
    pub coherence: f32,
    /// Whether the chosen fibre runs on into the neighbouring voxels, from 0 to 1.
    pub agreement: f32,
}

#[derive(Default)]
pub(super) struct Choice {
    /// A weighted mean of measured fibres; not of unit length.
    pub direction: Direction,
    /// The share of the trilinear weight on voxels that have a fibre in the cone.
    pub weight: f32,
    pub support: Support,
}

#[derive(Clone, Copy, PartialEq)]
enum Ground {
    Outside,
    Brain,
    /// No streamline enters it, though corridors run on through it.
    Destroyed,
}

pub(crate) struct Tissue {
    grid: Grid,
    to_voxel: Rows,
    ground: Vec<Ground>,
    /// Between neighbours along each axis.
    noise_correlations: [f64; 3],
    /// Each voxel's place in `voxels`, whose first is empty.
    places: Vec<u32>,
    voxels: Vec<Voxel>,
    packed: Vec<Packed>,
}

impl Tissue {
    /// The fibres in the voxels of `inside`. Streamlines stay in those of `brain`.
    pub fn new(image: &FibreImage, brain: &[bool], inside: &[bool], noise_correlations: [f64; 3]) -> Result<Self> {
        // With the turned copy, and the comparing of each with its neighbours.
        let count = inside.iter().filter(|inside| **inside).count();
        memory::require(3 * (count * size_of::<(Voxel, Packed)>() + inside.len() * size_of::<u32>()))?;
        let (grid, mut voxels) = (*image.grid(), vec![Voxel::default()]);
        let place = |(index, inside): (usize, &bool)| {
            let (record, mut voxel) = (image.record(index), Voxel::default());
            let Some((largest, _)) = record.fibres().next().filter(|_| *inside) else { return 0 };
            for (slot, (size, axis)) in
                record.fibres().enumerate().filter(|(_, (size, _))| (size / largest) as f32 > LEAST_FIBRE_SHARE)
            {
                (voxel.axes[slot], voxel.shares[slot]) = (axis.cast(), (size / largest) as f32);
            }
            voxels.push(voxel);
            voxels.len() as u32 - 1
        };
        let places = inside.iter().enumerate().map(place).collect();
        Ok(Self {
            grid,
            to_voxel: Rows::of(grid.to_voxel()),
            ground: brain.iter().map(|brain| if *brain { Ground::Brain } else { Ground::Outside }).collect(),
            noise_correlations,
            places,
            voxels,
            packed: Vec::new(),
        }
        .compared_with_neighbours())
    }

    /// The null: the same voxels, each with its fibres turned at random. Neighbours are turned alike as far as they
    /// share their noise, since the same blur lends order to tissue that has none.
    pub(super) fn turned(&self, seed: u64) -> Self {
        let frames = random_frames(&self.grid, &self.places, self.noise_correlations, seed);
        let turn = |(voxel, frame): (&Voxel, Matrix3<f32>)| {
            let [first, second, _] = voxel.axes;
            let normal =
                [second, Direction::x(), Direction::y()].iter().find_map(|other| first.cross(other).try_normalize(0.1));
            let normal = normal.unwrap_or_default();
            let turn = frame * Matrix3::from_columns(&[first, normal.cross(&first), normal]).transpose();
            Voxel { axes: voxel.axes.map(|axis| turn * axis), ..*voxel }
        };
        let voxels = self.voxels.par_iter().zip(frames).map(turn).collect();
        Self { ground: self.ground.clone(), places: self.places.clone(), voxels, packed: Vec::new(), ..*self }
            .compared_with_neighbours()
    }

    /// Lets the voxels of `region` count neither for a streamline nor against it.
    pub(super) fn excuse(&mut self, region: &Region, least: Support) {
        for (index, place) in self.places.iter().enumerate().filter(|(_, place)| **place > 0) {
            if region.contains(self.grid.centre(index)) {
                let voxel = &mut self.voxels[*place as usize];
                voxel.coherence = voxel.coherence.max(least.coherence);
                voxel.agreement = voxel.agreement.map(|agreement| agreement.max(least.agreement));
                self.packed[*place as usize] = voxel.packed();
            }
        }
    }

    /// Takes the fibres out of these voxels, and keeps streamlines out of them.
    pub(super) fn destroy(&mut self, voxels: &[usize]) {
        voxels.iter().for_each(|voxel| (self.places[*voxel], self.ground[*voxel]) = (0, Ground::Destroyed));
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    #[inline(always)]
    pub(super) fn in_brain(&self, point: Point) -> bool {
        self.ground_at(self.to_voxel.apply(point)) != Ground::Outside
    }

    #[inline(always)]
    fn ground_at(&self, at: Point) -> Ground {
        let (size, nearest) = (self.grid.size(), |axis: usize| (at[axis] + 0.5) as i32 as usize);
        let is_in_view = (0..3).all(|axis| at[axis] >= -0.5 && nearest(axis) < size[axis]);
        if is_in_view { self.ground[self.grid.index([nearest(0), nearest(1), nearest(2)])] } else { Ground::Outside }
    }

    pub fn has_fibres(&self, voxel: usize) -> bool {
        self.places[voxel] > 0
    }

    /// Zero for a voxel without fibres.
    pub(super) fn coherence(&self, voxel: usize) -> f32 {
        self.voxels[self.places[voxel] as usize].coherence
    }

    /// A voxel's fibres, each with its size over the largest one's.
    pub(super) fn fibres(&self, voxel: usize) -> impl Iterator<Item = (Direction, f32)> {
        let voxel = &self.voxels[self.places[voxel] as usize];
        voxel.axes.into_iter().zip(voxel.shares).filter(|(_, share)| *share > 0.0)
    }

    fn compared_with_neighbours(mut self) -> Self {
        let (size, linear) = (self.grid.size(), self.grid.to_world().linear.cast::<f32>());
        let offsets = (0..27_isize).filter(|at| *at != 13).map(|at| [at % 3 - 1, at / 3 % 3 - 1, at / 9 - 1]);
        let neighbours: Vec<_> = offsets
            .map(|offset| (offset, linear * Direction::from(offset.map(|step| step as f32))))
            .map(|(offset, way)| (offset, way.normalize(), way.norm_squared().recip()))
            .collect();
        let shapes: Vec<_> = self.voxels.par_iter().map(Voxel::shape).collect();
        let compared = |index: usize| {
            let (at, own) = (self.grid.voxel(index), self.places[index] as usize);
            let (mut voxel, mut around, mut total) = (self.voxels[own], Vector5::zeros(), f32::MIN_POSITIVE);
            let (mut sums, mut totals) = ([0.0; MOST_FIBRES], [f32::MIN_POSITIVE; MOST_FIBRES]);
            for (offset, way, nearness) in &neighbours {
                let there: [usize; 3] = std::array::from_fn(|axis| at[axis].wrapping_add_signed(offset[axis]));
                if (0..3).any(|axis| there[axis] >= size[axis]) || self.places[self.grid.index(there)] == 0 {
                    continue;
                }
                let place = self.places[self.grid.index(there)] as usize;
                (around, total) = (around + shapes[place] * *nearness, total + nearness);
                for slot in 0..MOST_FIBRES {
                    let (other, axis) = (&self.voxels[place], &voxel.axes[slot]);
                    let alike = |theirs: usize| other.shares[theirs] * likeness(other.axes[theirs].dot(axis));
                    // A fibre is expected to go on along itself, more than beside itself.
                    let weight = nearness * (1.0 + 3.0 * axis.dot(way).powi(2));
                    sums[slot] += weight * alike(0).max(alike(1)).max(alike(2));
                    totals[slot] += weight;
                }
            }
            voxel.coherence = shapes[own].dot(&around) / total;
            voxel.agreement = std::array::from_fn(|slot| sums[slot] / totals[slot]);
            voxel
        };
        let occupied: Vec<_> = (0..self.places.len()).filter(|index| self.places[*index] > 0).collect();
        let voxels: Vec<_> = occupied.into_par_iter().map(compared).collect();
        self.voxels[1..].copy_from_slice(&voxels);
        self.packed = self.voxels.iter().map(Voxel::packed).collect();
        self
    }

    /// From each of the eight voxels around `position`, the fibre nearest to `wanted`, if its cosine is over `cone`.
    #[inline(always)]
    pub(super) fn choose<S: Simd>(&self, simd: S, position: Direction, wanted: Direction, cone: f32) -> Choice {
        let (at, size) = (self.to_voxel.apply(position.into()), self.grid.size());
        if self.ground_at(at) != Ground::Brain {
            return Choice::default();
        }
        let (zero, falloff) = (f32x4::splat(simd, 0.0), CONE_FALLOFF / (1.0 - cone).powi(2));
        let (mut x, mut y, mut z, mut taken, mut agreement) = (zero, zero, zero, zero, zero);
        let (mut coherence, mut occupied) = (0.0, f32::MIN_POSITIVE);
        for (index, weight) in Cell::around(at, size).corners() {
            let place = self.places[index] as usize;
            let Packed(rows) = &self.packed[place];
            let row = |row: usize| f32x4::from_slice(simd, &rows[row]);
            let cosines = row(0) * wanted.x + row(1) * wanted.y + row(2) * wanted.z;
            let sizes = cosines.abs();
            let chosen =
                (sizes.simd_ge(sizes.reduce_max()) & sizes.simd_gt(cone)).select(f32x4::splat(simd, weight), zero);
            let preference = (sizes - cone) * (sizes - cone) * falloff + (1.0 - CONE_FALLOFF);
            let share = (chosen * preference).copysign(cosines);
            (x, y, z) = (x + row(0) * share, y + row(1) * share, z + row(2) * share);
            (taken, agreement) = (taken + chosen, agreement + chosen * row(3));
            coherence += weight * rows[3][3];
            occupied += weight * f32::from(u8::from(place > 0));
        }
        Choice {
            direction: Direction::new(x.reduce_sum(), y.reduce_sum(), z.reduce_sum()),
            weight: taken.reduce_sum(),
            support: Support { coherence: coherence / occupied, agreement: agreement.reduce_sum() / occupied },
        }
    }
}

/// Of two axes with this cosine: a half at 17 degrees, about the error of a peak on a clinical scan.
#[inline(always)]
pub(super) fn likeness(cosine: f32) -> f32 {
    let fourth = (cosine * cosine) * (cosine * cosine);
    (fourth * fourth) * (fourth * fourth)
}
