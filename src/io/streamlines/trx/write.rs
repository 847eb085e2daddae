//! Writing TRX.

use std::io::Write;

use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::{HEADER, NO_REFERENCE, zip_error};
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::names::{self, Distinct};
use crate::io::numbers::type_of;
use crate::io::options::Storage;
use crate::io::{format, gzip};
use crate::space::Point;
use crate::tracts::{Array, Tracts, with_numbers};

pub(in crate::io::streamlines) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let header = header(tracts);
    let mut members: Vec<(String, &[u8])> = vec![
        (HEADER.into(), header.as_bytes()),
        ("positions.3.float32".into(), bytemuck::cast_slice(tracts.points())),
        ("offsets.uint64".into(), bytemuck::cast_slice(tracts.offsets())),
    ];
    members.extend(arrays("dpv", &tracts.point_data));
    members.extend(arrays("dps", &tracts.line_data));
    let mut distinct = Distinct::default();
    for group in &tracts.groups {
        let name = member_name(&group.name, &mut distinct);
        members.push((format!("groups/{name}.uint32"), bytemuck::cast_slice(&group.members)));
        members.extend(arrays(&format!("dpg/{name}"), &group.data));
    }
    if format::names_folder(writing.path) {
        // Members of an earlier tractogram would be read as part of this one.
        if format::entries(writing.path).is_ok_and(|entries| !entries.is_empty()) {
            return Err(Error::input("this folder is not empty", "Remove it, or choose another name"));
        }
        return members.iter().try_for_each(|(name, bytes)| writing.of(&writing.path.join(name)).bytes(bytes));
    }
    let options = SimpleFileOptions::default().last_modified_time(DateTime::default());
    let options = match writing.options.storage {
        Storage::Compressed => {
            options.compression_method(CompressionMethod::Deflated).compression_level(Some(gzip::LEVEL.level().into()))
        }
        _ => options.compression_method(CompressionMethod::Stored),
    };
    writing.staging.write(writing.path, |out| {
        const PIECE_BYTES: usize = 1 << 20;
        let mut archive = ZipWriter::new(out);
        for (name, bytes) in &members {
            archive.start_file(name, options.large_file(bytes.len() > i32::MAX as usize)).map_err(zip_error)?;
            for piece in bytes.chunks(PIECE_BYTES) {
                writing.context.check()?;
                archive.write_all(piece)?;
            }
        }
        archive.finish().map(drop).map_err(zip_error)
    })
}

/// Other readers split a member's name at every dot.
fn member_name(name: &str, distinct: &mut Distinct) -> String {
    distinct.name(
        &names::escape(name, |letter| letter == '.' || letter == '/' || letter == '\\' || letter.is_control()),
        "",
    )
}

fn arrays<'a>(folder: &str, arrays: &'a [Array]) -> Vec<(String, &'a [u8])> {
    let mut distinct = Distinct::default();
    let member = |array: &'a Array| {
        let (number, bytes) = with_numbers!(&array.values, values => (type_of(values), bytemuck::cast_slice(values)));
        let components = if array.components > 1 { format!(".{}", array.components) } else { String::new() };
        (format!("{folder}/{}{components}.{}", member_name(&array.name, &mut distinct), number.name()), bytes)
    };
    arrays.iter().map(member).collect()
}

fn header(tracts: &Tracts) -> String {
    let (size, [x, y, z]) = match tracts.reference {
        Some(grid) => (grid.size(), grid.to_world().rows()),
        None => enclosing_box(tracts.points()),
    };
    let mut header = json!({
        "DIMENSIONS": size,
        "VOXEL_TO_RASMM": [x, y, z, [0.0, 0.0, 0.0, 1.0]],
        "NB_VERTICES": tracts.points().len(),
        "NB_STREAMLINES": tracts.len(),
    });
    if tracts.reference.is_none() {
        header[NO_REFERENCE] = true.into();
    }
    header.to_string()
}

/// Millimetre voxels around the origin and every point: other programs refuse streamlines outside the grid.
fn enclosing_box(points: &[Point]) -> ([usize; 3], [[f64; 4]; 3]) {
    const FARTHEST_MM: f32 = 16_000.0;
    let (mut low, mut high) = ([0.0_f32; 3], [0.0_f32; 3]);
    for point in points {
        low = std::array::from_fn(|axis| low[axis].min(point[axis]));
        high = std::array::from_fn(|axis| high[axis].max(point[axis]));
    }
    let low = low.map(|side| f64::from(side.max(-FARTHEST_MM).floor()));
    let size = std::array::from_fn(|axis| (f64::from(high[axis].min(FARTHEST_MM).ceil()) - low[axis]) as usize + 1);
    (size, [[1.0, 0.0, 0.0, low[0]], [0.0, 1.0, 0.0, low[1]], [0.0, 0.0, 1.0, low[2]]])
}
