//! NIfTI-1 and NIfTI-2, single files and pairs.

mod header;
mod placement;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::{write, write_displacements};

use crate::io::numbers::NumberType;

const DATATYPES: [(i16, NumberType); 10] = [
    (2, NumberType::U8),
    (4, NumberType::I16),
    (8, NumberType::I32),
    (16, NumberType::F32),
    (64, NumberType::F64),
    (256, NumberType::I8),
    (512, NumberType::U16),
    (768, NumberType::U32),
    (1024, NumberType::I64),
    (1280, NumberType::U64),
];

const INTENT_LABEL: i16 = 1002;
const INTENT_SYMMETRIC_MATRIX: i16 = 1005;
const INTENT_DISPLACEMENT: i16 = 1006;
const INTENT_VECTOR: i16 = 1007;
/// FSL's codes for the fields and coefficients of FNIRT and topup.
const INTENTS_OF_FSL: std::ops::RangeInclusive<i16> = 2006..=2018;

const NAME_SPM: &str = "Mapping";
const NAME_NIFTYREG: &str = "NREG_TRANS";

/// Intent names by which our own files say what NIfTI has no code for.
const NAME_FOD: &str = "FOD MRtrix3";
const NAME_PEAKS: &str = "peaks RAS";
const NAME_VECTORS: &str = "vectors RAS";
const NAME_MRTRIX_TENSOR: &str = "tensor MRtrix3";
const NAME_FSL_TENSOR: &str = "tensor FSL";
const NAME_DISPLACEMENTS: &str = "resampling LPS";
