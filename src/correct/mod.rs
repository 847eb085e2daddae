//! From a scan as it leaves the scanner to one that can be fitted: its signal checked, and its noise, motion, eddy
//! currents and distortion taken out.

mod anatomy;
mod blocks;
mod brain;
mod cubic;
mod denoise;
mod dropout;
mod field;
mod motion;
mod resample;
mod reverse;
mod series;
mod shells;
mod signal;

pub(crate) use anatomy::Anatomy;
pub(crate) use brain::Image;
pub(crate) use denoise::{denoise, noise_level};
pub(crate) use field::Distortion;
pub(crate) use motion::{Motion, estimate_motion};
pub(crate) use resample::{resample, unweighted_mean, weighted_mean};
pub(crate) use reverse::distortion_from_reversed;
pub(crate) use series::Series;
pub(crate) use signal::{Checked, check_signal, name_volumes};
