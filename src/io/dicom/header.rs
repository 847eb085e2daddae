//! What one DICOM file says of its patient, its series and the place of its frames.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use dicom_object::{DefaultDicomObject, InMemDicomObject, OpenFileOptions};

use crate::space::Vector;

/// The attributes that are kept as text.
const KEPT: [Tag; 33] = [
    tags::IMAGE_TYPE,
    tags::SOP_CLASS_UID,
    tags::SOP_INSTANCE_UID,
    tags::STUDY_DATE,
    tags::STUDY_TIME,
    tags::ACCESSION_NUMBER,
    tags::MODALITY,
    tags::MANUFACTURER,
    tags::REFERRING_PHYSICIAN_NAME,
    tags::STUDY_DESCRIPTION,
    tags::SERIES_DESCRIPTION,
    tags::ACQUISITION_CONTRAST,
    tags::PATIENT_NAME,
    tags::PATIENT_ID,
    tags::ISSUER_OF_PATIENT_ID,
    tags::PATIENT_BIRTH_DATE,
    tags::PATIENT_SEX,
    tags::MR_ACQUISITION_TYPE,
    tags::PROTOCOL_NAME,
    tags::PATIENT_POSITION,
    tags::STUDY_INSTANCE_UID,
    tags::SERIES_INSTANCE_UID,
    tags::STUDY_ID,
    tags::SERIES_NUMBER,
    tags::INSTANCE_NUMBER,
    tags::FRAME_OF_REFERENCE_UID,
    tags::POSITION_REFERENCE_INDICATOR,
    tags::LOSSY_IMAGE_COMPRESSION,
    tags::NUMBER_OF_FRAMES,
    tags::IMAGES_IN_ACQUISITION,
    tags::NUMBER_OF_TEMPORAL_POSITIONS,
    tags::SEQUENCE_NAME,
    tags::PULSE_SEQUENCE_NAME,
];

/// Where one image lies, in LPS millimetres.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plane {
    /// The centre of the first pixel.
    pub position: Vector,
    /// The directions along a row and down a column.
    pub axes: [Vector; 2],
    /// Between columns, then between rows: the reverse of DICOM's order.
    pub spacing: [f64; 2],
}

impl Plane {
    pub fn normal(&self) -> Vector {
        self.axes[0].cross(&self.axes[1])
    }
}

#[derive(Debug, Clone)]
pub(super) struct Header {
    pub path: PathBuf,
    texts: BTreeMap<Tag, String>,
    /// Columns, then rows.
    pub size: [usize; 2],
    /// One for each frame that has a place.
    pub planes: Vec<Plane>,
    /// The file breaks off or cannot be parsed, so that only its first attributes are known, if any.
    pub is_damaged: bool,
}

impl Header {
    /// `None` for an object that is no image, such as a report or a directory.
    pub fn read(path: &Path) -> Option<Self> {
        const IMAGE_CLASSES: [&str; 2] = ["1.2.840.10008.5.1.4.1.1.4", "1.2.840.10008.5.1.4.1.1.2"];
        let Some(object) = open(path, OpenFileOptions::new()) else {
            let start = open(path, OpenFileOptions::new().read_until(tags::IMAGE_POSITION_PATIENT));
            return Some(Self::of(path, &start.map_or(InMemDicomObject::new_empty(), |file| file.into_inner()), true));
        };
        let has_pixels = object.get(tags::PIXEL_DATA).is_some();
        let class = object.meta().media_storage_sop_class_uid();
        let should_have = object.get(tags::ROWS).is_some() || IMAGE_CLASSES.contains(&class);
        (has_pixels || should_have).then(|| Self::of(path, &object, !has_pixels))
    }

