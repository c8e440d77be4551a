use sqppg_io::{Decimal, Delimiter, ErrorKind, Missing, read_table};

use crate::common::*;

const VALUES: [f64; 6] = [1.5, 3.25, -5.5, 2.0, 4.0, 1600.0];
const CLEAN: &str = "a,b\n1.5,2\n3.25,4\n-5.5,1600\n";

#[test]
fn every_spelling_gives_the_clean_table() {
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let texts = [
        CLEAN,
        "a\tb\r\n1.5\t2\r\n3.25\t4\r\n-5.5\t1600",
        "a;b\r1,5;2\r3,25;4\r-5,5;1.600,0\r",
        "sep=|\na|b\n1.5|2\n3.25|4\n\u{2212}5.5|1\u{a0}600\n",
        "\u{feff}\"a\",\"b\"\n\"1,5\",2\n\"3,25\",4\n\"-5,5\",1600\n",
        "a, \"b\"\n1.5, 2\n\n3.25, 4e0\n,\n-5.5, 1600\n   \n",
        "a,b,\n1.5,2,\n3.25,4,\n-5.5,1600,\n",
        "a,b\n1.5,2,\n3.25,4,\n-5.5,1600,\n",
        "  a    b\n 1.5   2\n 3.25  4\n-5.5 1600\n",
        "# a b\n1.5 2\n3.25 4\n-5.5 1600\n",
        "Survey of 2024\n\na,b\n1.5,2\n3.25,4\n-5.5,1600\n",
        "Survey,\na,b\n1.5,2\n3.25,4\n-5.5,1600\n",
        "# Source: lab, 3\n# Run 7\na,b\n1.5,2\n# checked\n3.25,4\n-5.5,1600\n",
        ",a,b\n0,1.5,2\n1,3.25,4\n2,-5.5,1600\n",
        "\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3.25 4\n\"3\" -5.5 1600\n",
        "id,a,b\n1,1.5,2\n2,3.25,4\n3,-5.5,1600\n",
        "name,a,b\nx,1.5,2\ny,3.25,4\nz,-5.5,1600\nTotal,-0.75,1606\n",
    ];
    let mut files: Vec<Vec<u8>> = texts.map(Vec::from).into();
    files.push(gzip(CLEAN));
    files.push(utf16(u16::to_le_bytes, &format!("\u{feff}{CLEAN}")));
    files.push(utf16(u16::to_be_bytes, CLEAN));
    for file in files {
        let (table, shown) = (read(&file), String::from_utf8_lossy(&file));
        assert_eq!(numbers(&table), VALUES, "{shown:?}");
        assert_eq!(table.column_names.unwrap_or_default(), ["a", "b"], "{shown:?}");
    }
}

#[test]
fn names_and_labels_are_set_aside_and_reported() {
    let table =
        read("plot,a,soil,b\np 1,1.5,clay,2\np 2,3.25,\"sand,\nwet\",4\np 3,-5.5,clay,1600\n");
    assert_eq!(numbers(&table), VALUES);
    assert_eq!(table.row_names.unwrap(), ["p 1", "p 2", "p 3"]);
    assert_eq!(table.labels[0].values, ["clay", "sand,\nwet", "clay"]);
    assert!(table.notes.iter().any(|note| note.contains("labels: \"soil\"")));

    let table = read("\"a\" \"b\"\n\"New York\" 1 2\n\"say \\\"hi\\\"\" 3 4\n");
    assert_eq!(table.row_names.unwrap(), ["New York", "say \"hi\""]);

    assert_eq!(read("cafe\u{301},b\n1,2\n").column_names.unwrap(), ["caf\u{e9}", "b"]);

    for label in ["b", "2"] {
        let table = read_with(CLEAN, &with(|o| o.labels = vec![label.into()]));
        assert_eq!(numbers(&table), VALUES[..3]);
        assert_eq!(table.labels[0].values, ["2", "4", "1600"]);
    }
    assert_says(
        try_read(CLEAN, &with(|o| o.labels = vec!["c".into()])),
        &["--label \"c\"", "\"b\""],
    );
}

