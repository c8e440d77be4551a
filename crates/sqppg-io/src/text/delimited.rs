//! Splitting lines into cells, and finding what separates them.

use csv_core::ReadRecordResult;

use super::encoding::Text;
use super::lines::{LONGEST_LINE, Lines};
use crate::error::{Result, invalid};
use crate::grid::number::is_any_number;
use crate::grid::row::Row;
use crate::grid::sample::{sample, usual_width};
use crate::grid::visit::{Grid, Kind, Visitor};
use crate::options::{Decimal, Delimiter, ReadOptions};

pub(crate) struct Delimited<'a> {
    text: &'a Text<'a>,
    delimiter: Delimiter,
    /// Whether the first line is Excel's `sep=;`.
    declared: bool,
}

/// How well a delimiter splits the top of the file.
struct Trial {
    delimiter: Delimiter,
    /// The bytes that end up in numbers. The wrong delimiter leaves them glued together as text.
    score: usize,
    /// Whether all rows have as many cells.
    even: bool,
}

impl<'a> Delimited<'a> {
    pub fn new(text: &'a Text<'a>, options: &ReadOptions) -> Result<Self> {
        let declared = text.lines()?.next()?.and_then(|(_, line)| {
            line.trim_matches(['"', ' ']).strip_prefix("sep=")?.parse::<Delimiter>().ok()
        });
        let mut file =
            Self { text, delimiter: Delimiter::Whitespace, declared: declared.is_some() };
        file.delimiter = match options.delimiter.or(declared) {
            Some(delimiter) => delimiter,
            None => file.detect(options)?,
        };
        Ok(file)
    }

    fn detect(&mut self, options: &ReadOptions) -> Result<Delimiter> {
        let (comma, tab) = (Delimiter::Byte(b','), Delimiter::Byte(b'\t'));
        let (mut best, mut first_error) = (None::<Trial>, None);
        for delimiter in
            [tab, Delimiter::Byte(b';'), Delimiter::Byte(b'|'), comma, Delimiter::Whitespace]
        {
            self.delimiter = delimiter;
            // A quote that is unclosed with one delimiter may be plain text with another.
            let Ok(rows) = sample(self).map_err(|error| _ = first_error.get_or_insert(error))
            else {
                continue;
            };
            let width = usual_width(&rows);
            let cells = || rows.iter().filter(|row| row.len() == width).flat_map(Row::cells);
            let commas_are_decimal = delimiter == comma
                && options.decimal == Some(Decimal::Comma)
                && !cells().any(|cell| cell.contains(','))
                && width == 2;
            if width < 2 || commas_are_decimal {
                continue;
            }
            let score = cells().filter(|cell| is_any_number(cell)).map(str::len).sum();
            let trial = Trial { delimiter, score, even: rows.iter().all(|row| row.len() == width) };
            let wins = match &best {
                None => true,
                // Names such as "plot 12" must not make spaces win over a real delimiter.
                Some(best) if delimiter == Delimiter::Whitespace && best.score > 0 => {
                    best.delimiter == comma && score > 2 * best.score && (trial.even || !best.even)
                }
                Some(best) => score > best.score,
            };
            if wins {
                if delimiter == comma && width == 2 && best.is_none() && options.decimal.is_none() {
                    refuse_split_decimals(&rows)?;
                }
                best = Some(trial);
            }
        }
        match (best, first_error) {
            (Some(best), _) if best.score > 0 => Ok(best.delimiter),
            (_, Some(error)) => Err(error),
            (best, None) => Ok(best.map_or(tab, |best| best.delimiter)),
        }
    }
}

/// One name above lines such as `1,5` is one column of decimals, or row names and whole numbers.
fn refuse_split_decimals(rows: &[Row]) -> Result<()> {
    let digits = |cell: &str| cell.trim_start_matches('-').bytes().all(|b| b.is_ascii_digit());
    match rows {
        [name, first, ..]
            if name.len() == 1 && rows[1..].iter().flat_map(Row::cells).all(digits) =>
        {
            Err(invalid!(
                "line {}: the comma may be a decimal mark or separate two columns; pass \
                 --decimal comma or --delimiter comma",
                first.line
            ))
        }
        _ => Ok(()),
    }
}

impl Grid for Delimited<'_> {
    fn kind(&self) -> Kind {
        if self.delimiter == Delimiter::Byte(b';') { Kind::Semicolons } else { Kind::OtherText }
    }

    fn each_row(&mut self, visit: &mut Visitor) -> Result<()> {
        let mut lines = self.text.lines()?;
        if self.declared {
            lines.next()?;
        }
        let mut parser = match self.delimiter {
            Delimiter::Byte(byte) => Some(Parser::new(byte)),
            Delimiter::Whitespace => None,
        };
        let (mut row, mut after_gap) = (Row::default(), false);
        while let Some((number, line)) = lines.next()? {
            row.restart(number, after_gap);
            // A DOS file may end in Ctrl-Z, and pasted text in a code fence.
            if !line.is_empty() && line != "\u{1a}" && !line.starts_with("```") {
                match &mut parser {
                    Some(parser) => {
                        parser.feed(line.as_bytes());
                        parser.finish(&mut lines, &mut row)?;
                    }
                    None => split_on_whitespace(line, &mut row),
                }
            }
            after_gap = row.cells().all(str::is_empty);
            if !after_gap && visit(&row)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

/// csv-core, fed line by line so that line numbers are exact and a record's length is bounded.
struct Parser {
    reader: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `bytes` and of `ends` the current record has filled.
    filled: (usize, usize),
}

impl Parser {
    fn new(delimiter: u8) -> Self {
        let mut builder = csv_core::ReaderBuilder::new();
        let reader =
            builder.delimiter(delimiter).terminator(csv_core::Terminator::Any(b'\n')).build();
        Self { reader, bytes: vec![0; 256], ends: vec![0; 16], filled: (0, 0) }
    }

    /// Returns whether the record is complete.
    fn feed(&mut self, mut input: &[u8]) -> bool {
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

    /// Ends the line that was fed, taking further lines while a quote is open.
    fn finish(&mut self, lines: &mut Lines, row: &mut Row) -> Result<()> {
        while !self.feed(b"\n") {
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
        Ok(())
    }
}

/// Splits as R's `write.table` joins: a cell with spaces is quoted, and a quote in it escaped.
fn split_on_whitespace(line: &str, row: &mut Row) {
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
