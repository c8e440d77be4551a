//! Reading bytes through a temporary file.

use std::io::Write;

use sqppg_io::{Error, ReadOptions, Table, Values, read_table};

pub fn with(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

pub fn try_read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Table, Error> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    read_table(file.path(), options)
}

#[track_caller]
pub fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Table {
    let shown = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    try_read(bytes, options).unwrap_or_else(|error| panic!("{shown:?}: {error}"))
}

#[track_caller]
pub fn read(bytes: impl AsRef<[u8]>) -> Table {
    read_with(bytes, &ReadOptions::default())
}

#[track_caller]
pub fn assert_says<T: std::fmt::Debug>(outcome: Result<T, Error>, parts: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message} lacks one of {parts:?}");
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, parts: &[&str]) {
    assert_says(try_read(bytes, &ReadOptions::default()), parts);
}

/// The numbers in column-major order, whatever their storage.
pub fn numbers(table: &Table) -> Vec<f64> {
    match &table.values {
        Values::Dense(values) => values.clone(),
        Values::Sparse(sparse) => {
            assert_eq!(sparse.column_starts.len(), table.columns + 1);
            let mut dense = vec![0.0; table.rows * table.columns];
            for (column, span) in sparse.column_starts.windows(2).enumerate() {
                assert!(sparse.row_indices[span[0]..span[1]].is_sorted_by(|a, b| a < b));
                for k in span[0]..span[1] {
                    dense[sparse.row_indices[k] + column * table.rows] = sparse.values[k];
                }
            }
            dense
        }
    }
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
