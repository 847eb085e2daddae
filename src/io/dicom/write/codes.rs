//! The standard's codes for bundles and methods, and its way to state a colour.

use dicom_core::PrimitiveValue;
use dicom_dictionary_std::tags;

use super::item::{Code, Item};
use crate::catalog::{self, Side};

pub(super) const UNKNOWN: Code = ["261665006", "SCT", "Unknown"];
const WHITE_MATTER: Code = ["389080008", "SCT", "White matter of brain and spinal cord"];
/// The names by which a bundle is known, and its code.
const BUNDLES: [([&str; 2], Code); 9] = [
    (["corticospinal", "CST"], ["1320", "NEU", "corticospinal tract"]),
    (["arcuate", "AF"], ["2063", "NEU", "arcuate fasciculus"]),
    (["superior longitudinal", "SLF"], ["2080", "NEU", "superior longitudinal fasciculus"]),
    (["optic radiation", "OR"], ["70105001", "SCT", "Optic radiation"]),
    (["uncinate", "UF"], ["26230003", "SCT", "Uncinate fasciculus"]),
    (["inferior fronto occipital", "IFOF"], ["35664009", "SCT", "Inferior fronto-occipital fasciculus"]),
    (["inferior longitudinal", "ILF"], ["55233005", "SCT", "Inferior longitudinal fasciculus"]),
    (["cingulum", "cingulum"], ["37035000", "SCT", "Cingulum"]),
    (["corpus callosum", "CC"], ["88442005", "SCT", "Corpus callosum"]),
];

/// The anatomy of a bundle, with its side in the sequence `modifier`.
pub(super) fn anatomy(name: &str, modifier: dicom_core::Tag) -> Item {
    let title = catalog::title_without_side(name);
    let is_meant =
        |[words, short]: &[&str; 2]| title.to_lowercase().starts_with(words) || title.eq_ignore_ascii_case(short);
    let code = BUNDLES.iter().find(|(names, _)| is_meant(names)).map_or(WHITE_MATTER, |(_, code)| *code);
    let side = catalog::side(name).map(|side| match side {
        Side::Left => ["7771000", "SCT", "Left"],
        Side::Right => ["24028007", "SCT", "Right"],
    });
    Item::of_code(code).any_items(modifier, side.map(Item::of_code))
}

pub(super) fn diffusion_model(model: &str) -> Code {
    match model {
        "tensor" => ["113231", "DCM", "Single Tensor"],
        "sticks" => ["113232", "DCM", "Multi Tensor"],
        "csd" => ["113238", "DCM", "Spherical Deconvolution"],
        _ => UNKNOWN,
    }
}

pub(super) fn algorithm_family(is_probabilistic: Option<bool>) -> Code {
    match is_probabilistic {
        Some(false) => ["113211", "DCM", "Deterministic"],
        Some(true) => ["113212", "DCM", "Probabilistic"],
        None => UNKNOWN,
    }
}

/// Adds the bundle's colour, as CIELab under D65, which is how Slicer and highdicom read it.
pub(super) fn coloured(item: Item, name: &str) -> Item {
    const TO_XYZ: [[f64; 3]; 3] = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]];
    let linear = catalog::colour(name).map(|byte| match f64::from(byte) / 255.0 {
        dark if dark <= 0.04045 => dark / 12.92,
        light => ((light + 0.055) / 1.055).powf(2.4),
    });
    let [x, y, z] = TO_XYZ.map(|row| {
        let share = row.iter().zip(linear).map(|(weight, value)| weight * value).sum::<f64>() / row.iter().sum::<f64>();
        if share > (6.0_f64 / 29.0).powi(3) { share.cbrt() } else { share * 841.0 / 108.0 + 4.0 / 29.0 }
    });
    let shares = [(116.0 * y - 16.0) / 100.0, (500.0 * (x - y) + 128.0) / 255.0, (200.0 * (y - z) + 128.0) / 255.0];
    let values = shares.map(|share| (share * 65535.0).round() as u16);
    item.value(tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE, PrimitiveValue::from(values))
}
