//! Telling decimal points from decimal commas.

use super::number::Notation;
use super::row::Row;
use super::visit::Kind;
use crate::error::{Result, invalid, quoted};
use crate::options::Decimal;

/// Takes the decimal mark as given or fixed, or else from the cells that allow only one.
pub(super) fn detect(rows: &[Row], given: Option<Decimal>, kind: Kind) -> Result<Notation> {
    if let Some(decimal) = given {
        return Ok(Notation { decimal, grouped: true });
    }
    let [point, comma] =
        [Decimal::Point, Decimal::Comma].map(|decimal| Notation { decimal, grouped: true });
    let (mut points, mut commas, mut grouped, mut doubtful) = (0, 0, false, None);
    for row in rows.iter().filter(|row| !row.is_comment()) {
        for (column, cell) in row.cells().enumerate() {
            let marks = cell.bytes().filter(|byte| b".,".contains(byte)).count();
            match (marks > 0 && point.is_number(cell), marks > 0 && comma.is_number(cell)) {
                (true, false) => points += 1,
                (false, true) => commas += 1,
                // Semicolons suggest a locale in which 1.234 is over a thousand.
                (true, true) if cell.contains(',') || kind == Kind::Semicolons => {
                    _ = doubtful.get_or_insert((row, column))
                }
                _ => continue,
            }
            grouped |= marks > 1;
        }
    }
    let decimal = match (kind, doubtful) {
        (Kind::Sheet(decimal), _) => decimal,
        _ if commas > points => Decimal::Comma,
        (_, Some((row, column))) if points == 0 => {
            return Err(invalid!(
                "line {}, column {}: the mark in {} may be a decimal mark or group \
                 thousands; pass --decimal comma or --decimal point",
                row.line,
                column + 1,
                quoted(row.get(column))
            ));
        }
        _ => Decimal::Point,
    };
    Ok(Notation { decimal, grouped })
}
