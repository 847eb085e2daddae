//! Pictures, and the HTML reports on one subject and on a cohort.

mod cohort;
mod lesion;
mod page;
mod picture;
mod projection;
mod scan;
mod scene;
mod subject;
mod trust;

pub(crate) use cohort::{CohortReport, cohort_report};
pub(crate) use picture::{Picture, heat_map};
pub(crate) use projection::{Layer, View, projection};
pub(crate) use scan::{ScanQuality, ScanSection, outlined_slices};
pub(crate) use subject::{ReportOptions, SubjectReport, subject_report};
pub(crate) use trust::{Check, FEW_STREAMLINES, Facts, Grade, cut_warning, found_and_weak};
