//! A row of units under the header.

use super::frame::Frame;
use super::number::resembles_number;
use super::row::Row;

/// Units that no sign gives away.
const UNITS: [&str; 62] = [
    "m", "cm", "mm", "um", "nm", "km", "in", "ft", "g", "kg", "mg", "ug", "ng", "t", "lb", "da",
    "kda", "l", "ml", "ul", "dl", "s", "ms", "sec", "min", "h", "hr", "d", "day", "days", "yr",
    "year", "years", "c", "degc", "k", "pa", "kpa", "hpa", "bar", "mmhg", "mol", "mmol", "ppm",
    "ppb", "hz", "v", "mv", "w", "j", "kj", "kcal", "au", "a.u.", "bpm", "count", "counts", "m2",
    "m3", "ha", "eur", "usd",
];

fn is_unit(cell: &str) -> bool {
    cell.starts_with(['(', '['])
        || cell.contains(['/', '%', '‰', '°', 'µ', 'μ', '²', '³', '^', '$', '€', '£'])
        || UNITS.iter().any(|unit| unit.eq_ignore_ascii_case(cell))
}

/// Whether the row has no number, and units above at least half of the numbers in `next` that it
/// has text above.
pub(super) fn is_row_of_units(row: &Row, next: &Row, frame: &Frame) -> bool {
    let above_numbers = frame.columns.clone().filter(|&c| frame.notation.is_number(next.get(c)));
    let is_text = |cell: &&str| frame.notation.parse(cell).is_none() && !["-", "–"].contains(cell);
    let texts: Vec<&str> = above_numbers.map(|column| row.get(column)).filter(is_text).collect();
    let is_called_units = ["unit", "units"].iter().any(|word| {
        row.cells().any(|cell| cell.trim_matches([':', '#', ' ']).eq_ignore_ascii_case(word))
    });
    let units = texts.iter().filter(|cell| is_unit(cell)).count();
    !row.has_number()
        && !texts.is_empty()
        && !texts.iter().any(|cell| resembles_number(cell))
        && (is_called_units || 2 * units >= texts.len())
}
