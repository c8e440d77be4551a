//! Excel workbooks, streamed cell by cell so that a sheet's empty stretches cost nothing.

use std::fmt::Write;
use std::io::{self, Read, Seek};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use zip::ZipArchive;

use crate::error::{Error, Result, invalid, quoted};
use crate::grid;
use crate::grid::row::Row;
use crate::grid::sample::sample;
use crate::grid::visit::{Grid, Kind, Visitor};
use crate::memory::check_memory;
use crate::names;
use crate::options::{Decimal, ReadOptions};
use crate::source::{Seekable, damaged_zip};
use crate::table::Table;

/// The columns of a worksheet end at XFD.
const MOST_COLUMNS: usize = 16_384;

struct Sheet<'o> {
    options: &'o ReadOptions,
    workbook: Xlsx<Box<dyn Seekable>>,
    name: String,
    decimal: Decimal,
}

pub(crate) fn read(
    mut archive: ZipArchive<Box<dyn Seekable>>,
    options: &ReadOptions,
) -> Result<Table> {
    check_unpacked_size(&mut archive)?;
    let mut bytes = archive.into_inner();
    bytes.rewind()?;
    let workbook = Xlsx::new(bytes).map_err(damaged)?;
    let all = workbook.sheet_names();
    let visible: Vec<String> = (workbook.sheets_metadata().iter())
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();
    // Cells reach the grid as text, in one notation whether they were stored as numbers or not.
    let decimal = options.decimal.unwrap_or(Decimal::Point);
    let mut sheet = Sheet { options, workbook, name: String::new(), decimal };
    sheet.name = match &options.sheet {
        Some(wanted) => all[names::find_sheet(wanted, &all)?].clone(),
        None if options.only_labels => first_table(&mut sheet, visible)?,
        None => only_table(&mut sheet, visible)?,
    };
    let context = format!("sheet {}", quoted(&sheet.name));
    let mut table = grid::read(&mut sheet, options).map_err(|error| error.within(&context))?;
    if options.only_labels && all.len() > 1 {
        table.notes.push(format!("Read {context}, the first that holds a table."));
    } else if options.sheet.is_none() && all.len() > 1 {
        table.notes.insert(0, format!("Read {context}; --sheet chooses another."));
    }
    Ok(table)
}

fn check_unpacked_size(archive: &mut ZipArchive<Box<dyn Seekable>>) -> Result<()> {
    let mut needed = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged_zip)?;
        let size = entry.size();
        // The shared strings are held whole, and a short one takes more room than its XML.
        let factor = if entry.name_raw().ends_with(b"sharedStrings.xml") { 4 } else { 1 };
        needed += factor * u128::from(size);
        check_memory(needed, "the unpacked workbook")?;
        if io::copy(&mut entry.take(size + 1), &mut io::sink()).map_err(damaged_zip)? > size {
            return Err(damaged_zip("an entry is larger than it claims to be"));
        }
    }
    Ok(())
}

fn only_table(sheet: &mut Sheet<'_>, mut names: Vec<String>) -> Result<String> {
    if names.len() == 1 {
        return Ok(names.remove(0));
    }
    let mut tables = Vec::new();
    for name in names {
        sheet.name = name;
        if sample(sheet)?.iter().filter(|row| row.has_number()).count() > 1 {
            tables.push(sheet.name.clone());
        }
    }
    match tables.len() {
        0 => Err(invalid!("no visible sheet has two rows of numbers; choose one with --sheet")),
        1 => Ok(tables.remove(0)),
        _ => Err(invalid!(
            "sheets {} all hold numbers; choose one with --sheet",
            names::list(&tables)
        )),
    }
}

/// The first sheet with several rows of several cells.
fn first_table(sheet: &mut Sheet<'_>, names: Vec<String>) -> Result<String> {
    for name in names {
        sheet.name = name;
        if sample(sheet)?.iter().filter(|row| row.filled().nth(1).is_some()).count() > 1 {
            return Ok(sheet.name.clone());
        }
    }
    Err(invalid!("no visible sheet holds a table"))
}

impl Grid for Sheet<'_> {
    fn kind(&self) -> Kind {
        Kind::Sheet(self.decimal)
    }

    fn each_row(&mut self, visit: &mut Visitor) -> Result<()> {
        let mut cells = self.workbook.worksheet_cells_reader(&self.name).map_err(damaged)?;
        let (mut row, mut text) = (Row::default(), String::new());
        loop {
            let cell = match cells.next_cell() {
                Ok(Some(cell)) => cell,
                Ok(None) => break,
                // An error value that calamine does not know, such as #SPILL!, is a missing one.
                Err(XlsxError::CellError(_)) => continue,
                Err(cause) => return Err(damaged(cause)),
            };
            spell(cell.get_value(), self.decimal, &mut text);
            if text.trim().is_empty() {
                continue;
            }
            let (line, column) = cell.get_position();
            let (line, column) = (u64::from(line) + 1, column as usize);
            if self.options.skips(line) {
                continue;
            }
            if line > row.line {
                if row.len() > 0 && visit(&row)?.is_break() {
                    return Ok(());
                }
                let after_gap =
                    (row.line + 1..line).rev().any(|between| !self.options.skips(between));
                row.restart(line, after_gap);
            }
            if line < row.line || column < row.len() || column >= MOST_COLUMNS {
                return Err(damaged(format!("a cell of row {line} is out of order or range")));
            }
            (row.len()..column).for_each(|_| row.push(""));
            row.push(&text);
            check_memory(row.size() as u128 * 2, format_args!("row {line}"))?;
        }
        if row.len() > 0 {
            let _ = visit(&row)?;
        }
        Ok(())
    }
}

fn spell(value: &DataRef, decimal: Decimal, text: &mut String) {
    text.clear();
    // Writing to a String cannot fail.
    let _ = match value {
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Float(number) if decimal == Decimal::Comma => {
            text.write_str(&number.to_string().replace('.', ","))
        }
        DataRef::Float(number) => write!(text, "{number}"),
        DataRef::SharedString(string) => text.write_str(string),
        DataRef::String(string) | DataRef::DateTimeIso(string) | DataRef::DurationIso(string) => {
            text.write_str(string)
        }
        DataRef::Bool(truth) => text.write_str(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(time) if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) => {
            let seconds = (time.as_f64() * 86_400.0).round() as i64;
            write!(text, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => write!(text, "{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                write!(text, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::Empty => Ok(()),
    };
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    invalid!("the workbook is damaged: {cause}")
}
