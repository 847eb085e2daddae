//! Where the brain lies, and the small images on which corrections are estimated. Every length follows its size.

use crate::error::Result;
use crate::sampling::spread_sample;
use crate::space::{Affine, Cell, Grid, Matrix, Point, Raster, Rows, Vector, to_point, to_vector};

/// The working voxel as a share of the brain's size: 3 mm for an adult.
const DETAIL: f64 = 1.0 / 36.0;
/// The blur of a working image, in its voxels: enough for central differences to be its slopes.
const BLUR: f64 = 0.45;
/// No working image is made coarser than this many voxels a side.
const FEWEST_VOXELS: usize = 8;
const PROBES: usize = 500;

pub(crate) type Image = Raster<1>;

pub(super) struct Brain {
    grid: Grid,
    /// The mask, blurred by a working voxel.
    share: Image,
    /// The lowest and the highest voxel indices.
    corners: [Vector; 2],
    /// Points spread through it.
    probes: Vec<Vector>,
    pub centre: Vector,
    /// The edge of a cube of its volume, in mm.
    pub size: f64,
}

impl Brain {
    pub fn new(grid: &Grid, inside: &[bool]) -> Result<Self> {
        let voxels: Vec<usize> = (0..inside.len()).filter(|voxel| inside[*voxel]).collect();
        let size = (voxels.len() as f64 * grid.voxel_volume()).cbrt();
        let indices = voxels.iter().map(|voxel| Vector::from(grid.voxel(*voxel).map(|at| at as f64)));
        let corners =
            indices.fold([Vector::repeat(f64::MAX), Vector::zeros()], |[low, high], at| [low.inf(&at), high.sup(&at)]);
        let probes: Vec<_> = spread_sample(voxels.len(), PROBES).iter().map(|at| grid.centre(voxels[*at])).collect();
        let centre = probes.iter().sum::<Vector>() / probes.len() as f64;
        let share = Image::binned(grid, bins(grid, size * DETAIL), |voxel| [f32::from(u8::from(inside[voxel]))])?;
        Ok(Self { grid: *grid, share: share.smoothed(size * DETAIL), corners, probes, centre, size })
    }

    /// The working voxel, in mm.
    pub fn detail(&self) -> f64 {
        self.size * DETAIL
    }

    /// A grid along the scan's axes over the brain and `margin` mm more, with voxels of `spacing` mm or the scan's own.
    pub fn working_grid(&self, spacing: f64, margin: f64) -> Result<Grid> {
        let (own, sides) = (self.grid.spacing(), self.grid.size());
        let (mut first, mut steps, mut size) = (Vector::zeros(), Vector::zeros(), [0; 3]);
        for axis in 0..3 {
            let reach = (margin / own[axis]).ceil();
            first[axis] = (self.corners[0][axis] - reach).max(0.0);
            let span = (self.corners[1][axis] + reach).min((sides[axis] - 1) as f64) - first[axis];
            steps[axis] = (spacing / own[axis]).min(span / FEWEST_VOXELS as f64).max(1.0);
            size[axis] = (span / steps[axis]) as usize + 1;
        }
        Grid::new(size, Affine { linear: Matrix::from_diagonal(&steps), shift: first }.then(self.grid.to_world()))
    }

    /// From 0 outside through a half at the surface to 1 two working voxels within.
    pub fn share_at(&self, point: Point) -> f32 {
        self.share.at(point)[0]
    }

    /// The voxels of `grid` where [`Self::share_at`] is above `least`.
    pub fn voxels(&self, grid: &Grid, least: f32) -> Vec<bool> {
        Image::from_fn(*grid, |_, at| [self.share_at(at)]).values.iter().map(|[share]| *share > least).collect()
    }

