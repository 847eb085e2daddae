//! Seeded properties of every format: what is written is read back, and damage never causes a panic.
//! tests/commands checks the same files with other people's readers.

mod geometry;
mod other_programs;
mod streamlines;
mod text;
mod volumes;

use std::path::PathBuf;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Staging, read, read_params, write};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::options::{Options, Values};
use crate::space::{Affine, Grid, Matrix, Vector};

type Settings = &'static [(&'static str, &'static str)];

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn values(settings: Settings) -> Values {
    let params = [read_params(DataKind::File), super::WriteOptions::params()].concat();
    let parse = |(name, text): &(&'static str, &str)| {
        (*name, params.iter().find(|param| param.name == *name).unwrap().parse(text).unwrap())
    };
    settings.iter().map(parse).collect()
}

/// A file in a folder of its own.
struct Saved {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl Saved {
    fn new(data: &Data, name: &str, settings: Settings) -> Self {
        let (folder, staging) = (tempfile::tempdir().unwrap(), Staging::default());
        let path = folder.path().join(name);
        write(data, &path, &values(settings), &staging, &Context::default()).unwrap();
        staging.commit().unwrap();
        Self { path, _folder: folder }
    }

    fn of_bytes(bytes: Vec<u8>, name: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        Self { path, _folder: folder }
    }

    fn read(&self, kind: DataKind) -> Result<Data> {
        read(&self.path, kind, &Values::new(), &Context::default())
    }

    /// Reads the file cut short, then with single bytes changed. Gives the cut file's result.
    fn damage(&self, kind: DataKind, changes: &[(prop::sample::Index, u8)]) -> Result<Data> {
        let mut bytes = std::fs::read(&self.path).unwrap();
        std::fs::write(&self.path, &bytes[..changes[0].0.index(bytes.len())]).unwrap();
        let cut = self.read(kind);
        for (at, byte) in changes {
            *at.get_mut(&mut bytes) = *byte;
            std::fs::write(&self.path, &bytes).unwrap();
            if let Err(error) = self.read(kind) {
                assert!(error.to_string().starts_with(&*self.path.parent().unwrap().to_string_lossy()), "{error}");
            }
        }
        cut
    }
}

fn changes() -> impl Strategy<Value = Vec<(prop::sample::Index, u8)>> {
    prop::collection::vec(any::<(prop::sample::Index, u8)>(), 4)
}

fn vector(reach: f64) -> impl Strategy<Value = Vector> {
    prop::array::uniform3(-reach..reach).prop_map(Vector::from)
}

/// Oblique, anisotropic and of either handedness.
fn affine() -> impl Strategy<Value = Affine> {
    (vector(3.0), prop::array::uniform3(0.5..3.0_f64), any::<bool>(), vector(100.0)).prop_map(
        |(turn, [x, y, z], mirrored, shift)| {
            let scales = Matrix::from_diagonal(&Vector::new(if mirrored { -x } else { x }, y, z));
            Affine { linear: nalgebra::Rotation3::new(turn) * scales, shift }
        },
    )
}

fn grid() -> impl Strategy<Value = Grid> {
    (prop::array::uniform3(1..5_usize), affine()).prop_map(|(size, affine)| Grid::new(size, affine).unwrap())
}

/// Names that mean something in a path, a spreadsheet, XML or a header.
const AWKWARD_NAMES: [&str; 12] =
    ["../x", "=1+1", "<b>", "a.b.3", "two words", "50%41", "Пучок 束", "a\\nb", "x\"y'&", "METADATA", "CON", "-rf"];

fn names(most: usize) -> impl Strategy<Value = Vec<&'static str>> {
    prop::sample::subsequence(AWKWARD_NAMES.to_vec(), 0..=most)
}
