//! A data set under construction. The writer checks nothing, so each value is given its legal form here.

use dicom_core::dictionary::{DataDictionary, DataDictionaryEntry};
use dicom_core::value::DataSetSequence;
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags, uids};
use dicom_object::{FileMetaTableBuilder, InMemDicomObject};

use crate::error::{Error, Result};

/// Fascicle's own, made from a random UUID.
const IMPLEMENTATION_UID: &str = "2.25.313100326360740586521681199308695146098";

/// A coded concept: its value, scheme and meaning.
pub(super) type Code = [&'static str; 3];

#[derive(Clone)]
pub(super) struct Item(InMemDicomObject);

pub(super) fn representation(tag: Tag) -> VR {
    StandardDataDictionary.by_tag(tag).map_or(VR::UN, |entry| entry.vr().relaxed())
}

/// The most that a value of free text may hold.
pub(super) fn longest(representation: VR) -> usize {
    match representation {
        VR::SH | VR::CS => 16,
        VR::ST => 1024,
        VR::LT => 10240,
        _ => 64,
    }
}

impl Item {
    pub fn new() -> Self {
        Self(InMemDicomObject::new_empty())
    }

    pub fn of_code([value, scheme, meaning]: Code) -> Self {
        Self::new()
            .text(tags::CODE_VALUE, value)
            .text(tags::CODING_SCHEME_DESIGNATOR, scheme)
            .text(tags::CODE_MEANING, meaning)
    }

    pub fn value(self, tag: Tag, value: impl Into<PrimitiveValue>) -> Self {
        self.value_as(tag, representation(tag), value.into())
    }

    pub fn value_as(mut self, tag: Tag, representation: VR, value: PrimitiveValue) -> Self {
        self.0.put(DataElement::new(tag, representation, value));
        self
    }

    /// Text that is known to be legal, with backslashes between several values.
    pub fn text(self, tag: Tag, text: impl ToString) -> Self {
        let text = text.to_string();
        self.value(tag, if text.is_empty() { PrimitiveValue::Empty } else { text.into() })
    }

    /// Any words, as one value that is cut to fit.
    pub fn words(self, tag: Tag, words: &str) -> Self {
        let words = words.replace(|letter: char| letter == '\\' || letter.is_control(), " ");
        self.text(tag, words[..words.floor_char_boundary(longest(representation(tag)))].trim())
    }

    /// Decimal strings, each within its 16 characters.
    pub fn decimals<'a>(self, tag: Tag, values: impl IntoIterator<Item = &'a f64>) -> Self {
        let decimal = |value: &f64| {
            let digits = format!("{:.9}", value + 0.0);
            digits[..digits.len().min(16)].trim_end_matches('0').trim_end_matches('.').to_owned()
        };
        self.text(tag, values.into_iter().map(decimal).collect::<Vec<_>>().join("\\"))
    }

    pub fn items(mut self, tag: Tag, items: impl IntoIterator<Item = Self>) -> Self {
        let items: Vec<InMemDicomObject> = items.into_iter().map(|item| item.0).collect();
        self.0.put(DataElement::new(tag, VR::SQ, DataSetSequence::from(items)));
        self
    }

    /// A sequence that must not be there if it would be empty.
    pub fn any_items(self, tag: Tag, items: impl IntoIterator<Item = Self>) -> Self {
        let mut items = items.into_iter().peekable();
        if items.peek().is_some() { self.items(tag, items) } else { self }
    }

    pub fn item(self, tag: Tag, item: Self) -> Self {
        self.items(tag, [item])
    }

    pub fn code(self, tag: Tag, code: Code) -> Self {
        self.item(tag, Self::of_code(code))
    }

    /// The bytes of a file, in Explicit VR Little Endian.
    pub fn file(self, class: &str, instance: &str) -> Result<Vec<u8>> {
        let failed = |error: &dyn std::fmt::Display| Error::internal(format!("DICOM could not be encoded ({error})"));
        let meta = FileMetaTableBuilder::new()
            .media_storage_sop_class_uid(class)
            .media_storage_sop_instance_uid(instance)
            .transfer_syntax(uids::EXPLICIT_VR_LITTLE_ENDIAN)
            .implementation_class_uid(IMPLEMENTATION_UID)
            .implementation_version_name(concat!("FASCICLE ", env!("CARGO_PKG_VERSION")));
        let object = self.text(tags::SOP_CLASS_UID, class).text(tags::SOP_INSTANCE_UID, instance).0;
        let mut bytes = Vec::new();
        let file = object.with_exact_meta(meta.build().map_err(|error| failed(&error))?);
        file.write_all(&mut bytes).map_err(|error| failed(&error))?;
        Ok(bytes)
    }
}
