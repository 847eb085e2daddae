//! Bundles as DICOM objects in the study and frame of reference of a T1.

mod burned;
mod codes;
mod identity;
mod item;
mod segmentation;
mod tractography;

use dicom_dictionary_std::tags;

use self::identity::{Identity, Uids};
use self::item::Item;
use super::Stack;
use super::header::Header;
use super::stack::Slice;
use crate::catalog;
use crate::context::Context;
use crate::tracts::Tracts;

const NOTICE: &str = "Derived by Fascicle from diffusion MRI. For research use, not a certified medical device.";

/// A file's name and its bytes.
pub(crate) type File = (String, Vec<u8>);

pub(crate) struct Bundle {
    pub name: String,
    pub tracts: Tracts,
    /// Indices into the stack's grid, rising.
    pub voxels: Vec<u32>,
}

/// How the streamlines were made, as far as that is known.
#[derive(Default)]
pub(crate) struct Provenance {
    pub model: String,
    pub is_probabilistic: Option<bool>,
}

pub(crate) struct Export<'a> {
    stack: &'a Stack<'a>,
    bundles: &'a [Bundle],
    /// The margin that the bundles' voxels include, in mm.
    margin: f64,
    identity: Identity,
}

impl<'a> Export<'a> {
    pub fn new(stack: &'a Stack<'a>, bundles: &'a [Bundle], margin: f64, context: &Context) -> Self {
        let titles: String = bundles.iter().map(|bundle| catalog::title(&bundle.name)).collect();
        Self { stack, bundles, margin, identity: Identity::of(stack, &titles, context) }
    }

    /// Fed with the T1's identity and with the voxels of every bundle.
    fn uids_of_voxels(&self, kind: &str) -> Uids {
        let start = self.identity.uids.clone().with(kind).with(self.margin.to_le_bytes());
        self.bundles
            .iter()
            .fold(start, |uids, bundle| uids.with(&bundle.name).with(bytemuck::cast_slice(&bundle.voxels)))
    }

    /// The start of an object in a new series, whose number is `offset` above the T1's so that they are listed together.
    fn in_series(&self, modality: &str, offset: i32, description: &str, uids: &Uids) -> Item {
        let number = self.stack.series.number().filter(|number| (0..1_000_000).contains(number)).unwrap_or(0);
        (self.identity.shared.clone())
            .text(tags::MODALITY, modality)
            .text(tags::SERIES_INSTANCE_UID, uids.uid("series"))
            .text(tags::SERIES_NUMBER, number + offset)
            .words(tags::SERIES_DESCRIPTION, &format!("RESEARCH ONLY, derived: {description}"))
    }

    fn margin_words(&self) -> String {
        if self.margin > 0.0 { format!(" + {} mm", self.margin) } else { String::new() }
    }

    fn lossy(&self) -> &'static str {
        if self.stack.series.first().text(tags::LOSSY_IMAGE_COMPRESSION) == "01" { "01" } else { "00" }
    }

    /// A reference to each file of the T1, if they can be referred to.
    fn instances(&self) -> impl Iterator<Item = Item> {
        self.stack.series.files.iter().filter(|_| self.identity.can_refer).map(reference)
    }

    /// What a segmentation and tracts have alike: their content's label, and the series that they refer to.
    fn with_content(&self, item: Item) -> Item {
        let series = self.identity.can_refer.then(|| {
            let uid = self.stack.series.first().text(tags::SERIES_INSTANCE_UID);
            Item::new().text(tags::SERIES_INSTANCE_UID, uid).items(tags::REFERENCED_INSTANCE_SEQUENCE, self.instances())
        });
        item.text(tags::CONTENT_LABEL, "BUNDLES")
            .text(tags::CONTENT_DESCRIPTION, "Bundles derived from diffusion MRI, for research use only")
            .text(tags::CONTENT_CREATOR_NAME, "")
            .any_items(tags::REFERENCED_SERIES_SEQUENCE, series)
    }

    fn source_image(&self, slice: &Slice) -> Option<Item> {
        let item = self.identity.can_refer.then(|| reference(slice.file))?;
        let has_frames = slice.file.planes.len() > 1;
        let item = if has_frames { item.text(tags::REFERENCED_FRAME_NUMBER, slice.frame + 1) } else { item };
        let purpose = ["121322", "DCM", "Source image for image processing operation"];
        Some(item.code(tags::PURPOSE_OF_REFERENCE_CODE_SEQUENCE, purpose))
    }

    fn with_orientation(&self, item: Item) -> Item {
        /// The most that the cosine between the axes is off zero if they were stored with three decimals.
        const ROUNDING: f64 = 0.002;
        let [row, column] = self.stack.slices[0].plane.axes;
        let lean = Some(row.dot(&column)).filter(|cosine| cosine.abs() < ROUNDING).unwrap_or(0.0) / 2.0;
        let square = [row - column * lean, column - row * lean].map(|axis| axis.normalize());
        item.decimals(tags::IMAGE_ORIENTATION_PATIENT, square.iter().flatten())
    }

    fn with_spacing(&self, item: Item) -> Item {
        let [first, last] = [0, self.stack.slices.len() - 1].map(|index| self.stack.slices[index].plane);
        let step = (last.position - first.position).dot(&first.normal()) / (self.stack.slices.len() - 1) as f64;
        item.decimals(tags::PIXEL_SPACING, first.spacing.iter().rev())
            .decimals(tags::SLICE_THICKNESS, &[step])
            .decimals(tags::SPACING_BETWEEN_SLICES, &[step])
    }

    fn with_pixel_layout(&self, item: Item, allocated: u16, stored: u16) -> Item {
        let [columns, rows, _] = self.stack.grid.size();
        item.value(tags::SAMPLES_PER_PIXEL, 1_u16)
            .text(tags::PHOTOMETRIC_INTERPRETATION, "MONOCHROME2")
            .value(tags::ROWS, rows as u16)
            .value(tags::COLUMNS, columns as u16)
            .value(tags::BITS_ALLOCATED, allocated)
            .value(tags::BITS_STORED, stored)
            .value(tags::HIGH_BIT, stored - 1)
            .value(tags::PIXEL_REPRESENTATION, 0_u16)
            .text(tags::LOSSY_IMAGE_COMPRESSION, self.lossy())
    }
}

fn reference(file: &Header) -> Item {
    Item::new()
        .text(tags::REFERENCED_SOP_CLASS_UID, file.text(tags::SOP_CLASS_UID))
        .text(tags::REFERENCED_SOP_INSTANCE_UID, file.text(tags::SOP_INSTANCE_UID))
}
