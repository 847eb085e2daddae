//! Local models of diffusion, from a scan to tensors and fibres in each voxel.

pub(crate) mod lanes;
mod maps;
mod mask;
mod morphology;
mod scan;
mod tensor;

pub(crate) use maps::{TensorMaps, add_point_tensors, fractional_anisotropy};
pub(crate) use mask::{brain_mask, mask_volume, voxels_holding_values, voxels_within};
pub(crate) use scan::{Scan, Shell};
pub(crate) use tensor::{FitMethod, fit_tensors};