    fn of(path: &Path, object: &InMemDicomObject, is_damaged: bool) -> Self {
        let raw = |tag: Tag| Some(object.get(tag)?.to_str().ok()?.trim_matches([' ', '\0']).to_owned());
        let is_turkish = raw(tags::SPECIFIC_CHARACTER_SET).is_some_and(|set| set.ends_with("148"));
        let text = |tag: Tag| Some((tag, raw(tag).map(|text| if is_turkish { as_latin_5(&text) } else { text })?));
        let side = |tag: Tag| object.get(tag).and_then(|element| element.to_int::<u16>().ok()).map_or(0, usize::from);
        let shared = items(object, tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).first();
        let planes = match items(object, tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE) {
            [] => plane(|_| Some(object)).map(|plane| vec![plane]),
            frames => (frames.iter())
                .map(|own| plane(|group| items(own, group).first().or_else(|| items(shared?, group).first())))
                .collect(),
        };
        Self {
            path: path.to_owned(),
            texts: KEPT.into_iter().filter_map(text).collect(),
            size: [side(tags::COLUMNS), side(tags::ROWS)],
            planes: planes.unwrap_or_default(),
            is_damaged,
        }
    }

    /// Empty if the attribute is absent. Several values have backslashes between them.
    pub fn text(&self, tag: Tag) -> &str {
        debug_assert!(KEPT.contains(&tag));
        self.texts.get(&tag).map_or("", String::as_str)
    }

    pub fn integer(&self, tag: Tag) -> Option<i32> {
        self.text(tag).parse().ok()
    }

    pub fn has_type(&self, word: &str) -> bool {
        self.text(tags::IMAGE_TYPE).split('\\').any(|value| value.trim() == word)
    }
}

/// An anonymiser may leave a word for the instance's UID, at which the parser stops before the data set begins.
fn open(path: &Path, options: OpenFileOptions) -> Option<DefaultDicomObject> {
    const INSTANCE_UID: &[u8] = b"\x02\0\x03\0UI";
    const META_BYTES: usize = 1024;
    options.clone().open_file(path).ok().or_else(|| {
        let mut bytes = std::fs::read(path).ok()?;
        let found = bytes.windows(INSTANCE_UID.len()).take(META_BYTES).position(|bytes| bytes == INSTANCE_UID)?;
        let (length, rest) = bytes[found + INSTANCE_UID.len()..].split_first_chunk_mut::<2>()?;
        rest.get_mut(..usize::from(u16::from_le_bytes(*length)))?.fill(b'0');
        options.from_reader(&bytes[..]).ok()
    })
}

/// The parser takes Latin-5 for Latin-1, from which it differs in six letters.
fn as_latin_5(text: &str) -> String {
    let turkish = |letter: char| "ÐÝÞðýþ".chars().zip("ĞİŞğış".chars()).find(|pair| pair.0 == letter);
    text.chars().map(|letter| turkish(letter).map_or(letter, |pair| pair.1)).collect()
}

fn items(object: &InMemDicomObject, tag: Tag) -> &[InMemDicomObject] {
    object.get(tag).and_then(|element| element.items()).unwrap_or_default()
}

/// `holder` gives the data set with the attributes of a functional group.
fn plane<'a>(holder: impl Fn(Tag) -> Option<&'a InMemDicomObject>) -> Option<Plane> {
    let numbers = |group: Tag, tag: Tag, count: usize| {
        let values = holder(group)?.get(tag)?.to_multi_float64().ok()?;
        (values.len() == count && values.iter().all(|value| value.is_finite())).then_some(values)
    };
    let position = numbers(tags::PLANE_POSITION_SEQUENCE, tags::IMAGE_POSITION_PATIENT, 3)?;
    let axes = numbers(tags::PLANE_ORIENTATION_SEQUENCE, tags::IMAGE_ORIENTATION_PATIENT, 6)?;
    let spacing = numbers(tags::PIXEL_MEASURES_SEQUENCE, tags::PIXEL_SPACING, 2)?;
    let axis = |values: &[f64]| Vector::from_row_slice(values).try_normalize(0.5);
    Some(Plane {
        position: Vector::from_row_slice(&position),
        axes: [axis(&axes[..3])?, axis(&axes[3..])?],
        spacing: [spacing[1], spacing[0]],
    })
}
