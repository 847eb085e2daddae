//! Many subjects' tables, gathered into one value for each scan, feature and measure.

use std::collections::{BTreeMap, HashMap};

use super::network::{COUNT, ConnectionMatrix, END_COLUMNS};
use super::scan_name::REPETITIONS;
use super::variable::{find_column, is_missing, parse_number};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::table::{Cell, Table};

pub(super) const ID_COLUMNS: [&str; 3] = ["participant_id", "subject", "subject_id"];
const NAME_COLUMNS: [&str; 2] = ["bundle", "region"];
const PLACE_COLUMNS: [&str; 2] = ["point", "part"];
/// Only the measures of guided bundles have this column.
const GUIDED_COLUMN: &str = "evidence";
const MOST_VALUES: usize = 1 << 31;

/// What the rows of a table are.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Keys {
    /// `bundle` or `region`.
    pub name: &'static str,
    /// `point` or `part`.
    pub place: Option<&'static str>,
    /// Whether each bundle is an edge between two regions.
    pub is_network: bool,
    /// The regions of a matrix without names. One more or less shifts all those after it.
    bare_size: Option<usize>,
}

/// Consecutive rows of one scan and one bundle.
struct Stretch {
    scan: String,
    name: String,
    direction: String,
    ends: Option<[String; 2]>,
    places: Vec<Option<i64>>,
    /// The measures of one row after another.
    values: Vec<f64>,
}

/// One table, reduced to its numbers.
pub(crate) struct Sheet {
    keys: Keys,
    is_guided: bool,
    stretches: Vec<Stretch>,
}

impl Sheet {
    /// Whether [`Self::new`] may look at this column.
    pub fn needs(column: &str, measures: &[String]) -> bool {
        let known = [
            &ID_COLUMNS[..],
            REPETITIONS[0].titles,
            REPETITIONS[1].titles,
            &NAME_COLUMNS,
            &PLACE_COLUMNS,
            &END_COLUMNS,
            &["direction", GUIDED_COLUMN],
        ]
        .concat();
        known.into_iter().chain(measures.iter().map(String::as_str)).any(|name| name.eq_ignore_ascii_case(column))
    }

    /// `scan` names the table's scan, unless a column names one for each row.
    pub fn new(table: &Table, scan: &str, measures: &[String]) -> Result<Self> {
        if let Some(matrix) = ConnectionMatrix::of(table) {
            let sheet = Self::new(&matrix.edges(measures)?, scan, measures)?;
            return Ok(Self { keys: Keys { bare_size: matrix.bare_size, ..sheet.keys }, ..sheet });
        }
        let first_of = |names: &[&'static str]| {
            names.iter().find_map(|name| Some((*name, find_column(&table.columns, name).ok()?)))
        };
        let (name_key, name) = first_of(&NAME_COLUMNS).ok_or_else(|| {
            Error::input("no column is titled bundle or region", "Give a table that measure or run wrote")
        })?;
        let place = first_of(&PLACE_COLUMNS);
        let [id, direction, from, to] =
            [&ID_COLUMNS[..], &["direction"], &END_COLUMNS[..1], &END_COLUMNS[1..]].map(first_of);
        let [session, run] = REPETITIONS.map(|repetition| first_of(repetition.titles));
        let columns = measures.iter().map(|name| find_column(&table.columns, name)).collect::<Result<Vec<_>>>()?;
        let text = |row: &[Cell], column: Option<(&str, usize)>| column.map(|(_, at)| row[at].text().into_owned());
        let same = |a: &Vec<Cell>, b: &Vec<Cell>| {
            a[name] == b[name] && [id, session, run].iter().flatten().all(|(_, column)| a[*column] == b[*column])
        };
        let stretch = |rows: &[Vec<Cell>]| {
            let mut scan = text(&rows[0], id).unwrap_or_else(|| scan.to_owned());
            for (repetition, column) in REPETITIONS.iter().zip([session, run]).filter(|_| id.is_some()) {
                text(&rows[0], column)
                    .filter(|cell| !is_missing(cell))
                    .inspect(|cell| repetition.append(&mut scan, cell));
            }
            let number = |row: &[Cell], column: usize| {
                cell_number(&row[column]).ok_or_else(|| {
                    let (found, title) = (row[column].text(), &table.columns[column]);
                    Error::input(
                        format!("{title} of {} is \"{found}\"", row[name].text()),
                        "Give a number, or leave it empty",
                    )
                })
            };
            let place_of = |row: &Vec<Cell>| {
                let number = place.map(|(_, column)| number(row, column)).transpose()?;
                Ok(number.filter(|number| !number.is_nan()).map(|number| number as i64))
            };
            Ok(Stretch {
                scan,
                ends: text(&rows[0], from).zip(text(&rows[0], to)).map(Into::into),
                name: rows[0][name].text().into_owned(),
                direction: text(&rows[0], direction).unwrap_or_default(),
                places: rows.iter().map(place_of).collect::<Result<_>>()?,
                values: rows
                    .iter()
                    .flat_map(|row| columns.iter().map(|column| number(row, *column)))
                    .collect::<Result<_>>()?,
            })
        };
        if table.rows.is_empty() {
            return Err(Error::input("the table has no rows", "Measure this subject again, or leave it out"));
        }
        Ok(Self {
            keys: Keys {
                name: name_key,
                place: place.map(|(key, _)| key),
                is_network: from.and(to).is_some(),
                bare_size: None,
            },
            is_guided: table.column(GUIDED_COLUMN).is_some(),
            stretches: table.rows.chunk_by(same).map(stretch).collect::<Result<_>>()?,
        })
    }
}

