//! Where the table lies in the grid, and which row and column hold names.

use std::ops::ControlFlow;

use super::decimal_mark;
use super::declared::Declared;
use super::footnote::is_footnote;
use super::frame::Frame;
use super::header::{self, counts_rows};
use super::keys::{Top, column_handle};
use super::row::Row;
use super::statistics::title;
use super::units::is_row_of_units;
use super::visit::{Grid, Kind};
use crate::error::{Result, counted, invalid, listed, quoted};
use crate::identity::{names_features, without_zero_fraction};
use crate::names::restore;
use crate::options::{Decimal, ReadOptions};

pub(super) struct Layout {
    pub frame: Frame,
    /// Aligned with the columns of the data.
    pub header: Option<Row>,
    /// The column that is known to name the rows.
    pub name_column: Option<usize>,
    /// Whether `--id` has chosen it.
    pub has_chosen_id: bool,
    /// The columns that hold variables, or samples if the variables are in rows.
    pub value_columns: Vec<usize>,
    /// Those of them that identify samples, and so are labels even if they hold numbers.
    pub identifiers: Vec<usize>,
    /// How many of the first rows are labels, whatever they hold.
    pub label_rows: usize,
    pub first_line: u64,
}

impl Layout {
    pub fn detect(
        top: Vec<Row>,
        kind: Kind,
        declared: Option<Declared>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let notation = decimal_mark::detect(&top, options.decimal, kind)?;
        if notation.decimal == Decimal::Comma && options.decimal.is_none() {
            notes.push("Read commas in numbers as decimal marks; --decimal overrides this.".into());
        }
        let mut frame = Frame::new(&top, notation, matches!(kind, Kind::Sheet(_)));
        let (start, has_header) =
            if declared.is_some() { (0, true) } else { header::find(&top, &frame, options)? };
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
        let mut body = &top[start + usize::from(has_header)..];
        if let [units, next, ..] = body
            && has_header
            && !options.transpose
            && is_row_of_units(units, next, &frame)
        {
            notes.push(format!("Left out {}, which holds units.", frame.line(units.line)));
            body = &body[1..];
        }
        let Some(first_line) = body.first().map(|row| row.line) else {
            let line = frame.line(first.line);
            return Err(invalid!("there is no data below the header in {line}"));
        };

        // What may be a footer says nothing about the samples.
        let may_be_footer = |row: &&Row| title(row).is_some() || is_footnote(row, &frame);
        let footer = body.iter().rev().take_while(may_be_footer).count();
        let body = if footer < body.len() { &body[..body.len() - footer] } else { body };
        let is_plain = |row: &&Row| frame.fits(row);
        let top = Top {
            frame: &frame,
            header: header.as_ref(),
            body: body.iter().filter(is_plain).collect(),
        };
        let corner = frame.columns.start;
        let chosen_id = top.chosen_id(options)?;
        let name_column = match (chosen_id, options.row_names) {
            (Some(column), _) => Some(column),
            _ if declared.is_some() => Some(corner),
            (None, Some(has_names)) => has_names.then_some(corner),
            (None, None) => top.corner_holds_names(options)?.then_some(corner),
        };
        let (mut identifiers, mut annotations) = (Vec::new(), Vec::new());
        if options.transpose {
            annotations = top.annotations(name_column, options);
            annotations
                .extend(frame.columns.clone().take(declared.map_or(0, |d| d.leading_columns)));
            annotations.retain(|&column| Some(column) != name_column);
            annotations.sort_unstable();
            annotations.dedup();
        } else if options.row_names != Some(false) {
            identifiers = top.identifiers(options);
        }
        let is_value = |column: &usize| {
            Some(*column) != name_column && annotations.binary_search(column).is_err()
        };
        let value_columns = frame.columns.clone().filter(is_value).collect();
        let label_rows = declared.map_or(0, |declared| declared.label_rows);
        let first_cells: Vec<&str> =
            body.iter().filter(is_plain).map(|row| row.get(corner)).collect();
        let layout = Self {
            frame,
            header,
            name_column,
            has_chosen_id: chosen_id.is_some(),
            value_columns,
            identifiers,
            label_rows,
            first_line,
        };
        if !annotations.is_empty() {
            let names = listed(annotations.iter().map(|&column| layout.handle(column)));
            notes.push(format!("Set aside the columns that describe the variables: {names}."));
        }
        if declared.is_none() && options.row_names.is_none() && options.id.is_empty() {
            notes.extend(layout.remark_on_corner(&first_cells, options));
        }
        Ok(layout)
    }

    fn remark_on_corner(&self, cells: &[&str], options: &ReadOptions) -> Option<String> {
        let corner = self.frame.columns.start;
        let are_numbers = cells.iter().all(|cell| self.frame.notation.is_number(cell));
        let is_counter = cells.len() >= 3 && counts_rows(cells.iter().copied());
        let remark = if !options.transpose
            && self.column_name(corner).is_some_and(|name| names_features(&name))
            && !are_numbers
        {
            "The first column's name suggests that the rows are variables; if they are, pass --transpose."
        } else if are_numbers && self.name_column.is_some() {
            "Took the first column as names; --row-names no keeps it as data."
        } else if is_counter && self.frame.columns.len() > 1 && !self.identifiers.contains(&corner)
        {
            "The first column counts the rows but was kept as data; --row-names yes sets it aside."
        } else {
            return None;
        };
        Some(remark.to_owned())
    }

    pub fn handle(&self, column: usize) -> String {
        column_handle(self.header.as_ref(), column)
    }

    pub fn column_name(&self, column: usize) -> Option<String> {
        self.header.as_ref().map(|header| restore(header.get(column)))
    }

    pub fn row_name(&self, row: &Row) -> Option<String> {
        self.name_column.map(|column| restore(without_zero_fraction(row.get(column))))
    }

    /// Visits the rows from the first of data on, but no comment. Returns how many gaps and comments lay
    /// among them.
    pub fn each_row(
        &self,
        grid: &mut dyn Grid,
        mut visit: impl FnMut(&Row) -> Result<ControlFlow<()>>,
    ) -> Result<usize> {
        let mut skipped = 0;
        grid.each_row(&mut |row| {
            if row.line < self.first_line {
                return Ok(ControlFlow::Continue(()));
            }
            let is_lone = || row.filled().nth(1).is_none() && self.name_column.is_none();
            let is_comment = row.is_comment() && (is_lone() || !self.frame.fits(row));
            skipped += usize::from(is_comment || (row.after_gap && row.line > self.first_line));
            if is_comment { Ok(ControlFlow::Continue(())) } else { visit(row) }
        })?;
        Ok(skipped)
    }
}

pub(super) fn aligned_header(row: &Row, frame: &Frame) -> Result<Row> {
    let row = frame.uncommented(row);
    if !frame.is_one_short(&row) {
        return frame.check(&row).map(|()| row);
    }
    let mut aligned = Row::default();
    aligned.push("");
    row.cells().for_each(|cell| aligned.push(cell));
    Ok(aligned)
}
