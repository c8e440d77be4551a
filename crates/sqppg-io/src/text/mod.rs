//! Text files: their encoding, their lines and their cells.

mod cells;
pub(crate) mod delimited;
pub(crate) mod encoding;
pub(crate) mod lines;
