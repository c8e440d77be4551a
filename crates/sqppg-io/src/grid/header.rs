//! Telling a title, a header and the first row of data apart.

use super::frame::Frame;
use super::row::Row;
use crate::error::{Result, invalid};
use crate::identity::heads_names;
use crate::options::ReadOptions;

/// Where the table starts among the top rows, and whether it starts with a header.
pub(super) fn find(top: &[Row], frame: &Frame, options: &ReadOptions) -> Result<(usize, bool)> {
    let judge = Judge::new(top, frame);
    let data = top.iter().position(|row| judge.is_data(row)).unwrap_or(top.len());
    let named: Vec<usize> = (0..data).filter(|&index| judge.is_names(top, index, data)).collect();
    for (rank, &index) in named.iter().enumerate() {
        if !named[rank + 1..].iter().any(|&later| judge.outdoes(top, index, later, options)) {
            let is_remark = top[index].is_comment() && options.header == Some(false);
            return Ok((index + usize::from(is_remark), options.header.unwrap_or(true)));
        }
    }

    let is_title = |row: &Row| {
        let lone_text = row.filled().count() == 1 && row.cells().any(|cell| judge.is_text(cell));
        row.is_comment()
            || (lone_text && frame.columns.len() > 2)
            || (options.header == Some(false) && !frame.fits(row) && !row.has_number())
    };
    let start = top[..data].iter().take_while(|row| is_title(row)).count();
    match (options.header, &top[start..]) {
        (Some(header), _) => Ok((start, header)),
        (None, [first, ..])
            if !first.has_number()
                && first.cells().any(|c| judge.is_text(c))
                && !frame.fits(first) =>
        {
            Ok((start, true))
        }
        (None, [first, body @ ..]) if !body.is_empty() => {
            Ok((start, judge.numbers_are_names(first, body)?))
        }
        (None, _) => Ok((start, false)),
    }
}

struct Judge<'a> {
    frame: &'a Frame,
    /// The columns that hold mostly numbers.
    numeric: Vec<usize>,
}

impl<'a> Judge<'a> {
    fn new(top: &[Row], frame: &'a Frame) -> Self {
        let body: Vec<&Row> =
            top.iter().filter(|row| frame.fits(row) && row.has_number()).collect();
        let is_numeric = |&column: &usize| {
            let values = body.iter().map(|row| frame.notation.parse(row.get(column)));
            let vote = |value: Option<f64>| value.map_or(-1, |value| i32::from(!value.is_nan()));
            values.map(vote).sum::<i32>() > 0
        };
        let mut numeric: Vec<usize> = frame.columns.clone().filter(is_numeric).collect();
        if numeric.is_empty() {
            numeric = frame.columns.clone().collect();
        }
        Self { frame, numeric }
    }

    fn is_text(&self, cell: &str) -> bool {
        self.frame.notation.parse(cell).is_none()
    }

    fn count(&self, row: &Row, test: impl Fn(&str) -> bool) -> usize {
        self.numeric.iter().filter(|&&column| test(row.get(column))).count()
    }

    fn is_data(&self, row: &Row) -> bool {
        let numbers = self.count(row, |cell| self.frame.notation.is_number(cell));
        self.frame.fits(row) && 2 * numbers > self.numeric.len()
    }

    /// Whether the row has a cell for each column, and text above the numbers.
    fn is_names(&self, top: &[Row], index: usize, data: usize) -> bool {
        let frame = self.frame;
        let row = &frame.uncommented(&top[index]);
        // NumPy writes its header as the last comment.
        if top[index].is_comment() && (index + 1 != data || row.extent() != frame.columns.end) {
            return false;
        }
        let shift = usize::from(frame.is_one_short(row));
        let cells = || self.numeric.iter().filter_map(|c| c.checked_sub(shift)).map(|c| row.get(c));
        let texts = cells().filter(|cell| self.is_text(cell)).count();
        let numbers = cells().filter(|cell| frame.notation.is_number(cell)).count();
        // Half text and half numbers may be data with a typo, unless the corner marks a header.
        let has_corner = shift == 1 || row.get(frame.columns.start).is_empty();
        let wordy = texts > numbers || (has_corner && texts > 0 && texts == numbers);
        let lone = row.filled().count() == 1 && frame.columns.len() > 2;
        (frame.fits(row) || shift == 1) && wordy && !lone
    }

