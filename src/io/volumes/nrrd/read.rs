//! Reading NRRD.

use std::path::{Path, PathBuf};

use super::header::Header;
use super::{CONTENT_KEY, FIELD_TYPE_KEY, FOD, PEAKS, data, keys};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::axes::lps;
use crate::io::limits;
use crate::io::numbers::Number;
use crate::io::source::{Source, damaged};
use crate::io::volumes::strides::list_last;
use crate::io::volumes::tensors::{FULL, Storage, UPPER};
use crate::io::volumes::{Declared, Image};
use crate::space::{Affine, Content, Grid, Matrix, Vector};

/// The axis that is not in space.
struct List {
    length: usize,
    /// How many voxels lie between one of its entries and the next.
    stride: usize,
    kind: String,
}

pub(in crate::io::volumes) fn read<T: Number>(reading: &Reading) -> Result<Image<T>> {
    let mut source = Source::open_at(reading.path, 0, reading.context)?;
    let file_bytes = source.bound();
    let header = Header::read(&mut source)?;
    let (grid, list) = axes(&header, reading)?;
    let stored =
        data::read(&header, file_bytes - source.bound(), grid.voxel_count() as u64 * list.length as u64, reading)?;
    let mut values = list_last::<T>(stored, list.length, list.stride)?;
    if matches!((list.kind.as_str(), list.length), ("3d-masked-symmetric-matrix", 7) | ("3d-masked-matrix", 10)) {
        const CONFIDENT: f64 = 0.5;
        let confidence: Vec<_> = values.drain(..grid.voxel_count()).collect();
        let doubtful =
            values.iter_mut().zip(confidence.iter().cycle()).filter(|(_, confidence)| confidence.real() < CONFIDENT);
        doubtful.for_each(|(value, _)| *value = T::from_whole(0));
    }
    Ok(Image { grid, values, declared: declared(&header, &list, reading)? })
}

/// The files that a detached header names.
pub(in crate::io::volumes) fn data_files(path: &Path) -> Result<Vec<PathBuf>> {
    data::data_files(&Header::read(&mut Source::open_at(path, 0, &Context::default())?)?, path)
}

fn axes(header: &Header, reading: &Reading) -> Result<(Grid, List)> {
    header.required("sizes")?;
    let sizes = header
        .words("sizes")
        .iter()
        .map(|word| word.parse().ok().filter(|size| *size > 0))
        .collect::<Option<Vec<usize>>>();
    let dimension = header.parsed::<usize>("dimension")?;
    let sizes = sizes.filter(|sizes| Some(sizes.len()) == dimension).ok_or_else(|| header.unsound("sizes"))?;
    limits::within(sizes.len() as u64, limits::AXES, "axes")?;
    let kinds = header.words("kinds");
    let (directions, origin) = match header.vectors("spacedirections")? {
        Some(directions) => (directions, Vector::zeros()),
        None => placed_by_spacings(header, &kinds, &sizes)?,
    };
    if directions.len() != sizes.len() {
        return Err(header.unsound("spacedirections"));
    }
    let mut spatial: Vec<_> =
        sizes.iter().zip(&directions).filter_map(|(size, direction)| Some((*size, (*direction)?))).collect();
    if let [(_, x), (_, y)] = spatial[..] {
        spatial.push((1, x.cross(&y).normalize()));
    }
    let others: Vec<_> = (0..sizes.len()).filter(|axis| directions[*axis].is_none() && sizes[*axis] > 1).collect();
    let (&[(nx, x), (ny, y), (nz, z)], [] | [_]) = (&spatial[..], &others[..]) else {
        let cause = format!("it has {} axes in space and {} others", spatial.len(), others.len());
        return Err(Error::input(cause, "Give a volume of three axes, with at most one list"));
    };
    let grid = Grid::new([nx, ny, nz], placement(header, Matrix::from_columns(&[x, y, z]), origin, reading)?)?;
    let Some(&axis) = others.first() else { return Ok((grid, List { length: 1, stride: 1, kind: String::new() })) };
    let length = limits::within(sizes[axis] as u64, limits::COMPONENTS, "volumes")?;
    Ok((
        grid,
        List { length, stride: sizes[..axis].iter().product(), kind: kinds.get(axis).cloned().unwrap_or_default() },
    ))
}

/// The directions and the origin of a file from before the format had a space.
fn placed_by_spacings(header: &Header, kinds: &[String], sizes: &[usize]) -> Result<(Vec<Option<Vector>>, Vector)> {
    let word = |names: &[&str], axis: usize| names.iter().find_map(|name| header.words(name).get(axis).cloned());
    let number = |name: &str, axis: usize| word(&[name], axis)?.parse().ok().filter(|value: &f64| value.is_finite());
    let has_extents = ["spacings", "axismins"].iter().any(|name| header.field(name).is_some());
    let (mut directions, mut origin, mut found) = (Vec::new(), Vector::zeros(), 0);
    for (axis, size) in sizes.iter().enumerate() {
        // The least position is that of the first sample's edge, unless samples are nodes.
        let is_node = word(&["centers", "centerings"], axis).is_some_and(|word| word == "node");
        let (least, steps) = (number("axismins", axis), size - usize::from(is_node));
        let of_extent = || Some((number("axismaxs", axis)? - least?) / steps as f64).filter(|step| step.is_normal());
        let spacing = number("spacings", axis).or_else(of_extent).or((!has_extents || least.is_some()).then_some(1.0));
        let is_spatial = kinds.get(axis).is_none_or(|kind| ["domain", "space", "???", "none"].contains(&kind.as_str()));
        let spacing = spacing.filter(|_| is_spatial && found < 3);
        if let Some(spacing) = spacing {
            let unit =
                millimetres(&word(&["units"], axis).unwrap_or_default()).ok_or_else(|| header.unsound("units"))?;
            origin[found] = least.map_or(0.0, |least| unit * if is_node { least } else { least + spacing / 2.0 });
            directions.push(Some(Vector::ith(found, spacing * unit)));
            found += 1;
        } else {
            directions.push(None);
        }
    }
    Ok((directions, origin))
}

