//! From polydata, as either format holds it, to streamlines.

use super::{FieldData, TENSOR_COMPONENTS, bundles};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::limits;
use crate::io::numbers::{Number, Stored};
use crate::io::options::VtkSpace;
use crate::io::source::{Source, damaged, quoted};
use crate::tracts::{Array, Tracts, with_numbers};

/// The points of the lines, by index. Nearly every file counts up from zero, which takes no memory.
#[derive(Default)]
pub(super) struct Connectivity {
    count: usize,
    listed: Vec<i64>,
    batch: Vec<i64>,
}

impl Connectivity {
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn read(&mut self, source: &mut Source, stored: Stored, count: u64) -> Result<()> {
        const BATCH: usize = 1 << 13;
        let end = self.count + source.admit(stored, count)?;
        while self.count < end {
            self.batch.clear();
            source.append(stored, (end - self.count).min(BATCH) as u64, &mut self.batch)?;
            let start = self.count as i64;
            let departure =
                (self.batch.iter().enumerate()).fold(0, |any, (at, index)| any | (index ^ (start + at as i64)));
            self.count += self.batch.len();
            if departure != 0 || !self.listed.is_empty() {
                let known = self.listed.len();
                limits::grow(&mut self.listed, self.count - known, usize::MAX)?;
                self.listed.extend((known as i64..start).chain(self.batch.iter().copied()));
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct PolyData {
    pub coordinates: Vec<f32>,
    /// Where each line ends in the connectivity.
    pub ends: Vec<i64>,
    pub connectivity: Connectivity,
    /// Cell data lists vertices, then lines, then faces.
    pub vertices: usize,
    pub faces: usize,
    pub point_data: Vec<Array>,
    pub cell_data: Vec<Array>,
}

impl PolyData {
    /// Gives each line its own run of points.
    pub fn into_lines(mut self, reading: &Reading) -> Result<Tracts> {
        let (points, lines) = (self.coordinates.len() / 3, self.ends.len());
        if lines == 0 && points > 0 {
            return Err(Error::input("it holds a surface or points, and no lines", "Give a file of streamlines"));
        }
        let others = self.vertices.saturating_add(self.faces);
        if others > 0 {
            reading.warn(format!("{others} cells that are not lines were left out"));
        }
        check_lengths(&self.point_data, points, "points")?;
        check_lengths(&self.cell_data, others.saturating_add(lines), "cells")?;
        let Connectivity { count, mut listed, .. } = self.connectivity;
        if listed.iter().any(|index| !(0..points as i64).contains(index)) || (listed.is_empty() && count > points) {
            return Err(damaged(format!("a line uses a point beyond the {points} that there are")));
        }
        if count != points && listed.is_empty() {
            limits::reserve(&mut listed, count)?;
            listed.extend(0..count as i64);
        }
        if count != points || !listed.is_empty() {
            if !self.point_data.is_empty() {
                limits::within((count / points.max(1)) as u64, limits::POINT_USES, "uses of each point")?;
            }
            self.coordinates = pick(&self.coordinates, 3, &listed)?;
            for array in &mut self.point_data {
                array.values = with_numbers!(&array.values, values => pick(values, array.components, &listed)?.into());
            }
        }
        limits::reserve(&mut self.ends, 1)?;
        self.ends.insert(0, 0);
        let mut tracts = crate::io::streamlines::assemble(self.coordinates, self.ends)?;
        let of_lines = self.vertices..self.vertices.saturating_add(lines);
        tracts.line_data = self.cell_data.iter().map(|array| array.gather(std::slice::from_ref(&of_lines))).collect();
        tracts.point_data = self.point_data;
        Ok(tracts)
    }
}

fn check_lengths(arrays: &[Array], items: usize, what: &str) -> Result<()> {
    match arrays
        .iter()
        .find(|array| array.components == 0 || array.components.checked_mul(items) != Some(array.values.len()))
    {
        Some(array) => Err(damaged(format!(
            "the array {} has {} values for {items} {what}",
            quoted(&array.name),
            array.values.len()
        ))),
        None => Ok(()),
    }
}

fn pick<T: Number>(values: &[T], width: usize, items: &[i64]) -> Result<Vec<T>> {
    let mut picked = Vec::new();
    limits::reserve(&mut picked, items.len().saturating_mul(width))?;
    items.iter().for_each(|item| picked.extend_from_slice(&values[*item as usize * width..][..width]));
    Ok(picked)
}

/// A symmetric tensor of six, in VTK's order, as all nine.
pub(super) fn full_tensors(array: Array) -> Array {
    const FROM: [usize; TENSOR_COMPONENTS] = [0, 3, 5, 3, 1, 4, 5, 4, 2];
    if array.components != 6 {
        return array;
    }
    let values = with_numbers!(&array.values, values => {
        values.chunks_exact(6).flat_map(|six| FROM.map(|index| six[index])).collect::<Vec<_>>().into()
    });
    Array { components: TENSOR_COMPONENTS, values, ..array }
}

/// Whether the points are LPS, given the frame that the file declares.
pub(super) fn is_lps(declared: Option<&str>, reading: &Reading) -> Result<bool> {
    let (is_lps, why) = match (declared.map(|space| space.trim().to_uppercase()).as_deref(), reading.options.vtk_space)
    {
        (Some("RAS"), _) => (false, "as the file declares"),
        (Some("LPS"), _) => (true, "as the file declares"),
        (Some(other), _) => {
            return Err(Error::input(format!("its SPACE is {}", quoted(other)), "Save it as RAS or LPS"));
        }
        (None, VtkSpace::Auto) => {
            reading.of(reading.input).warn(
                "the streamlines declare no SPACE and were taken as RAS, as SlicerDMRI does. If they are LPS, add \
                 --vtk-space lps",
            );
            (false, "assumed, since the file declares none")
        }
        (None, given) => {
            reading.context.heed("vtk_space");
            (given == VtkSpace::Lps, "as --vtk-space says")
        }
    };
    let frame = if is_lps { "LPS, turned into RAS (arrays are kept as they are, as in Slicer)" } else { "RAS" };
    reading.note("frame", format!("{frame}, {why}"));
    Ok(is_lps)
}

pub(super) fn lps_to_ras(coordinates: &mut [f32]) {
    for [x, y, _] in coordinates.as_chunks_mut().0 {
        (*x, *y) = (-*x, -*y);
    }
}

/// Takes the groups from the field data, and names what has no place among streamlines.
pub(super) fn finish(
    mut tracts: Tracts,
    fields: FieldData,
    mut unplaced: Vec<String>,
    reading: &Reading,
) -> Result<Tracts> {
    unplaced.extend(bundles::decode(&mut tracts, fields)?);
    if !unplaced.is_empty() {
        let names = crate::io::names::listed(&unplaced);
        reading.warn(format!("the arrays {names} are not numbers for each point or line, and were left out"));
    }
    Ok(tracts)
}
