//! `--fix-gradients`: flips and swaps of a gradient table's own axes.

use crate::error::{Error, Result};
use crate::io::options::ReadOptions;
use crate::space::{Content, Matrix, TableFrame, Vector, Volume};

const AXES: [&str; 3] = ["x", "y", "z"];

/// A scan from memory, with the correction made to its directions. Its table's axes are those of the world, unless
/// it was once read from a file.
pub(super) fn corrected(scan: Volume, options: &ReadOptions) -> Result<Volume> {
    let Content::Dwi(gradients) = scan.content() else { return Ok(scan) };
    let axes = gradients.frame.map_or_else(Matrix::identity, |frame| frame.axes);
    let (mut gradients, correction) = (gradients.clone(), correction(options)?);
    if correction != Matrix::identity() {
        let turn = axes * correction * axes.try_inverse().unwrap_or_else(Matrix::identity);
        for direction in &mut gradients.directions {
            *direction = (turn * *direction).try_normalize(0.0).unwrap_or_else(Vector::zeros);
        }
    }
    gradients.frame = Some(TableFrame { correction, axes });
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
