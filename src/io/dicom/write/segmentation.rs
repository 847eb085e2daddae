//! A binary Segmentation with a segment for each bundle, and a frame for each slice that the bundle enters.

use dicom_core::{PrimitiveValue, VR};
use dicom_dictionary_std::{tags, uids};

use super::item::Item;
use super::{Bundle, Export, File, NOTICE, codes};
use crate::catalog;
use crate::error::{Error, Result};

impl Export<'_> {
    pub fn segmentation(&self) -> Result<File> {
        let [columns, rows, _] = self.stack.grid.size();
        let area = columns * rows;
        if self.bundles.len() > usize::from(u16::MAX) {
            return Err(Error::input("there are more bundles than a segmentation can hold", "Choose some with --only"));
        }
        let (mut frames, mut bits) = (Vec::new(), Vec::<u8>::new());
        for (bundle, number) in self.bundles.iter().zip(1..=u16::MAX) {
            for voxels in bundle.voxels.chunk_by(|one, next| *one as usize / area == *next as usize / area) {
                // Frames follow each other without padding.
                let start = frames.len() * area;
                bits.resize((start + area).div_ceil(16) * 2, 0);
                for bit in voxels.iter().map(|voxel| start + *voxel as usize % area) {
                    bits[bit / 8] |= 1 << (bit % 8);
                }
                frames.push(self.frame(number, voxels[0] as usize / area));
            }
        }
        let uids = self.uids_of_voxels("segmentation");
        let organization = Item::new().text(tags::DIMENSION_ORGANIZATION_UID, uids.uid("dimensions"));
        let dimensions = [
            (tags::REFERENCED_SEGMENT_NUMBER, tags::SEGMENT_IDENTIFICATION_SEQUENCE),
            (tags::IMAGE_POSITION_PATIENT, tags::PLANE_POSITION_SEQUENCE),
        ];
        let dimensions = dimensions.map(|(index, group)| {
            organization
                .clone()
                .value(tags::DIMENSION_INDEX_POINTER, index)
                .value(tags::FUNCTIONAL_GROUP_POINTER, group)
        });
        let shared = Item::new()
            .item(tags::PIXEL_MEASURES_SEQUENCE, self.with_spacing(Item::new()))
            .item(tags::PLANE_ORIENTATION_SEQUENCE, self.with_orientation(Item::new()));
        let segments = self.bundles.iter().zip(1..=u16::MAX).map(|(bundle, number)| self.segment(bundle, number));
        let item = self.in_series("SEG", 2000, &format!("bundles{}", self.margin_words()), &uids);
        let item = (self.with_pixel_layout(self.with_content(item), 1, 1))
            .text(tags::IMAGE_TYPE, "DERIVED\\PRIMARY")
            .text(tags::IMAGE_COMMENTS, NOTICE)
            .text(tags::INSTANCE_NUMBER, 1)
            .text(tags::SEGMENTATION_TYPE, "BINARY")
            .text(tags::SEGMENTS_OVERLAP, "UNDEFINED")
            .items(tags::SEGMENT_SEQUENCE, segments)
            .item(tags::DIMENSION_ORGANIZATION_SEQUENCE, organization)
            .items(tags::DIMENSION_INDEX_SEQUENCE, dimensions)
            .item(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE, shared)
            .text(tags::NUMBER_OF_FRAMES, frames.len())
            .items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE, frames)
            .value_as(tags::PIXEL_DATA, VR::OB, PrimitiveValue::from(bits));
        Ok(("seg.dcm".to_owned(), item.file(uids::SEGMENTATION_STORAGE, &uids.uid("instance"))?))
    }

    fn segment(&self, bundle: &Bundle, number: u16) -> Item {
        let kind = codes::anatomy(&bundle.name, tags::SEGMENTED_PROPERTY_TYPE_MODIFIER_CODE_SEQUENCE);
        let title = catalog::title(&bundle.name) + &self.margin_words();
        codes::coloured(Item::new(), &bundle.name)
            .value(tags::SEGMENT_NUMBER, number)
            .words(tags::SEGMENT_LABEL, &title)
            .words(tags::SEGMENT_DESCRIPTION, &format!("{title}. {NOTICE}"))
            .text(tags::SEGMENT_ALGORITHM_TYPE, "AUTOMATIC")
            .text(tags::SEGMENT_ALGORITHM_NAME, "Fascicle")
            .code(tags::SEGMENTED_PROPERTY_CATEGORY_CODE_SEQUENCE, ["91723000", "SCT", "Anatomical Structure"])
            .item(tags::SEGMENTED_PROPERTY_TYPE_CODE_SEQUENCE, kind)
    }

    fn frame(&self, segment: u16, slice_index: usize) -> Item {
        let slice = &self.stack.slices[slice_index];
        let derivation = self.source_image(slice).map(|source| {
            Item::new()
                .item(tags::SOURCE_IMAGE_SEQUENCE, source)
                .code(tags::DERIVATION_CODE_SEQUENCE, ["113076", "DCM", "Segmentation"])
        });
        let indices = [u32::from(segment), slice_index as u32 + 1];
        Item::new()
            .any_items(tags::DERIVATION_IMAGE_SEQUENCE, derivation)
            .item(tags::FRAME_CONTENT_SEQUENCE, Item::new().value(tags::DIMENSION_INDEX_VALUES, indices))
            .item(
                tags::PLANE_POSITION_SEQUENCE,
                Item::new().decimals(tags::IMAGE_POSITION_PATIENT, &slice.plane.position),
            )
            .item(tags::SEGMENT_IDENTIFICATION_SEQUENCE, Item::new().value(tags::REFERENCED_SEGMENT_NUMBER, segment))
    }
}
