//! The signal of one fibre population on each shell, from the scan's most anisotropic white matter.

use std::f64::consts::PI;
use std::fmt::Write;

use super::harmonics::legendre;
use crate::diffusion::morphology::eroded;
use crate::diffusion::{Scan, Shell, TensorMaps};
use crate::error::{Error, Result};
use crate::sampling::quantile;
use crate::space::Vector;

/// Noise makes the brain's rim anisotropic.
const RIM_MM: f64 = 5.0;
/// Above this, FA comes from noise or an artefact.
const HIGHEST_FA: f32 = 0.92;
/// The share of the brain that is taken for single fibres: some 15 ml of an adult's, in the corpus callosum and the
/// internal capsule.
const SINGLE_FIBRE_SHARE: f64 = 0.01;
const FEWEST_VOXELS: usize = 30;

/// For each shell in rising order, the zonal harmonics of even degree of a fibre along z, as MRtrix3 keeps them.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Response(pub(super) Vec<Vec<f64>>);

impl Response {
    /// From the rows of a file. MRtrix3's single-shell form leaves the unweighted row out, which then follows from the
    /// usual diffusivity of white matter.
    pub fn new(mut rows: Vec<Vec<f64>>, shells: &[Shell]) -> Result<Self> {
        /// In mm²/s, as it appears at b = 1000 s/mm²; stronger weighting gives less.
        const WHITE_MATTER: f64 = 0.65e-3;
        if rows.len() + 1 == shells.len() && !rows.is_empty() && shells[0].b_value == 0.0 {
            rows.insert(0, vec![rows[0][0] * (shells[1].b_value * WHITE_MATTER).exp()]);
        }
        let cure = "Give the white-matter response that dwi2response wrote for this scan";
        if rows.len() != shells.len() {
            let cause = format!("the response has {} rows, and the scan {} shells", rows.len(), shells.len());
            return Err(Error::input(cause, cure));
        }
        let is_signal = rows.iter().all(|row| row[0] > 0.0 && row.iter().all(|value| value.is_finite()));
        if !is_signal || !rows.iter().any(|row| row.get(1).is_some_and(|second| *second < 0.0)) {
            return Err(Error::input("these are not the zonal harmonics of a fibre's signal", cure));
        }
        Ok(Self(rows))
    }

    /// `maps` are of the scan's tensors.
    pub fn estimate(scan: &Scan, maps: &TensorMaps, inside: &[bool]) -> Result<Self> {
        let voxels = single_fibre_voxels(scan, maps, inside);
        if voxels.is_empty() {
            let cause = "no voxel has the signal of a single fibre, so there is no response to deconvolve with";
            return Err(Error::input(cause, "Check the mask, or give one with --response"));
        }
        let axis = |voxel: usize| Vector::from_fn(|axis, _| maps.v1.component(axis)[voxel].into());
        let mut samples = vec![Vec::new(); scan.shells().len()];
        for (image, shell) in scan.images.iter().zip(super::shell_of_each_image(scan)) {
            let sample = |voxel: &usize| (image.direction.dot(&axis(*voxel)).powi(2), f64::from(image.values[*voxel]));
            samples[shell].extend(voxels.iter().map(sample));
        }
        Ok(Self(samples.iter().map(|samples| zonal_harmonics(fit_profile(samples), super::HIGHEST_ORDER)).collect()))
    }

    /// In the format of MRtrix3.
    pub fn to_text(&self, shells: &[Shell]) -> String {
        let b_values: Vec<_> = shells.iter().map(|shell| format!("{:.0}", shell.b_value)).collect();
        self.0.iter().fold(format!("# Shells: {}\n", b_values.join(",")), |mut text, shell| {
            let row: Vec<_> = shell.iter().map(|value| (*value as f32).to_string()).collect();
            let _ = writeln!(text, "{}", row.join(" "));
            text
        })
    }
}

