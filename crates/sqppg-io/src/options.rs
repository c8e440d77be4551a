//! What the caller can say about a file.

use std::str::FromStr;

use crate::error::{Error, Result, invalid, quoted};

/// How to read a table. `None` means that the reader decides from the content.
///
/// An option that does not apply to a file's format is ignored, so one set serves several files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// `--transpose`: the file's rows are variables and its columns are samples. A format that
    /// declares its orientation does not need it.
    pub transpose: bool,
    /// `--missing`: what to do with missing values.
    pub missing: Missing,
    /// `--encoding`: a name such as `utf-8`, `utf-16le`, `windows-1252` or `shift_jis`.
    pub encoding: Option<String>,
    /// `--delimiter`: what separates cells.
    pub delimiter: Option<Delimiter>,
    /// `--decimal`: the decimal mark.
    pub decimal: Option<Decimal>,
    /// `--header`: whether the file's first row, after any title, holds names.
    pub header: Option<bool>,
    /// `--row-names`: whether the file's first column holds names.
    pub row_names: Option<bool>,
    /// `--sheet`: the worksheet, or the array of a `.npz`, by name or by position from 1.
    pub sheet: Option<String>,
    /// `--label`: variables to set aside as labels, by name or by position in the file from 1. With
    /// variables in rows, a name may also be that of a column which is not a sample.
    pub labels: Vec<String>,
    /// Whether `labels` may name variables that this file lacks, as when it is one of several.
    pub allow_absent_labels: bool,
    /// `--id`: the column that names the file's rows, by name or by position from 1. Of several, the
    /// first that the file has counts. With `allow_absent_labels` it may have none.
    pub id: Vec<String>,
    /// `--skip`: how many lines, or rows of a sheet, to ignore at the top.
    pub skip: u64,
    /// `--skip-rows`: further lines to ignore, counted from 1 as messages count them.
    pub skip_rows: Vec<u64>,
    /// The variables of the model that will score the table, if there is one. Only those that it uses
    /// are then checked, and [`Missing::Mean`] fills in the model's means.
    pub known: Vec<KnownVariable>,
    /// Whether a table that holds only labels, such as a diagnosis for each sample, is read as one with
    /// no columns. It is otherwise an error.
    pub allow_only_labels: bool,
    /// Whether every cell is text, as in a file of annotations.
    pub(crate) only_labels: bool,
}

impl ReadOptions {
    pub(crate) fn skips(&self, line: u64) -> bool {
        line <= self.skip || self.skip_rows.contains(&line)
    }
}

/// What a fitted model knows of one of its variables.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KnownVariable {
    /// Its name. If the model or the table has none, variables go by position.
    pub name: Option<String>,
    /// Its mean in the training data.
    pub mean: f64,
    /// Whether any loading on it is not zero.
    pub is_used: bool,
}

impl KnownVariable {
    /// A variable with these fields.
    pub fn new(name: Option<String>, mean: f64, is_used: bool) -> Self {
        Self { name, mean, is_used }
    }
}

/// What to do with missing values. Parses from `refuse`, `drop` and `mean`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Stop at the first one, with its place.
    #[default]
    Refuse,
    /// Drop each sample that has one.
    Drop,
    /// Put the variable's mean in its place.
    Mean,
}

/// What separates cells. Parses from one character, or from `comma`, `semicolon`, `tab`, `pipe`
/// or `space`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delimiter {
    /// One ASCII character.
    Byte(u8),
    /// Any run of spaces and tabs.
    Whitespace,
}

/// The decimal mark. Parses from `.` or `point`, and from `,` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}

impl FromStr for Missing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "refuse" => Ok(Self::Refuse),
            "drop" => Ok(Self::Drop),
            "mean" => Ok(Self::Mean),
            _ => Err(invalid!("--missing takes refuse, drop or mean, not {}", quoted(text))),
        }
    }
}

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"comma" => Ok(Self::Byte(b',')),
            b"semicolon" => Ok(Self::Byte(b';')),
            b"tab" | b"\\t" => Ok(Self::Byte(b'\t')),
            b"pipe" => Ok(Self::Byte(b'|')),
            b"space" | b"whitespace" | b" " => Ok(Self::Whitespace),
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => {
                Ok(Self::Byte(byte))
            }
            _ => Err(invalid!(
                "--delimiter takes comma, semicolon, tab, pipe, space or one punctuation mark, \
                 not {}",
                quoted(text)
            )),
        }
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "." | "point" | "dot" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err(invalid!("--decimal takes point or comma, not {}", quoted(text))),
        }
    }
}
