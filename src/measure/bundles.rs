//! A row and a profile for each bundle.

use rayon::prelude::*;

use super::centre::{CentreLine, Guide};
use super::lesion::Lesion;
use super::maps::Maps;
use super::proximity::{Proximity, add_proximities};
use super::rows::{add_asymmetry, add_findings, map_cells, map_columns, rounded};
use super::samples::{self, Batch};
use super::summary::{Summary, summarise};
use super::whereabouts::MOST_WITHOUT_VALUE;
use super::{extent, parts, profile};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::{Param, options};
use crate::space::{Affine, Grid, Matrix, Point, Vector, Volume};
use crate::table::{Cell, Table};
use crate::tracts::{Group, Tracts};

/// Points further out than this, in mm, are no anatomy.
const REACH_MM: f32 = 10_000.0;
const DEFAULT_VOXEL_MM: f64 = 1.0;

options! {
    pub(crate) struct MeasureOptions {
        /// Points in each bundle's profile.
        profile_points: usize = Param::integer("Profile points", 100, 2..=1000),
        /// The edge of the voxels that a bundle's volume is counted in. Without it, those of the first map are used,
        /// or else those of the streamlines' own image, or else 1 mm.
        volume_voxel: Option<f64> = Param::number("Voxel for volumes", None, 0.05..=10.0).unit("mm"),
    }
}

/// What there is to measure.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    /// One group a bundle. Streamlines without any group are one bundle, named `all`.
    pub tracts: &'a Tracts,
    pub maps: &'a [(String, Volume)],
    pub lesion: Option<&'a Lesion>,
    /// Without it, profiles follow the subject's own centre lines.
    pub guide: Option<Guide<'a>>,
    /// A point array of labels; each bundle's row is then followed by one for each of its parts.
    pub parts: Option<&'a str>,
    pub with_profiles: bool,
}

pub(crate) struct Measures {
    pub table: Table,
    /// Without rows unless they were asked for.
    pub profiles: Table,
    /// One for each bundle, if there is a lesion.
    pub proximities: Vec<Proximity>,
}

/// What every bundle is measured with.
struct Instruments<'a> {
    maps: Maps,
    map_count: usize,
    lattice: Grid,
    longest_step: f32,
    lesion: Option<&'a Lesion>,
}

/// The measures of one bundle or part.
struct Row {
    bundle: String,
    part: Option<i64>,
    cells: Vec<Cell>,
    length: f64,
    summaries: Vec<Summary>,
}

pub(crate) fn measure_bundles(subject: Subject, options: &MeasureOptions, context: &Context) -> Result<Measures> {
    let tracts = subject.tracts;
    let whole;
    let groups = if tracts.groups.is_empty() {
        whole = [Group::new("all", (0..tracts.len() as u32).collect())];
        &whole[..]
    } else {
        &tracts.groups
    };
    let instruments = Instruments::new(&subject, options)?;
    let labels = subject.parts.map(|name| parts::labels(tracts, name)).transpose()?;
    let counter = context.counter(groups.iter().map(|group| group.members.len()).sum());
    let centres = subject.with_profiles.then(|| centre_lines(tracts, groups, subject.guide, context));
    let of_group = |(index, group): (usize, &Group)| {
        let lines: Vec<&[Point]> = group.members.iter().map(|member| tracts.line(*member as usize)).collect();
        let batches = instruments.sample(&lines)?;
        let mut rows = vec![instruments.row(&group.name, None, &batches, &group.members)?];
        for (label, part) in labels.map(|labels| parts::cut(tracts, &group.members, labels)).unwrap_or_default() {
            let pieces: Vec<&[Point]> = part.pieces.iter().map(Vec::as_slice).collect();
            rows.push(instruments.row(&group.name, Some(label), &instruments.sample(&pieces)?, &part.owners)?);
        }
        let profile = centres.as_ref().map(|centres| {
            profile::rows(&group.name, centres[index].as_ref(), &batches, subject.maps.len(), options.profile_points)
        });
        counter.add(lines.len()).map(|()| (rows, profile.unwrap_or_default()))
    };
    let measured: Vec<Result<_>> = groups.par_iter().enumerate().with_max_len(1).map(of_group).collect();
    let (rows, profiles): (Vec<_>, Vec<_>) = measured.into_iter().collect::<Result<_>>()?;
    let rows: Vec<Row> = rows.into_iter().flatten().collect();
    let maps: Vec<&str> = subject.maps.iter().map(|(name, _)| name.as_str()).collect();
    warn_of_gaps(&rows, &maps, context);
    let (mut table, mut proximities) = (tabulate(rows, &subject, &maps)?, Vec::new());
    labels.inspect(|labels| parts::withhold_unlike(&mut table, tracts, labels, context));
    if let Some(lesion) = subject.lesion {
        let context = context.part(1.0, 1.0, "Measuring");
        let of_group = |group: &Group| Proximity::of(group, &subject, lesion, &context);
        proximities = groups.par_iter().map(of_group).collect::<Result<_>>()?;
        add_proximities(&mut table, &proximities);
    }
    Ok(Measures {
        table,
        proximities,
        profiles: Table { columns: profile::columns(&maps), rows: profiles.into_iter().flatten().collect() },
    })
}

fn centre_lines(tracts: &Tracts, groups: &[Group], guide: Option<Guide>, context: &Context) -> Vec<Option<CentreLine>> {
    let Some(Guide { template, transform }) = guide else { return CentreLine::of_groups(tracts, groups) };
    let originals = CentreLine::of_groups(template, &template.groups);
    let guided = |group: &Group| {
        originals[template.groups.iter().position(|own| own.name == group.name)?].as_ref()?.moved(transform)
    };
    let centres: Vec<Option<CentreLine>> = groups.par_iter().map(guided).collect();
    let mut unguided =
        groups.iter().zip(&centres).filter(|(group, centre)| centre.is_none() && !group.members.is_empty());
    let Some((first, _)) = unguided.next() else { return centres };
    context.warn(format!(
        "The template lacks {} of the bundles, such as \"{}\". Their profiles follow their own centre lines.",
        unguided.count() + 1,
        first.name
    ));
    centres.into_iter().zip(CentreLine::of_groups(tracts, groups)).map(|(guided, own)| guided.or(own)).collect()
}

