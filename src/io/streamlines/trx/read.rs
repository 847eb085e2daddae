//! Reading TRX.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use serde_json::Value;
use zip::ZipArchive;

use super::{HEADER, NO_REFERENCE, zip_error};
use crate::context::Context;
use crate::error::Result;
use crate::io::access::Reading;
use crate::io::numbers::{Encoding, NumberType, Stored};
use crate::io::source::{Source, damaged, open_file, quoted};
use crate::io::{format, limits, names};
use crate::space::{Affine, Grid};
use crate::tracts::{Array, Group, Tracts};

/// The deepest members are `dpg/GROUP/NAME`.
const DEEPEST: usize = 2;

enum Container<'a> {
    Zip(ZipArchive<BufReader<File>>, u64),
    Folder(&'a Path),
}

impl Container<'_> {
    fn names(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        match self {
            Self::Zip(archive, _) => {
                for name in archive.file_names() {
                    names.push(name.map_err(zip_error)?.into_owned());
                }
            }
            Self::Folder(folder) => list(folder, "", &mut names)?,
        }
        limits::within(names.len() as u64, limits::PARTS, "members")?;
        Ok(names)
    }

    /// Reads one member through `take`, which is told its length, and checks its sum.
    fn read<T>(
        &mut self,
        name: &str,
        context: &Context,
        take: impl FnOnce(&mut Source, u64) -> Result<T>,
    ) -> Result<T> {
        let (mut source, length) = match self {
            Self::Zip(archive, budget) => {
                let member = archive.by_name(name).map_err(zip_error)?;
                let (packed, length) = (member.compressed_size(), member.size());
                // Members that overlap, or claim more than deflate can give, would take memory without bound.
                *budget = (budget.checked_sub(packed).filter(|_| length <= packed.saturating_mul(limits::INFLATION)))
                    .ok_or_else(|| {
                    damaged(format!("the member {} claims more than the file holds", quoted(name)))
                })?;
                (Source::at_most(member, length, context), length)
            }
            Self::Folder(folder) => {
                let (file, length) = open_file(&folder.join(name))?;
                (Source::exactly(file, length, context), length)
            }
        };
        let value = take(&mut source, length)?;
        match source.finish()? {
            0 => Ok(value),
            _ => Err(damaged(format!("the member {} does not hold a whole number of values", quoted(name)))),
        }
    }
}

fn list(folder: &Path, prefix: &str, names: &mut Vec<String>) -> Result<()> {
    for path in format::entries(folder)? {
        let name = format!("{prefix}{}", format::file_name(&path));
        if !path.is_dir() {
            names.push(name);
        } else if prefix.matches('/').count() < DEEPEST {
            list(&path, &format!("{name}/"), names)?;
        }
    }
    Ok(())
}

/// What a member's file name says.
struct Member {
    name: String,
    components: usize,
    stored: Stored,
}

impl Member {
    fn parse(file: &str, has_components: bool) -> Option<Self> {
        let (stem, type_name) = file.rsplit_once('.')?;
        let number = if matches!(type_name, "bit" | "bool") { NumberType::U8 } else { NumberType::named(type_name)? };
        let counted = stem.rsplit_once('.').and_then(|(name, count)| Some((name, count.parse::<u16>().ok()?.into())));
        let (name, components) = counted.filter(|_| has_components).unwrap_or((stem, 1));
        Some(Self { name: names::unescape(name), components, stored: number.stored(Encoding::Little) })
    }

    fn count(&self, length: u64) -> u64 {
        length / self.stored.number.bytes() as u64
    }

    fn array(&self, source: &mut Source, length: u64) -> Result<Array> {
        Ok(Array::new(self.name.trim_end(), self.components, source.numbers(self.stored, self.count(length))?))
    }

    fn indices(&self, source: &mut Source, length: u64) -> Result<Vec<i64>> {
        if !self.stored.number.is_whole() {
            return Err(damaged(format!("{} does not hold whole numbers", quoted(&self.name))));
        }
        source.values(self.stored, self.count(length))
    }
}

#[derive(Default)]
struct Parts {
    coordinates: Vec<f32>,
    offsets: Vec<i64>,
    point_data: Vec<Array>,
    line_data: Vec<Array>,
    groups: Vec<Group>,
    group_data: BTreeMap<String, Vec<Array>>,
}

