//! Measures and profiles of bundles.
