//! Splitting a line into cells.

use csv_core::ReadRecordResult;

use super::lines::{LONGEST_LINE, Lines};
use crate::error::{Result, invalid};
use crate::grid::row::Row;

/// csv-core, fed line by line so that line numbers are exact and a record's length is bounded.
pub(super) struct Parser {
    reader: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `bytes` and of `ends` the current record has filled.
    filled: (usize, usize),
    delimiter: u8,
    has_joined_lines: bool,
}

impl Parser {
    pub fn new(delimiter: u8) -> Self {
        let mut builder = csv_core::ReaderBuilder::new();
        let reader =
            builder.delimiter(delimiter).terminator(csv_core::Terminator::Any(b'\n')).build();
        Self {
            reader,
            bytes: vec![0; 256],
            ends: vec![0; 16],
            filled: (0, 0),
            delimiter,
            has_joined_lines: false,
        }
    }

    /// Returns whether the record is complete.
    pub fn feed(&mut self, mut input: &[u8]) -> bool {
        // Empty input would mean the end of the file to csv-core.
        while !input.is_empty() {
            let (bytes, ends) = (&mut self.bytes[self.filled.0..], &mut self.ends[self.filled.1..]);
            let (result, read, written, ended) = self.reader.read_record(input, bytes, ends);
            input = &input[read..];
            self.filled = (self.filled.0 + written, self.filled.1 + ended);
            match result {
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::Record | ReadRecordResult::End => return true,
            }
        }
        false
    }

    /// Whether a quote has carried a cell over the end of a line.
    pub fn has_joined_lines(&self) -> bool {
        self.has_joined_lines
    }

    /// Ends the line that was fed, taking further lines while a quote is open.
    pub fn finish(&mut self, lines: &mut Lines, row: &mut Row) -> Result<()> {
        let mut is_joined = false;
        while !self.feed(b"\n") {
            (is_joined, self.has_joined_lines) = (true, true);
            // The break is part of a cell, so keep it as the file spells it.
            if lines.ending.starts_with('\r') {
                self.bytes[self.filled.0 - 1] = b'\r';
                self.feed(&lines.ending.as_bytes()[1..]);
            }
            match lines.next()? {
                Some((_, line)) if self.filled.0 + self.filled.1 <= LONGEST_LINE => {
                    self.feed(line.as_bytes());
                }
                _ => return Err(invalid!("line {}: a quote is opened and never closed", row.line)),
            }
        }
        let (length, count) = std::mem::take(&mut self.filled);
        let split_letter = || invalid!("--delimiter must be an ASCII character");
        let text = str::from_utf8(&self.bytes[..length]).map_err(|_| split_letter())?;
        let mut start = 0;
        for &end in &self.ends[..count] {
            let cell = text.get(start..end).ok_or_else(split_letter)?;
            // A space after the delimiter hides the quotes from the parser.
            let unquoted = || cell.strip_prefix(" \"")?.trim_end().strip_suffix('"');
            row.push(unquoted().unwrap_or(cell));
            start = end;
        }
        if is_joined && self.are_whole_rows(text, count) {
            return Err(invalid!("line {}: a stray quote joins it to the lines below", row.line));
        }
        Ok(())
    }

    /// Whether the first and the last line of a record each have as many cells as the record, as two rows
    /// do that stray quotes have joined.
    fn are_whole_rows(&self, text: &str, cells: usize) -> bool {
        let (Some(first), Some(last)) = (text.find(['\n', '\r']), text.rfind(['\n', '\r'])) else {
            return false;
        };
        let (ends, delimiter) = (&self.ends[..cells - 1], char::from(self.delimiter));
        let before = ends.iter().filter(|&&end| end <= first).count()
            + text[..first].matches(delimiter).count();
        let after = ends.iter().filter(|&&end| end > last).count()
            + text[last..].matches(delimiter).count();
        cells > 1 && before.min(after) + 1 >= cells
    }
}

/// Splits as R's `write.table` joins: a cell with spaces is quoted, and a quote in it escaped.
pub(super) fn split_on_whitespace(line: &str, row: &mut Row) {
    const BLANKS: [char; 2] = [' ', '\t'];
    let mut rest = line.trim_start_matches(BLANKS);
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').map(|inner| {
            let closes = |&end: &usize| {
                !inner[..end].ends_with('\\')
                    && inner[end + 1..].chars().next().is_none_or(|c| BLANKS.contains(&c))
            };
            let end = inner.match_indices('"').map(|(end, _)| end).find(closes);
            // Without a closing quote the rest is one cell, which keeps the search linear.
            end.map_or((inner, ""), |end| (&inner[..end], &inner[end + 1..]))
        });
        let (cell, after) = quoted.unwrap_or_else(|| rest.split_once(BLANKS).unwrap_or((rest, "")));
        if quoted.is_some() && cell.contains('"') {
            row.push(&cell.replace("\\\"", "\"").replace("\"\"", "\""));
        } else {
            row.push(cell);
        }
        rest = after.trim_start_matches(BLANKS);
    }
}

/// Splits where a quote counts only if it opens a cell and another closes that cell on the same line.
pub(super) fn split_loosely(line: &str, delimiter: u8, row: &mut Row) {
    let delimiter = char::from(delimiter);
    // Once a search for a closing quote has failed, all later ones would too.
    let (mut rest, mut may_close) = (Some(line), true);
    while let Some(text) = rest {
        let inner = text.strip_prefix('"').filter(|_| may_close);
        let end = inner.and_then(|inner| {
            let closes =
                |&end: &usize| inner[end + 1..].chars().next().is_none_or(|c| c == delimiter);
            inner.match_indices('"').map(|(end, _)| end).find(closes)
        });
        if let Some((inner, end)) = inner.zip(end) {
            row.push(&inner[..end].replace("\"\"", "\""));
            rest = inner.get(end + 2..);
            continue;
        }
        may_close &= inner.is_none();
        let (cell, after) = text.split_once(delimiter).map_or((text, None), |(a, b)| (a, Some(b)));
        row.push(cell);
        rest = after;
    }
}
