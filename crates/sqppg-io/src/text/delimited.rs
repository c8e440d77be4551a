//! Delimited text as a grid: finding what separates its cells, and how it quotes them.

use super::cells::{Parser, split_loosely, split_on_whitespace};
use super::encoding::Text;
use crate::error::{Result, invalid};
use crate::grid;
use crate::grid::declared::implies_tabs;
use crate::grid::number::is_any_number;
use crate::grid::row::Row;
use crate::grid::sample::{sample, usual_width};
use crate::grid::visit::{Grid, Kind, Visitor};
use crate::identity::are_distinct;
use crate::options::{Decimal, Delimiter, ReadOptions};
use crate::table::Table;

/// A format shows itself within this many lines.
const SIGNATURE_LINES: usize = 5;

struct Delimited<'a> {
    options: &'a ReadOptions,
    text: &'a Text<'a>,
    delimiter: Delimiter,
    /// Whether the first line is Excel's `sep=;`.
    declared: bool,
    /// Whether quotes end with their line, and whether one has been seen not to.
    is_loose: bool,
    has_joined_lines: bool,
}

/// How well a delimiter splits the top of the file.
struct Trial {
    delimiter: Delimiter,
    /// The bytes that end up in numbers. The wrong delimiter leaves them glued together as text.
    score: usize,
    /// Whether all rows have as many cells.
    even: bool,
}

/// Reads the table. If quotes that span lines make no sense of it, they are taken for plain text.
pub(crate) fn read(text: &Text<'_>, options: &ReadOptions) -> Result<Table> {
    let mut file = Delimited::new(text, options)?;
    grid::read(&mut file, options).or_else(|error| {
        if !file.has_joined_lines {
            return Err(error);
        }
        file.is_loose = true;
        let mut table = grid::read(&mut file, options).map_err(|_| error)?;
        table.notes.push("Took quotes that do not close on their own line for plain text.".into());
        Ok(table)
    })
}

impl<'a> Delimited<'a> {
    fn new(text: &'a Text<'a>, options: &'a ReadOptions) -> Result<Self> {
        let declared = text.lines()?.next()?.and_then(|(_, line)| {
            line.trim_matches(['"', ' ']).strip_prefix("sep=")?.parse::<Delimiter>().ok()
        });
        let mut file = Self {
            options,
            text,
            delimiter: Delimiter::Whitespace,
            declared: declared.is_some(),
            is_loose: false,
            has_joined_lines: false,
        };
        file.delimiter = match options.delimiter.or(declared) {
            Some(delimiter) => delimiter,
            None if file.declares_tabs()? => Delimiter::Byte(b'\t'),
            None => file.detect(options)?,
        };
        Ok(file)
    }

    fn declares_tabs(&self) -> Result<bool> {
        let mut lines = self.text.lines()?;
        for _ in 0..SIGNATURE_LINES {
            if lines
                .next()?
                .is_some_and(|(number, line)| !self.options.skips(number) && implies_tabs(line))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The top rows, split loosely if they cannot be split otherwise.
    fn sample_anyhow(&mut self) -> Result<Vec<Row>> {
        sample(self).or_else(|_| {
            self.is_loose = true;
            let rows = sample(self);
            self.is_loose = false;
            rows
        })
    }

    fn detect(&mut self, options: &ReadOptions) -> Result<Delimiter> {
        let (comma, tab) = (Delimiter::Byte(b','), Delimiter::Byte(b'\t'));
        let (mut best, mut first_error) = (None::<Trial>, None);
        for delimiter in
            [tab, Delimiter::Byte(b';'), Delimiter::Byte(b'|'), comma, Delimiter::Whitespace]
        {
            self.delimiter = delimiter;
            let Ok(rows) =
                self.sample_anyhow().map_err(|error| _ = first_error.get_or_insert(error))
            else {
                continue;
            };
            let width = usual_width(&rows);
            let cells = || rows.iter().filter(|row| row.len() == width).flat_map(Row::cells);
            let commas_are_decimal = delimiter == comma
                && options.decimal == Some(Decimal::Comma)
                && !cells().any(|cell| cell.contains(','))
                && width == 2;
            // Labels such as "stage 2" in a single column are no names with a label each.
            let names = rows.iter().skip(1).map(|row| row.get(0));
            let splits_labels = options.only_labels
                && options.allow_only_labels
                && delimiter == Delimiter::Whitespace
                && !are_distinct(names);
            if width < 2 || commas_are_decimal || splits_labels {
                continue;
            }
            let score = cells().filter(|cell| is_any_number(cell)).map(str::len).sum();
            let trial = Trial { delimiter, score, even: rows.iter().all(|row| row.len() == width) };
            let wins = match &best {
                None => true,
                // Numbers say nothing about labels, whose spaces and commas may be their own.
                Some(best) if options.only_labels => {
                    trial.even && !best.even && delimiter != Delimiter::Whitespace
                }
                // Names such as "plot 12" must not make spaces win over a real delimiter.
                Some(best) if delimiter == Delimiter::Whitespace && best.score > 0 => {
                    best.delimiter == comma && score > 2 * best.score && (trial.even || !best.even)
                }
                Some(best) => score > best.score,
            };
            if wins {
                let may_be_decimal = options.decimal.is_none() && !options.only_labels;
                if delimiter == comma && width == 2 && best.is_none() && may_be_decimal {
                    refuse_split_decimals(&rows)?;
                }
                best = Some(trial);
            }
        }
        match (best, first_error) {
            (Some(best), _) if best.score > 0 || options.only_labels => Ok(best.delimiter),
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
            if self.options.skips(number) {
                continue;
            }
            row.restart(number, after_gap);
            // A DOS file may end in Ctrl-Z, and pasted text in a code fence.
            if !line.is_empty() && line != "\u{1a}" && !line.starts_with("```") {
                match (&mut parser, self.delimiter) {
                    (_, Delimiter::Byte(byte)) if self.is_loose => {
                        split_loosely(line, byte, &mut row)
                    }
                    (Some(parser), _) => {
                        parser.feed(line.as_bytes());
                        let outcome = parser.finish(&mut lines, &mut row);
                        self.has_joined_lines |= parser.has_joined_lines();
                        outcome?;
                    }
                    (None, _) => split_on_whitespace(line, &mut row),
                }
            }
            after_gap = row.is_blank();
            if !after_gap && visit(&row)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}
