//! A scan with more than one gradient table beside it or in its header.

use std::path::PathBuf;

use super::gradients::{BVAL, BVEC, GradientFiles, GradientTable, WEAK_SHARE, from_files};
use crate::io::access::Reading;
use crate::io::format::{beside, file_name};
use crate::io::options::ReadOptions;
use crate::space::{Grid, Matrix, Vector};

/// Tables agree if no direction differs by more than this, which is above any rounding,
const SAME_DEGREES: f64 = 1.0;
/// and no b-value by more than this share of the largest.
const SAME_B: f64 = 0.05;
/// What FSL's eddy writes beside a corrected scan.
const ROTATED: &str = ".eddy_rotated_bvecs";

/// How `other` differs once the axes of `table` are flipped by `signs`; `None` if it does not.
fn difference(table: &GradientTable, signs: Vector, other: &GradientTable) -> Option<String> {
    let largest = table.b_values.iter().copied().fold(0.0, f64::max);
    let (mut degrees, mut b_gap) = (0.0_f64, 0.0_f64);
    let volumes = |table: &GradientTable, signs: Vector| -> Vec<(f64, Vector)> {
        let in_world = |vector: &Vector| table.axes * Matrix::from_diagonal(&signs) * vector;
        table.b_values.iter().copied().zip(table.vectors.iter().map(in_world)).collect()
    };
    for ((b, one), (other_b, other)) in volumes(table, signs).into_iter().zip(volumes(other, Vector::repeat(1.0))) {
        // Either table may hold b in the lengths of its vectors.
        let (scaled, other_scaled) = (b * one.norm_squared(), other_b * other.norm_squared());
        b_gap = b_gap.max((b - other_b).abs().min((scaled - other_b).abs()).min((b - other_scaled).abs()));
        if b.min(other_b) > WEAK_SHARE * largest {
            let angle = one.angle(&other).to_degrees();
            degrees = degrees.max(angle.min(180.0 - angle));
        }
    }
    if b_gap > SAME_B * largest {
        return Some(format!("b-values by up to {b_gap:.0}"));
    }
    (degrees > SAME_DEGREES).then(|| format!("directions by up to {degrees:.0} degrees"))
}

/// Every table that can be made of the files beside the image, with the file that sets it apart and its flag.
fn tables(reading: &Reading, grid: &Grid, volumes: usize) -> Vec<(PathBuf, &'static str, GradientTable)> {
    let usual = GradientFiles::find(reading.path, &ReadOptions::default());
    let found =
        |endings: &[&str]| endings.iter().filter_map(|ending| beside(reading.path, &[ending])).collect::<Vec<_>>();
    let with_vectors = |path: PathBuf, in_world| GradientFiles { vectors: Some(path), in_world, ..usual.clone() };
    let mut sets: Vec<_> =
        found(&[".b"]).into_iter().map(|path| (path.clone(), "--grad", with_vectors(path, true))).collect();
    for path in found(&[&BVEC[..], &[ROTATED]].concat()) {
        sets.push((path.clone(), "--bvec", with_vectors(path, false)));
    }
    for path in found(&BVAL).into_iter().skip(1) {
        sets.push((path.clone(), "--bval", GradientFiles { b_values: Some(path), ..usual.clone() }));
    }
    let read = |(path, flag, files)| Some((path, flag, from_files(&files, reading, None, grid, volumes).ok()?));
    sets.into_iter().filter_map(read).collect()
}

/// Warns of each table beside the image that disagrees with the one from `source`.
pub(super) fn warn_of(used: &GradientTable, source: &str, reading: &Reading, grid: &Grid) {
    for (path, flag, other) in tables(reading, grid, used.b_values.len()) {
        if let Some(difference) = difference(used, Vector::repeat(1.0), &other) {
            reading.warn(format!(
                "the gradients were taken from {source}, and {} disagrees in its {difference}. To use that, give it as {flag}",
                file_name(&path)
            ));
        }
    }
}

/// The usual files, unless a `.b` file differs from them by a flipped axis alone. Its frame is beyond doubt, while
/// programs such as QSIPrep write a bvec file without FSL's flip.
pub(super) fn choose(usual: GradientFiles, reading: &Reading, grid: &Grid, volumes: usize) -> GradientFiles {
    let Ok(table) = from_files(&usual, reading, None, grid, volumes) else { return usual };
    let is_flipped = |world: &GradientTable| {
        let agrees = |signs: Vector| difference(&table, signs, world).is_none();
        !agrees(Vector::repeat(1.0)) && (0..3).any(|axis| agrees(Vector::repeat(1.0) - Vector::ith(axis, 2.0)))
    };
    let world =
        tables(reading, grid, volumes).into_iter().find(|(_, flag, world)| *flag == "--grad" && is_flipped(world));
    // A correction that the user asks for is meant for the usual files.
    let (files, table) = match world.filter(|_| reading.options.fix_gradients.is_none()) {
        Some((path, _, world)) => (GradientFiles { vectors: Some(path), in_world: true, ..usual }, world),
        None => (usual, table),
    };
    warn_of(&table, &files.vectors.as_deref().map(file_name).unwrap_or_default(), reading, grid);
    files
}
