//! Writing TRX.

use std::cell::RefCell;
use std::io::{self, Seek, SeekFrom, Write};

use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::{HEADER, NO_REFERENCE, zip_error};
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::names::{self, Distinct};
use crate::io::numbers::type_of;
use crate::io::options::Storage;
use crate::io::staging::Sink;
use crate::io::{format, gzip};
use crate::space::Point;
use crate::tracts::{Array, Tracts, with_numbers};

pub(in crate::io::streamlines) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let (header, is_zip) = (header(tracts), !format::names_folder(writing.path));
    let mut members: Vec<(String, &[u8])> = vec![
        (HEADER.into(), header.as_bytes()),
        ("positions.3.float32".into(), bytemuck::cast_slice(tracts.points())),
        ("offsets.uint64".into(), bytemuck::cast_slice(tracts.offsets())),
    ];
    members.extend(arrays("dpv", &tracts.point_data, is_zip));
    members.extend(arrays("dps", &tracts.line_data, is_zip));
    let mut distinct = Distinct::new(is_zip);
    for group in &tracts.groups {
        let name = member_name(&group.name, &mut distinct);
        members.push((format!("groups/{name}.uint32"), bytemuck::cast_slice(&group.members)));
        members.extend(arrays(&format!("dpg/{name}"), &group.data, is_zip));
    }
    if !is_zip {
        // Members of an earlier tractogram would be read as part of this one.
        if format::entries(writing.path).is_ok_and(|entries| !entries.is_empty()) {
            return Err(Error::input("this folder is not empty", "Remove it, or choose another name"));
        }
        return members.iter().try_for_each(|(name, bytes)| writing.of(&writing.path.join(name)).bytes(bytes));
    }
    let options = SimpleFileOptions::default().last_modified_time(DateTime::default());
    let options = match writing.options.storage {
        Storage::Compressed => {
            writing.context.heed("storage");
            options.compression_method(CompressionMethod::Deflated).compression_level(Some(gzip::LEVEL.level().into()))
        }
        _ => options.compression_method(CompressionMethod::Stored),
    };
    writing.staging.write(writing.path, |out| {
        const PIECE_BYTES: usize = 1 << 20;
        let failure = RefCell::new(None);
        let check = || failure.take().map_or_else(|| writing.context.check(), |error: io::Error| Err(error.into()));
        let mut archive = ZipWriter::new(Forgiving { out: Some(out), failure: &failure, position: 0, length: 0 });
        for (name, bytes) in &members {
            archive.start_file(name, options.large_file(bytes.len() > i32::MAX as usize)).map_err(zip_error)?;
            for piece in bytes.chunks(PIECE_BYTES) {
                check()?;
                archive.write_all(piece)?;
            }
        }
        archive.finish().map_err(zip_error)?;
        check()
    })
}

/// Keeps the first failure aside and discards what follows, since an archive that cannot be closed prints a complaint.
struct Forgiving<'a> {
    out: Option<&'a mut dyn Sink>,
    failure: &'a RefCell<Option<io::Error>>,
    position: u64,
    length: u64,
}

impl Forgiving<'_> {
    fn attempt(&mut self, action: impl FnOnce(&mut dyn Sink) -> io::Result<()>) {
        if let Some(Err(error)) = self.out.as_mut().map(|out| action(*out)) {
            self.failure.replace(Some(error));
            self.out = None;
        }
    }
}

impl Write for Forgiving<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|out| out.flush());
        Ok(())
    }
}

impl Seek for Forgiving<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        if std::mem::replace(&mut self.position, position) != position {
            self.attempt(|out| out.seek(SeekFrom::Start(position)).map(drop));
        }
        Ok(position)
    }
}

/// Other readers split a member's name at every dot.
fn member_name(name: &str, distinct: &mut Distinct) -> String {
    distinct.name(
        &names::escape(name, |letter| letter == '.' || letter == '/' || letter == '\\' || letter.is_control()),
        "",
    )
}

fn arrays<'a>(folder: &str, arrays: &'a [Array], is_zip: bool) -> Vec<(String, &'a [u8])> {
    let mut distinct = Distinct::new(is_zip);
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
