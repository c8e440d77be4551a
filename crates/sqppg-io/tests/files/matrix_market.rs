use sqppg_io::{ErrorKind, Missing, Values};

use crate::common::*;

fn file(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n% a comment\n{}\n", body.replace(';', "\n"))
}

#[test]
fn every_form_gives_the_whole_matrix() {
    let cases: [(&str, &str, &[f64]); 7] = [
        (
            "coordinate real general",
            "2 3 4;2 1 4;1 3 1D1;1 1 1;2 1 0.5",
            &[1.0, 4.5, 0.0, 0.0, 10.0, 0.0],
        ),
        ("coordinate integer symmetric", "2 2 2;1 1 3;2 1 7", &[3.0, 7.0, 7.0, 0.0]),
        ("coordinate real skew-symmetric", "2 2 1;2 1 7", &[0.0, 7.0, -7.0, 0.0]),
        ("coordinate pattern general", "2 2 1;1 2", &[0.0, 0.0, 1.0, 0.0]),
        ("array real general", "2 2;1;2;3;4", &[1.0, 2.0, 3.0, 4.0]),
        ("array real symmetric", "2 2;1;2;3", &[1.0, 2.0, 2.0, 3.0]),
        (
            "array real skew-symmetric",
            "3 3;1;2;3",
            &[0.0, 1.0, 2.0, -1.0, 0.0, 3.0, -2.0, -3.0, 0.0],
        ),
    ];
    for (kind, body, expected) in cases {
        let table = read(gzip(file(kind, body)));
        assert_eq!(numbers(&table), expected, "{kind}");
        assert_eq!(matches!(table.values, Values::Sparse(_)), kind.starts_with("coordinate"));
        let flipped = numbers(&read_with(file(kind, body), &with(|o| o.transpose = true)));
        for (k, value) in expected.iter().enumerate() {
            assert_eq!(flipped[k / table.rows + k % table.rows * table.columns], *value, "{kind}");
        }
    }
}

#[test]
fn missing_values_and_labels_keep_the_matrix_sparse() {
    let text = file("coordinate real general", "3 2 4;1 1 6;2 1 nan;2 2 5;3 2 8");
    assert_refused(&text, &["line 5 (row 2, column 1)", "--missing"]);
    assert_eq!(
        numbers(&read_with(&text, &with(|o| o.missing = Missing::Drop))),
        [6.0, 0.0, 0.0, 8.0]
    );
    let mut options = with(|o| o.missing = Missing::Mean);
    assert_eq!(numbers(&read_with(&text, &options)), [6.0, 3.0, 0.0, 0.0, 5.0, 8.0]);
    options.labels = vec!["1".into()];
    assert_eq!(numbers(&read_with(&text, &options)), [0.0, 5.0, 8.0]);
}

#[test]
fn malformed_and_oversized_files_are_refused() {
    let general = |body| file("coordinate real general", body);
    assert_refused(general("2 2 1;3 1 1"), &["line 4", "row from 1 to 2"]);
    assert_refused(general("2 2 1;1 0 1"), &["line 4", "column from 1 to 2"]);
    assert_refused(general("2 2 2;1 1 1"), &["promises 2", "after 1"]);
    assert_refused(general("2 2 1;1 1 1;2 2 1"), &["line 5", "more entries"]);
    assert_refused(general("2 2 1;1 1 inf"), &["line 4", "infinite"]);
    assert_refused(file("coordinate complex general", "1 1 1;1 1 1 1"), &["not supported"]);
    assert_refused(file("coordinate real symmetric", "2 2 2;1 2 1;2 1 1"), &["both", "general"]);
    for huge in [
        general("9 9 999999999999999"),
        general("9 999999999999999 1;1 1 1"),
        file("array real general", "99999999 99999999;1"),
    ] {
        assert_eq!(try_read(huge, &with(|_| ())).unwrap_err().kind(), ErrorKind::TooLarge);
    }
}
