//! The key/value pairs of a diffusion scan and of a Slicer segmentation.

use super::header::Header;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::source::{damaged, quoted};
use crate::io::text;
use crate::io::volumes::gradients::{GradientTable, UNIT_TOLERANCE};
use crate::space::{Gradients, Matrix, Segment, Vector, Volume};

const B_VALUE: &str = "DWMRI_b-value";
const GRADIENT: &str = "DWMRI_gradient_";
const B_MATRIX: &str = "DWMRI_B-matrix_";
const REPEATS: &str = "DWMRI_NEX_";

pub(super) fn is_scan(header: &Header) -> bool {
    header.keys.keys().any(|key| key.starts_with(GRADIENT) || key.starts_with(B_MATRIX))
}

fn numbers<const N: usize>(key: &str, value: &str) -> Result<[f64; N]> {
    let numbers = text::numbers(value).and_then(|numbers| numbers.try_into().ok());
    numbers.ok_or_else(|| damaged(format!("{} cannot be {}", quoted(key), quoted(value))))
}

/// The header's b belongs to the longest gradient, and the others scale with their squared length, as in Slicer.
pub(super) fn gradient_table(
    header: &Header,
    volumes: usize,
    axes: Matrix,
    reading: &Reading,
) -> Result<GradientTable> {
    let [nominal] =
        numbers(B_VALUE, header.keys.get(B_VALUE).ok_or_else(|| damaged(format!("the header has no {B_VALUE}")))?)?;
    let (mut listed, mut repeats) = (Vec::new(), std::collections::BTreeMap::new());
    for (key, value) in &header.keys {
        let index = |prefix| key.strip_prefix(prefix)?.parse::<usize>().ok();
        if let Some(index) = index(GRADIENT) {
            listed.push((index, Vector::from(numbers(key, value)?)));
        } else if let Some(index) = index(B_MATRIX) {
            listed.push((index, of_b_matrix(numbers(key, value)?)));
        } else if let Some(index) = index(REPEATS) {
            repeats.insert(index, numbers::<1>(key, value)?[0].clamp(1.0, volumes as f64 + 1.0) as usize);
        }
    }
    listed.sort_by_key(|(index, _)| *index);
    let runs: Vec<_> =
        listed.iter().map(|(index, vector)| (*index, *vector, *repeats.get(index).unwrap_or(&1))).collect();
    let count: usize = runs.iter().map(|(.., repeats)| repeats).sum();
    let cure = "Export the scan again, or name its gradients with --bval and --bvec";
    if count != volumes {
        return Err(Error::input(
            format!("the header has {count} gradients, and the image has {volumes} volumes"),
            cure,
        ));
    }
    let mut vectors = Vec::new();
    for (index, vector, repeats) in runs {
        if index != vectors.len() {
            return Err(Error::input(format!("gradient {index} comes where gradient {} is due", vectors.len()), cure));
        }
        vectors.extend(std::iter::repeat_n(vector, repeats));
    }
    let longest = vectors.iter().map(Vector::norm).fold(0.0, f64::max);
    if longest > 0.0 && (longest - 1.0).abs() > UNIT_TOLERANCE {
        reading.warn(format!(
            "the longest gradient has length {longest:.3}, and was given the header's b of {nominal}, as in Slicer"
        ));
    }
    reading.note("gradients", "from the header, in its measurement frame, with b scaled by the squared length");
    let b = |vector: &Vector| if vector.norm() > 0.0 { nominal * (vector.norm() / longest).powi(2) } else { 0.0 };
    Ok(GradientTable { b_values: vectors.iter().map(b).collect(), vectors, axes })
}

/// The gradient whose outer product is most like the matrix.
fn of_b_matrix([xx, xy, xz, yy, yz, zz]: [f64; 6]) -> Vector {
    const MOST_SWEEPS: usize = 100;
    let matrix = Matrix::new(xx, xy, xz, xy, yy, yz, xz, yz, zz);
    let eigen = Some(matrix)
        .filter(|matrix| matrix.norm().is_finite())
        .and_then(|matrix| matrix.try_symmetric_eigen(f64::EPSILON, MOST_SWEEPS));
    eigen.map_or(Vector::repeat(f64::NAN), |eigen| {
        eigen.eigenvectors.column(eigen.eigenvalues.imax()) * matrix.trace().max(0.0).sqrt()
    })
}

/// The longest gradient has length 1, so that every program's rule gives the same b.
pub(super) fn of_gradients(gradients: &Gradients) -> Vec<(String, String)> {
    let weights = || gradients.b_values.iter().zip(&gradients.directions);
    let largest = weights().filter(|(_, direction)| direction.norm() > 0.0).map(|(b, _)| *b).fold(0.0, f64::max);
    let mut keys = vec![("modality".to_owned(), "DWMRI".to_owned()), (B_VALUE.to_owned(), largest.to_string())];
    for (index, (b, direction)) in weights().enumerate() {
        let vector = (direction * if largest > 0.0 { (b / largest).sqrt() } else { 0.0 }).add_scalar(0.0);
        keys.push((format!("{GRADIENT}{index:04}"), format!("{:?} {:?} {:?}", vector.x, vector.y, vector.z)));
    }
    keys
}

/// Before label values were shared, each segment had a layer of its own.
pub(super) fn segments(header: &Header) -> Result<Vec<Segment>> {
    let mut segments = Vec::new();
    loop {
        let index = segments.len();
        let get = |name: &str| header.keys.get(&format!("Segment{index}_{name}"));
        let Some(name) = get("Name").or(get("ID")) else { return Ok(segments) };
        let number =
            |name: &str, default: usize| get(name).map_or(Ok([default as f64]), |value| numbers::<1>(name, value));
        let colour = get("Color").and_then(|value| numbers::<3>("Color", value).ok());
        segments.push(Segment {
            name: name.clone(),
            value: number("LabelValue", 1)?[0] as i64,
            layer: number("Layer", if get("LabelValue").is_some() { 0 } else { index })?[0] as usize,
            colour: colour.map(|shares| shares.map(|share| (share * f64::from(u8::MAX)).round() as u8)),
            original: None,
        });
    }
}

pub(super) fn of_segments(segments: &[Segment], volume: &Volume) -> Vec<(String, String)> {
    let [x, y, z] = volume.grid().size().map(|side| side - 1);
    let mut keys = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let mut add = |name: &str, value: String| keys.push((format!("Segment{index}_{name}"), value));
        if let Some(colour) = segment.colour {
            add("Color", colour.map(|part| format!("{:.6}", f64::from(part) / f64::from(u8::MAX))).join(" "));
        }
        add("Extent", format!("0 {x} 0 {y} 0 {z}"));
        add("ID", format!("Segment_{}", index + 1));
        add("LabelValue", segment.number().to_string());
        add("Layer", segment.layer.to_string());
        add("Name", segment.name.clone());
    }
    if !segments.is_empty() {
        keys.push(("Segmentation_MasterRepresentation".to_owned(), "Binary labelmap".to_owned()));
        keys.push(("Segmentation_ReferenceImageExtentOffset".to_owned(), "0 0 0".to_owned()));
    }
    keys
}
