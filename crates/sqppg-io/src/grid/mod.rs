//! From rows of text cells, whether of a text file or a worksheet, to a table.
//!
//! The top of the file settles the notation of numbers and the layout. One full pass then tells
//! numeric variables from labels, and a second puts each value where it belongs, so nothing but
//! the result is ever held.

mod fill;
mod header;
mod layout;
mod number;
mod row;
mod survey;

use std::ops::ControlFlow;

use crate::error::{Result, invalid};
use crate::options::{Decimal, ReadOptions};
use crate::table::Table;
pub(crate) use number::is_any_number;
pub(crate) use row::Row;

pub(crate) type Visitor<'a> = dyn FnMut(&Row) -> Result<ControlFlow<()>> + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// A worksheet, with the decimal mark of its numbers. Its rows omit trailing empty cells.
    Sheet(Decimal),
    Semicolons,
    OtherText,
}

pub(crate) trait Grid {
    fn kind(&self) -> Kind;

    /// Visits the rows that are not blank, from the top.
    fn each_row(&mut self, visit: &mut Visitor) -> Result<()>;
}

pub(crate) fn read(grid: &mut dyn Grid, options: &ReadOptions) -> Result<Table> {
    let top = sample(grid)?;
    if top.is_empty() {
        return Err(invalid!("there is no data: it is empty"));
    }
    let mut notes = Vec::new();
    let layout = layout::Layout::detect(top, grid.kind(), options, &mut notes)?;
    let survey = survey::survey(grid, &layout, options, &mut notes)?;
    fill::fill(grid, &layout, survey, options, notes)
}

/// The top rows: 200 of them, or fewer if they are long.
pub(crate) fn sample(grid: &mut dyn Grid) -> Result<Vec<Row>> {
    let (mut rows, mut size, mut substantial) = (Vec::new(), 0, 0);
    grid.each_row(&mut |row| {
        size += row.size();
        crate::check_memory(size as u128 * 4, format_args!("the rows up to line {}", row.line))?;
        // A title is short and has no numbers, and must not crowd out the data.
        substantial += usize::from(row.size() > 1 << 16 || row.has_number());
        rows.push(row.clone());
        let enough = rows.len() >= 200 || (size > 1 << 21 && substantial >= 5);
        Ok(if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(rows)
}

/// The commonest number of cells among rows of data; of equally common ones, the largest.
pub(crate) fn usual_width(rows: &[Row]) -> usize {
    let is_data = |row: &&Row| row.has_number() && !row.is_comment();
    let mut widths: Vec<usize> = rows.iter().filter(is_data).map(Row::len).collect();
    if widths.is_empty() {
        widths = rows.iter().map(Row::len).collect();
    }
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(0, |same| same[0])
}