#[test]
fn variables_may_be_in_rows() {
    for corner in ["gene,", ",", ""] {
        let file = format!("{corner}x,y,z\nkind,u,u,v\na,1.5,3.25,-5.5\nb,2,4,1600\n");
        let table = read_with(file, &with(|o| o.transpose = true));
        assert_eq!(numbers(&table), VALUES);
        assert_eq!(table.column_names.unwrap(), ["a", "b"]);
        assert_eq!(table.row_names.unwrap(), ["x", "y", "z"]);
        assert_eq!(table.labels[0].values, ["u", "u", "v"]);
    }
}

#[test]
fn a_first_row_of_numbers_is_data_unless_it_stands_out() {
    let table = read("1.5,2\n3.25,4\n-5.5,1600\n");
    assert_eq!((numbers(&table), table.column_names), (VALUES.to_vec(), None));
    assert_eq!(numbers(&read("1\n2\n4\n")), [1.0, 2.0, 4.0]);
    assert_eq!(numbers(&read("1,2,3\n")), [1.0, 2.0, 3.0]);
    for pandas in ["0,1\n1.5,2\n3.25,4\n-5.5,1600\n", ",0,1\n0,1.5,2\n1,3.25,4\n2,-5.5,1600\n"] {
        assert_eq!(numbers(&read(pandas)), VALUES);
    }
    let years = "country,2001,2002\nx,1.5,2\ny,3.25,4\nz,-5.5,1600\n";
    assert_refused(years, &["line 1", "--header yes"]);
    assert_eq!(numbers(&read_with(years, &with(|o| o.header = Some(true)))), VALUES);
    assert_eq!(read_with(years, &with(|o| o.header = Some(false))).rows, 4);
}

#[test]
fn ambiguous_commas_need_a_flag() {
    let file = "a;b\n1,234;2\n5,678;4\n";
    assert_refused(file, &["line 2, column 1", "--decimal"]);
    assert_eq!(numbers(&read_with(file, &with(|o| o.decimal = Some(Decimal::Comma))))[0], 1.234);
    assert_eq!(numbers(&read_with(file, &with(|o| o.decimal = Some(Decimal::Point))))[0], 1234.0);

    let file = "x\n1,5\n2,25\n";
    assert_refused(file, &["line 2", "--decimal comma", "--delimiter"]);
    assert_eq!(numbers(&read_with(file, &with(|o| o.decimal = Some(Decimal::Comma)))), [1.5, 2.25]);
    let split = with(|o| o.delimiter = Some(Delimiter::Byte(b',')));
    assert_eq!(numbers(&read_with(file, &split)), [5.0, 25.0]);
}

#[test]
fn mistakes_are_refused_with_their_place() {
    assert_refused(
        "a,b\r\n\r\n1,2\r\n3,4o\r\n",
        &["line 4, column 2 (\"b\")", "\"4o\"", "--label \"b\""],
    );
    assert_refused("1.2x,2\n3,4\n5,6\n", &["line 1, column 1", "--header yes"]);
    assert_refused("a;b\n1.5;2\n1,234;4\n2.5;6\n", &["line 3, column 1", "--decimal"]);
    assert_refused("about 1,2\n3,4\n5,6\n", &["line 1, column 1", "--header yes"]);
    assert_refused("a,b\n-,-\n1,2\n3,4\n", &["line 2", "second header"]);
    assert_refused("a,b\n1,\n3,NA\n", &["only missing values", "--label \"b\""]);
    assert_refused("a;b\n1.234;2\n567;4\n", &["line 2, column 1", "--decimal"]);
    assert_refused("a,b,c\n\n1,x,y\n2,3,4\n5,6,7\n", &["line 3, column 2"]);
    assert_refused("a,b\n1,5%\n2,7%\n", &["line 2, column 2", "--label"]);
    assert_refused("a,b\nlow,high\n1,2\n3,4\n", &["line 2", "second header"]);
    assert_refused("a,b\n1,2\n3,-inf\n", &["line 3, column 2", "infinite"]);
    assert_refused("a,b\n1,2\n3,1e999\n", &["line 3, column 2", "infinite"]);
    assert_refused("a,b\n1,2\n3\n5,6\n", &["line 3", "1 cell where the table has 2"]);
    assert_refused("a,b\n1,2\n3,4,5\n5,6\n", &["line 3", "3 cells"]);
    assert_refused("a,b\n1,2\n3,\"4\n5,6\n", &["line 3", "quote"]);
    assert_refused("a,b\n", &["no data"]);
    assert_refused("", &["empty"]);
    assert_refused(&gzip(CLEAN)[..30], &["gzip"]);
    assert_refused(format!("a,b\n{}1,x\n", "1,2\n".repeat(500)), &["line 502, column 2"]);
    assert_says(read_table("absent.csv", &with(|_| ())), &["absent.csv", "cannot open"]);
    let endless = try_read(gzip(vec![b'1'; 64_000_001]), &with(|_| ()));
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn gzip_that_expands_hugely_is_refused() {
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut member, &vec![b'0'; 10_000_000]).unwrap();
    let error = try_read(member.finish().unwrap().repeat(101), &with(|_| ())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().contains("gzip data"), "{error}");
}

