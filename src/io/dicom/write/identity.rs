//! The patient, study and frame of reference, copied from the T1 where they are legal, and new UIDs.

use std::collections::BTreeSet;

use dicom_core::chrono::NaiveDate;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;
use sha2::{Digest, Sha256};

use super::item::{Item, longest, representation};
use crate::context::Context;
use crate::io::dicom::Stack;

/// Each is written even if it is empty.
const COPIED: [(Tag, &str); 12] = [
    (tags::PATIENT_NAME, "patient's name"),
    (tags::PATIENT_ID, "patient ID"),
    (tags::ISSUER_OF_PATIENT_ID, "issuer of the patient ID"),
    (tags::PATIENT_BIRTH_DATE, "birth date"),
    (tags::PATIENT_SEX, "sex"),
    (tags::STUDY_DATE, "study date"),
    (tags::STUDY_TIME, "study time"),
    (tags::STUDY_ID, "study ID"),
    (tags::STUDY_DESCRIPTION, "study description"),
    (tags::ACCESSION_NUMBER, "accession number"),
    (tags::REFERRING_PHYSICIAN_NAME, "referring physician"),
    (tags::POSITION_REFERENCE_INDICATOR, "position reference"),
];

/// Gives UIDs that depend on all that it has been fed: the same input repeats them, and a changed result never does.
#[derive(Clone, Default)]
pub(super) struct Uids(Sha256);

impl Uids {
    pub fn with(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.0.update((bytes.as_ref().len() as u64).to_le_bytes());
        self.0.update(bytes);
        self
    }

    /// A UUID of version 8 under the root 2.25, which needs no registration.
    pub fn uid(&self, purpose: impl ToString) -> String {
        let digest = self.clone().with(purpose.to_string()).0.finalize();
        let mut uuid: [u8; 16] = std::array::from_fn(|index| digest[index]);
        (uuid[6], uuid[8]) = (uuid[6] & 0x0f | 0x80, uuid[8] & 0x3f | 0x80);
        format!("2.25.{}", u128::from_be_bytes(uuid))
    }
}

pub(super) struct Identity {
    /// What every object of ours holds.
    pub shared: Item,
    /// Fed with the T1's identity.
    pub uids: Uids,
    /// Whether the T1's own UIDs are legal, so that it can be referred to.
    pub can_refer: bool,
}

