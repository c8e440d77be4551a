//! What a text file and a worksheet have in common: rows that can be visited again and again.

use std::ops::ControlFlow;

use super::row::Row;
use crate::error::Result;
use crate::options::Decimal;

pub(crate) type Visitor<'a> = dyn FnMut(&Row) -> Result<ControlFlow<()>> + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// A worksheet, with the decimal mark of its numbers. Its rows omit trailing empty cells.
    Sheet(Decimal),
    Semicolons,
    OtherText,
}

pub(crate) trait Grid {
    fn kind(&self) -> Kind;

    /// Visits the rows that are not blank, from the top.
    fn each_row(&mut self, visit: &mut Visitor) -> Result<()>;
}
