//! Named arrays from NumPy's `.npz`.

use std::io::Read;
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use crate::error::{Error, Result, invalid, quoted};
use crate::memory::zeros;
use crate::options::ReadOptions;
use crate::source::{Seekable, Source, damaged_zip};
use crate::table::Table;
use crate::{names, npy};

/// How many numbers (256 MB) to gather in one pass over an array in Fortran order.
const NUMBERS_PER_PASS: usize = 1 << 25;

/// An open `.npz` file, stored or deflated. Arrays are read on request.
pub struct Npz {
    archive: ZipArchive<Box<dyn Seekable>>,
    path: PathBuf,
    names: Vec<String>,
}

/// An array of any number of dimensions. Every number is finite.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The size along each axis; empty for a scalar.
    pub shape: Vec<usize>,
    /// The numbers in C order: the last index runs fastest.
    pub values: Vec<f64>,
}

impl Npz {
    /// Opens the file and lists its arrays.
    ///
    /// # Errors
    /// If it is unreadable, is not a zip archive, or holds no array.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || Self::new(Source::open(path)?.archive()?, path);
        open().map_err(|error| error.in_file(path))
    }

    pub(crate) fn new(archive: ZipArchive<Box<dyn Seekable>>, path: &Path) -> Result<Self> {
        let name = |entry: &[u8]| Some(str::from_utf8(entry.strip_suffix(b".npy")?).ok()?.into());
        let names: Vec<String> = archive.file_names_raw().filter_map(name).collect();
        if names.is_empty() {
            return Err(invalid!(
                "this zip archive holds neither NumPy arrays nor an xlsx workbook; unpack it, or \
                 save the table as CSV or xlsx"
            ));
        }
        Ok(Self { archive, path: path.to_owned(), names })
    }

    /// The names of the arrays, in the order of the file.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// An array's shape, without reading its numbers.
    ///
    /// # Errors
    /// If there is no such array, or its header is damaged or not that of real numbers.
    pub fn shape(&mut self, name: &str) -> Result<Vec<usize>> {
        let locate = self.locator(name);
        self.reader(name).map(|reader| reader.shape).map_err(locate)
    }

    /// Reads a whole array.
    ///
    /// # Errors
    /// As [`shape`](Self::shape), and if the array is too large, damaged, or has a NaN or infinity.
    pub fn read(&mut self, name: &str) -> Result<Array> {
        let locate = self.locator(name);
        let mut read = || {
            let reader = self.reader(name)?;
            let shape = reader.shape.clone();
            let mut values = zeros(&shape)?;
            reader.each(|index, value| {
                let offset = index.iter().zip(&shape).fold(0, |at, (i, size)| at * size + i);
                finite(index, value).map(|value| values[offset] = value)
            })?;
            Ok(Array { shape, values })
        };
        read().map_err(locate)
    }

    /// Calls `visit(i, slab)` for each `array[i, :, :]` of a 3-D array, in order. A slab is in C
    /// order.
    ///
    /// An array in C order is read once, holding one slab. One in Fortran order scatters each slab
    /// over the whole file, so it is read once for every 256 MB of slabs.
    ///
    /// # Errors
    /// As [`read`](Self::read), if the array is not 3-D, or the first error of `visit`. Damage may
    /// come to light after some slabs have been visited.
    pub fn for_each_slab<E: From<Error>>(
        &mut self,
        name: &str,
        visit: impl FnMut(usize, &[f64]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let locate = self.locator(name);
        self.slabs(name, NUMBERS_PER_PASS, visit).map_err(|stop| match stop {
            Stop::File(error) => locate(error).into(),
            Stop::Caller(error) => error,
        })
    }

    fn slabs<E>(
        &mut self,
        name: &str,
        numbers_per_pass: usize,
        mut visit: impl FnMut(usize, &[f64]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), Stop<E>> {
        let reader = self.reader(name)?;
        let [count, rows, columns] = reader.shape[..] else {
            return Err(invalid!("it has {} dimensions, not 3", reader.shape.len()).into());
        };
        if count == 0 {
            return Ok(());
        }
        if rows == 0 || columns == 0 {
            return Err(invalid!("its slabs are empty: each is {rows} x {columns}").into());
        }
        if !reader.fortran_order {
            let mut slab = zeros(&[rows, columns])?;
            return reader.each(|index, value| {
                let offset = index[1] * columns + index[2];
                slab[offset] = finite(index, value)?;
                if offset + 1 == slab.len() {
                    visit(index[0], &slab).map_err(Stop::Caller)?;
                }
                Ok(())
            });
        }
        drop(reader);
        let batch = (numbers_per_pass / rows / columns).clamp(1, count);
        let mut slabs = zeros(&[batch, rows, columns])?;
        for first in (0..count).step_by(batch) {
            let wanted = first..count.min(first + batch);
            self.reader(name)?.each(|index, value| {
                if wanted.contains(&index[0]) {
                    let offset = ((index[0] - first) * rows + index[1]) * columns + index[2];
                    *slabs.get_mut(offset).ok_or_else(Error::changed)? = finite(index, value)?;
                }
                Ok::<(), Error>(())
            })?;
            for (index, slab) in wanted.zip(slabs.chunks_exact(rows * columns)) {
                visit(index, slab).map_err(Stop::Caller)?;
            }
        }
        Ok(())
    }

    pub(crate) fn table(mut self, options: &ReadOptions) -> Result<Table> {
        let has = |name: &str| self.names.iter().any(|own| own == name);
        let index = match &options.sheet {
            Some(wanted) => names::find_sheet(wanted, &self.names)?,
            None if self.names.len() == 1 => 0,
            None if has("format") && has("shape") && has("data") => {
                return Err(invalid!(
                    "this is a SciPy sparse matrix; save it with scipy.io.mmwrite"
                ));
            }
            None => {
                let names = names::list(&self.names);
                return Err(invalid!("there are several arrays, {names}; choose one with --sheet"));
            }
        };
        let name = self.names[index].clone();
        let locate = self.locator(&name);
        self.reader(&name).and_then(|reader| reader.table(options)).map_err(locate)
    }

    fn reader(&mut self, name: &str) -> Result<npy::Reader<impl Read + use<'_>>> {
        let Some(entry) = self.archive.index_for_name_raw(format!("{name}.npy").as_bytes()) else {
            return Err(invalid!("not in the file, which has {}", names::list(&self.names)));
        };
        let entry = self.archive.by_index(entry).map_err(damaged_zip)?;
        let len = entry.size();
        npy::Reader::new(entry, len)
    }

    fn locator(&self, name: &str) -> impl Fn(Error) -> Error + use<> {
        let (path, array) = (self.path.clone(), format!("array {}", quoted(name)));
        move |error| error.within(&array).in_file(&path)
    }
}

impl std::fmt::Debug for Npz {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Npz").field("path", &self.path).field("names", &self.names).finish()
    }
}

/// Keeps the caller's errors apart from ours, which still need their file and array named.
enum Stop<E> {
    File(Error),
    Caller(E),
}

impl<E> From<Error> for Stop<E> {
    fn from(error: Error) -> Self {
        Self::File(error)
    }
}

fn finite(index: &[usize], value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(invalid!("the value at index {index:?} is {value}, and must be finite"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_slabs_do_not_depend_on_the_number_of_passes() {
        let mut file =
            Npz::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/arrays.npz")).unwrap();
        for numbers_per_pass in [1, 16, 24] {
            let mut seen = Vec::new();
            let outcome = file.slabs("fortran", numbers_per_pass, |index, slab| {
                assert_eq!(index * 8, seen.len());
                seen.extend_from_slice(slab);
                Ok::<(), Error>(())
            });
            assert!(outcome.is_ok());
            assert_eq!(seen, (0..24).map(f64::from).collect::<Vec<_>>());
        }
    }
}
