//! DSI Studio's .tt.gz. Each streamline is its number of coordinates, its first point in 32nds of a voxel, and a
//! signed byte for each further coordinate.

use super::labels::members_by_label;
use crate::error::{InFile, Result};
use crate::io::access::Reading;
use crate::io::format::{beside, file_name, split_extension};
use crate::io::matlab::Variable;
use crate::io::numbers::{Encoding, Fields, NumberType};
use crate::io::source::damaged;
use crate::io::{limits, text};
use crate::space::{Affine, Grid, Matrix, Vector};
use crate::tracts::{Group, Tracts};

const STEPS_PER_VOXEL: f32 = 32.0;
const RECORD_START_BYTES: usize = 16;

pub(super) fn read(reading: &Reading) -> Result<Tracts> {
    reading.note("format", "DSI Studio tiny track");
    let mut source = reading.open()?;
    let [mut size, mut spacing, mut matrix] = [const { Vec::<f64>::new() }; 3];
    let (mut coordinates, mut offsets, mut clusters, mut has_tracks) = (Vec::new(), vec![0], Vec::new(), false);
    while let Some(Variable { name, stored, count }) = Variable::next(&mut source)? {
        match name.trim_end_matches(|letter: char| letter.is_ascii_digit()) {
            "dimension" => size = source.values(stored, count)?,
            "voxel_size" => spacing = source.values(stored, count)?,
            "trans_to_mni" => matrix = source.values(stored, count)?,
            "cluster" => clusters = source.values(stored, count)?,
            "track" => {
                unpack(&source.values(stored, count)?, &mut coordinates, &mut offsets)?;
                has_tracks = true;
            }
            _ => source.skip(count * stored.number.bytes() as u64)?,
        }
    }
    let (Ok(size), Ok(spacing), true) = (<[f64; 3]>::try_from(size), <[f64; 3]>::try_from(spacing), has_tracks) else {
        return Err(damaged("it lacks dimension, voxel_size or track"));
    };
    let declared = matrix.as_chunks().0.first_chunk().map(|rows| Affine::from_rows(*rows));
    let declared = declared.filter(|affine| affine.inverse().is_some() && *affine != Affine::identity());
    let to_world = declared.unwrap_or_else(|| {
        reading.warn("the file has no trans_to_mni, so the streamlines may not line up with their image");
        let linear = Matrix::from_diagonal(&Vector::new(-spacing[0], -spacing[1], spacing[2]));
        Affine { linear, shift: linear * Vector::from(size).add_scalar(-1.0) / -2.0 }
    });
    reading.note("frame", if declared.is_some() { "voxels, through trans_to_mni" } else { "LPS voxels, centred" });
    let grid = Grid::new(size.map(|side| side as usize), to_world)?;
    super::move_points(&mut coordinates, &to_world);
    let mut tracts = super::assemble(coordinates, offsets)?;
    if !clusters.is_empty() && clusters.len() != tracts.len() {
        return Err(damaged(format!("there are {} cluster numbers for {} streamlines", clusters.len(), tracts.len())));
    }
    (tracts.groups, tracts.reference) = (groups(clusters, reading)?, Some(grid));
    Ok(tracts)
}

fn unpack(mut bytes: &[u8], coordinates: &mut Vec<f32>, offsets: &mut Vec<i64>) -> Result<()> {
    let cut = || damaged("a streamline claims more points than the file holds");
    limits::grow(coordinates, bytes.len(), usize::MAX)?;
    while !bytes.is_empty() {
        let (start, rest) = bytes.split_at_checked(RECORD_START_BYTES).ok_or_else(cut)?;
        let [count, x, y, z] =
            Fields { bytes: start, encoding: Encoding::Little }.numbers::<i64, 4>(0, NumberType::I32);
        let steps = usize::try_from(count - 3).ok().filter(|steps| steps % 3 == 0);
        let (steps, rest) = steps.and_then(|steps| rest.split_at_checked(steps)).ok_or_else(cut)?;
        let mut at = [x, y, z];
        for step in std::iter::once(&[0; 3]).chain(steps.as_chunks::<3>().0) {
            at = std::array::from_fn(|axis| at[axis] + i64::from(step[axis] as i8));
            coordinates.extend(at.map(|steps| steps as f32 / STEPS_PER_VOXEL));
        }
        offsets.push(coordinates.len() as i64 / 3);
        bytes = rest;
    }
    Ok(())
}

/// The names are the lines of `FILE.txt`, from cluster 0 on.
fn groups(clusters: Vec<i64>, reading: &Reading) -> Result<Vec<Group>> {
    if clusters.is_empty() {
        return Ok(Vec::new());
    }
    let mut members = members_by_label(clusters.into_iter(), 0)?;
    let name = file_name(reading.path);
    let own = |ending: &str| format!("{}{ending}", split_extension(&name).1);
    let Some(path) = beside(reading.path, &[&own(".txt"), &own(".TXT"), ".txt"]) else {
        reading.warn(format!("the bundles have numbers for names, since {name}.txt is not beside it"));
        return Ok(members
            .into_iter()
            .map(|(label, members)| Group::new(format!("cluster_{label}"), members))
            .collect());
    };
    reading.note("names", path.display().to_string());
    let text = reading.of(&path).text_with_names()?;
    let names = text::content_lines(&text).map(|(_, name)| name.trim_matches(['"', ',', ';', '\t']));
    limits::within(names.clone().count() as u64, limits::PARTS, "names").in_file(&path)?;
    let groups: Vec<_> =
        names.zip(0..).map(|(name, label)| Group::new(name, members.remove(&label).unwrap_or_default())).collect();
    match members.last_key_value() {
        Some((last, _)) => {
            Err(damaged(format!("it has {} names for {} bundles", groups.len(), last.saturating_add(1))).in_file(&path))
        }
        None => Ok(groups),
    }
}
