use std::fs;
use std::io::{self, Write};
use std::path::Path;

use sqppg_io::{OutputDir, check_writable, write_csv, write_file};

use crate::common::*;

fn listing(folder: &Path) -> Vec<String> {
    let name = |entry: io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
    let mut names: Vec<String> = fs::read_dir(folder).unwrap().map(name).collect();
    names.sort();
    names
}

fn staged(path: &Path, text: &str) -> OutputDir {
    let mut results = OutputDir::stage(path).unwrap();
    for name in ["a.csv", "b.csv"] {
        results.write(name, |out| out.write_all(text.as_bytes())).unwrap();
    }
    results
}

fn fail_midway(out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&[b'x'; 100_000])?;
    Err(io::Error::other("no more"))
}

#[test]
fn names_and_numbers_read_back_exactly() {
    let names = [
        "=1+1",
        "-3",
        "+a",
        "@b",
        "'=c",
        "'d",
        "\t=e",
        " f",
        "a;=b",
        "x,\"y\"",
        "two\r\nlines",
        "NA",
        "007",
        "1.5",
        "# n",
        "#",
        "größe",
        "1,234",
    ];
    let numbers_in = [0.1 + 0.2, -0.0, 5e-324, f64::MAX, 1e21, -1.0 / 3.0, 1234.0];
    let mut shapes = vec![(&names[..], &names[..])];
    shapes.extend(names.chunks(1).flat_map(|one| [(one, &names[..2]), (&names[..2], one)]));
    for (rows, columns) in shapes {
        let values: Vec<f64> =
            numbers_in.into_iter().cycle().take(rows.len() * columns.len()).collect();
        let mut file = Vec::new();
        write_csv(&mut file, rows, columns, &values).unwrap();
        let table = read(&file);
        let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
        assert_eq!(bits(&numbers(&table)), bits(&values), "{rows:?} {columns:?}");
        assert_eq!(table.row_names.unwrap(), rows);
        assert_eq!(table.column_names.unwrap(), columns);
    }
}

#[test]
fn formulas_stay_text() {
    let mut file = Vec::new();
    write_csv(&mut file, &["=A1"], &["@x", "a;=b"], &[-1.0, 2.5]).unwrap();
    assert_eq!(file, b",'@x,\"a;=b\"\n'=A1,-1.0,2.5\n");
    assert!(write_csv(io::sink(), &["r"], &["c"], &[1.0, 2.0]).is_err());
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.csv");
    check_writable(&path).unwrap();
    assert!(listing(folder.path()).is_empty());
    write_file(&path, |out| out.write_all(b"old")).unwrap();
    assert_says(write_file(&path, fail_midway), &["trace.csv", "no more"]);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    write_file(&path, |out| out.write_all(b"new")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(listing(folder.path()), ["trace.csv"]);
    assert_says(check_writable(folder.path()), &["directory"]);
    assert_says(check_writable(folder.path().join("absent/x")), &["cannot write"]);
}

#[test]
fn a_directory_appears_only_on_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("runs/first");
    OutputDir::check(&path).unwrap();
    drop(staged(&path, "lost"));
    assert!(listing(folder.path()).is_empty());
    let mut results = staged(&path, "kept");
    assert_says(results.write("c.csv", fail_midway), &["c.csv", "no more"]);
    assert_says(results.write("../d.csv", |_| Ok(())), &["plain file name"]);
    results.commit().unwrap();
    assert_eq!(listing(folder.path()), ["runs"]);
    assert_eq!(listing(&path), ["a.csv", "b.csv"]);
    assert_says(OutputDir::check(path.join("a.csv")), &["cannot write"]);
}

#[test]
fn an_existing_directory_keeps_other_files_and_survives_a_failed_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    fs::write(path.join("a.csv"), "old").unwrap();
    fs::write(path.join("notes.txt"), "mine").unwrap();
    fs::create_dir(path.join("b.csv")).unwrap();
    assert_says(staged(path, "new").commit(), &["b.csv", "directory"]);
    assert_eq!(fs::read(path.join("a.csv")).unwrap(), b"old");

    fs::remove_dir(path.join("b.csv")).unwrap();
    staged(path, "new").commit().unwrap();
    assert_eq!(listing(path), ["a.csv", "b.csv", "notes.txt"]);
    assert_eq!(fs::read(path.join("a.csv")).unwrap(), b"new");
    assert_eq!(fs::read(path.join("notes.txt")).unwrap(), b"mine");
}