/// NaN if the cell is missing, and `None` if it is something else than a number.
pub(super) fn cell_number(cell: &Cell) -> Option<f64> {
    match cell {
        Cell::Text(text) => parse_number(text).or_else(|| is_missing(text).then_some(f64::NAN)),
        _ => Some(cell.number().unwrap_or(f64::NAN)),
    }
}

/// A bundle or region, with the feature at each of its places.
pub(crate) struct Structure {
    pub name: String,
    pub direction: String,
    /// The regions that it joins, in a network.
    pub ends: Option<[String; 2]>,
    pub features: BTreeMap<Option<i64>, usize>,
}

/// A variate is one measure of one feature: what a test is made on.
#[derive(Default)]
pub(crate) struct Results {
    pub keys: Keys,
    pub measures: Vec<String>,
    pub structures: Vec<Structure>,
    pub scans: Vec<String>,
    /// For each scan, its variates: infinite or absent where it had no row, and NaN where the cell was empty.
    values: Vec<Vec<f64>>,
    features: usize,
    /// A scan that was tracked in the whole brain, and one that was guided.
    by_tracking: [Option<String>; 2],
    structure_of: HashMap<String, usize>,
    scan_of: HashMap<String, usize>,
}

impl Results {
    pub fn new(measures: Vec<String>) -> Self {
        Self { measures, ..Self::default() }
    }

    pub fn add(&mut self, sheet: Sheet) -> Result<()> {
        if self.keys.is_network && sheet.keys.is_network && sheet.keys.bare_size != self.keys.bare_size {
            let cause = "its regions cannot be matched with those of the matrices before it";
            return Err(Error::input(cause, "Give matrices that all name their regions, or all have the same size"));
        }
        if !self.scans.is_empty() && sheet.keys != self.keys {
            let cause = "its rows are of another kind than those of the tables before it";
            return Err(Error::input(cause, "Give either measures or profiles, for every subject"));
        }
        self.keys = sheet.keys;
        self.by_tracking[usize::from(sheet.is_guided)] = sheet.stretches.first().map(|first| first.scan.clone());
        sheet.stretches.into_iter().try_for_each(|stretch| self.add_stretch(stretch))
    }

