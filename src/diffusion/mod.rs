//! Local models of diffusion, from a scan to tensors and fibres in each voxel.

mod anisotropy;
mod coherence;
pub(crate) mod csd;
pub(crate) mod fibres;
mod frame_check;
mod maps;
mod mask;
pub(crate) mod morphology;
mod scan;
mod sticks;
mod tensor;
pub(crate) mod watson;

pub(crate) use anisotropy::{Anisotropy, test_anisotropy};
pub(crate) use coherence::{check_gradients, spell_correction};
use fibres::MOST_FIBRES;
pub(crate) use frame_check::{Doubt, check_frame};
pub(crate) use maps::{TensorMaps, add_point_tensors, fractional_anisotropy};
pub(crate) use mask::{brain_mask, mask_volume, voxels_holding_values, voxels_within};
pub(crate) use scan::{Scan, Shell};
pub(crate) use sticks::{StickOptions, fit_sticks};
pub(crate) use tensor::{FitMethod, fit_tensors};