    /// For each row of the scan, the voxels from the first to the last that are in or beside the brain.
    pub fn spans(&self) -> Vec<std::ops::Range<usize>> {
        let span = |row: &[bool]| {
            let (first, last) = (row.iter().position(|near| *near), row.iter().rposition(|near| *near));
            first.unwrap_or(0)..last.map_or(0, |last| last + 1)
        };
        self.voxels(&self.grid, 0.01).chunks(self.grid.size()[0]).map(span).collect()
    }

    /// The root mean square over the brain of the distance between where two maps take a point, in mm.
    pub fn distance(&self, one: &Affine, other: &Affine) -> f64 {
        self.rms(|at| (one.apply(to_vector(at)) - other.apply(to_vector(at))).norm())
    }

    pub fn rms(&self, value: impl Fn(Point) -> f64) -> f64 {
        (self.probes.iter().map(|at| value(to_point(*at)).powi(2)).sum::<f64>() / self.probes.len() as f64).sqrt()
    }
}

/// How many voxels along each axis make about `spacing` mm.
pub(super) fn bins(grid: &Grid, spacing: f64) -> [usize; 3] {
    let (own, size) = (grid.spacing(), grid.size());
    std::array::from_fn(|axis| ((1.2 * spacing / own[axis]) as usize).min(size[axis] / FEWEST_VOXELS).max(1))
}

pub(super) fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

/// An image with no detail finer than a grid of `spacing` mm can hold.
pub(super) fn softened(grid: &Grid, values: &[f32], spacing: f64) -> Result<Image> {
    Ok(Image::binned(grid, bins(grid, spacing), |voxel| [finite(values[voxel])])?.smoothed(BLUR * spacing))
}

/// What `image` shows where `map` takes each voxel of `grid`; NaN beyond it.
pub(super) fn seen_through<const N: usize>(image: &Raster<N>, map: &Affine, grid: &Grid) -> Raster<N> {
    let (rows, size) = (Rows::of(&grid.to_world().then(map).then(image.grid.to_voxel())), image.grid.size());
    let ([width, height, depth], ends) = (grid.size(), size.map(|side| side as f32 - 0.5));
    let mut values = Vec::with_capacity(grid.voxel_count());
    for row in 0..height * depth {
        let (j, k) = ((row % height) as f32, (row / height) as f32);
        values.extend((0..width as i32).map(|i| {
            let at @ [x, y, z] = rows.apply([i as f32, j, k]);
            let is_within = x.min(y).min(z) >= -0.5 && x <= ends[0] && y <= ends[1] && z <= ends[2];
            if is_within { Cell::around(at, size).interpolate(&image.values) } else { [f32::NAN; N] }
        }));
    }
    Raster::new(*grid, values)
}

/// The weighted sum of some of `images`. Where one has no value, `stand_in` does for it.
pub(super) fn blend(images: &[Image], weights: &[(usize, f32)], stand_in: &Image) -> Image {
    let mut sums = vec![0.0; stand_in.values.len()];
    for (index, weight) in weights {
        let pairs = images[*index].values.as_flattened().iter().zip(stand_in.values.as_flattened());
        for (sum, (value, other)) in sums.iter_mut().zip(pairs) {
            *sum += weight * if value.is_nan() { *other } else { *value };
        }
    }
    Image::new(stand_in.grid, bytemuck::cast_vec(sums))
}

/// The mean of those `members` of `images` that have a value at each voxel.
pub(super) fn mean(images: &[Image], members: &[usize]) -> Image {
    let grid = images[members[0]].grid;
    let (mut sums, mut counts) = (vec![0.0_f32; grid.voxel_count()], vec![0.0_f32; grid.voxel_count()]);
    for member in members {
        for ((sum, count), [value]) in sums.iter_mut().zip(&mut counts).zip(&images[*member].values) {
            *sum += if value.is_nan() { 0.0 } else { *value };
            *count += if value.is_nan() { 0.0 } else { 1.0 };
        }
    }
    Image::new(grid, sums.iter().zip(counts).map(|(sum, count)| [sum / count]).collect())
}
