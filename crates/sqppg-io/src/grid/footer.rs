//! Footnotes and rows of statistics below the samples.
//!
//! A row that may be one is held back. If a plain row follows, it was data after all.

use std::ops::ControlFlow;

use super::footnote::{first_cell, is_footnote};
use super::layout::Layout;
use super::row::Row;
use super::statistics::{Moments, Statistic, statistic, title};
use super::visit::Grid;
use crate::error::{Result, counted, invalid, listed, quoted};

/// No footer is longer, so more rows than this are not held.
const MOST_ROWS: usize = 500;
/// A statistic must be right in this share of the columns. The others may have left out an outlier.
const AGREEING_SHARE: f64 = 0.8;

pub(super) struct Footer<'l> {
    layout: &'l Layout,
    /// Whether rows are samples. A variable may well be called "mean".
    has_statistics: bool,
    held: Vec<Row>,
    /// The lines among the data that have an unmistakable name, and the first such name.
    suspects: Vec<u64>,
    suspect_name: String,
}

impl<'l> Footer<'l> {
    pub fn new(layout: &'l Layout, has_statistics: bool) -> Self {
        Self {
            layout,
            has_statistics,
            held: Vec::new(),
            suspects: Vec::new(),
            suspect_name: String::new(),
        }
    }

    /// Keeps the row if it may belong to the footer, and says whether it did.
    pub fn holds(&mut self, row: &Row) -> bool {
        let frame = &self.layout.frame;
        // Nearly every row ends in a number, and has no empty cell and no statistic's name.
        let is_plain = self.has_statistics
            && row.len() == frame.columns.end
            && row.unlike_numbers().all(|cell| !cell.is_empty() && statistic(cell).is_none())
            && row.get(row.len() - 1).starts_with(|c: char| c.is_ascii_digit() || c == '-');
        if is_plain {
            return false;
        }
        let is_summary =
            if self.has_statistics { title(row).is_some() } else { is_count_of_rest(row) };
        let continues = || {
            self.has_statistics
                && self.held.last().is_some_and(|last| is_footnote(last, frame))
                && !(frame.fits(row) && row.has_number())
        };
        let holds =
            self.held.len() < MOST_ROWS && (is_summary || is_footnote(row, frame) || continues());
        if holds {
            self.held.push(row.clone());
        }
        holds
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// The held rows, which have turned out to be data.
    pub fn release(&mut self) -> Vec<Row> {
        for row in self.held.iter().filter(|_| self.has_statistics) {
            if let Some((Statistic::Unmistakable, name)) = title(row) {
                if self.suspects.is_empty() {
                    self.suspect_name = quoted(name);
                }
                self.suspects.push(row.line);
            }
        }
        std::mem::take(&mut self.held)
    }

    /// Whether such names are so common among this many rows that they are the values of a label.
    fn are_categories(&self, rows: usize) -> bool {
        3 * self.suspects.len() > rows
    }

    /// Asks about rows in the midst of the samples that are called by a statistic, as groups' means are.
    pub fn refuse_suspects(&self, rows: usize) -> Result<()> {
        if self.suspects.is_empty() || self.are_categories(rows) {
            return Ok(());
        }
        let lines: Vec<String> = self.suspects.iter().map(u64::to_string).collect();
        Err(invalid!(
            "{} is called {}, and may not be a sample; --skip-rows {} leaves out all such rows, and \
             --header yes keeps them",
            self.layout.frame.line(self.suspects[0]),
            self.suspect_name,
            lines.join(",")
        ))
    }

    /// At the end of the file, after `rows` of data: drops the footer from the held rows, and returns the
    /// line at which it begins.
    pub fn cut(
        &mut self,
        grid: &mut dyn Grid,
        rows: usize,
        notes: &mut Vec<String>,
    ) -> Result<u64> {
        let mut moments: Option<Vec<Moments>> = None;
        for (index, row) in self.held.iter().enumerate() {
            let begins = match title(row).filter(|_| self.has_statistics) {
                _ if rows + index == 0 => false,
                None => true,
                Some((Statistic::Unmistakable, _)) => !self.are_categories(rows),
                Some((statistic, _)) => {
                    let above = match &mut moments {
                        Some(known) => known,
                        None => moments.insert(self.moments_above(grid, row.line)?),
                    };
                    is_footnote(row, &self.layout.frame) && !row.has_number()
                        || self.bears_out(statistic, row, above)
                }
            };
            if begins {
                let names = listed(
                    self.held[index..]
                        .iter()
                        .map(|row| quoted(title(row).map_or(first_cell(row), |(_, name)| name))),
                );
                let (count, line) = (counted(self.held.len() - index, "row"), row.line);
                notes.push(format!(
                    "Left out {count} below the table, as sums, statistics or notes: {names}."
                ));
                self.held.truncate(index);
                return Ok(line);
            }
            moments.iter_mut().for_each(|moments| self.add(row, moments));
        }
        Ok(u64::MAX)
    }

    fn add(&self, row: &Row, moments: &mut [Moments]) {
        for (&column, moments) in self.layout.value_columns.iter().zip(moments) {
            moments.add(self.layout.frame.notation.parse(row.get(column)).unwrap_or(f64::NAN));
        }
    }

    fn moments_above(&self, grid: &mut dyn Grid, line: u64) -> Result<Vec<Moments>> {
        let mut moments = vec![Moments::default(); self.layout.value_columns.len()];
        self.layout.each_row(grid, |row| {
            if row.line >= line {
                return Ok(ControlFlow::Break(()));
            }
            self.add(row, &mut moments);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(moments)
    }

    fn bears_out(&self, statistic: Statistic, row: &Row, above: &[Moments]) -> bool {
        let (mut compared, mut agreeing) = (0, 0);
        for (column, moments) in self.layout.value_columns.iter().zip(above) {
            let cell = row.get(*column);
            let value = self.layout.frame.notation.parse(cell).unwrap_or(f64::NAN);
            if value.is_nan() || moments.count < 2.0 || self.layout.identifiers.contains(column) {
                continue;
            }
            let decimals = cell.rsplit_once(['.', ',']).map_or(0, |(_, digits)| digits.len());
            compared += 1;
            agreeing +=
                usize::from(moments.gives(statistic, value, 0.5 * 0.1f64.powi(decimals as i32)));
        }
        compared > 0 && agreeing as f64 >= AGREEING_SHARE * f64::from(compared)
    }
}

/// Whether the row is one of those, such as `__no_feature`, with which HTSeq ends its counts.
fn is_count_of_rest(row: &Row) -> bool {
    row.get(0).starts_with("__")
}
