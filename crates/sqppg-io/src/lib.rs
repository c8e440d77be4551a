//! Reads tables as people save them, and writes results whole or not at all.
//!
//! [`read_table`] takes delimited text, xlsx, Matrix Market, `.npy` and `.npz`, plain or gzipped,
//! and tells them apart by content. It also takes a folder of 10x Genomics. What it assumes is listed in [`Table::notes`]; what it cannot
//! settle is an [`Error`] that names the place and the flag of the `sqppg` command that settles it.
//! Each flag is a field of [`ReadOptions`].
//!
//! ```
//! use sqppg_io::{OutputDir, ReadOptions, Values, read_table, write_csv};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("soil.csv");
//! std::fs::write(&path, "Soil survey\n\nplot;pH;clay\nnorth;6,5;21\nsouth;7,25;34\n")?;
//!
//! let table = read_table(&path, &ReadOptions::default())?;
//! let Values::Dense(values) = &table.values else { unreachable!("text is read as dense") };
//! assert_eq!(values, &[6.5, 7.25, 21.0, 34.0]);
//!
//! let (plots, variables) = (table.row_names.unwrap(), table.column_names.unwrap());
//! let mut results = OutputDir::stage(folder.path().join("results"))?;
//! results.write("soil.csv", |out| write_csv(out, &plots, &variables, values))?;
//! results.commit()?;
//!
//! let written = std::fs::read_to_string(folder.path().join("results/soil.csv"))?;
//! assert_eq!(written, ",pH,clay\nnorth,6.5,21.0\nsouth,7.25,34.0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod annotations;
mod error;
mod grid;
mod gzip;
mod identity;
mod matrix_market;
mod memory;
mod missing;
mod names;
mod npy;
mod npz;
mod only_labels;
mod options;
mod output;
mod read;
mod source;
mod table;
mod ten_x;
mod text;
mod write;
mod xlsx;

pub use annotations::{Annotations, read_annotations};
pub use error::{Error, ErrorKind};
pub use identity::is_identifier;
pub use memory::{check_memory, memory_limit};
pub use npz::{Array, Npz};
pub use options::{Decimal, Delimiter, KnownVariable, Missing, ReadOptions};
pub use output::OutputDir;
pub use read::read_table;
pub use table::{Label, SparseColumns, Table, Values};
pub use write::{check_writable, write_csv, write_file, write_name};
