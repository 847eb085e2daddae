//! A series of parallel, evenly spaced slices, as a grid in the order of its own pixels.

use super::Series;
use super::header::{Header, Plane};
use crate::error::{Error, Result};
use crate::io::axes::lps;
use crate::space::{Affine, Grid, Matrix, Volume};

/// How far a slice may be from its even place, and a converted voxel from its pixel, in voxels.
const TOLERANCE: f64 = 0.1;

pub(super) struct Slice<'a> {
    pub file: &'a Header,
    /// Counted from 0 within the file.
    pub frame: usize,
    pub plane: Plane,
}

pub(crate) struct Stack<'a> {
    pub(super) series: &'a Series,
    /// Rising along their normal.
    pub(super) slices: Vec<Slice<'a>>,
    /// Columns, rows and slices, in RAS.
    pub grid: Grid,
    /// The words of a warning, if slices may be missing at either end.
    pub remark: Option<String>,
}

impl<'a> Stack<'a> {
    pub fn of(series: &'a Series) -> Result<Self> {
        let remark = series.check_whole()?;
        let unfit = |why: &str| Error::input(format!("{} {why}", series.label()), "Give the original 3D T1 series");
        let of_file = |file: &'a Header| {
            file.planes.iter().enumerate().map(move |(frame, plane)| Slice { file, frame, plane: *plane })
        };
        let mut slices: Vec<Slice> = series.files.iter().flat_map(of_file).collect();
        if slices.len() < 2 || series.files.iter().any(|file| file.planes.is_empty() || file.has_type("MOSAIC")) {
            return Err(unfit("is no stack of slices with positions"));
        }
        if series.places().len() < slices.len() {
            return Err(unfit("has several images at one place"));
        }
        let normal = slices[0].plane.normal();
        slices.sort_by(|low, high| low.plane.position.dot(&normal).total_cmp(&high.plane.position.dot(&normal)));
        let (first, [columns, rows]) = (slices[0].plane, slices[0].file.size);
        let step = (slices[slices.len() - 1].plane.position - first.position) / (slices.len() - 1) as f64;
        let edges = |plane: &Plane| [0, 1].map(|axis| plane.axes[axis] * plane.spacing[axis]);
        let linear = lps() * Matrix::from_columns(&[edges(&first)[0], edges(&first)[1], step]);
        let grid = Grid::new([columns, rows, slices.len()], Affine { linear, shift: lps() * first.position })?;
        let is_in_place = |(index, slice): (usize, &Slice)| {
            let [across, down] = edges(&slice.plane);
            [[0, 0], [columns, 0], [0, rows]].map(|corner| corner.map(|at| at as f64)).iter().all(|[i, j]| {
                let at = grid.to_voxel().apply(lps() * (slice.plane.position + across * *i + down * *j));
                (at - crate::space::Vector::new(*i, *j, index as f64)).amax() < TOLERANCE
            }) && slice.file.size == [columns, rows]
        };
        if !slices.iter().enumerate().all(is_in_place) {
            return Err(unfit("has slices that are not parallel and evenly spaced"));
        }
        Ok(Self { series, slices, grid, remark })
    }

    /// The values of `image`, which dcm2niix made of this series with its axes in some other order, pixel by pixel.
    pub fn pixels(&self, image: &Volume) -> Result<Vec<f32>> {
        let value = |index: usize| {
            let centre = self.grid.centre(index);
            let at = image.grid().to_voxel().apply(centre);
            let is_on_a_voxel = (at - at.map(f64::round)).amax() < 2.0 * TOLERANCE;
            image.grid().nearest(centre).filter(|_| is_on_a_voxel).map(|voxel| image.values()[voxel])
        };
        (0..self.grid.voxel_count()).map(value).collect::<Option<_>>().ok_or_else(|| {
            let cause = format!("dcm2niix places {} otherwise than its headers do", self.series.label());
            Error::input(cause, "Export the series from the scanner again")
        })
    }
}
