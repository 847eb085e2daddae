//! Clustering without a template, and finding tracts by their anatomy.
