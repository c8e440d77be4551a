//! What people and programs put around a table, or do to it.

use sqppg_io::{Missing, read_table};

use crate::common::*;

const VALUES: [f64; 6] = [1.0, 2.0, 6.0, 10.0, 40.0, 10.0];
const BODY: &str = "x,1,10\ny,2,40\nz,6,10\n";

#[test]
fn rows_that_are_not_samples_are_left_out_with_a_note() {
    for (above, units, below, note) in [
        ("", "", "Mean,3,20\nSD,2.65,17.3\n", "\"Mean\", \"SD\""),
        ("", "", "\nn,3,3\nMin,1,10\nMax,6,40\n", "3 rows"),
        ("", ",mg/L,cm\n", "", "units"),
        ("", "unit,(score),-\n", "", "units"),
        ("", "", "* measured twice\nSource: our lab, 2024\n", "measured twice"),
        ("Operator,JS\nRun,7\n", "", "", "Skipped 2 rows"),
    ] {
        let table = read(format!("{above}site,a,b\n{units}{BODY}{below}"));
        assert_eq!(numbers(&table), VALUES);
        assert!(table.notes.iter().any(|one| one.contains(note)), "{:?}", table.notes);
    }
}

#[test]
fn samples_with_the_names_of_statistics_stay() {
    assert_eq!(read(format!("state,a,b\n{BODY}SD,5,5\n")).rows, 4);
    assert_eq!(read(format!("dog,a,b\n{BODY}Max,5,5\nAverage,3.5,16.25\n")).rows, 4);
    assert_refused(format!("site,a,b\n{BODY}plot 12,3\n"), &["line 5", "--skip-rows 5"]);
}

#[test]
fn a_mean_among_the_samples_is_asked_about() {
    let file = format!("site,a,b\n{BODY}Mean,3,20\nw,4,4\n");
    assert_refused(&file, &["line 5", "--skip-rows 5", "--header yes"]);
    assert_eq!(read_with(&file, &with(|o| o.skip_rows = vec![5])).rows, 4);
    assert_eq!(read_with(&file, &with(|o| o.header = Some(true))).rows, 5);
}

#[test]
fn skipped_lines_may_hold_anything() {
    let file = format!("\"1;2;3\n4;5;6\nsite,a,b\n?,!,\"\n{BODY}");
    assert_eq!(numbers(&read_with(file, &with(|o| (o.skip, o.skip_rows) = (2, vec![4])))), VALUES);
}

#[test]
fn stray_quotes_join_no_rows() {
    assert_eq!(read("site,a,b\nA,1,2\n\",3,1\n\",2,7\nB,5,5\nC,3,9\n").rows, 5);
    let table = read("a,b,pipe\n1,10,\"wide\n2,40,thin\n6,10,5\"\n");
    assert_eq!(numbers(&table), VALUES);
}

#[test]
fn one_sign_beyond_ascii_is_western() {
    for (bytes, name) in
        [(&b"dose (\xb5g)"[..], "dose (µg)"), (b"\xb0C", "°C"), (b"\xc5ngstrom", "Ångstrom")]
    {
        assert_eq!(read([bytes, b",b\n1,2\n"].concat()).column_names.unwrap()[0], name);
    }
}

#[test]
fn what_other_readers_accept_is_read() {
    let table = read_with("a,b\n1,#SPILL!\n#CALC!,4\n5,6\n", &with(|o| o.missing = Missing::Drop));
    assert_eq!(numbers(&table), [5.0, 6.0]);
    let padded = [gzip("site,a,b\n"), vec![0; 3], gzip(BODY), vec![0; 512]].concat();
    assert_eq!(numbers(&read(padded)), VALUES);
    assert_eq!(numbers(&read(npy("'<f8', 'fortran_order': True, 'shape': (3L, 2L), }"))), VALUES);
}

fn npy(rest: &str) -> Vec<u8> {
    let header = format!("{{'descr': {rest}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), &VALUES.map(f64::to_le_bytes).concat()]
        .concat()
}

#[test]
fn a_deeply_nested_header_is_refused_at_once() {
    for (open, close) in [("[", "]"), ("(", ")"), ("[']',", "]")] {
        assert_refused(npy(&format!("{}{}}}", open.repeat(30), close.repeat(30))), &["nested"]);
    }
}

#[test]
fn the_only_array_must_be_the_one_asked_for() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut archive = zip::ZipWriter::new(file.as_file());
    archive.start_file("train.npy", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::Write::write_all(
        &mut archive,
        &npy("'<f8', 'fortran_order': True, 'shape': (3, 2), }"),
    )
    .unwrap();
    archive.finish().unwrap();
    let sheet = |name: &str| read_table(file.path(), &with(|o| o.sheet = Some(name.into())));
    assert_says(sheet("test"), &["\"test\"", "\"train\""]);
    assert_eq!(numbers(&sheet("train").unwrap()), VALUES);
}

#[test]
fn a_label_of_yes_and_no_is_not_a_count() {
    let table = read("...1,a,b,smoker\n1,1,10,N\n2,2,40,Y\n3,6,10,Y\n4,3,5,N\n");
    assert_eq!((table.rows, table.columns), (4, 2));
}