impl Parts {
    fn add(&mut self, folders: &[&str], member: &Member, source: &mut Source, length: u64) -> Result<()> {
        match (folders, member.name.as_str()) {
            ([], "positions") => self.coordinates = source.values(member.stored, member.count(length))?,
            ([], _) => self.offsets = member.indices(source, length)?,
            (["dpv"], _) => self.point_data.push(member.array(source, length)?),
            (["dps"], _) => self.line_data.push(member.array(source, length)?),
            ([_, group], _) => {
                self.group_data.entry(names::unescape(group)).or_default().push(member.array(source, length)?);
            }
            (_, name) => {
                let members = member.indices(source, length)?.into_iter();
                self.groups.push(Group::new(name, members.map(|index| index.try_into().unwrap_or(u32::MAX)).collect()));
            }
        }
        Ok(())
    }
}

pub(in crate::io::streamlines) fn read(reading: &Reading) -> Result<Tracts> {
    reading.note("format", "TRX");
    reading.note("frame", "world RAS, as the format lays down");
    let mut container = if reading.path.is_dir() {
        Container::Folder(reading.path)
    } else {
        let (file, length) = open_file(reading.path)?;
        Container::Zip(ZipArchive::new(BufReader::new(file)).map_err(zip_error)?, length)
    };
    let names = container.names()?;
    // Zipping a TRX folder by hand puts everything under the folder's name.
    let roots = names.iter().filter_map(|name| name.strip_suffix(HEADER));
    let root = roots.min_by_key(|root| root.len()).ok_or_else(|| damaged(format!("it has no {HEADER}")))?;
    let header = container.read(&format!("{root}{HEADER}"), reading.context, read_header)?;
    let mut parts = Parts::default();
    for (full_name, name) in names.iter().filter_map(|name| Some((name, name.strip_prefix(root)?))) {
        let mut folders: Vec<_> = name.split(['/', '\\']).collect();
        let file = folders.pop().unwrap_or_default();
        if name == HEADER || file.is_empty() || file.starts_with('.') {
            continue;
        }
        let is_known = |member: &Member| match folders[..] {
            [] => matches!((member.name.as_str(), member.components), ("positions", 3) | ("offsets", 1)),
            ["dpv" | "dps" | "groups"] | ["dpg", _] => true,
            _ => false,
        };
        match Member::parse(file, folders != ["groups"]).filter(is_known) {
            Some(member) => container
                .read(full_name, reading.context, |source, length| parts.add(&folders, &member, source, length))?,
            None => reading.warn(format!("the member {} is no TRX array and was left out", quoted(name))),
        }
    }
    assemble(parts, &header)
}

fn read_header(source: &mut Source, length: u64) -> Result<Value> {
    limits::within(length, limits::HEADER_BYTES, "bytes of header")?;
    let text = crate::io::text::decode(&source.values(NumberType::U8.stored(Encoding::Little), length)?);
    serde_json::from_str(&text.unwrap_or_default()).map_err(|error| damaged(format!("{HEADER} is no JSON ({error})")))
}

fn assemble(mut parts: Parts, header: &Value) -> Result<Tracts> {
    let count = |key: &str| {
        header[key].as_f64().map(|count| count as usize).ok_or_else(|| damaged(format!("{HEADER} has no {key}")))
    };
    let (points, lines) = (count("NB_VERTICES")?, count("NB_STREAMLINES")?);
    // Early writers left out the last offset.
    if parts.offsets.len() == lines {
        parts.offsets.push(points as i64);
    }
    if parts.coordinates.len() != points.saturating_mul(3) || parts.offsets.len() != lines.saturating_add(1) {
        return Err(damaged(format!(
            "the header counts {lines} streamlines and {points} points, but there are {} offsets and {} points",
            parts.offsets.len(),
            parts.coordinates.len() / 3
        )));
    }
    if let Some(last) = parts.offsets.last().filter(|last| **last != points as i64) {
        return Err(damaged(format!(
            "the header's {lines} streamlines end at point {last}, but there are {points} points"
        )));
    }
    let mut tracts = super::super::assemble(parts.coordinates, parts.offsets)?;
    for group in &mut parts.groups {
        group.data = parts.group_data.remove(&group.name).unwrap_or_default();
    }
    (tracts.point_data, tracts.line_data, tracts.groups) = (parts.point_data, parts.line_data, parts.groups);
    tracts.reference = reference(header).filter(|_| header.get(NO_REFERENCE).is_none());
    Ok(tracts)
}

fn reference(header: &Value) -> Option<Grid> {
    let size = serde_json::from_value(header["DIMENSIONS"].clone()).ok()?;
    let [x, y, z, _]: [[f64; 4]; 4] = serde_json::from_value(header["VOXEL_TO_RASMM"].clone()).ok()?;
    Grid::new(size, Affine::from_rows([x, y, z])).ok()
}
