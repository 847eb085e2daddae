//! Short names, sides, colours and named sets for bundles.
