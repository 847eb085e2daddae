//! DICOM: the series of a study, read through dcm2niix, and the objects that carry bundles back.

mod convert;
mod header;
mod series;
mod stack;
mod study;
mod write;

pub(crate) use convert::{Converted, is_converted};
pub(crate) use series::{Series, holds_dicom};
pub(crate) use stack::Stack;
pub(crate) use study::Study;
pub(crate) use write::{Bundle, Export, Provenance};

use super::access::Reading;
use super::format::Format;
use super::volumes;
use crate::data::{Data, DataKind};
use crate::error::Result;

/// The series of a folder that suits `kind`, or the series of a file.
pub(super) fn read(reading: &Reading, kind: DataKind) -> Result<Data> {
    let study = Study::open(reading.path, &reading.options.series, reading.context)?;
    let check_choices = || Study::check_choices(&[&study], &reading.options.series);
    let converted = match kind {
        DataKind::Dwi | DataKind::Diffusion => {
            let scans = check_choices().and_then(|()| study.needed_scans(true))?;
            for twin in &scans.reversed {
                let [taken, twin] = [&scans.scan, twin].map(|converted| converted.series.label());
                reading.warn(format!("{taken} is taken, without {twin}, which has the opposite phase direction"));
            }
            scans.scan
        }
        DataKind::File => check_choices().and_then(|()| study.any())?,
        // The choices may be meant for another input.
        _ => study.convert(study.image()?)?,
    };
    converted.remarks.iter().for_each(|remark| reading.warn(remark));
    reading.note("format", format!("DICOM series {}, converted by dcm2niix", converted.series.name()));
    if converted.is_scan && !volumes::gradients_are_named(reading.options) {
        reading.note("gradients", "from dcm2niix, in FSL's convention");
    }
    volumes::read(&reading.of(&converted.image), Format::Nifti, kind)
}
