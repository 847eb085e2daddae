//! The plane between the left and the right bundles, wherever the head lies.

use crate::catalog::{self, Side};
use crate::sampling::spread_sample;
use crate::space::{Affine, Matrix, Vector, to_vector};
use crate::tracts::{Group, Tracts, resample};

/// More streamlines than this no longer move a bundle's centre.
const ENOUGH_LINES: usize = 200;
const POINTS: usize = 10;

pub(crate) struct Mirror {
    /// Takes a point to its place on the other side, and is its own inverse.
    pub reflection: Affine,
    /// The left and the right group of each pair that has streamlines on both sides.
    pub pairs: Vec<[usize; 2]>,
    /// The middle of each group that has streamlines.
    pub centres: Vec<Option<Vector>>,
}

impl Mirror {
    /// `None` without such a pair.
    pub fn of(tracts: &Tracts) -> Option<Self> {
        let names: Vec<&str> = tracts.groups.iter().map(|group| group.name.as_str()).collect();
        let centres: Vec<_> = tracts.groups.iter().map(|group| centre(tracts, group)).collect();
        let (mut pairs, mut across, mut middle) = (Vec::new(), Vec::new(), Vec::new());
        for (left, right) in catalog::partners(&names).into_iter().enumerate() {
            let Some(right) = right.filter(|_| catalog::side(names[left]) == Some(Side::Left)) else { continue };
            if let [Some(from), Some(to)] = [centres[left], centres[right]] {
                pairs.push([left, right]);
                across.push(to - from);
                middle.push((to + from) / 2.0);
            }
        }
        let normal = across.iter().sum::<Vector>().try_normalize(0.0)?;
        let offset = middle.iter().sum::<Vector>().dot(&normal) / middle.len() as f64;
        let linear = Matrix::identity() - 2.0 * normal * normal.transpose();
        Some(Self { reflection: Affine { linear, shift: 2.0 * offset * normal }, pairs, centres })
    }
}

fn centre(tracts: &Tracts, group: &Group) -> Option<Vector> {
    let lines = spread_sample(group.members.len(), ENOUGH_LINES).into_iter();
    let points = lines.flat_map(|at| resample::<POINTS>(tracts.line(group.members[at] as usize))).map(to_vector);
    let points: Vec<Vector> = points.filter(|point| point.sum().is_finite()).collect();
    (!points.is_empty()).then(|| points.iter().sum::<Vector>() / points.len() as f64)
}
