//! The phase encoding that a BIDS sidecar states.

use std::path::Path;

use serde_json::Value;

use crate::error::{Error, InFile, Result};
use crate::io::format::beside;
use crate::io::text;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PhaseEncoding {
    /// The image's axis.
    pub axis: Option<usize>,
    /// 1 or -1 along it.
    pub sign: Option<f64>,
    pub readout_seconds: Option<f64>,
}

/// What the `.json` file beside an image says; nothing if there is none.
pub(crate) fn read_phase_encoding(image: &Path) -> Result<PhaseEncoding> {
    let Some(path) = beside(image, &[".json"]) else { return Ok(PhaseEncoding::default()) };
    let keys: Value = serde_json::from_str(&text::read(&path).in_file(&path)?).map_err(|error| {
        Error::input(format!("the sidecar is not JSON ({error})"), "Correct or remove it").in_file(&path)
    })?;
    let word = |key: &str| keys[key].as_str().map(|word| word.trim().to_lowercase());
    let direction = word("PhaseEncodingDirection");
    let axis = direction.clone().or_else(|| word("PhaseEncodingAxis")).and_then(|word| {
        let letter = word.trim_matches(['-', '+']);
        ["i", "j", "k", "x", "y", "z"].iter().position(|known| *known == letter).map(|at| at % 3)
    });
    Ok(PhaseEncoding {
        axis,
        sign: direction.filter(|_| axis.is_some()).map(|word| if word.contains('-') { -1.0 } else { 1.0 }),
        readout_seconds: keys["TotalReadoutTime"].as_f64().filter(|seconds| *seconds > 0.0),
    })
}