    fn add_stretch(&mut self, stretch: Stretch) -> Result<()> {
        let Stretch { scan: scan_name, name, direction, ends, places, values } = stretch;
        if (self.scans.len() + 1) * (self.variates() + values.len()) > MOST_VALUES {
            let cause = "the results hold over two billion values, or the scans have different bundles";
            return Err(Error::input(cause, "Analyse fewer measures at a time, all from one template"));
        }
        let scan = *self.scan_of.entry(scan_name.clone()).or_insert(self.scans.len());
        if scan == self.scans.len() {
            self.scans.push(scan_name.clone());
            self.values.push(vec![f64::INFINITY; self.variates()]);
        }
        // An edge is the same in whichever order a matrix lists its regions.
        let key = ends.as_ref().map_or(name.clone(), |[a, b]| format!("{}\n{}", a.min(b), a.max(b)));
        let index = *self.structure_of.entry(key).or_insert(self.structures.len());
        if index == self.structures.len() {
            self.structures.push(Structure {
                name: name.clone(),
                direction: String::new(),
                ends,
                features: BTreeMap::new(),
            });
        }
        let structure = &mut self.structures[index];
        if structure.direction.is_empty() {
            structure.direction = direction;
        } else if !direction.is_empty() && direction != structure.direction {
            return Err(Error::input(
                format!("the profile of {name} runs {direction} here and {} in other subjects", structure.direction),
                "Measure every subject with the same template",
            ));
        }
        let (width, row) = (self.measures.len(), &mut self.values[scan]);
        for (place, values) in places.into_iter().zip(values.chunks(width)) {
            let feature = *structure.features.entry(place).or_insert(self.features);
            self.features = self.features.max(feature + 1);
            row.resize(row.len().max(self.features * width), f64::INFINITY);
            if !row[feature * width].is_infinite() {
                return Err(Error::input(
                    format!("{name} of \"{scan_name}\" is given twice"),
                    "Give each scan once, with a name of its own, as in NAME=FILE",
                ));
            }
            row[feature * width..][..width].copy_from_slice(values);
        }
        Ok(())
    }

    /// Points of the same number are the same place only if every profile has as many.
    pub fn check_points(&self) -> Result<()> {
        for structure in self.structures.iter().filter(|_| self.keys.place == Some("point")) {
            let rows =
                |scan: usize| structure.features.values().filter(|feature| self.has_row(scan, **feature)).count();
            let mut counts = (0..self.scans.len()).map(|scan| (&self.scans[scan], rows(scan)));
            if let Some((scan, count)) = counts.find(|(_, count)| ![0, structure.features.len()].contains(count)) {
                return Err(Error::input(
                    format!(
                        "{} has {count} points in \"{scan}\" and {} in all",
                        structure.name,
                        structure.features.len()
                    ),
                    "Measure every subject with the same number of profile points",
                ));
            }
        }
        Ok(())
    }

    /// The same holds for parts, but a subject may also lack its last part by chance.
    pub fn warn_of_unlike_parts(&self, context: &Context) {
        let last_part = |scan: usize| {
            let features = self.structures.iter().flat_map(|structure| &structure.features);
            features.filter(|(_, feature)| self.has_row(scan, **feature)).filter_map(|(part, _)| *part).max()
        };
        let divided = (0..self.scans.len()).filter(|_| self.keys.place == Some("part"));
        let lasts: BTreeMap<i64, &str> =
            divided.filter_map(|scan| Some((last_part(scan)?, &*self.scans[scan]))).collect();
        if let Some(((few, one), (many, other))) = lasts.iter().next().zip(lasts.iter().skip(1).last()) {
            context.warn(format!(
                "Bundles have up to {few} parts in \"{one}\" and {many} in \"{other}\". Parts of the same number are \
                 the same place only if every subject was divided into as many."
            ));
        }
    }

    pub fn warn_of_unlike_tracking(&self, context: &Context) {
        if let [Some(unguided), Some(guided)] = &self.by_tracking {
            context.warn(format!(
                "The bundles of \"{guided}\" were guided and those of \"{unguided}\" were not. Guided ones are larger \
                 and have a lower FA in the same brain, so track every subject in one way."
            ));
        }
    }

    fn has_row(&self, scan: usize, feature: usize) -> bool {
        self.values[scan].get(self.variate(feature, 0)).is_some_and(|value| !value.is_infinite())
    }

    pub fn variates(&self) -> usize {
        self.features * self.measures.len()
    }

    pub fn variate(&self, feature: usize, measure: usize) -> usize {
        feature * self.measures.len() + measure
    }

    /// The variates of one measure.
    pub(super) fn family(&self, measure: usize) -> impl Iterator<Item = usize> {
        (measure..self.variates()).step_by(self.measures.len())
    }

    /// NaN if it is missing. A list of connections leaves out those with no streamline, whose count is 0.
    pub(super) fn value(&self, scan: usize, variate: usize) -> f64 {
        let is_count =
            || self.keys.is_network && self.measures[variate % self.measures.len()].eq_ignore_ascii_case(COUNT);
        let listed = self.values[scan].get(variate).copied().filter(|value| !value.is_infinite());
        listed.unwrap_or_else(|| if is_count() { 0.0 } else { f64::NAN })
    }
}
