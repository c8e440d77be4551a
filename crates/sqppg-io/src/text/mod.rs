//! Text files: their encoding, their lines and their cells.

mod delimited;
mod encoding;
mod lines;

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::Result;
use crate::options::ReadOptions;
use crate::source::Source;
use delimited::Delimited;
pub(crate) use lines::Lines;

/// A source whose encoding is known.
pub(crate) struct Text<'a> {
    source: &'a Source,
    encoding: &'static Encoding,
}

impl<'a> Text<'a> {
    pub fn new(source: &'a Source, label: Option<&str>, notes: &mut Vec<String>) -> Result<Self> {
        Ok(Self { source, encoding: encoding::choose(source, label, notes)? })
    }

    pub fn lines(&self) -> Result<Lines> {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(self.source.stream()?);
        Ok(Lines::new(Box::new(decoded), self.encoding))
    }

    pub fn delimited(&self, options: &ReadOptions) -> Result<Delimited<'_>> {
        Delimited::new(self, options)
    }
}
