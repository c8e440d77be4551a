//! Where the table lies in the grid, and which row and column hold names.

use std::ops::{ControlFlow, Range};

use super::decimal_mark;
use super::frame::Frame;
use super::header::{self, counts_rows};
use super::row::Row;
use super::visit::{Grid, Kind};
use crate::error::{Result, counted, invalid, quoted};
use crate::names::restore;
use crate::options::{Decimal, ReadOptions};

/// Names under which a first column of 1, 2, 3 is an index.
const INDEX_NAMES: [&str; 9] = ["id", "index", "#", "no", "no.", "row", "obs", "sample", "...1"];

pub(super) struct Layout {
    pub frame: Frame,
    /// Aligned with the columns of the data.
    pub header: Option<Row>,
    /// Whether the frame's first column is known to hold names.
    pub named_rows: bool,
    pub first_line: u64,
}

impl Layout {
    pub fn detect(
        top: Vec<Row>,
        kind: Kind,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let notation = decimal_mark::detect(&top, options.decimal, kind)?;
        if notation.decimal == Decimal::Comma && options.decimal.is_none() {
            notes.push("Read commas in numbers as decimal marks; --decimal overrides this.".into());
        }
        let mut frame = Frame::new(&top, notation, matches!(kind, Kind::Sheet(_)));
        let (start, has_header) = header::find(&top, &frame, options)?;
        let Some(first) = top.get(start) else {
            return Err(invalid!("there is no data below the title or comments"));
        };
        if start > 0 {
            let title = top[0].filled().next().map_or("", |column| top[0].get(column));
            let (skipped, title) = (counted(start, "row"), quoted(title));
            notes.push(format!("Skipped {skipped} above the table, starting with {title}."));
            frame = Frame::new(&top[start..], notation, frame.is_sheet);
        }
        if options.header.is_none() && !has_header {
            let line = frame.line(first.line);
            notes.push(format!("Found no header, so {line} is data; --header yes overrides this."));
        } else if options.header.is_none() && first.has_number() {
            let line = frame.line(first.line);
            notes.push(format!("Took {line} as the header; --header no reads it as data."));
        }
        let header = has_header.then(|| aligned_header(first, &frame)).transpose()?;
        let body = &top[start + usize::from(has_header)..];
        let Some(first_line) = body.first().map(|row| row.line) else {
            let line = frame.line(first.line);
            return Err(invalid!("there is no data below the header in {line}"));
        };

        let corner = frame.columns.start;
        let corner_name = header.as_ref().map(|header| header.get(corner).to_lowercase());
        let cells = || body.iter().map(|row| row.get(corner));
        let is_counter = body.len() >= 3 && counts_rows(cells());
        let named_rows = options.row_names.unwrap_or_else(|| match corner_name.as_deref() {
            _ if frame.columns.len() == 1 => false,
            Some("" | "unnamed: 0") => true,
            Some(name) if is_counter && INDEX_NAMES.contains(&name) => true,
            // Otherwise the first column is a variable until its texts prove to be distinct.
            _ => {
                options.transpose
                    && 2 * cells().filter(|c| notation.parse(c).is_none()).count() > body.len()
            }
        });
        if options.row_names.is_none() && cells().all(|cell| notation.is_number(cell)) {
            if named_rows {
                notes.push(
                    "Took the first column as row names; --row-names no keeps it as data.".into(),
                );
            } else if is_counter && frame.columns.len() > 1 {
                notes.push("The first column counts the rows but was kept as data; --row-names yes sets it aside.".into());
            }
        }
        Ok(Self { frame, header, named_rows, first_line })
    }

    /// The columns that hold values.
    pub fn value_columns(&self) -> Range<usize> {
        self.frame.columns.start + usize::from(self.named_rows)..self.frame.columns.end
    }

    pub fn column_name(&self, column: usize) -> Option<String> {
        self.header.as_ref().map(|header| restore(header.get(column)))
    }

    pub fn row_name(&self, row: &Row) -> Option<String> {
        self.named_rows.then(|| restore(row.get(self.frame.columns.start)))
    }

    /// Visits the rows of data with their index. Returns how many gaps and comments lay among them.
    pub fn each_data_row(
        &self,
        grid: &mut dyn Grid,
        mut visit: impl FnMut(usize, &Row) -> Result<()>,
    ) -> Result<usize> {
        let (mut index, mut skipped) = (0, 0);
        grid.each_row(&mut |row| {
            if row.line >= self.first_line {
                let lone = row.filled().nth(1).is_none() && !self.named_rows;
                let is_comment = row.is_comment() && (lone || !self.frame.fits(row));
                skipped += usize::from(is_comment || (row.after_gap && index > 0));
                if !is_comment {
                    self.frame.check(row)?;
                    visit(index, row)?;
                    index += 1;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(skipped)
    }
}

fn aligned_header(row: &Row, frame: &Frame) -> Result<Row> {
    let row = frame.uncommented(row);
    if !frame.is_one_short(&row) {
        return frame.check(&row).map(|()| row);
    }
    let mut aligned = Row::default();
    aligned.push("");
    row.cells().for_each(|cell| aligned.push(cell));
    Ok(aligned)
}
