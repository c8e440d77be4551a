//! The columns of the grid that belong to the table.

use std::ops::Range;

use super::number::Notation;
use super::row::Row;
use super::sample::usual_width;
use crate::error::{Result, counted, invalid, quoted};

/// The columns that the table spans, and how its numbers are written.
pub(super) struct Frame {
    pub columns: Range<usize>,
    pub notation: Notation,
    pub is_sheet: bool,
    /// The usual number of cells in a row, trailing empty ones included.
    usual_width: usize,
}

impl Frame {
    pub fn new(top: &[Row], notation: Notation, is_sheet: bool) -> Self {
        let usual_width = usual_width(top);
        // A title or a stray cell must not stretch the frame.
        let is_wide = |row: &&Row| row.filled().nth(1).is_some();
        let mut rows: Vec<&Row> =
            top.iter().filter(|row| is_sheet || row.len() >= usual_width).collect();
        if is_sheet && rows.iter().any(is_wide) {
            rows.retain(is_wide);
        }
        let start = rows.iter().filter_map(|row| row.filled().next()).min().unwrap_or(0);
        let end = rows.iter().map(|row| row.extent()).max().unwrap_or(0);
        let end = if is_sheet { end } else { end.min(usual_width) };
        Self { columns: start..end.max(start + 1), notation, is_sheet, usual_width }
    }

    #[inline]
    pub fn fits(&self, row: &Row) -> bool {
        if self.columns == (0..row.len()) {
            return true;
        }
        (self.is_sheet || row.len() >= self.columns.end) && self.cell_outside(row).is_none()
    }

    fn cell_outside(&self, row: &Row) -> Option<usize> {
        let mut outside = (0..self.columns.start).chain(self.columns.end..row.len());
        outside.find(|&column| !row.get(column).is_empty())
    }

    /// Whether the row lacks one cell, as R's header does above the row names.
    pub fn is_one_short(&self, row: &Row) -> bool {
        !self.is_sheet
            && row.len() + 1 == self.usual_width
            && row.extent() + 1 == self.columns.end
            && !row.get(0).is_empty()
    }

    /// The row without the `#` that NumPy puts before a header.
    pub fn uncommented(&self, row: &Row) -> Row {
        let mut bare = Row::default();
        bare.restart(row.line, row.after_gap);
        match row.get(0) {
            "#" if row.extent() > self.columns.end => {}
            first => bare.push(first.strip_prefix("# ").unwrap_or(first)),
        }
        row.cells().skip(1).for_each(|cell| bare.push(cell));
        bare
    }

    pub fn line(&self, line: u64) -> String {
        format!("{} {line}", if self.is_sheet { "row" } else { "line" })
    }

    pub fn place(&self, line: u64, column: usize) -> String {
        if !self.is_sheet {
            return format!("line {line}, column {}", column + 1);
        }
        let digits = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
        let letters: Vec<char> = digits.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
        format!("row {line}, column {}", letters.iter().rev().collect::<String>())
    }

    pub fn check(&self, row: &Row) -> Result<()> {
        if self.fits(row) {
            return Ok(());
        }
        match self.cell_outside(row) {
            Some(column) if self.is_sheet || column < self.columns.start => Err(invalid!(
                "{}: {} lies outside the table; remove it, or leave out its row with --skip-rows {}",
                self.place(row.line, column),
                quoted(row.get(column)),
                row.line
            )),
            _ => Err(invalid!(
                "line {0}, which starts with {1}, has {2} where the table has {3}; correct it, leave it \
                 out with --skip-rows {0}, or pass --delimiter if the cells were split wrongly",
                row.line,
                quoted(row.get(0)),
                counted(row.len(), "cell"),
                self.usual_width
            )),
        }
    }
}
