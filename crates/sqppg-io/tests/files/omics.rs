//! Variables in rows, with annotations beside them.

use sqppg_io::{Table, read_table};

use crate::common::*;

#[track_caller]
fn assert_clean(table: &Table, variables: [&str; 2]) {
    assert_eq!(numbers(table), [15.0, 32.0, 0.0, 2.0, 4.0, 16.0]);
    assert_eq!(table.column_names.as_deref().unwrap(), variables);
    assert_eq!(table.row_names.as_deref().unwrap(), ["S1", "S2", "S3"]);
}

#[test]
fn formats_that_declare_their_layout_need_no_flag_and_ignore_it() {
    let files = [
        "#1.2\n2\t3\nName\tDescription\tS1\tS2\tS3\n7157\t\"tumor, 5' end\t15\t32\t0\n672\tna\t2\t4\t16\n",
        "#1.2\t\t\t\t\r\n2\t3\t\t\t\r\nNAME\tdesc\tS1\tS2\tS3\r\n7157\t1\t15\t32\t0\r\n672\t2\t2\t4\t16\r\n",
        "#1.3\n2\t3\t2\t1\nid\tgc\tlm\tS1\tS2\tS3\ndose\t-666\t-666\t1\t2\t3\n7157\t.4\t1\t15\t32\t0\n672\t.5\t0\t2\t4\t16\n",
        "!Series_title\t\"A, b\"\n\n!Sample_age\t1\t2\t3\n!series_matrix_table_begin\n\"ID_REF\"\t\"S1\"\t\"S2\"\t\"S3\"\n\
         7157\t15\t32\t0\n672\t2\t4\t16\n!series_matrix_table_end\n",
        "# Program:featureCounts v2.0.1; Command:\"featureCounts\" \"-a\"\nGeneid\tChr\tStart\tEnd\tStrand\tLength\tS1\tS2\tS3\n\
         7157\t1;1;1\t11869;12613;13221\t12227;12721;14409\t+;+;+\t1735\t15\t32\t0\n672\t2\t500\t900\t-\t401\t2\t4\t16\n",
        "Hugo_Symbol\tEntrez_Gene_Id\tS1\tS2\tS3\n7157\t1\t15\t32\t0\n672\t\t2\t4\t16\n",
    ];
    for (file, transpose) in files.iter().flat_map(|file| [(file, false), (file, true)]) {
        assert_clean(&read_with(file, &with(|o| o.transpose = transpose)), ["7157", "672"]);
    }
}

#[test]
fn a_gct_file_that_is_cut_short_says_so_and_may_be_named_by_its_descriptions() {
    let file =
        "#1.2\n9\t3\nName\tDescription\tS1\tS2\tS3\n1\tTP53\t15\t32\t0\n2\tBRCA1\t2\t4\t16\n";
    let table = read_with(file, &with(|o| o.id = vec!["Description".into()]));
    assert_clean(&table, ["TP53", "BRCA1"]);
    assert!(table.notes.iter().any(|note| note.contains("claims 9 variables")));
}

#[test]
fn names_and_annotations_of_variables_are_not_samples() {
    let transposed = with(|o| o.transpose = true);
    for file in [
        "ID_REF,S1,S2,S3\n7157,15,32,0\n672,2,4,16\n",
        "entrez,symbol,chr,start,end,S1,S2,S3\n7157,TP53,17,76,77,15,32,0\n672,BRCA1,17,43,44,2,4,16\n",
        "gene_id,S1,S2,S3,Mean,remark\n7157,15,32,0,15.7,low\n672,2,4,16,7.3,high\n__no_feature,9,9,9,9,\n",
    ] {
        assert_clean(&read_with(file, &transposed), ["7157", "672"]);
    }
    let file = "locus,S1,S2,S3\n7157,15,32,0\n672,2,4,16\n";
    assert_says(try_read(file, &transposed), &["\"locus\"", "--row-names yes"]);
    assert_clean(
        &read_with(file, &with(|o| (o.transpose, o.row_names) = (true, Some(true)))),
        ["7157", "672"],
    );

    let file = "gene,score,S1,S2,S3\na,1,15,32,0\nb,7,2,4,16\n";
    assert_clean(
        &read_with(file, &with(|o| (o.transpose, o.labels) = (true, vec!["score".into()]))),
        ["a", "b"],
    );
}

#[test]
fn a_folder_of_10x_genomics_is_one_table() {
    let matrix = "%%MatrixMarket matrix coordinate integer general\n2 3 5\n1 1 15\n1 2 32\n2 1 2\n2 2 4\n2 3 16\n";
    for (prefix, features, ending) in [("", "genes.tsv", ""), ("GSM1_", "features.tsv", ".gz")] {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let bytes = if ending.is_empty() { text.into() } else { gzip(text) };
            std::fs::write(folder.path().join(format!("{prefix}{name}{ending}")), bytes).unwrap();
        };
        write("matrix.mtx", matrix);
        write(features, "ENSG1\tTP53\tGene Expression\nENSG2\tBRCA1\tGene Expression\n");
        assert_says(read_table(folder.path(), &with(|_| ())), &["barcodes.tsv"]);
        write("barcodes.tsv", "S1\nS2\n");
        assert_says(read_table(folder.path(), &with(|_| ())), &["2 lines", "3 columns"]);
        write("barcodes.tsv", "S1\nS2\nS3\n");
        assert_clean(&read_table(folder.path(), &with(|_| ())).unwrap(), ["TP53", "BRCA1"]);
    }
}
