//! The fields that we use, from either version of the header.

use std::io::Read;

use nifti::{Endianness, NiftiHeader};

use crate::error::{Error, Result};
use crate::io::numbers::{Encoding, Fields, NumberType};
use crate::io::source::{Source, damaged};
use crate::io::text;

pub(super) const VERSION_1_BYTES: usize = 348;
const VERSION_2_BYTES: usize = 540;

pub(super) struct Header {
    pub version: u8,
    pub length: u64,
    pub encoding: Encoding,
    pub is_pair: bool,
    pub dim: [i64; 8],
    pub datatype: i16,
    pub pixdim: [f64; 8],
    pub voxel_offset: f64,
    pub slope: f64,
    pub intercept: f64,
    pub units: u8,
    pub qform_code: i32,
    pub sform_code: i32,
    /// b, c and d, then the offset.
    pub quaternion: [f64; 6],
    pub sform: [[f64; 4]; 3],
    pub intent: i16,
    pub intent_parameter: f64,
    pub intent_name: String,
}

impl Header {
    pub fn read(source: &mut Source) -> Result<Self> {
        let start = source.array::<4>()?;
        let sizes = [(u32::from_le_bytes(start), Encoding::Little), (u32::from_be_bytes(start), Encoding::Big)];
        let (length, encoding) = (sizes.into_iter().map(|(length, encoding)| (length as usize, encoding)))
            .find(|(length, _)| [VERSION_1_BYTES, VERSION_2_BYTES].contains(length))
            .ok_or_else(not_nifti)?;
        let mut bytes = start.to_vec();
        bytes.resize(length, 0);
        source.read_exact(&mut bytes[start.len()..])?;
        if length == VERSION_1_BYTES {
            Self::version_1(&bytes)
        } else {
            Self::version_2(&Fields { bytes: &bytes, encoding })
        }
    }

    fn version_1(bytes: &[u8]) -> Result<Self> {
        if !bytes.ends_with(b"n+1\0") && !bytes.ends_with(b"ni1\0") {
            return Err(Error::input(
                "the header lacks the NIfTI mark, so it may be Analyze, which does not tell left from right",
                "Convert the scan from its source to NIfTI",
            ));
        }
        let header =
            NiftiHeader::from_reader(bytes).map_err(|error| damaged(format!("the header is unsound ({error})")))?;
        let quaternion = [
            header.quatern_b,
            header.quatern_c,
            header.quatern_d,
            header.quatern_x,
            header.quatern_y,
            header.quatern_z,
        ];
        Ok(Self {
            version: 1,
            length: bytes.len() as u64,
            encoding: if header.endianness == Endianness::Big { Encoding::Big } else { Encoding::Little },
            is_pair: header.magic[1] == b'i',
            dim: header.dim.map(i64::from),
            datatype: header.datatype,
            pixdim: header.pixdim.map(f64::from),
            voxel_offset: header.vox_offset.into(),
            slope: header.scl_slope.into(),
            intercept: header.scl_inter.into(),
            units: header.xyzt_units,
            qform_code: header.qform_code.into(),
            sform_code: header.sform_code.into(),
            quaternion: quaternion.map(f64::from),
            sform: [header.srow_x, header.srow_y, header.srow_z].map(|row| row.map(f64::from)),
            intent: header.intent_code,
            intent_parameter: header.intent_p1.into(),
            intent_name: text::field(&header.intent_name),
        })
    }

    /// The offsets are those of nifti2.h.
    fn version_2(fields: &Fields) -> Result<Self> {
        use NumberType::{F64, I16, I32, I64};
        let is_pair = match &fields.bytes[4..8] {
            b"n+2\0" => false,
            b"ni2\0" => true,
            _ => return Err(not_nifti()),
        };
        Ok(Self {
            version: 2,
            length: fields.bytes.len() as u64,
            encoding: fields.encoding,
            is_pair,
            datatype: fields.number(12, I16),
            dim: fields.numbers(16, I64),
            pixdim: fields.numbers(104, F64),
            voxel_offset: fields.number(168, I64),
            slope: fields.number(176, F64),
            intercept: fields.number(184, F64),
            qform_code: fields.number(344, I32),
            sform_code: fields.number(348, I32),
            quaternion: fields.numbers(352, F64),
            sform: [400, 432, 464].map(|offset| fields.numbers(offset, F64)),
            units: fields.number(500, I32),
            intent: fields.number(504, I32),
            intent_parameter: fields.number(80, F64),
            intent_name: text::field(&fields.bytes[508..524]),
        })
    }
}

fn not_nifti() -> Error {
    damaged("this is no NIfTI file: it does not start with a NIfTI header")
}