#[test]
fn missing_values_are_refused_dropped_or_imputed() {
    let file = ",a,b,kind\nw,1,2,u\nx,NA,4,v\ny,5,,u\nz,3,9,t\n";
    assert_refused(file, &["line 3, column 2 (\"a\")", "--missing drop", "--missing mean"]);
    let table = read_with(file, &with(|o| o.missing = Missing::Drop));
    assert_eq!(numbers(&table), [1.0, 3.0, 2.0, 9.0]);
    assert_eq!(table.row_names.unwrap(), ["w", "z"]);
    assert_eq!(table.labels[0].values, ["u", "t"]);
    assert_eq!(table.dropped_rows, [1, 2]);
    let table = read_with(file, &with(|o| o.missing = Missing::Mean));
    assert_eq!(numbers(&table), [1.0, 3.0, 5.0, 3.0, 2.0, 4.0, 5.0, 9.0]);
    assert_says(
        try_read("a,b\n1,NA\nNA,2\n", &with(|o| o.missing = Missing::Drop)),
        &["leaves none"],
    );
}

#[test]
fn code_pages_are_guessed_aloud_or_named() {
    let file = b"Gr\xf6\xdfe,H\xf6he\n1,2\n";
    let table = read(file);
    assert_eq!(table.column_names.unwrap(), ["Größe", "Höhe"]);
    assert!(table.notes[0].contains("windows-1252"));
    let table = read_with(b"\xe2\xe5\xf1,b\n1,2\n", &with(|o| o.encoding = Some("cp1251".into())));
    assert_eq!(table.column_names.unwrap(), ["вес", "b"]);
    assert_says(try_read(file, &with(|o| o.encoding = Some("utf-8".into()))), &["line 1", "UTF-8"]);
    assert_refused(b"\xc3\xa9t\xc3\xa9,b\nx\xeb,2\n", &["line 2", "--encoding"]);
}

#[test]
#[ignore = "reads the folder named by SQPPG_DATA"]
fn real_data_have_their_published_shapes() {
    let folder = std::path::PathBuf::from(std::env::var_os("SQPPG_DATA").expect("SQPPG_DATA"));
    for (name, rows, columns, named_rows) in [
        ("pitprops_corr", 13, 13, true),
        ("nutrimouse_gene", 40, 120, false),
        ("nutrimouse_lipid", 40, 21, false),
        ("colon", 62, 2000, false),
        ("russett_agriculture", 47, 3, true),
        ("russett_industry", 47, 2, true),
        ("russett_politics", 47, 6, true),
        ("tcga_mrna", 150, 200, true),
        ("tcga_mirna", 150, 184, true),
        ("tcga_protein", 150, 142, true),
    ] {
        let table = read_table(folder.join(name).with_extension("csv"), &with(|_| ())).unwrap();
        assert_eq!(
            (table.rows, table.columns, table.row_names.is_some()),
            (rows, columns, named_rows)
        );
    }
}
