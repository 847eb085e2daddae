//! Which columns of a table with titles hold the labels' numbers, names and sides.

use std::collections::BTreeSet;

/// In lower case and without separators, the likeliest first.
pub(super) const VALUE_TITLES: [&str; 6] = ["labelvalue", "index", "value", "id", "number", "label"];
pub(super) const NAME_TITLES: [&str; 5] = ["name", "labelname", "region", "structure", "label"];
const SIDE_TITLES: [&str; 4] = ["hemisphere", "hemi", "side", "lr"];

/// The cells of each line, with its number.
pub(super) type Rows = Vec<(u64, Vec<String>)>;

#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub value: usize,
    pub name: usize,
    /// Only where the names alone do not tell the labels apart.
    pub side: Option<usize>,
}

pub(super) fn whole(cell: &str) -> Option<i64> {
    cell.parse::<f64>().ok().filter(|value| value.fract() == 0.0).map(|value| value as i64)
}

impl Columns {
    pub fn find(titles: &[String], rows: &Rows) -> Option<Self> {
        let titles: Vec<_> =
            titles.iter().map(|title| title.to_lowercase().replace(['_', ' ', '.', '-'], "")).collect();
        let cells = |column: usize| rows.iter().filter_map(move |(_, cells)| cells.get(column));
        let distinct = |column: usize| cells(column).filter(|cell| !cell.is_empty()).collect::<BTreeSet<_>>().len();
        let exactly = |known: &[&str]| -> Vec<usize> {
            known.iter().filter_map(|known| titles.iter().position(|title| title == known)).collect()
        };
        // Such as "ROI Label" or "regionName".
        let ending_in = |known: &[&str]| -> Vec<usize> {
            known.iter().filter_map(|known| titles.iter().position(|title| title.ends_with(known))).collect()
        };
        let is_key =
            |column: &usize| cells(*column).all(|cell| whole(cell).is_some()) && distinct(*column) == rows.len();
        let has_words = |column: &usize| cells(*column).any(|cell| !cell.is_empty() && cell.parse::<f64>().is_err());
        let has_numbers = |column: &usize| cells(*column).any(|cell| whole(cell).is_some());
        let values = exactly(&VALUE_TITLES).into_iter().filter(has_numbers);
        let value = values.chain(ending_in(&VALUE_TITLES).into_iter().filter(is_key)).next()?;
        let mut names = exactly(&NAME_TITLES);
        names.extend(ending_in(&NAME_TITLES));
        names.retain(|column| *column != value);
        let worded: Vec<usize> = names.iter().copied().filter(has_words).collect();
        // A column of classes, such as "structure" with "cortex" on most lines, has few different entries.
        let most = worded.iter().map(|column| distinct(*column)).max().unwrap_or(0);
        let name = (worded.into_iter().find(|column| 2 * distinct(*column) > most))
            .or_else(|| exactly(&NAME_TITLES).into_iter().find(|column| *column != value))?;
        let repeats = distinct(name) < cells(name).filter(|cell| !cell.is_empty()).count();
        Some(Self { value, name, side: exactly(&SIDE_TITLES).first().copied().filter(|_| repeats) })
    }
}
