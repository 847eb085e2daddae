//! The phase encoding that a BIDS sidecar states.

use std::path::Path;

use serde_json::Value;

use crate::context::Context;
use crate::error::{Error, InFile, Result};
use crate::io::format::beside;
use crate::io::{bids, text};

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PhaseEncoding {
    /// The image's axis.
    pub axis: Option<usize>,
    /// 1 or -1 along it.
    pub sign: Option<f64>,
    pub readout_seconds: Option<f64>,
}

/// What the `.json` file beside an image says, or the one that it inherits in a BIDS dataset; nothing if there is none.
pub(crate) fn read_phase_encoding(image: &Path, context: &Context) -> Result<PhaseEncoding> {
    let Some(path) = beside(image, &[".json"]).or_else(|| bids::inherited(image, ".json")) else {
        return Ok(PhaseEncoding::default());
    };
    let keys: Value = serde_json::from_str(&text::read(&path).in_file(&path)?).map_err(|error| {
        Error::input(format!("the sidecar is not JSON ({error})"), "Correct or remove it").in_file(&path)
    })?;
    let word = |key: &str| keys[key].as_str().map(|word| word.trim().to_lowercase());
    let direction = word("PhaseEncodingDirection");
    let axis = direction.clone().or_else(|| word("PhaseEncodingAxis")).and_then(|word| {
        let letter = word.trim_matches(['-', '+']);
        ["i", "j", "k", "x", "y", "z"].iter().position(|known| *known == letter).map(|at| at % 3)
    });
    let readout = &keys["TotalReadoutTime"];
    let readout = readout.as_f64().or_else(|| readout.as_str()?.trim().parse().ok());
    if axis.is_some() || readout.is_some() {
        context.note_read(image, &path);
    }
    Ok(PhaseEncoding {
        axis,
        sign: direction.filter(|_| axis.is_some()).map(|word| if word.contains('-') { -1.0 } else { 1.0 }),
        readout_seconds: readout.filter(|seconds| seconds.is_finite() && *seconds > 0.0),
    })
}
