use sqppg_io::{Error, ErrorKind, Npz, check_memory, memory_limit};

use crate::common::*;

const ARRAYS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/arrays.npz");
const TYPES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/types.npz");

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

#[test]
fn every_type_and_order_gives_the_same_numbers() {
    let (mut file, bytes) = (Npz::open(TYPES).unwrap(), std::fs::read(TYPES).unwrap());
    assert_eq!(file.names().len(), 20);
    for name in file.names().to_vec() {
        let by_rows = [1.0, -2.0, 3.0, 4.0, 5.0, -6.0];
        assert_eq!(file.read(&name).unwrap().values, by_rows, "{name}");
        let mut options = with(|o| o.sheet = Some(name));
        assert_eq!(numbers(&read_with(&bytes, &options)), [1.0, 4.0, -2.0, 5.0, 3.0, -6.0]);
        options.transpose = true;
        let table = read_with(&bytes, &options);
        assert_eq!((table.rows, numbers(&table)), (3, by_rows.to_vec()));
    }
    assert_refused(bytes, &["several arrays", "--sheet"]);
}

#[test]
fn npy_vectors_labels_and_long_doubles() {
    let table = read(gzip(npy(">u2", "(2,)", &[1, 0, 0, 7])));
    assert_eq!((table.columns, numbers(&table)), (1, vec![256.0, 7.0]));
    let table =
        read_with(npy("|u1", "(2, 2)", &[1, 2, 3, 4]), &with(|o| o.labels = vec!["1".into()]));
    assert_eq!(numbers(&table), [2.0, 4.0]);
    assert_eq!(table.labels[0].values, ["1", "3"]);
    let x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    let minus_three: u128 = if x86 { 0xc000_c000 << 48 } else { 0xc000_8000 << 96 };
    assert_eq!(numbers(&read(npy("<f16", "(1,)", &minus_three.to_le_bytes()))), [-3.0]);
}

#[test]
fn npy_headers_are_not_trusted() {
    assert_refused(npy("<f8", "(1000000, 1000000)", &[0; 16]), &["1000000 x 1000000", "holds 2"]);
    assert_refused(npy("<f8", "(4294967296, 4294967296)", &[0; 8]), &["holds 1"]);
    assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff", &["4294967295 bytes"]);
    assert_refused(npy("|u1", "(1, 1, 1)", &[0]), &["not 3"]);
    assert_refused(npy("|u1", "(0, 3)", &[]), &["empty"]);
    assert_refused(
        npy("<f4", "(1, 1)", &f32::INFINITY.to_le_bytes()),
        &["row 1, column 1", "infinite"],
    );
}

#[test]
fn named_arrays_and_slabs_are_in_c_order() {
    let mut file = Npz::open(ARRAYS).unwrap();
    let counting: Vec<f64> = (0..24).map(f64::from).collect();
    for name in ["cube", "fortran"] {
        assert_eq!(file.shape(name).unwrap(), [3, 2, 4]);
        assert_eq!(file.read(name).unwrap().values, counting);
        let mut slabs = Vec::new();
        let keep = |index, slab: &[f64]| {
            slabs.push((index, slab.to_vec()));
            Ok::<(), Error>(())
        };
        file.for_each_slab(name, keep).unwrap();
        assert_eq!(slabs, counting.chunks(8).map(Vec::from).enumerate().collect::<Vec<_>>());
    }
    assert_eq!(file.read("scalar").unwrap().values, [2.5]);
    assert_eq!(file.read("vector").unwrap().values, [1.0, 200.0, 3.0]);
    assert_eq!(file.read("flags").unwrap().values, [1.0, 0.0]);
    assert_says(file.read("gap"), &["arrays.npz", "array \"gap\"", "[1, 0]"]);
    assert_says(file.read("complex"), &["c16"]);
    assert_says(file.read("H"), &["array \"H\"", "\"cube\""]);
    assert_says(file.for_each_slab("vector", |_, _| Ok(())), &["not 3"]);
}

#[test]
fn workbooks_give_their_one_table() {
    let bytes = include_bytes!("../data/soil.xlsx");
    for table in [read(bytes), read(gzip(bytes))] {
        assert_eq!(numbers(&table), [6.5, 7.25, 21.0, 1.0 / 3.0]);
        assert_eq!(table.column_names.unwrap(), ["pH", "clay"]);
        assert_eq!(table.row_names.unwrap(), ["north", "south"]);
        assert_eq!(table.labels[0].values, ["2024-03-01", "2024-03-02"]);
    }
    let bytes = include_bytes!("../data/two_tables.xlsx");
    assert_refused(bytes, &["\"Soil\", \"Far\"", "--sheet"]);
    assert_eq!(read_with(bytes, &with(|o| o.sheet = Some("2".into()))).columns, 2);
    let far = try_read(bytes, &with(|o| o.sheet = Some("Far".into())));
    assert_says(far, &["sheet \"Far\"", "row 1048576, column XFD", "outside"]);
}

#[test]
fn the_memory_limit_is_the_boundary() {
    let limit = u128::from(memory_limit());
    assert!(check_memory(limit, "the matrix").is_ok());
    assert_eq!(check_memory(limit + 1, "the matrix").unwrap_err().kind(), ErrorKind::TooLarge);
    assert_says(check_memory(1 << 70, "the matrix"), &["the matrix", "1.2e21 bytes"]);
}