impl Identity {
    /// `own_words` is all other text that the objects will hold, which decides the character set.
    pub fn of(stack: &Stack, own_words: &str, context: &Context) -> Self {
        let source = stack.series.first();
        let (mut shared, mut uids, mut emptied, mut all_words) =
            (Item::new(), Uids::default(), Vec::new(), own_words.to_owned());
        for (tag, name) in COPIED {
            let kept = legal(tag, source.text(tag));
            emptied.extend((kept.is_empty() && !source.text(tag).is_empty()).then_some(name));
            all_words += &kept;
            (uids, shared) = (uids.with(source.text(tag)), shared.text(tag, kept));
        }
        if !emptied.is_empty() {
            context.warn(format!(
                "These fields of the T1 are not valid DICOM, and are left empty: {}.",
                emptied.join(", ")
            ));
        }
        for slice in &stack.slices {
            uids = uids
                .with(slice.file.text(tags::SOP_INSTANCE_UID))
                .with(bytemuck::cast_slice(slice.plane.position.as_slice()));
        }
        // Some anonymisers write one UID everywhere, and it can stand for one thing only.
        let mut used = BTreeSet::new();
        for (tag, name) in [(tags::STUDY_INSTANCE_UID, "study"), (tags::FRAME_OF_REFERENCE_UID, "frame of reference")] {
            uids = uids.with(source.text(tag));
            let is_valid = is_uid(source.text(tag)) && used.insert(source.text(tag));
            if !is_valid {
                context.warn(format!(
                    "The T1 has no valid UID for its {name}, so a new one is made. Another system will not lay a \
                     segmentation or tracts on that T1 by itself."
                ));
            }
            shared = shared.text(tag, if is_valid { source.text(tag).to_owned() } else { uids.uid(name) });
        }
        // The study's moment stands for the content's, so that the same input gives the same bytes.
        let moment = |tag: Tag, otherwise: &str| {
            Some(legal(tag, source.text(tag))).filter(|text| !text.is_empty()).unwrap_or(otherwise.into())
        };
        let is_latin = all_words.chars().all(|letter| u32::from(letter) <= 0xff);
        let shared = shared
            .text(tags::SPECIFIC_CHARACTER_SET, if is_latin { "ISO_IR 100" } else { "ISO_IR 192" })
            .text(tags::CONTENT_DATE, moment(tags::STUDY_DATE, "19700101"))
            .text(tags::CONTENT_TIME, moment(tags::STUDY_TIME, "000000"))
            .text(tags::BODY_PART_EXAMINED, "BRAIN")
            .text(tags::MANUFACTURER, "The Fascicle project")
            .text(tags::MANUFACTURER_MODEL_NAME, "Fascicle")
            .text(tags::DEVICE_SERIAL_NUMBER, "0")
            .text(tags::SOFTWARE_VERSIONS, env!("CARGO_PKG_VERSION"));
        let referred =
            [tags::SOP_CLASS_UID, tags::SOP_INSTANCE_UID, tags::SERIES_INSTANCE_UID, tags::STUDY_INSTANCE_UID];
        let can_refer = used.insert(source.text(tags::SERIES_INSTANCE_UID))
            && stack.series.files.iter().all(|file| {
                referred.iter().all(|tag| is_uid(file.text(*tag))) && used.insert(file.text(tags::SOP_INSTANCE_UID))
            });
        Self { shared, uids: uids.with(env!("CARGO_PKG_VERSION")), can_refer }
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_uid(text: &str) -> bool {
    let is_number = |part: &str| is_digits(part) && (part == "0" || !part.starts_with('0'));
    let mut arcs = text.split('.').map(|part| part.parse::<u8>().ok());
    // The arcs that ISO and ITU-T have assigned.
    let has_root = matches!(
        [arcs.next().flatten(), arcs.next().flatten()],
        [Some(1), Some(0..=3)] | [Some(2), Some(0..=28 | 40..=42 | 48 | 49)]
    );
    text.len() <= 64 && has_root && text.split('.').all(is_number)
}

/// `text` if the attribute may hold it, and otherwise nothing.
pub(super) fn legal(tag: Tag, text: &str) -> String {
    let kind = representation(tag);
    let fits = |text: &str| {
        text.chars().count() <= longest(kind) && !text.contains(|letter: char| letter == '\\' || letter.is_control())
    };
    let is_legal = match kind {
        // A name's later spellings may be in a script that was not decoded.
        VR::PN => {
            let spellings = text.split('=').take(3).take_while(|name| fits(name) && name.matches('^').count() < 5);
            return spellings.collect::<Vec<_>>().join("=");
        }
        VR::DA => {
            text.len() == 8 && is_digits(text) && text >= "1" && NaiveDate::parse_from_str(text, "%Y%m%d").is_ok()
        }
        VR::TM => {
            let (whole, fraction) = text.split_once('.').filter(|(whole, _)| whole.len() == 6).unwrap_or((text, "0"));
            let is_in_range = || (0..whole.len() / 2).all(|pair| &whole[2 * pair..][..2] < ["24", "60", "60"][pair]);
            is_digits(whole)
                && matches!(whole.len(), 2 | 4 | 6)
                && is_in_range()
                && is_digits(fraction)
                && fraction.len() <= 6
        }
        VR::CS if tag == tags::PATIENT_SEX => matches!(text, "M" | "F" | "O"),
        VR::CS => fits(text) && text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit()),
        _ => fits(text),
    };
    if is_legal { text.to_owned() } else { String::new() }
}
