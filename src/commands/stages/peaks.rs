//! What the commands on multi-fibre volumes share: reading fibres, the grid of a result, and its summary.

use crate::data::{Data, DataKind};
use crate::diffusion::fibres::FibreImage;
use crate::error::{Error, Result};
use crate::options::{Options, Param, options};
use crate::pipeline::{Job, Output};
use crate::space::{Affine, Grid, Matrix, Transform, Vector, Volume};

options! {
    struct GridOptions {
        /// The edge of the result's voxels; those of the reference or the input if not given.
        voxel_size: Option<f64> = Param::number("Voxel size", None, 0.1..=20.0).unit("mm").basic(),
    }
}

options! {
    pub struct InverseOption {
        /// Apply the inverse of each transform.
        inverse: bool = Param::flag("Invert the transform").only_with(&["transform"]),
    }
}

pub fn grid_params() -> Vec<Param> {
    let help = "An image on whose grid the result lies; the first input's if not given.";
    [
        vec![Param::data("reference", "Reference image", DataKind::Scalar, help).basic()],
        GridOptions::params(),
        InverseOption::params(),
    ]
    .concat()
}

pub fn peaks_output() -> Output {
    Output::main("Fibres", DataKind::Peaks, "Three values a fibre, in world RAS, as long as its fraction.")
}

pub fn read_fibres(job: &Job, name: &str, index: usize) -> Result<FibreImage> {
    job.blame_nth(name, index, FibreImage::new(&job.nth(name, index)?, &job.context))
}

/// The transform of one input, or the identity if none is given.
pub fn read_transform(job: &Job, index: usize) -> Result<Transform> {
    let transform: Transform =
        if job.count("transform") > 0 { job.nth("transform", index)? } else { Transform::default() };
    Ok(if job.options::<InverseOption>().inverse { transform.inverse() } else { transform })
}

/// The reference's grid or else `own`, divided into voxels of the size asked for about the same centre.
pub fn result_grid(job: &Job, own: &Grid) -> Result<Grid> {
    /// Nine values for each of these take 2.4 GB.
    const MOST_VOXELS: usize = 1 << 26;
    let grid = job.optional::<Volume>("reference")?.map_or(*own, |reference| *reference.grid());
    let Some(edge) = job.options::<GridOptions>().voxel_size else { return Ok(grid) };
    let scales = Vector::from(grid.spacing()).map(|spacing| edge / spacing);
    let size: [usize; 3] =
        std::array::from_fn(|axis| ((grid.size()[axis] as f64 / scales[axis]).round() as usize).max(1));
    if size.iter().map(|side| *side as f64).product::<f64>() > MOST_VOXELS as f64 {
        let cause =
            format!("voxels of {edge} mm make a grid of {} x {} x {}, which is too large", size[0], size[1], size[2]);
        return Err(Error::usage(cause, "Give a larger --voxel-size"));
    }
    let middle = |size: [usize; 3]| Vector::from(size.map(|side| (side - 1) as f64 / 2.0));
    let linear = grid.to_world().linear * Matrix::from_diagonal(&scales);
    Grid::new(size, Affine { linear, shift: grid.to_world().apply(middle(grid.size())) - linear * middle(size) })
}

/// How many voxels of sorted peaks hold one, two and three fibres.
pub fn fibre_counts(peaks: &Volume) -> Vec<usize> {
    let images: Vec<&[f32]> = (0..peaks.components()).map(|index| peaks.component(index)).collect();
    let present =
        |xyz: &[&[f32]]| (0..xyz[0].len()).filter(|voxel| xyz.iter().any(|image| image[*voxel] != 0.0)).count();
    let at_least: Vec<usize> = images.chunks(3).map(present).chain([0]).collect();
    at_least.windows(2).map(|pair| pair[0] - pair[1]).collect()
}

pub fn describe_peaks(job: &mut Job, peaks: &Volume) {
    let exactly = fibre_counts(peaks);
    let listed: Vec<_> = exactly.iter().zip(1..).map(|(voxels, fibres)| format!("{voxels} with {fibres}")).collect();
    job.say(format!("Voxels by their number of fibres: {}", listed.join(", ")));
    job.note("voxels_by_fibre_count", exactly);
}

pub fn put_peaks(job: &mut Job, peaks: Volume) {
    describe_peaks(job, &peaks);
    job.put("output", Data::Volume(peaks));
}
