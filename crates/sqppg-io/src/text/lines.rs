//! Numbered lines of bounded length, whichever of LF, CRLF and CR ends them.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Error, ErrorKind, Result, invalid};

/// Room for three million numbers at full precision.
pub(super) const LONGEST_LINE: usize = 64_000_000;

pub(crate) struct Lines {
    bytes: BufReader<Box<dyn Read>>,
    /// What the bytes, which are UTF-8 by now, were decoded from.
    encoding: &'static Encoding,
    line: Vec<u8>,
    number: u64,
    /// What ended the latest line.
    pub ending: &'static str,
}

impl Lines {
    pub(super) fn new(bytes: Box<dyn Read>, encoding: &'static Encoding) -> Self {
        let bytes = BufReader::with_capacity(1 << 16, bytes);
        Self { bytes, encoding, line: Vec::new(), number: 0, ending: "" }
    }

    /// The next line, without its ending, and its number from 1.
    pub fn next(&mut self) -> Result<Option<(u64, &str)>> {
        let encoding = self.encoding;
        let Some((number, bytes)) = self.next_bytes()? else { return Ok(None) };
        match str::from_utf8(bytes) {
            Ok(line) if encoding == UTF_8 || !line.contains('\u{fffd}') => Ok(Some((number, line))),
            _ => Err(invalid!(
                "line {number} is not valid {}; name the file's encoding with --encoding",
                encoding.name()
            )),
        }
    }

    pub(super) fn next_bytes(&mut self) -> Result<Option<(u64, &[u8])>> {
        self.line.clear();
        self.number += 1;
        loop {
            let available = self.bytes.fill_buf()?;
            if available.is_empty() {
                self.ending = "";
                return Ok((!self.line.is_empty()).then_some((self.number, &self.line)));
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, available);
            let length = end.unwrap_or(available.len());
            if self.line.len() + length > LONGEST_LINE {
                let message = format!("line {} is longer than the limit of 64 MB", self.number);
                return Err(Error::new(ErrorKind::TooLarge, message));
            }
            self.line.extend_from_slice(&available[..length]);
            let stop = end.map(|end| available[end]);
            self.bytes.consume(length + usize::from(end.is_some()));
            self.ending = match stop {
                None => continue,
                Some(b'\n') => "\n",
                Some(b'\r') if self.bytes.fill_buf()?.starts_with(b"\n") => {
                    self.bytes.consume(1);
                    "\r\n"
                }
                Some(b'\r') => "\r",
                Some(_) => {
                    return Err(invalid!(
                        "line {} has a zero byte, so this is not text, nor xlsx, .npy or .npz; if \
                         it is UTF-16, pass --encoding utf-16le or --encoding utf-16be",
                        self.number
                    ));
                }
            };
            return Ok(Some((self.number, &self.line)));
        }
    }
}