    /// Whether a later row of names makes an earlier one a title, or a row of group names.
    fn outdoes(&self, top: &[Row], earlier: usize, later: usize, options: &ReadOptions) -> bool {
        let (earlier_row, later_row) = (&top[earlier], &top[later]);
        let has_holes = self.frame.columns.clone().skip(1).any(|c| earlier_row.get(c).is_empty());
        // With variables in rows, a full row of text under a header one cell short is a label.
        let short = options.transpose && self.frame.is_one_short(earlier_row);
        // Under a full header, a row with any number in it is data with mistakes.
        let all_text = self.count(later_row, |cell| self.frame.notation.is_number(cell)) == 0;
        (top[earlier + 1].after_gap && (has_holes || all_text))
            || (has_holes && !short && later_row.filled().count() > earlier_row.filled().count())
    }

    /// Whether a first row of numbers is a header, as years, wavelengths and pandas' 0, 1, 2 are.
    fn numbers_are_names(&self, first: &Row, body: &[Row]) -> Result<bool> {
        let (frame, corner) = (self.frame, self.frame.columns.start);
        let ambiguous = || {
            Err(invalid!(
                "{} may be a header of numbers or the first row of data; pass --header yes or \
                 --header no",
                frame.line(first.line)
            ))
        };
        let names_below = body.iter().all(|row| self.is_text(row.get(corner)))
            || counts_rows(body.iter().map(|row| row.get(corner)));
        if frame.is_one_short(first) {
            return Ok(names_below);
        }
        let is_heading = |cell: &str| {
            self.is_text(cell)
                && heads_names(cell)
                && body.iter().all(|row| row.get(corner) != cell)
        };
        if is_heading(first.get(corner)) {
            return Ok(true);
        }
        if first.get(corner).is_empty() && body.iter().all(|row| !row.get(corner).is_empty()) {
            return if names_below { Ok(true) } else { ambiguous() };
        }
        let numbers = |row: &Row| -> Vec<f64> {
            self.numeric.iter().filter_map(|&c| frame.notation.parse(row.get(c))).collect()
        };
        let is_ordered = |v: &[f64]| v.is_sorted_by(|a, b| a < b) || v.is_sorted_by(|a, b| a > b);
        let is_even = |v: &[f64]| {
            v.windows(2).all(|w| (w[1] - w[0] - (v[1] - v[0])).abs() <= 0.02 * (v[1] - v[0]).abs())
        };
        let values = numbers(first);
        if values.len() < 2 || !is_ordered(&values) {
            return Ok(false);
        }
        let has_mark = |row: &Row| self.count(row, |cell| cell.contains(['.', ','])) > 0;
        let stands_out = !has_mark(first) && body.len() >= 3 && body.iter().all(has_mark);
        let from_zero = values.iter().enumerate().all(|(index, &value)| value == index as f64);
        let years = values.iter().all(|v| v.fract() == 0.0 && (1800.0..2200.0).contains(v));
        let unlike_next = !is_even(&numbers(&body[0]));
        let is_scale = is_even(&values) && unlike_next && (values.len() >= 5 || from_zero || years);
        // As "time" does above s1, s2 and s3.
        let has_digit = |row: &Row| row.get(corner).contains(|c: char| c.is_ascii_digit());
        let corner_stands_out = names_below
            && self.is_text(first.get(corner))
            && !has_digit(first)
            && body.iter().all(has_digit);
        match (stands_out, from_zero) {
            (true, true) => Ok(true),
            _ if stands_out
                || is_scale
                || corner_stands_out
                || (years && self.count(&body[0], |c| c.len() == 4) == 0) =>
            {
                ambiguous()
            }
            _ => Ok(false),
        }
    }
}

/// Whether the cells count up from 0 or 1.
pub(super) fn counts_rows<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    (0..2).any(|first| cells.clone().zip(first..).all(|(cell, n): (_, u64)| cell.parse() == Ok(n)))
}
