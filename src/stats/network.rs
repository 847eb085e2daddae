//! Connection matrices as tables with a row for each edge.

use super::results::cell_number;
use super::variable::parse_number;
use crate::error::{Error, Result};
use crate::table::{Cell, Table};

/// The columns of `connections.csv` that name an edge's regions.
pub(super) const END_COLUMNS: [&str; 2] = ["region_1", "region_2"];
/// The one measure that an absent edge has too: 0.
pub(crate) const COUNT: &str = "count";

/// A square table of numbers: with its regions' names along the top and left, or bare, as other tools write it.
pub(crate) struct ConnectionMatrix {
    regions: Vec<String>,
    rows: Vec<Vec<Cell>>,
    /// Its size, if its regions go by their places alone.
    pub(super) bare_size: Option<usize>,
}

impl ConnectionMatrix {
    pub fn of(table: &Table) -> Option<Self> {
        let size = table.rows.len();
        if size == 0 || table.columns.len() != size + 1 {
            None
        } else if table.rows.iter().zip(&table.columns[1..]).all(|(row, title)| row[0].text() == *title) {
            let rows = table.rows.iter().map(|row| row[1..].to_vec()).collect();
            Some(Self { regions: table.columns[1..].to_vec(), rows, bare_size: None })
        } else {
            let first = table.columns.iter().map(|title| parse_number(title).map(Cell::from)).collect::<Option<_>>()?;
            let regions = (1..=size + 1).map(|number| number.to_string()).collect();
            Some(Self { regions, rows: [vec![first], table.rows.clone()].concat(), bare_size: Some(size + 1) })
        }
    }

    /// Every pair of different regions. The matrix is symmetric, or fills one triangle.
    pub(super) fn edges(&self, measures: &[String]) -> Result<Table> {
        let [measure] = measures else {
            return Err(Error::usage("a matrix holds one measure", "Name one, or give connections.csv"));
        };
        let size = self.regions.len();
        let pairs = || (0..size).flat_map(|a| (a + 1..size).map(move |b| (a, b)));
        let value = |a: usize, b: usize| {
            cell_number(&self.rows[a][b]).ok_or_else(|| {
                let cause = format!("{} to {} is \"{}\"", self.regions[a], self.regions[b], self.rows[a][b].text());
                Error::input(cause, "Give a number, or leave it empty")
            })
        };
        let both: Vec<[f64; 2]> = pairs().map(|(a, b)| Ok([value(a, b)?, value(b, a)?])).collect::<Result<_>>()?;
        let is_blank = |side: usize| both.iter().all(|values| values[side] == 0.0 || values[side].is_nan());
        if !is_blank(0) && !is_blank(1) && !both.iter().all(|[upper, lower]| upper.total_cmp(lower).is_eq()) {
            return Err(Error::input("the matrix is not symmetric", "Give a symmetric one, or one triangle of it"));
        }
        let side = usize::from(is_blank(0));
        let row = |((a, b), values): ((usize, usize), &[f64; 2])| {
            let (from, to) = (self.regions[a].as_str(), self.regions[b].as_str());
            vec![Cell::Text(format!("{from}--{to}")), from.into(), to.into(), values[side].into()]
        };
        let columns = ["bundle", END_COLUMNS[0], END_COLUMNS[1], measure].map(String::from).to_vec();
        Ok(Table { columns, rows: pairs().zip(&both).map(row).collect() })
    }
}

pub(crate) fn lists_edges(table: &Table) -> bool {
    END_COLUMNS.iter().all(|title| table.column(title).is_some())
}
