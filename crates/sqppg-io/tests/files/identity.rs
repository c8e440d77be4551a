//! Columns that name the samples.

use sqppg_io::is_identifier;

use crate::common::*;

const VALUES: [f64; 6] = [1.5, 3.25, -5.5, 2.0, 4.0, 1600.0];

#[test]
fn numbers_that_are_names_are_found_wherever_they_stand() {
    for (file, names) in [
        ("sample_id,a,b\n1001,1.5,2\n1002,3.25,4\n1003,-5.5,1600\n", ["1001", "1002", "1003"]),
        ("ID,a,b\n842302,1.5,2\n842517,3.25,4\n8430,-5.5,1600\n", ["842302", "842517", "8430"]),
        ("a,PatientNo,b\n1.5,7.0,2\n3.25,3.0,4\n-5.5,12.0,1600\n", ["7", "3", "12"]),
        ("a,b,Subject ID\n1.5,2,17\n3.25,4,17b\n-5.5,1600,18\n", ["17", "17b", "18"]),
        (",a,b,id\n0,1.5,2,3\n1,3.25,4,1\n2,-5.5,1600,2\n", ["3", "1", "2"]),
    ] {
        let table = read(file);
        assert_eq!(numbers(&table), VALUES, "{file}");
        assert_eq!(table.row_names.unwrap(), names);
    }
}

#[test]
fn an_identifier_that_repeats_is_a_label() {
    let table = read("subject,a,b\n7,1.5,2\n7,3.25,4\n9,-5.5,1600\n");
    assert_eq!((numbers(&table), table.row_names), (VALUES.to_vec(), None));
    assert_eq!(table.labels[0].values, ["7", "7", "9"]);
}

#[test]
fn measurements_with_like_names_stay_variables() {
    for name in ["lipid", "ID1", "sample size", "acid", "NO", "index"] {
        assert!(!is_identifier(name, &["5", "31", "2", "17"]), "{name}");
    }
    assert!(!is_identifier("ID", &["1.25", "1.5", "2"]));
    let file = "id,a\n3,1.5\n1,2.5\n2,0.5\n";
    assert_eq!(read_with(file, &with(|o| o.row_names = Some(false))).columns, 2);
}

#[test]
fn serial_numbers_under_an_unknown_name_are_asked_about() {
    let file =
        (0..6).fold("Proband,a\n".to_owned(), |text, i| text + &format!("{},{i}.5\n", 4001 + i));
    assert_refused(&file, &["\"Proband\"", "--row-names yes", "--row-names no"]);
    assert_eq!(read_with(&file, &with(|o| o.row_names = Some(true))).columns, 1);
    assert_eq!(read_with(&file, &with(|o| o.row_names = Some(false))).columns, 2);
}

#[test]
fn the_column_of_names_can_be_chosen() {
    let file = "a,tag,b\n1.5,30,2\n3.25,10,4\n-5.5,20,1600\n";
    for id in ["tag", "2"] {
        let table = read_with(file, &with(|o| o.id = vec![id.into()]));
        assert_eq!(numbers(&table), VALUES);
        assert_eq!(
            table.description(),
            "Read 3 samples of 2 variables. The samples are named by \"tag\"."
        );
    }
    assert_says(try_read(file, &with(|o| o.id = vec!["tog".into()])), &["--id \"tog\"", "\"tag\""]);
}

#[test]
fn a_header_of_numbers_is_known_by_its_corner() {
    let table = read("sample,0,6,24\ns1,310,95,120\ns2,88,240,61\ns3,150,33,470\n");
    assert_eq!(
        (table.rows, table.column_names.unwrap()),
        (3, vec!["0".into(), "6".into(), "24".to_owned()])
    );
    assert_refused("dose,1,5,25\nr1,310,95,120\nr2,88,240,61\nr3,150,33,470\n", &["--header yes"]);
}
