//! From rows of text cells, whether of a text file or a worksheet, to a table.
//!
//! The top of the file settles the notation of numbers and the layout. One full pass then tells
//! numeric variables from labels, and a second puts each value where it belongs, so nothing but
//! the result is ever held.

mod decimal_mark;
pub(crate) mod declared;
mod fill;
mod footer;
mod footnote;
mod frame;
mod header;
mod keys;
mod labels;
mod layout;
mod naming;
pub(crate) mod number;
mod roles;
pub(crate) mod row;
pub(crate) mod sample;
mod statistics;
mod survey;
mod units;
pub(crate) mod visit;

use crate::error::{Result, invalid};
use crate::options::{Decimal, ReadOptions};
use crate::table::Table;
use declared::{Bare, Declared};
use row::Row;
use sample::sample;
use visit::Grid;

pub(crate) fn read(grid: &mut dyn Grid, options: &ReadOptions) -> Result<Table> {
    let top = sample(grid)?;
    if top.is_empty() {
        return Err(invalid!("there is no data: it is empty"));
    }
    if options.only_labels {
        // Large tables of numbers that failed to read are not read again as text.
        let numbers = top[top.len() - 1].cells().filter(|cell| number::is_any_number(cell)).count();
        if options.allow_only_labels && numbers > options.labels.len() + 1 {
            return Err(invalid!("it holds numbers"));
        }
        let notation = decimal_mark::detect(&top, Some(Decimal::Point), grid.kind())?;
        return labels::read(grid, &top, notation, options.allow_only_labels);
    }
    let Some(declared) = Declared::detect(&top, grid)? else {
        return read_laid_out(grid, top, None, options);
    };
    let mut bare = Bare { grid, declared };
    let top = sample(&mut bare)?;
    let options = ReadOptions { transpose: true, header: Some(true), ..options.clone() };
    let mut table = read_laid_out(&mut bare, top, Some(declared), &options)?;
    declared.report(&mut table);
    Ok(table)
}

fn read_laid_out(
    grid: &mut dyn Grid,
    top: Vec<Row>,
    declared: Option<Declared>,
    options: &ReadOptions,
) -> Result<Table> {
    let mut notes = Vec::new();
    let layout = layout::Layout::detect(top, grid.kind(), declared, options, &mut notes)?;
    let survey = survey::survey(grid, &layout, options, &mut notes)?;
    fill::fill(grid, &layout, survey, options, notes)
}
