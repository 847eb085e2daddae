//! Bundling by a grey-matter parcellation.
