//! A file's bytes, gunzipped if need be, readable from the start any number of times.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use crate::error::{Error, ErrorKind, Result, invalid};
use crate::gzip::Members;
use crate::memory::{check_memory, memory_limit};

/// Counting up to the memory limit can take minutes, so gzip data that has passed this size and
/// this multiple of its packed size is refused at once. Measurements pack far less tightly.
const SUSPECT_BYTES: u64 = 1_000_000_000;
const SUSPECT_RATIO: u64 = 200;

pub(crate) trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

pub(crate) struct Source {
    file: File,
    gzipped: bool,
    /// The number of bytes once unpacked.
    pub len: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(|e| Error::from(e).within("cannot open"))?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(invalid!("this is a directory, not a file"));
        }
        let mut len = metadata.len();
        if !metadata.is_file() {
            // A pipe can be read only once.
            let mut copy = tempfile::tempfile()?;
            len = io::copy(&mut file.take(memory_limit() + 1), &mut copy)?;
            check_memory(len.into(), "the piped data")?;
            file = copy;
        }
        let mut source = Self { file, gzipped: false, len };
        if source.head(2)? == [0x1f, 0x8b] {
            // The size in a gzip trailer wraps at 4 GB, so the only way to know it is to count.
            source.gzipped = true;
            let plausible = len.saturating_mul(SUSPECT_RATIO).max(SUSPECT_BYTES);
            let most = plausible.min(memory_limit());
            source.len = io::copy(&mut source.stream()?.take(most + 1), &mut io::sink())
                .map_err(|e| Error::from(e).within("the gzip data is damaged or cut short"))?;
            check_memory(source.len.into(), "the unpacked gzip data")?;
            if source.len > plausible {
                let message = format!(
                    "the gzip data expands to over 1 GB and over {SUSPECT_RATIO} times its size; \
                     if that is intended, unpack it first"
                );
                return Err(Error::new(ErrorKind::TooLarge, message));
            }
        }
        Ok(source)
    }

    /// The bytes from the start. Streams share one file position, so use one at a time.
    pub fn stream(&self) -> Result<Box<dyn Read>> {
        let file = self.rewound()?;
        Ok(if self.gzipped { Box::new(Members::new(file)) } else { Box::new(file) })
    }

    pub fn head(&self, count: u64) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.stream()?.take(count).read_to_end(&mut head)?;
        Ok(head)
    }

    /// The bytes with random access, as a zip archive needs.
    pub fn seekable(&self) -> Result<Box<dyn Seekable>> {
        if !self.gzipped {
            return Ok(Box::new(self.rewound()?));
        }
        let mut bytes = Vec::with_capacity(self.len as usize);
        self.stream()?.take(self.len).read_to_end(&mut bytes)?;
        Ok(Box::new(Cursor::new(bytes)))
    }

    pub fn archive(&self) -> Result<zip::ZipArchive<Box<dyn Seekable>>> {
        zip::ZipArchive::new(self.seekable()?).map_err(damaged_zip)
    }

    fn rewound(&self) -> Result<BufReader<File>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(BufReader::with_capacity(1 << 16, file))
    }
}

pub(crate) fn damaged_zip(cause: impl std::fmt::Display) -> Error {
    invalid!("not a readable zip archive, as .npz and .xlsx files are: {cause}")
}
