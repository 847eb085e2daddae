//! The folder that FSL's bedpostx writes, as peaks.

use std::path::{Path, PathBuf};

use super::tensors::turned;
use super::{Image, nifti};
use crate::error::{Error, InFile, Result};
use crate::io::access::Reading;
use crate::io::axes::fsl_axes;
use crate::io::format::beside;
use crate::space::{Content, Grid, Volume};

fn image_in(folder: &Path, stem: &str) -> Option<PathBuf> {
    beside(&folder.join(stem), &[".nii.gz", ".nii", ".hdr"])
}

pub(in crate::io) fn is_bedpostx(folder: &Path) -> bool {
    image_in(folder, "dyads1").is_some()
}

pub(in crate::io) fn read(reading: &Reading) -> Result<Volume> {
    reading.note("format", "a bedpostx folder");
    reading.note("vectors", "mean directions along FSL's voxel axes, each as long as its mean fraction");
    let mut grid: Option<Grid> = None;
    let mut load = |path: &Path, components: usize| {
        let image: Image = nifti::read(&reading.of(path)).in_file(path)?;
        if grid.get_or_insert(image.grid).size() != image.grid.size() || image.components() != components {
            return Err(Error::input("its size does not suit dyads1", "Give the whole folder of one run").in_file(path));
        }
        Ok(image)
    };
    let mut values = Vec::new();
    for (fibre, path) in (1..).map_while(|fibre| Some((fibre, image_in(reading.path, &format!("dyads{fibre}"))?))) {
        let name = format!("mean_f{fibre}samples");
        let fractions = image_in(reading.path, &name)
            .ok_or_else(|| Error::input(format!("{name} is missing"), "Give the whole folder that bedpostx wrote"))?;
        let (dyads, fractions) = (load(&path, 3)?, load(&fractions, 1)?.values);
        let directions = turned(&dyads.values, fractions.len(), &fsl_axes(&dyads.grid));
        let scaled = directions.iter().zip(fractions.iter().cycle()).map(|(direction, fraction)| direction * fraction);
        values.extend(scaled.map(|value| if value.is_finite() { value } else { 0.0 }));
    }
    let grid = grid.ok_or_else(|| Error::input("dyads1 is missing", "Give the whole folder that bedpostx wrote"))?;
    Volume::new(grid, values, Content::Peaks)
}
