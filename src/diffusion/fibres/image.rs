//! Peaks in the form that the estimator takes, stored only where there are any.

use super::MOST_FIBRES;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sampling::quantile;
use crate::space::{Content, Grid, Point, Vector, Volume, to_point, to_vector};

/// A voxel's fibres, the largest first.
#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    /// Each axis times the root of its fraction; zero past `count`.
    pub roots: [Point; MOST_FIBRES],
    pub count: usize,
}

impl Record {
    /// Each fibre's fraction and unit axis.
    pub fn fibres(&self) -> impl Iterator<Item = (f64, Vector)> {
        self.roots[..self.count].iter().map(|root| (to_vector(*root).norm_squared(), to_vector(*root).normalize()))
    }

    pub fn total_fraction(&self) -> f32 {
        self.roots.as_flattened().iter().map(|value| value * value).sum()
    }
}

pub(crate) struct FibreImage {
    grid: Grid,
    /// Each voxel's place in `records`, whose first is empty.
    places: Vec<u32>,
    records: Vec<Record>,
    most: usize,
}

impl FibreImage {
    /// A fibre that is zero or not finite is absent.
    pub fn new(peaks: &Volume, context: &Context) -> Result<Self> {
        /// Outside this a length is no fraction or amplitude, and its powers would overflow or vanish.
        const LENGTHS: std::ops::Range<f64> = 1e-6..1e9;
        if *peaks.content() != Content::Peaks {
            return Err(Error::input(
                "the volume holds no peaks",
                "Give peaks.nii.gz from fit --model sticks, MRtrix3's peaks or a bedpostx folder",
            ));
        }
        let images: Vec<&[f32]> = (0..peaks.components()).map(|index| peaks.component(index)).collect();
        let mut places = vec![0; peaks.grid().voxel_count()];
        let (mut records, mut found, mut most) = (vec![Record::default()], Vec::new(), 0);
        for (voxel, place) in places.iter_mut().enumerate() {
            let all = images.chunks(3).map(|xyz| [xyz[0][voxel], xyz[1][voxel], xyz[2][voxel]]);
            let present = all.filter(|peak| *peak != [0.0; 3]).map(to_vector);
            found.clear();
            found.extend(present.map(|peak| (peak.norm(), peak)).filter(|(length, _)| LENGTHS.contains(length)));
            if !found.is_empty() {
                found.sort_by(|a, b| b.0.total_cmp(&a.0));
                let root = |index| {
                    found.get(index).map_or([0.0; 3], |(length, peak): &(f64, Vector)| to_point(peak / length.sqrt()))
                };
                (*place, most) = (records.len() as u32, most.max(found.len()));
                records.push(Record { roots: std::array::from_fn(root), count: found.len().min(MOST_FIBRES) });
            }
        }
        if most == 0 {
            return Err(Error::input("no voxel holds a fibre", "Check the volume and the mask that it was fitted in"));
        }
        if most > MOST_FIBRES {
            context.warn(format!("Voxels hold up to {most} fibres; only the largest {MOST_FIBRES} of each are used."));
        }
        Ok(Self { grid: *peaks.grid(), places, records, most: most.min(MOST_FIBRES) })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The most fibres that any voxel has.
    pub fn most(&self) -> usize {
        self.most
    }

    #[inline]
    pub fn record(&self, voxel: usize) -> &Record {
        &self.records[self.places[voxel] as usize]
    }

    /// What the fibres of a voxel of white matter come to: the upper quartile over the voxels that have any.
    /// Thresholds are shares of it, since programs scale peaks differently and phantoms have faint ones.
    pub fn usual_fraction(&self) -> f64 {
        quantile(self.records[1..].iter().map(Record::total_fraction).collect(), 0.75).unwrap_or(0.0).into()
    }

    /// The voxels whose fractions sum to more than `threshold`.
    pub fn voxels_above(&self, threshold: f64) -> Vec<bool> {
        let above = |place: &u32| *place > 0 && f64::from(self.records[*place as usize].total_fraction()) > threshold;
        self.places.iter().map(above).collect()
    }
}