impl<'a> Instruments<'a> {
    fn new(subject: &Subject<'a>, options: &MeasureOptions) -> Result<Self> {
        let cubes = |edge: f64| Grid::new([1; 3], Affine { linear: Matrix::identity() * edge, shift: Vector::zeros() });
        let lattice = match (options.volume_voxel, subject.maps.first(), subject.tracts.reference) {
            (None, Some((_, map)), _) => *map.grid(),
            (None, None, Some(reference)) => reference,
            (edge, ..) => cubes(edge.unwrap_or(DEFAULT_VOXEL_MM))?,
        };
        let grids = subject.maps.iter().map(|(_, map)| map.grid()).chain([&lattice]);
        let finest = grids.flat_map(Grid::spacing).fold(f64::INFINITY, f64::min);
        Ok(Self {
            maps: Maps::new(subject.maps)?,
            map_count: subject.maps.len(),
            lattice,
            longest_step: samples::longest_step(finest),
            lesion: subject.lesion,
        })
    }

    fn sample(&self, lines: &[&[Point]]) -> Result<Vec<Batch>> {
        let is_near = |line: &&[Point]| line.as_flattened().iter().fold(true, |near, at| near & (at.abs() < REACH_MM));
        if !lines.iter().all(is_near) {
            let cause = "a streamline has a point that is not a number or lies metres away";
            return Err(Error::input(cause, "Export the streamlines again, in millimetres"));
        }
        Ok(samples::sample(lines, &self.maps, self.longest_step))
    }

    /// `owners` names the streamline of each line in the batches; a part may hold several pieces of one.
    fn row(&self, bundle: &str, part: Option<i64>, batches: &[Batch], owners: &[u32]) -> Result<Row> {
        let pieces: Vec<(u32, f64)> = owners.iter().copied().zip(batches.iter().flat_map(Batch::lengths)).collect();
        let lengths: Vec<f64> =
            pieces.chunk_by(|a, b| a.0 == b.0).map(|pieces| pieces.iter().map(|piece| piece.1).sum()).collect();
        let (count, length) = (lengths.len() as f64, lengths.iter().sum::<f64>());
        let mut row = Row { bundle: bundle.to_owned(), part, cells: Vec::new(), length, summaries: Vec::new() };
        if lengths.is_empty() {
            return Ok(row);
        }
        let of_map = |map: usize| {
            summarise(&batches.iter().map(|batch| (&batch.values[map][..], &batch.weights[..])).collect::<Vec<_>>())
        };
        row.summaries = (0..self.map_count).into_par_iter().map(of_map).collect();
        let variance = lengths.iter().map(|each| (each - length / count).powi(2)).sum::<f64>() / (count - 1.0);
        row.cells =
            vec![lengths.len().into(), rounded(length / count), rounded(extent::volume(batches, &self.lattice)?)];
        row.cells.extend(map_cells(&row.summaries).chain([rounded(variance.sqrt())]));
        if let Some(contact) = self.lesion.map(|lesion| lesion.contact(batches)) {
            let mut entering: Vec<u32> = owners.iter().zip(contact.enters).filter(|e| e.1).map(|e| *e.0).collect();
            entering.dedup();
            row.cells.extend([contact.distance.into(), entering.len() as f64 / count].map(rounded));
        }
        Ok(row)
    }
}

fn tabulate(rows: Vec<Row>, subject: &Subject, maps: &[&str]) -> Result<Table> {
    let keys = if subject.parts.is_some() { &["bundle", "part"][..] } else { &["bundle"] };
    let lesion = if subject.lesion.is_some() { &["lesion_distance_mm", "lesion_share"][..] } else { &[] };
    let mut columns: Vec<String> =
        keys.iter().chain(&["count", "length_mm", "volume_mm3"]).map(|&n| n.into()).collect();
    columns.extend(map_columns(maps).chain(["length_sd_mm"].iter().chain(lesion).map(|&name| name.into())));
    let names: Vec<String> = rows
        .iter()
        .map(|row| row.part.map_or(row.bundle.clone(), |part| format!("{} part {part}", row.bundle)))
        .collect();
    let cells = |row: Row| {
        let key = [Cell::Text(row.bundle), row.part.map_or(Cell::Missing, Cell::Integer)].into_iter().take(keys.len());
        key.chain(row.cells).chain(std::iter::repeat(Cell::Missing)).take(columns.len()).collect()
    };
    let mut table = Table { rows: rows.into_iter().map(cells).collect(), columns };
    add_asymmetry(&mut table, &names, maps)?;
    add_findings(&mut table, &subject.tracts.groups);
    Ok(table)
}

fn warn_of_gaps(rows: &[Row], maps: &[&str], context: &Context) {
    let length: f64 = rows.iter().map(|row| row.length).sum();
    for (index, map) in maps.iter().enumerate() {
        let covered: f64 = rows.iter().filter_map(|row| row.summaries.get(index)).map(|summary| summary.weight).sum();
        if length - covered > MOST_WITHOUT_VALUE * length {
            context.warn(format!(
                "The map \"{map}\" has no value along {:.0}% of the streamlines' length, which is left out. \
                 Check that both are in the same space.",
                100.0 * (1.0 - covered / length)
            ));
        }
    }
}
