//! TRX: a zip archive or folder of little-endian arrays named `NAME[.COMPONENTS].TYPE`, with points in world RAS.

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

use crate::error::Error;
use crate::io::source::damaged;

const HEADER: &str = "header.json";
/// Set in the header when its grid is only a box around the streamlines, which the format demands.
const NO_REFERENCE: &str = "FASCICLE_NO_REFERENCE";

fn zip_error(error: zip::result::ZipError) -> Error {
    match error {
        zip::result::ZipError::Io(error) => error.into(),
        other => damaged(format!("the zip archive is cut or damaged ({other})")),
    }
}