fn single_fibre_voxels(scan: &Scan, maps: &TensorMaps, inside: &[bool]) -> Vec<usize> {
    let listed = |mask: &[bool]| (0..mask.len()).filter(|voxel| mask[*voxel]).collect::<Vec<_>>();
    let (all, core) = (listed(inside), listed(&eroded(scan.grid, inside.to_vec(), RIM_MM)));
    // A phantom may be thin throughout.
    let mut voxels = if 4 * core.len() > all.len() { core } else { all.clone() };
    let brightest = |voxel: &usize| scan.images.iter().map(|image| image.values[*voxel]).fold(0.0, f32::max);
    let dim =
        0.4 * quantile(voxels.iter().step_by(1 + voxels.len() / 2000).map(brightest).collect(), 0.5).unwrap_or(0.0);
    let (fa, rd) = (maps.fa.values(), maps.rd.values());
    voxels.retain(|voxel| fa[*voxel] < HIGHEST_FA && rd[*voxel] > 0.0);
    voxels.sort_unstable_by(|a, b| fa[*b].total_cmp(&fa[*a]).then(a.cmp(b)));
    let count = FEWEST_VOXELS.max((SINGLE_FIBRE_SHARE * all.len() as f64) as usize);
    voxels.into_iter().filter(|voxel| brightest(voxel) > dim).take(count).collect()
}

/// Fits `height * exp(-decay * x) + floor` to pairs of the squared cosine `x` and a signal. With few directions free
/// harmonics would ring; this form cannot, and its floor takes up the noise of a magnitude image.
fn fit_profile(samples: &[(f64, f64)]) -> impl Fn(f64) -> f64 + use<> {
    const BINS: usize = 50;
    let mut bins = [(0.0, 0.0, 0.0); BINS];
    for (x, signal) in samples {
        let bin = &mut bins[((x.sqrt() * BINS as f64) as usize).min(BINS - 1)];
        *bin = (bin.0 + 1.0, bin.1 + x, bin.2 + signal);
    }
    let (count, total) = (samples.len() as f64, bins.iter().map(|bin| bin.2).sum::<f64>());
    let fit = |decay: f64| {
        let (mut sum, mut squares, mut product) = (0.0, 0.0, 0.0);
        for (count, x, signal) in bins.iter().filter(|bin| bin.0 > 0.0) {
            let shape = (-decay * x / count).exp();
            (sum, squares, product) = (sum + count * shape, squares + count * shape * shape, product + shape * signal);
        }
        let free = (product - sum * total / count) / (squares - sum * sum / count).max(1e-9 * count);
        let height = free.clamp(0.0, (product / squares).max(0.0));
        let floor = if free > height && height > 0.0 { 0.0 } else { (total - height * sum) / count };
        (height * product + floor * total, decay, height, floor)
    };
    // From 0.3 to 30, which covers b from 200 to 15,000 s/mm².
    let decays = (0..=200).map(|step| 0.3 * 100_f64.powf(f64::from(step) / 200.0));
    let (_, decay, height, floor) = decays.map(fit).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    move |x| height * (-decay * x).exp() + floor
}

/// Of a profile over the squared cosine, by the midpoint rule. Its mean is taken out first, so that a flat one has
/// no other term.
fn zonal_harmonics(profile: impl Fn(f64) -> f64, order: usize) -> Vec<f64> {
    const STEPS: usize = 500;
    let cosines = (0..STEPS).map(|step| (step as f64 + 0.5) / STEPS as f64);
    let mean = cosines.clone().map(|cosine| profile(cosine * cosine)).sum::<f64>() / STEPS as f64;
    let mut sums = vec![0.0; order / 2 + 1];
    sums[0] = mean * (4.0 * PI).sqrt();
    for cosine in cosines.filter(|_| profile(0.0) != profile(1.0)) {
        for (sum, harmonic) in sums.iter_mut().zip(legendre(order, 0, cosine).iter().step_by(2)).skip(1) {
            *sum += (profile(cosine * cosine) - mean) * harmonic * 4.0 * PI / STEPS as f64;
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_profile_is_found_again_and_its_harmonics_sum_to_it() {
        let truth = |x: f64| 700.0 * (-2.8 * x).exp() + 40.0;
        let samples: Vec<_> = (0..1000).map(|at| (f64::from(at) / 1000.0).powi(2)).map(|x| (x, truth(x))).collect();
        let harmonics = zonal_harmonics(fit_profile(&samples), 12);
        for cosine in [0.0, 0.4, 1.0] {
            let sum: f64 = legendre(12, 0, cosine).iter().step_by(2).zip(&harmonics).map(|(a, b)| a * b).sum();
            assert!((sum - truth(cosine * cosine)).abs() < 3.0, "{sum} at {cosine}");
        }
    }
}
