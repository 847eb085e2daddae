//! Registration of images and of streamlines.
