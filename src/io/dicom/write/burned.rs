//! The T1 with the bundles burned in: MR Image Storage, a file for each slice, on the T1's own pixels.

use dicom_core::{PrimitiveValue, VR};
use dicom_dictionary_std::{tags, uids};
use rayon::prelude::*;

use super::identity::legal;
use super::{Export, File, NOTICE};
use crate::catalog;
use crate::error::Result;

/// The anatomy ends here, well below the bundles, since fat is as bright as anything.
const BRIGHTEST_ANATOMY: f32 = 2600.0;
/// The share of the T1's voxels that is not clipped.
const UNCLIPPED_SHARE: f64 = 0.995;
/// Each bundle has a value of its own in this range, by which a navigation system can threshold it.
const BUNDLE_VALUES: [usize; 2] = [3400, 4095];

impl Export<'_> {
    /// The pixel value of each bundle. The first is the brightest, and lies on top.
    pub fn burned_values(&self) -> Vec<u16> {
        let ([low, high], count) = (BUNDLE_VALUES, self.bundles.len());
        (0..count).map(|index| (high - index * (high - low) / count) as u16).collect()
    }

    /// `anatomy` has a value for each voxel of the stack. With `outline`, only a bundle's edge in each slice is drawn.
    pub fn burned_series(&self, anatomy: &[f32], outline: bool) -> Result<Vec<File>> {
        let [columns, rows, _] = self.stack.grid.size();
        let (mut pixels, values) = (scaled(anatomy), self.burned_values());
        for (bundle, value) in self.bundles.iter().zip(&values).rev() {
            let is_inside = |voxel: usize| bundle.voxels.binary_search(&(voxel as u32)).is_ok();
            let is_enclosed = |voxel: usize| {
                let [i, j, _] = self.stack.grid.voxel(voxel);
                (1..columns - 1).contains(&i)
                    && (1..rows - 1).contains(&j)
                    && [voxel - 1, voxel + 1, voxel - columns, voxel + columns].into_iter().all(is_inside)
            };
            let drawn =
                bundle.voxels.iter().map(|voxel| *voxel as usize).filter(|voxel| !(outline && is_enclosed(*voxel)));
            drawn.for_each(|voxel| pixels[voxel] = *value);
        }
        let uids = self.uids_of_voxels("series").with(bytemuck::cast_slice(&pixels));
        let key = self
            .bundles
            .iter()
            .zip(&values)
            .map(|(bundle, value)| format!("{value}: {}", catalog::title(&bundle.name)));
        let key = format!("{NOTICE} Pixel values{}. {}", self.margin_words(), key.collect::<Vec<_>>().join("; "));
        let source = self.stack.series.first();
        let dimensions = Some(source.text(tags::MR_ACQUISITION_TYPE)).filter(|text| matches!(*text, "2D" | "3D"));
        let shared = self
            .in_series("MR", 1000, &format!("T1 with bundles{}", self.margin_words()), &uids)
            .text(tags::IMAGE_TYPE, "DERIVED\\SECONDARY\\OTHER")
            .text(tags::DERIVATION_DESCRIPTION, format!("Bundles are burned into the rescaled image. {NOTICE}"))
            .words(tags::IMAGE_COMMENTS, &key)
            .text(tags::PATIENT_POSITION, legal(tags::PATIENT_POSITION, source.text(tags::PATIENT_POSITION)))
            .text(tags::SCANNING_SEQUENCE, "RM")
            .text(tags::SEQUENCE_VARIANT, "NONE")
            .text(tags::MR_ACQUISITION_TYPE, dimensions.unwrap_or_default())
            .text(tags::WINDOW_CENTER, 2048)
            .text(tags::WINDOW_WIDTH, 4096);
        let unknown = [tags::SCAN_OPTIONS, tags::REPETITION_TIME, tags::ECHO_TIME, tags::ECHO_TRAIN_LENGTH];
        let shared = unknown.into_iter().fold(shared, |item, tag| item.text(tag, ""));
        let shared = self.with_pixel_layout(self.with_spacing(self.with_orientation(shared)), 16, 12);
        let file = |(index, pixels): (usize, &[u16])| {
            let slice = &self.stack.slices[index];
            let item = (shared.clone())
                .text(tags::INSTANCE_NUMBER, index + 1)
                .decimals(tags::IMAGE_POSITION_PATIENT, &slice.plane.position)
                .any_items(tags::SOURCE_IMAGE_SEQUENCE, self.source_image(slice))
                .value_as(tags::PIXEL_DATA, VR::OW, PrimitiveValue::U16(pixels.into()));
            Ok((format!("series-{:04}.dcm", index + 1), item.file(uids::MR_IMAGE_STORAGE, &uids.uid(index))?))
        };
        pixels.par_chunks(columns * rows).enumerate().map(file).collect()
    }
}

fn scaled(anatomy: &[f32]) -> Vec<u16> {
    let low = anatomy.iter().copied().fold(0.0, f32::min);
    let mut signal: Vec<f32> = anatomy.iter().copied().filter(|value| *value > low).collect();
    let rank = (signal.len() as f64 * UNCLIPPED_SHARE) as usize;
    let high = if signal.is_empty() { low + 1.0 } else { *signal.select_nth_unstable_by(rank, f32::total_cmp).1 };
    anatomy
        .iter()
        .map(|value| (((value - low) / (high - low)).clamp(0.0, 1.0) * BRIGHTEST_ANATOMY).round() as u16)
        .collect()
}
