//! A table whose cells are all labels. With no numbers to go by, its first full row is the header.

use std::ops::ControlFlow;

use super::frame::Frame;
use super::layout::aligned_header;
use super::number::Notation;
use super::row::Row;
use super::survey::STRING_BYTES;
use super::visit::{Grid, Kind};
use crate::error::{Error, Result, counted, invalid, quoted};
use crate::memory::check_memory;
use crate::names::restore;
use crate::table::{Label, Table, Values};

pub(super) fn read(
    grid: &mut dyn Grid,
    top: &[Row],
    notation: Notation,
    is_outcome: bool,
) -> Result<Table> {
    let frame = Frame::new(top, notation, matches!(grid.kind(), Kind::Sheet(_)));
    let is_list = is_outcome && frame.columns.len() == 1;
    let begins = |&index: &usize| {
        if is_list { !top[index].is_comment() } else { !is_title(top, index, &frame) }
    };
    let Some(start) = (0..top.len()).find(begins) else {
        return Err(invalid!("there is no table with a column of names and a column of labels"));
    };
    let frame = Frame::new(&top[start..], notation, frame.is_sheet);
    let header = aligned_header(&top[start], &frame).map_err(|_| misfit(&top[start], &frame))?;
    let label = |column: usize| Label { name: restore(header.get(column)), values: Vec::new() };
    let mut labels: Vec<Label> = frame.columns.clone().map(label).collect();
    // Where the labels are an outcome, a sample with an empty one must not pass for a remark.
    let is_sample = |row: &Row| !is_remark(row, &frame) || (is_outcome && is_full(row, &frame));
    let (mut rows, mut bytes) = (0, 0);
    grid.each_row(&mut |row| {
        if row.line <= top[start].line || !is_sample(row) {
            return Ok(ControlFlow::Continue(()));
        }
        frame.check(row).map_err(|_| misfit(row, &frame))?;
        rows += 1;
        bytes += row.size() as u128 + STRING_BYTES * labels.len() as u128;
        check_memory(bytes, format_args!("the first {rows} rows"))?;
        for (label, column) in labels.iter_mut().zip(frame.columns.clone()) {
            label.values.push(restore(row.get(column)));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    let mut table = Table::unnamed(rows, 0, Values::Dense(Vec::new()));
    table.labels = labels;
    Ok(table)
}

/// The frame's own message offers flags that do not apply to annotations.
fn misfit(row: &Row, frame: &Frame) -> Error {
    let (line, columns) = (frame.line(row.line), counted(frame.columns.len(), "column"));
    invalid!("{line}, which starts with {}, does not fit the table's {columns}", quoted(row.get(0)))
}

/// Whether only its first cell is filled.
fn is_lone(row: &Row, frame: &Frame) -> bool {
    row.extent() <= frame.columns.start + 1
}

/// Whether it has a cell for every column, if only an empty one.
fn is_full(row: &Row, frame: &Frame) -> bool {
    let is_aside = row.is_blank() || row.is_comment() || (frame.is_sheet && row.after_gap);
    frame.fits(row) && !is_aside
}

/// A comment or a footnote. A sample whose labels are all empty has nothing to say either.
fn is_remark(row: &Row, frame: &Frame) -> bool {
    is_lone(row, frame) || (row.is_comment() && !frame.fits(row))
}

fn is_title(top: &[Row], index: usize, frame: &Frame) -> bool {
    let (row, next) = (&top[index], top.get(index + 1));
    // R writes a single label's name alone, directly above the samples.
    let is_header_of_r = frame.is_one_short(row)
        && !row.is_comment()
        && next.is_some_and(|next| !next.after_gap && !next.get(0).is_empty() && frame.fits(next));
    is_remark(row, frame) && !is_header_of_r
}
