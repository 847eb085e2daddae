//! Tables across the boundary, column by column.

use std::mem::MaybeUninit;
use std::ptr::null;

use libc::c_char;

use super::data::{DataHandle, holding, make};
use super::pointers::{Store, fill, misuse, optional_text, sized, slice, text};
use super::status::{ErrorHandle, Status, guard};
use crate::data::Data;
use crate::error::Result;
use crate::table::{Cell, Table};

/// A column of a table. One of `numbers` and `texts` has a value for each row, and the other is null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct ColumnView {
    pub name: *const c_char,
    /// NaN where a value is missing.
    pub numbers: *const f64,
    /// Null where a value is missing.
    pub texts: *const *const c_char,
}

/// Measures, a matrix or statistics. What was not measured is missing, never zero.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TableView {
    /// sizeof(fsc_table)
    pub struct_size: usize,
    pub columns: *const ColumnView,
    pub column_count: usize,
    pub row_count: usize,
}

/// Copies a table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_table(
    table: *const TableView,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for `column_count` named columns of `row_count` values.
    make(data, error, || unsafe {
        let view = sized(table, "table")?;
        let mut table = Table::default();
        for column in slice(view.columns, view.column_count, "columns")? {
            let name = text(column.name, "a column's name")?;
            let cells: Vec<Cell> = if column.texts.is_null() {
                slice(column.numbers, view.row_count, "a column's numbers")?.iter().copied().map(Cell::from).collect()
            } else if column.numbers.is_null() {
                let texts = slice(column.texts, view.row_count, "a column's texts")?.iter();
                texts.map(|cell| optional_text(*cell, "a cell").map(Cell::from)).collect::<Result<_>>()?
            } else {
                return Err(misuse(format!("the column \"{name}\" has both numbers and texts")));
            };
            table.columns.push(name.to_owned());
            table.rows.resize(cells.len(), Vec::new());
            table.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        Ok(Data::Table(table))
    })
}

/// Views a table. A column that has any text is given as text throughout.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_table(
    data: Option<&DataHandle>,
    view: *mut TableView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, table) = holding!(data, Table);
        let shown = handle.view(|store| {
            let columns = (0..table.columns.len()).map(|index| show_column(table, index, store)).collect();
            TableView {
                struct_size: size_of::<TableView>(),
                columns: store.hold(columns),
                column_count: table.columns.len(),
                row_count: table.rows.len(),
            }
        });
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, shown) }
    })
}

fn show_column(table: &Table, index: usize, store: &mut Store) -> ColumnView {
    let (name, cells) = (store.text(&table.columns[index]), table.rows.iter().map(|row| &row[index]));
    let numbers = cells.clone().map(|cell| match cell {
        Cell::Missing => Some(f64::NAN),
        Cell::Integer(value) => Some(*value as f64),
        Cell::Number(value) => Some(*value),
        Cell::Text(_) => None,
    });
    if let Some(numbers) = numbers.collect() {
        return ColumnView { name, numbers: store.hold(numbers), texts: null() };
    }
    let texts = cells.map(|cell| match cell {
        Cell::Missing => null(),
        Cell::Integer(value) => store.text(&value.to_string()),
        Cell::Number(value) => store.text(&value.to_string()),
        Cell::Text(text) => store.text(text),
    });
    let texts = texts.collect();
    ColumnView { name, numbers: null(), texts: store.hold(texts) }
}