fn millimetres(unit: &str) -> Option<f64> {
    let unit = unit.replace("metre", "meter");
    Some(match unit.strip_suffix('s').filter(|rest| rest.len() > 2).unwrap_or(&unit) {
        "mm" | "millimeter" | "" | "???" | "pixel" | "voxel" => 1.0,
        "nm" | "nanometer" => 1e-6,
        "um" | "\u{b5}m" | "\u{3bc}m" | "micron" | "micrometer" => 1e-3,
        "cm" | "centimeter" => 10.0,
        "m" | "meter" => 1000.0,
        _ => return None,
    })
}

fn placement(header: &Header, directions: Matrix, origin: Vector, reading: &Reading) -> Result<Affine> {
    let origin = match header.vectors("spaceorigin")?.as_deref() {
        None | Some([None]) => origin,
        Some([Some(origin)]) => *origin,
        Some(_) => return Err(header.unsound("spaceorigin")),
    };
    let space = header.space()?;
    if space.is_none() || header.field("spacedirections").is_none() {
        reading.warn("the header does not place the image in the patient, so LEFT AND RIGHT ARE UNKNOWN. LPS was taken, as in Slicer");
    }
    reading.note(
        "frame",
        format!("{}, turned into RAS", header.field("space").filter(|_| space.is_some()).unwrap_or("LPS (assumed)")),
    );
    let unit = |word: &String| millimetres(word).ok_or_else(|| header.unsound("spaceunits"));
    let units = header.words("spaceunits").iter().take(3).map(unit).collect::<Result<Vec<_>>>()?;
    let to_ras = space.unwrap_or_else(lps)
        * Matrix::from_diagonal(&Vector::from_fn(|axis, _| *units.get(axis).or(units.first()).unwrap_or(&1.0)));
    Ok(Affine { linear: to_ras * directions, shift: to_ras * origin })
}

fn declared(header: &Header, list: &List, reading: &Reading) -> Result<Declared> {
    let (key, frame) = (|name: &str| header.keys.get(name).map(String::as_str), header.measurement_frame()?);
    let space = header.space()?.unwrap_or_else(lps);
    let frame_of = |what: &str| {
        if frame.is_none() && space != Matrix::identity() {
            reading.warn(format!(
                "the header has no measurement frame, so the {what} were taken in its space. Slicer would take them \
                 as RAS. Check the tracts, and add the frame to the header"
            ));
        }
        frame.unwrap_or(space)
    };
    let tensor = |order| {
        reading.note("tensors", format!("{} in the header's measurement frame", list.kind));
        Declared::Tensor(Storage { order, axes: frame_of("tensors") })
    };
    let segments = keys::segments(header)?;
    let options = reading.options;
    let is_overruled = options.grad.is_some() || (options.bval.is_some() && options.bvec.is_some());
    Ok(match (list.kind.as_str(), list.length) {
        ("3d-symmetric-matrix", 6) | ("3d-masked-symmetric-matrix", 7) => tensor(UPPER),
        ("3d-matrix", 9) | ("3d-masked-matrix", 10) => tensor(FULL),
        ("3d-symmetric-matrix" | "3d-masked-symmetric-matrix" | "3d-matrix" | "3d-masked-matrix", length) => {
            return Err(damaged(format!("a {} cannot have {length} components", list.kind)));
        }
        // Slicer hands a scan's keys on to the maps that are made from it.
        (_, 2..) if keys::is_scan(header) => {
            match keys::gradient_table(header, list.length, frame_of("gradients"), reading) {
                Err(_) if is_overruled => Declared::Nothing,
                table => Declared::Gradients(table?),
            }
        }
        _ if !segments.is_empty() => Declared::Content(Content::Labels(segments)),
        (_, 3) if key(FIELD_TYPE_KEY).is_some() || key("intent_code") == Some("1006") => {
            if frame.is_some_and(|frame| (frame - space).amax() > 1e-6) {
                return Err(Error::input("the displacement field has a turned measurement frame", "Save it with none"));
            }
            Declared::Displacements { frame: lps(), is_resampling: key(FIELD_TYPE_KEY) != Some("modeling") }
        }
        (_, length) if key(CONTENT_KEY) == Some(PEAKS) && length.is_multiple_of(3) && frame.is_none() => {
            Declared::Content(Content::Peaks)
        }
        _ if key(CONTENT_KEY) == Some(FOD) => Declared::Content(Content::Fod),
        ("vector" | "3-vector" | "covariant-vector" | "3-gradient" | "3-normal", 3) => Declared::Vectors(frame),
        _ => Declared::Nothing,
    })
}
