//! `--fix-gradients`: flips and swaps of a gradient table's own axes.

use std::path::Path;

use super::gradients::GradientFiles;
use crate::context::Context;
use crate::error::{Error, InFile, Result};
use crate::io::axes::{fsl_axes, nearest_permutation};
use crate::io::format::Format;
use crate::io::options::ReadOptions;
use crate::space::{Content, Grid, Matrix, Vector, Volume};

const AXES: [&str; 3] = ["x", "y", "z"];

/// How the table that a scan came with lies in the world.
pub(crate) struct GradientAxes {
    /// Takes the table's axes to world RAS. A flip or swap P of the table turns the directions by `to_world` P `to_world`⁻¹.
    pub to_world: Matrix,
    /// The correction that is in force already.
    applied: Matrix,
}

impl GradientAxes {
    /// For the scan that was read from `path`. One that came from memory has its table in world RAS.
    pub fn of(path: Option<&Path>, options: &ReadOptions, grid: &Grid, context: &Context) -> Result<Self> {
        let applied = correction(options)?;
        let Some(path) = path else { return Ok(Self { to_world: Matrix::identity(), applied }) };
        let files = GradientFiles::find(path, options);
        let to_world = match if path.is_dir() { None } else { Format::of_file(path, context)? } {
            Some(Format::Nrrd | Format::DetachedNrrd) if options.bvec.is_none() && options.grad.is_none() => {
                super::nrrd::gradient_axes(path, context).in_file(path)?.unwrap_or_else(|| files.axes(grid))
            }
            Some(format) if format.holds_volume() => files.axes(grid),
            _ if options.grad.is_some() => files.axes(grid),
            _ => fsl_axes(grid),
        };
        Ok(Self { to_world, applied })
    }

    /// The value of `--fix-gradients`, in place of any that was given, which turns the directions most nearly by `turn`.
    pub fn flag(&self, turn: &Matrix) -> String {
        let to_table = self.to_world.try_inverse().unwrap_or_else(Matrix::identity);
        let total = nearest_permutation(&(to_table * turn * self.to_world)) * self.applied;
        let word = |row: usize| {
            let row = total.row(row).transpose();
            format!("{}{}", if row.sum() < 0.0 { "-" } else { "" }, AXES[row.iamax()])
        };
        [0, 1, 2].map(word).join(",")
    }
}

/// A scan from memory, with the correction made to its directions.
pub(in crate::io) fn corrected(scan: Volume, options: &ReadOptions) -> Result<Volume> {
    let Content::Dwi(gradients) = scan.content() else { return Ok(scan) };
    let (mut gradients, turn) = (gradients.clone(), correction(options)?);
    gradients.directions.iter_mut().for_each(|direction| *direction = turn * *direction);
    scan.with_content(Content::Dwi(gradients))
}

/// The signed permutation that `--fix-gradients` spells.
pub(super) fn correction(options: &ReadOptions) -> Result<Matrix> {
    let Some(text) = &options.fix_gradients else { return Ok(Matrix::identity()) };
    let spelled = text.to_lowercase().replace(['\u{2212}', '\u{2013}'], "-");
    let row = |word: &str| {
        let (sign, name) = word.strip_prefix('-').map_or((1.0, word.trim_start_matches('+')), |name| (-1.0, name));
        Some(Vector::ith(AXES.iter().position(|axis| *axis == name)?, sign).transpose())
    };
    let rows: Option<Vec<_>> = spelled.split([',', ';', ' ']).filter(|word| !word.is_empty()).map(row).collect();
    let matrix = rows.filter(|rows| rows.len() == 3).map(|rows| Matrix::from_rows(&rows));
    matrix.filter(|matrix| matrix.determinant() != 0.0).ok_or_else(|| {
        Error::usage(format!("fix_gradients cannot be \"{text}\""), "Name each axis once, as in -x,y,z or y,x,z")
    })
}
