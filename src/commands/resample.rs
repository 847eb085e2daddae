//! `resample`: a multi-fibre volume on another grid, or through a transform.

use super::fuse::fuse_inputs;
use super::stages::peaks::{grid_params, peaks_output};
use crate::data::DataKind;
use crate::diffusion::fibres::EstimatorOptions;
use crate::options::{Options, Param};
use crate::pipeline::Command;

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Fibres", DataKind::Peaks, "Peaks, or a bedpostx folder."),
        Param::data("transform", "Transform", DataKind::Transform, "Takes points of the input onto the result.")
            .basic(),
    ];
    Command::new(
        "resample",
        "Resample Fibres",
        "Put a multi-fibre volume on another grid, turning its fibres with the transform.",
        [inputs, grid_params(), EstimatorOptions::params()].concat(),
        vec![peaks_output()],
        fuse_inputs,
    )
}
