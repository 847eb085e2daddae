//! One entry point for each parser. The library keeps its parsers private, so their sources are compiled in here,
//! with the data types and without the methods.

#![allow(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "the methods that use the rest of the data types are left out"
)]

#[path = "../../src/buffer.rs"]
mod buffer;
#[path = "../../src/catalog/mod.rs"]
mod catalog;
#[path = "../../src/context.rs"]
mod context;
#[path = "../../src/data.rs"]
mod data;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/io/mod.rs"]
mod io;
#[path = "../../src/memory/mod.rs"]
mod memory;
#[path = "../../src/options/mod.rs"]
mod options;
#[path = "../../src/simd.rs"]
mod simd;
#[path = "../../src/space/mod.rs"]
mod space;
#[path = "../../src/table.rs"]
mod table;
#[path = "../../src/tracts/mod.rs"]
mod tracts;

use std::io::Write;
use std::path::PathBuf;
use std::sync::LazyLock;

use context::Context;
use data::{Data, DataKind};
use options::Values;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    // On the fuzzer's own thread, so that coverage repeats.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    tempfile::Builder::new().prefix("fascicle-fuzz-").tempdir().unwrap().keep()
});

fn save(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Reads a file, and stages what it gave in one of the formats that can hold it, so that odd data reaches the writers.
fn convert(name: &str, bytes: &[u8], kind: DataKind) {
    let (values, context) = (Values::new(), Context::default());
    let Ok(data) = io::read(&save(name, bytes), kind, &values, &context) else { return };
    let outputs: &[&str] = match &data {
        Data::Tracts(_) => &["out.trx", "out.vtp", "out.vtk", "out.trk", "out.tck"],
        Data::Volume(_) => &["out.nii", "out.nrrd"],
        Data::Transform(transform) if transform.steps.iter().all(|step| step.inverted) => &["out.tfm"],
        Data::Transform(_) => &["out.mat"],
        Data::Markups(_) => &["out.mrk.json"],
        _ => &["out.csv"],
    };
    let output = FOLDER.join(outputs[bytes.len() % outputs.len()]);
    let _ = io::write(&data, &output, &values, &io::Staging::default(), &context);
}

fn volume_kind(bytes: &[u8]) -> DataKind {
    use DataKind::*;
    [File, File, Diffusion, Tensor, Peaks, Labels, Region, Transform][bytes.len() % 8]
}

/// A NRRD of seven voxels, or of one voxel with seven values.
fn tiny_image(axes: &str) -> Vec<u8> {
    format!("NRRD0005\ntype: uchar\nspace: RAS\nencoding: text\n{axes}\n\n0 1 2 3 4 5 6\n").into_bytes()
}

pub fn nifti(bytes: &[u8]) {
    convert("in.nii", bytes, volume_kind(bytes));
}

/// Data files are taken only from the scratch folder: a file with a slash in it is passed over.
pub fn nrrd(bytes: &[u8]) {
    save("data.raw", &[1; 64]);
    if !bytes.contains(&b'/') {
        convert("in.nrrd", bytes, volume_kind(bytes));
    }
}

/// As for NRRD.
pub fn mif(bytes: &[u8]) {
    save("data.raw", &[1; 64]);
    if !bytes.contains(&b'/') {
        convert("in.mif", bytes, volume_kind(bytes));
    }
}

pub fn mgh(bytes: &[u8]) {
    convert("in.mgh", bytes, volume_kind(bytes));
}

pub fn vtk(bytes: &[u8]) {
    convert("in.vtk", bytes, DataKind::Template);
}

pub fn vtp(bytes: &[u8]) {
    convert("in.vtp", bytes, DataKind::Template);
}

/// Checksums would stop nearly every change to a zip archive, so other inputs are zipped here: names and contents in
/// turn, with a mark between them.
pub fn trx(bytes: &[u8]) {
    const MARK: u8 = 0xfe;
    if bytes.starts_with(b"PK") {
        return convert("in.trx", bytes, DataKind::Template);
    }
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for [name, content] in bytes.split(|byte| *byte == MARK).collect::<Vec<_>>().as_chunks().0 {
        if archive.start_file(String::from_utf8_lossy(name), stored).is_ok() {
            archive.write_all(content).unwrap();
        }
    }
    if let Ok(zipped) = archive.finish() {
        convert("in.trx", zipped.get_ref(), DataKind::Template);
    }
}

pub fn trk(bytes: &[u8]) {
    convert("in.trk", bytes, DataKind::Template);
}

pub fn tck(bytes: &[u8]) {
    convert("in.tck", bytes, DataKind::Tracts);
}

pub fn tcs(bytes: &[u8]) {
    convert("in.tcs", bytes, DataKind::Tracts);
}

pub fn tiny_track(bytes: &[u8]) {
    convert("in.tt", bytes, DataKind::Template);
}

pub fn itk_text(bytes: &[u8]) {
    convert("in.tfm", bytes, DataKind::Transform);
}

pub fn itk_binary(bytes: &[u8]) {
    convert("in.mat", bytes, DataKind::Transform);
}

pub fn itk_hdf5(bytes: &[u8]) {
    convert("in.h5", bytes, DataKind::Transform);
}

pub fn markups(bytes: &[u8]) {
    convert(if bytes.starts_with(b"{") { "in.mrk.json" } else { "in.fcsv" }, bytes, DataKind::Points);
}

/// The b-values come before a bar, and the directions after it.
pub fn gradients(bytes: &[u8]) {
    let mut parts = bytes.splitn(2, |byte| *byte == b'|');
    for name in ["scan.bval", "scan.bvec"] {
        save(name, parts.next().unwrap_or_default());
    }
    let axes = "dimension: 4\nsizes: 1 1 1 7\nspace directions: (1,0,0) (0,1,0) (0,0,1) none";
    convert("scan.nrrd", &tiny_image(axes), DataKind::Dwi);
}

pub fn label_names(bytes: &[u8]) {
    save("labels.txt", bytes);
    let axes = "dimension: 3\nsizes: 7 1 1\nspace directions: (1,0,0) (0,1,0) (0,0,1)";
    convert("labels.nrrd", &tiny_image(axes), DataKind::Labels);
}

pub fn table(bytes: &[u8]) {
    convert("in.csv", bytes, DataKind::Table);
}
