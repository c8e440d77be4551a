//! Numbers as people and programs spell them.

use crate::options::Decimal;

const MISSING: [&str; 26] = [
    "",
    "NA",
    "N/A",
    "<NA>",
    "NaN",
    "null",
    "None",
    "missing",
    "?",
    ".",
    "#N/A",
    "#DIV/0!",
    "#VALUE!",
    "#NUM!",
    "#REF!",
    "#NAME?",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
    "#FIELD!",
    "#BLOCKED!",
    "#CONNECT!",
    "#BUSY!",
    "#UNKNOWN!",
    "#GETTING_DATA",
    "#ERROR!",
];

/// Marks between thousands that are never a decimal mark.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy)]
pub(super) struct Notation {
    pub decimal: Decimal,
    /// Whether the other mark is known to group thousands. Until then `1,234` among decimal points
    /// may be a slip for 1.234, and is not a number.
    pub grouped: bool,
}

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether the cell is a number under either decimal mark.
pub(crate) fn is_any_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma]
        .into_iter()
        .any(|decimal| Notation { decimal, grouped: true }.is_number(cell))
}

/// Whether the cell is a number with something added, as `12 kg`, `5%`, `$3`, `<0.1` and `(7)` are.
pub(crate) fn resembles_number(cell: &str) -> bool {
    let bare = match cell.rsplit_once(SPACERS) {
        Some((number, unit)) if !unit.starts_with(|c: char| c.is_ascii_digit()) => number,
        _ => cell,
    };
    is_any_number(bare.trim_matches(['%', '$', '€', '£', '¥', '(', ')', '<', '>', '-', ' ']))
}

impl Notation {
    pub fn is_number(self, cell: &str) -> bool {
        self.parse(cell).is_some_and(|value| !value.is_nan())
    }

    /// The cell's value, NaN if it is missing, or `None` if it is text.
    #[inline]
    pub fn parse(self, cell: &str) -> Option<f64> {
        if (self.decimal == Decimal::Point || !cell.contains('.'))
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        self.respell(cell).or_else(|| is_missing(cell).then_some(f64::NAN))
    }

    /// Reads decimal commas, grouped thousands, the typographic minus and full-width digits.
    fn respell(self, cell: &str) -> Option<f64> {
        let (mark, other) = if self.decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
        let (mut plain, mut length) = ([0u8; 400], 0);
        // The digits since the last thousands mark, how many such marks there were, and whether
        // one of them could be a decimal mark.
        let (mut digits, mut groups, mut doubtful) = (0, 0, false);
        let (mut whole_part, mut leading_zero) = (true, false);
        for c in cell.chars().map(narrow) {
            if c == other || SPACERS.contains(&c) {
                let fits = if groups == 0 { (1..=3).contains(&digits) } else { digits == 3 };
                if !whole_part || !fits || leading_zero {
                    return None;
                }
                (digits, groups, doubtful) = (0, groups + 1, c == other && groups == 0);
                continue;
            }
            match c {
                '0'..='9' if whole_part => {
                    leading_zero |= c == '0' && digits == 0 && groups == 0;
                    digits += 1;
                }
                '0'..='9' | '+' | '-' => {}
                'e' | 'E' if groups == 0 => whole_part = false,
                _ if c == mark => (whole_part, doubtful) = (false, false),
                _ => return None,
            }
            *plain.get_mut(length)? = if c == mark { b'.' } else { c as u8 };
            length += 1;
        }
        if (groups > 0 && digits != 3) || (doubtful && !self.grouped) || cell.ends_with(',') {
            return None;
        }
        str::from_utf8(&plain[..length]).ok()?.parse().ok()
    }
}

fn narrow(c: char) -> char {
    match c {
        '\u{2212}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    }
}
