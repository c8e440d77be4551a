//! Footnotes and rows of statistics below the samples.
//!
//! A row that may be one is held back. If a plain row follows, it was data after all.

use std::ops::ControlFlow;

use super::frame::Frame;
use super::layout::Layout;
use super::row::Row;
use super::visit::Grid;
use crate::error::{Result, counted, invalid, listed, quoted};

/// No footer is longer, so more rows than this are not held.
const MOST_ROWS: usize = 500;
/// A statistic may be off by this share of its terms' size, beyond the rounding of its last digit.
const SLACK: f64 = 1e-3;
/// And it must be right in this share of the columns. The others may have left out an outlier.
const AGREEING_SHARE: f64 = 0.8;
/// What a footnote may begin with.
const MARKS: [char; 8] = ['*', '†', '‡', '§', '©', '¹', '²', '³'];
const OPENINGS: [&str; 7] =
    ["note", "notes", "source", "sources", "legend", "abbreviations", "end of"];

/// What a row's name says that it holds.
#[derive(Clone, Copy, PartialEq)]
enum Statistic {
    /// One that is never the name of a sample. The others must prove themselves, since SD is also a
    /// state and Max a dog.
    Unmistakable,
    Mean,
    Deviation,
    Error,
    Least,
    Most,
    Count,
    Sum,
    /// One that is believed only after another.
    Other,
}

fn statistic(cell: &str) -> Option<Statistic> {
    const LONGEST: usize = 24;
    if cell.is_empty() || cell.len() > LONGEST {
        return None;
    }
    let mut letters = [0; LONGEST];
    let mut length = 0;
    for byte in cell.bytes().filter(|byte| !b" .:_()".contains(byte)) {
        letters[length] = byte.to_ascii_lowercase();
        length += 1;
    }
    Some(match &letters[..length] {
        b"mean" | b"means" | b"overallmean" | b"grandmean" | b"median" | b"stdev" | b"stddev"
        | b"standarddeviation" | b"standarderror" | b"variance" | b"mittelwert" | b"moyenne"
        | b"subtotal" => Statistic::Unmistakable,
        b"average" | b"avg" | b"ave" => Statistic::Mean,
        b"sd" | b"std" => Statistic::Deviation,
        b"se" | b"sem" | b"stderr" => Statistic::Error,
        b"min" | b"minimum" => Statistic::Least,
        b"max" | b"maximum" => Statistic::Most,
        b"n" | b"count" => Statistic::Count,
        b"sum" | b"total" | b"totals" | b"grandtotal" => Statistic::Sum,
        b"var" | b"cv" | b"cv%" | b"%cv" | b"rsd" | b"rsd%" | b"%rsd" | b"range" | b"iqr"
        | b"25%" | b"50%" | b"75%" | b"mode" | b"skewness" | b"kurtosis" => Statistic::Other,
        _ => return None,
    })
}

/// The statistic that the row is called, and that name.
fn title(row: &Row) -> Option<(Statistic, &str)> {
    row.unlike_numbers().find_map(|cell| Some((statistic(cell)?, cell)))
}

fn first_cell(row: &Row) -> &str {
    row.filled().next().map_or("", |column| row.get(column))
}

fn is_footnote(row: &Row, frame: &Frame) -> bool {
    let is_full = frame.fits(row) && row.filled().nth(frame.columns.len() / 2).is_some();
    if is_full && row.has_number() {
        return false;
    }
    let text = first_cell(row);
    let opens = |word: &&str| {
        let (head, rest) = text.split_at_checked(word.len()).unwrap_or(("", ""));
        head.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphanumeric)
    };
    let is_marked = text.starts_with(MARKS)
        || text.contains(": ")
        || text.ends_with(':')
        || OPENINGS.iter().any(opens);
    let is_prose =
        !row.has_number() && row.cells().flat_map(str::split_whitespace).nth(2).is_some();
    let is_apart = row.after_gap && row.filled().nth(2).is_none();
    frame.notation.parse(text).is_none() && (is_marked || !is_full && (is_prose || is_apart))
}

/// Whether the row may belong to a footer, and so says nothing about the samples.
pub(super) fn is_doubtful(row: &Row, frame: &Frame) -> bool {
    title(row).is_some() || is_footnote(row, frame)
}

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

/// A column's running statistics, by Welford's updates.
#[derive(Clone, Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        if self.count == 0.0 {
            (self.least, self.most) = (value, value);
        }
        self.count += 1.0;
        let deviation = value - self.mean;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
        (self.least, self.most) = (self.least.min(value), self.most.max(value));
    }

    fn gives(&self, statistic: Statistic, value: f64, rounding: f64) -> bool {
        let deviation = |freedom: f64| (self.squares / freedom).sqrt();
        let (of_sample, of_all) = (deviation(self.count - 1.0), deviation(self.count));
        let is_near = |wanted: f64, size: f64| (value - wanted).abs() <= rounding + SLACK * size;
        match statistic {
            Statistic::Mean => is_near(self.mean, of_all),
            Statistic::Deviation => is_near(of_sample, of_all) || is_near(of_all, of_all),
            Statistic::Error => is_near(of_sample / self.count.sqrt(), of_all),
            Statistic::Least => is_near(self.least, 0.0),
            Statistic::Most => is_near(self.most, 0.0),
            Statistic::Count => value == self.count,
            Statistic::Sum => {
                is_near(self.count * self.mean, self.count * (self.mean.abs() + of_all))
            }
            Statistic::Unmistakable | Statistic::Other => false,
        }
    }
}
