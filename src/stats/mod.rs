//! Statistics over a cohort.
