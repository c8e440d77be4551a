//! From rows of text cells, whether of a text file or a worksheet, to a table.
//!
//! The top of the file settles the notation of numbers and the layout. One full pass then tells
//! numeric variables from labels, and a second puts each value where it belongs, so nothing but
//! the result is ever held.

mod decimal_mark;
mod fill;
mod frame;
mod header;
mod layout;
pub(crate) mod number;
pub(crate) mod row;
pub(crate) mod sample;
mod survey;
pub(crate) mod visit;

use crate::error::{Result, invalid};
use crate::options::ReadOptions;
use crate::table::Table;
use sample::sample;
use visit::Grid;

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
