//! Pairing views, and following the advice in errors.

use crate::common::*;

const SAMPLES: usize = 60;

/// The identifier of each sample.
type Id = fn(usize) -> String;

/// A view whose first variable follows the other view's, with the rows turned by `shift`.
fn view(header: &str, id: Id, second: bool, shift: usize) -> String {
    let row = |i: usize| {
        let wave = |speed: f64| (speed * (i * i) as f64).sin();
        let (noise, other) = if second { (wave(0.7), wave(1.9)) } else { (0.0, wave(2.3)) };
        format!("{},{:.4},{other:.4}\n", id(i), wave(1.1) + 0.4 * noise)
    };
    (0..SAMPLES)
        .map(|i| row((i + shift) % SAMPLES))
        .fold(format!("{header},a,b\n"), |text, row| text + &row)
}

fn write(desk: &Desk, header: &str, id: Id, shift: usize) {
    desk.write("x.csv", view(header, id, false, 0));
    desk.write("y.csv", view(header, id, true, shift));
}

const FIT: &str = "mcca x.csv y.csv --weight 0 --shrinkage 0";

fn correlation(desk: &Desk, flags: &str) -> f64 {
    desk.json(&format!("{FIT}{flags}"))["correlations"][0][0][1].as_f64().unwrap()
}

fn clean_correlation(desk: &Desk) -> f64 {
    write(desk, "", |i| format!("s{i}"), 0);
    let clean = correlation(desk, "");
    assert!((0.85..0.97).contains(&clean));
    clean
}

#[test]
fn shuffled_views_are_matched_by_their_numbers() {
    let desk = Desk::new();
    let clean = clean_correlation(&desk);
    let ids: [(&str, Id); 2] =
        [("sample_id", |i| (1001 + i).to_string()), ("id", |i| (1 + i).to_string())];
    for ((header, id), shift) in ids.into_iter().flat_map(|id| [(id, 0), (id, 7)]) {
        write(&desk, header, id, shift);
        assert!((correlation(&desk, "") - clean).abs() < 1e-9);
    }
    let log = desk.run(FIT, 0).1;
    assert!(log.starts_with(
        "note: x.csv: Read 60 samples of 2 variables. The samples are named by \"id\"."
    ));
    assert!(log.contains("Matched the rows by name"), "{log}");
}

#[test]
fn a_shared_column_of_numbers_is_asked_about() {
    let desk = Desk::new();
    let clean = clean_correlation(&desk);
    write(&desk, "tag", |i| (7 * i + 3).to_string(), 7);
    desk.refuses(FIT, "--id \"tag\" matches");
    assert!((correlation(&desk, " --id tag") - clean).abs() < 1e-9);
    assert!(desk.run(&format!("{FIT} --by-position"), 0).1.contains("by position"));
    desk.refuses(&format!("{FIT} --id tog"), "none of the views");
}

#[test]
fn labels_that_disagree_are_never_paired_by_position() {
    let desk = Desk::new();
    let ids: [(&str, Id); 2] =
        [("id", |i| format!("p{}", i.max(1))), ("diet", |i| ["fat", "lean"][i / 30].to_owned())];
    for (header, id) in ids {
        write(&desk, header, id, 7);
        desk.refuses(FIT, "--by-position");
        assert!(correlation(&desk, " --by-position") < 0.5);
        write(&desk, header, id, 0);
        assert!(desk.run(FIT, 0).1.contains("Paired the rows by position"));
    }
}

#[test]
fn the_advice_in_an_error_works_when_followed() {
    let (desk, body) = (Desk::new(), "1.5,2\n3.25,4\n-5.5,16\n2,1\n");
    desk.write("t.csv", format!("a,b\n{body}"));
    let clean = desk.json("spca t.csv --weight 0.1")["solution"].clone();
    for (file, flags, advice) in [
        (format!("a,b\nlow,high\n{body}"), "", "--skip-rows 2"),
        (format!("Operator,JS\nfirst,second\n{body}"), "", "--skip 1"),
        (format!("a,b\n{body}7,8,9\n"), "", "--skip-rows 6"),
        (
            "gene,x,s1,s2,s3,s4\na,1,1.5,3.25,-5.5,2\nb,q,2,4,16,1\n".into(),
            " --transpose",
            "--label \"x\"",
        ),
    ] {
        desk.write("t.csv", file);
        let line = format!("spca t.csv --weight 0.1{flags}");
        desk.refuses(&line, advice);
        assert_eq!(desk.json(&format!("{line} {}", advice.replace('"', "")))["solution"], clean);
    }
}
