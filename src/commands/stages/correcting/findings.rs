//! What the corrections found, kept for the report.

use serde_json::json;

use super::to_volume;
use crate::correct::{Distortion, Image, Series, noise_level};
use crate::error::Result;
use crate::pipeline::Job;
use crate::report::{Check, Grade, Picture, ScanQuality, ScanSection, outlined_slices};
use crate::sampling::quantile;
use crate::space::Volume;

/// Under this ratio of unweighted signal to noise, FA is biased upwards (Jones 2013).
const LEAST_SNR: f32 = 10.0;
/// The edge of the white matter.
const WHITE_MATTER_FA: f32 = 0.25;

#[derive(Default)]
pub struct Findings {
    pub(super) quality: ScanQuality,
    /// The unweighted image before and after its distortion was undone.
    pub(super) distortion: Option<[Volume; 2]>,
    pub(super) anatomy: Option<Volume>,
}

impl Findings {
    pub(super) fn add(&mut self, topic: &'static str, grade: Grade, words: String) {
        self.quality.checks.push((topic, Check { grade, words }));
    }

    pub(super) fn note_noise(
        &mut self,
        job: &mut Job,
        scan: &Volume,
        series: &Series,
        inside: &[bool],
        is_denoised: bool,
    ) {
        let unweighted = scan.component(series.reference()).iter().zip(inside).filter(|(_, inside)| **inside);
        let signal = quantile(unweighted.map(|(value, _)| *value).collect(), 0.5);
        let Some((signal, sigma)) = signal.zip(noise_level(scan, inside).filter(|sigma| *sigma > 0.0)) else { return };
        let snr = signal / sigma;
        let mut words = format!("The unweighted signal is about {snr:.0} times the noise.");
        if snr < LEAST_SNR {
            words += " At this level noise raises FA and cuts bundles short.";
        }
        if is_denoised {
            words += " The scan was then denoised.";
        }
        job.note("noise", json!({"sigma": sigma, "snr": snr, "denoised": is_denoised}));
        self.add("Noise", if snr < LEAST_SNR { Grade::Doubtful } else { Grade::Good }, words);
    }

    /// `agreement` is that with the reversed scan before and after, if the field came from one.
    pub(super) fn note_distortion(
        &mut self,
        job: &mut Job,
        series: &Series,
        unweighted: &Image,
        distortion: &Distortion,
        agreement: Option<[f64; 2]>,
    ) -> Result<()> {
        let shift = series.typical(&distortion.shifts);
        let how = match agreement {
            Some([before, after]) => format!(
                "by the reversed scan, with which the scan shared {:.0}% of its local contrast and now shares {:.0}%",
                100.0 * before,
                100.0 * after
            ),
            None => "in part by the anatomical image; a reversed scan does this better".to_owned(),
        };
        let words = format!("Shifts of typically {shift:.1} mm were undone {how}.");
        job.say(format!("Distortion: {words}"));
        let source = if agreement.is_some() { "reverse" } else { "anatomy" };
        job.note("distortion", json!({"from": source, "rms_mm": shift, "agreement": agreement}));
        self.add("Distortion", Grade::Good, words);
        self.distortion = Some([to_volume(unweighted)?, to_volume(&distortion.undone(unweighted))?]);
        Ok(())
    }

    /// Each with its caption. With `at_least_one`, FA stands in where there is nothing else to show.
    pub fn pictures(&self, fa: &Volume, at_least_one: bool) -> Vec<(&'static str, Picture)> {
        let mut pictures = Vec::new();
        if let Some([before, after]) = &self.distortion {
            let caption = "The unweighted image as it was, with the outline of the corrected brain";
            pictures.push((caption, outlined_slices(before, fa, 0.0)));
            pictures.push(("The same with its distortion undone", outlined_slices(after, fa, 0.0)));
        }
        if let Some(anatomy) = &self.anatomy {
            let caption = "The edge of the scan's white matter over the anatomical image";
            pictures.push((caption, outlined_slices(anatomy, fa, WHITE_MATTER_FA)));
        }
        if pictures.is_empty() && at_least_one {
            pictures.push(("FA", outlined_slices(fa, fa, f32::INFINITY)));
        }
        pictures
    }

    /// `fa` is that of the corrected scan.
    pub fn section(mut self, fa: &Volume) -> Result<ScanSection> {
        self.quality.pictures = self.pictures(fa, false);
        Ok(ScanSection { content: self.quality.content()?, anatomy: self.anatomy })
    }
}
