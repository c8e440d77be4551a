//! Labels from a file of their own.

use sqppg_io::{Annotations, Error, ReadOptions, read_annotations};

use crate::common::*;

fn annotate(bytes: impl AsRef<[u8]>, samples: &[&str]) -> Result<Annotations, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let samples: Vec<String> = samples.iter().map(|&name| name.into()).collect();
    read_annotations(&file, &samples, &ReadOptions::default())
}

#[test]
fn every_layout_gives_the_same_label() {
    let texts = [
        ",visit\na 1,Day 3\nb 2,Day 10\nc 3,Day 3\n",
        "visit\n\"a 1\",\"Day 3\"\n\"b 2\",\"Day 10\"\n",
        "visit\tsample\nDay 10\tb 2\nDay 3\ta 1\n",
        "\u{feff}sep=;\r\nid;visit\r\na 1;Day 3\r\nb 2;Day 10\r\n",
        "Visits, by sample\n\nid;visit\na 1;Day 3\nb 2;Day 10\nSource: the clinic\n",
        "Visits,\n# first wave\nid,visit\na 1,Day 3\n\nb 2,Day 10\n",
        "id visit\n\"a 1\" \"Day 3\"\n\"b 2\" \"Day 10\"\n",
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain([gzip(texts[0])]) {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let found = annotate(bytes, &["b 2", "a 1"]).unwrap_or_else(|e| panic!("{shown:?}: {e}"));
        let [label] = &found.labels[..] else { panic!("{shown:?}: {found:?}") };
        assert_eq!(
            (label.name.as_str(), &label.values),
            ("visit", &vec!["Day 10".into(), "Day 3".into()]),
            "{shown:?}"
        );
    }
}

#[test]
fn numbers_stay_text_and_absent_samples_are_named() {
    let found =
        annotate("age,id,batch\n102,101.0,01\n7,102,1\n9,104,x\n", &["101", "102", "103"]).unwrap();
    assert_eq!(found.labels[1].values, ["01", "1", ""]);
    assert_eq!(
        found.notes,
        ["Matched annotations to 2 samples by \"id\".", "It has no row for \"103\"."]
    );
}

#[test]
fn a_count_of_the_rows_does_not_pass_for_numbered_samples() {
    let text = ",id,litter\n1,3,a\n2,1,b\n3,2,c\n";
    assert_eq!(annotate(text, &["1", "2", "3"]).unwrap().labels[1].values, ["b", "c", "a"]);
    let unclear = annotate(text.replace("id", "tag"), &["1", "2", "3"]);
    assert_says(unclear, &["columns 1 and 2 both"]);
}

#[test]
fn a_workbook_is_read() {
    let bytes = include_bytes!("../data/soil.xlsx");
    let table = read(bytes);
    let names = table.row_names.unwrap();
    let found = annotate(bytes, &[&names[1]]).unwrap();
    let first = &table.column_names.unwrap()[0];
    let label = found.labels.iter().find(|label| label.name == *first).unwrap();
    assert_eq!(label.values[0].parse::<f64>().unwrap(), numbers(&read(bytes))[1]);
}

#[test]
fn what_cannot_be_matched_is_refused() {
    let refused = |text: &str, cause: &str| assert_says(annotate(text, &["a", "b"]), &[cause]);
    refused("id,group\nx,1\ny,2\n", "no column names any of the samples");
    refused("id,group\na,1\nb,2\na,3\n", "\"a\" has more than one row");
    refused("a,one\nb,two\n", "the first row is the sample \"a\"");
    refused("id,group\na,one\nb,two,three\nc,one\n", "line 3");
    refused("group\none\ntwo\n", "a column of names and a column of labels");
}
