//! The declarations, written out for each front.
