//! Generated scans with known bundles.
