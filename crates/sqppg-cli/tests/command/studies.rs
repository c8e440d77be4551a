//! Annotations, groups, stability, and views that lack samples.

use crate::common::*;

/// These `rows` of the wine data, named, with the variables in `columns`.
pub fn view(rows: impl Iterator<Item = usize>, columns: std::ops::Range<usize>) -> String {
    let lines: Vec<Vec<&str>> = WINE.lines().map(|line| line.split(',').collect()).collect();
    let numeric: Vec<usize> =
        (0..lines[1].len()).filter(|&j| lines[1][j].parse::<f64>().is_ok()).collect();
    let cells = |line: usize| {
        numeric[columns.clone()].iter().map(|&j| lines[line][j]).collect::<Vec<_>>().join(",")
    };
    let body: String = rows.map(|row| format!("w{row},{}\n", cells(row + 1))).collect();
    format!(",{}\n{body}", cells(0))
}

pub fn study() -> Desk {
    let desk = Desk::new();
    desk.write("u.csv", view(0..178, 0..6));
    desk.write("v.csv", view(0..178, 6..13));
    let rows = (0..178).rev().map(|row| format!("cellar {},w{row},{}\n", row % 3, row / 2));
    desk.write("about.csv", format!("cellar,wine,barrel\n{}", rows.collect::<String>()));
    desk
}

#[test]
fn annotations_group_the_folds_and_colour_the_scores() {
    let (desk, line) = (study(), "mcca u.csv v.csv --weight 0.2");
    let held_out =
        |more: &str| desk.json(&format!("{line}{more}"))["held_out_correlations"].clone();
    let by_barrel = held_out(" --annotations about.csv --groups barrel --out fit");
    assert!(desk.read("fit/scores.svg").contains("cellar 2"));
    assert_ne!(by_barrel, held_out(""));
    let own = view(0..178, 0..6);
    let barrels =
        ["barrel".to_owned()].into_iter().chain((0..178).map(|row| format!("b{}", row / 2)));
    desk.write(
        "u.csv",
        own.lines()
            .zip(barrels)
            .map(|(line, barrel)| format!("{line},{barrel}\n"))
            .collect::<String>(),
    );
    assert_eq!(by_barrel, held_out(" --groups barrel"));

    desk.refuses(&format!("{line} --annotations about.csv --groups cask"), "\"cellar\"");
    desk.write("few.csv", "wine,cask\nw0,a\nw1,b\n");
    desk.refuses(&format!("{line} --annotations few.csv --groups cask"), "sample \"w2\"");
    desk.refuses("spca wine.csv --annotations about.csv", "the samples have no names");
    desk.refuses(&format!("{line} --annotations fit/variables.csv --out fit"), "variables.csv");
}

#[test]
fn the_table_of_variables_agrees_with_the_summary() {
    let desk = study();
    let summary = desk.json("mcca u.csv v.csv -k 2 --keep 0.8 --bootstrap 10 --out fit");
    let table = desk.read("fit/variables.csv");
    assert!(table.starts_with("view,variable,component,loading,stability\n"));
    assert_eq!(summary["nonzeros"], table.lines().count() - 1);
    for cells in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let i = (0..13).find(|&i| summary["variables"][i] == cells[1]).unwrap();
        let k = cells[2].parse::<usize>().unwrap() - 1;
        assert_eq!(cells[0], if i < 6 { "u" } else { "v" });
        assert_near(&summary["solution"][i][k], cells[3].parse().unwrap(), 1e-14);
        assert_near(&summary["stability"][i][k], cells[4].parse().unwrap(), 1e-14);
    }
    let (text, notes) = desk.run("spca wine.csv --keep 0.975 --bootstrap 5", 0);
    assert!(text.contains("selected again") && notes.contains("keeps 97.5%"), "{text}{notes}");
    assert!(desk.json("spca wine.csv --out fit").get("stability").is_none());
    assert!(desk.read("fit/variables.csv").starts_with("view,variable,component,loading\nwine,"));
    desk.refuses("spca wine.csv --keep 90", "at most 1");
}

#[test]
fn samples_that_a_view_lacks_are_dropped_on_request() {
    let (desk, line) = (Desk::new(), "mcca u.csv v.csv --weight 0.2");
    desk.write("u.csv", view(20..150, 0..6));
    desk.write("v.csv", view(20..150, 6..13));
    let expected = desk.json(line)["solution"].clone();
    desk.write("u.csv", view(0..150, 0..6));
    for rows in [20..178, 20..170] {
        desk.write("v.csv", view(rows.rev(), 6..13));
        desk.refuses(line, "--missing drop keeps");
        assert_eq!(desk.json(&format!("{line} --missing drop"))["solution"], expected);
    }
    assert!(desk.run(&format!("{line} --missing drop"), 0).1.contains("kept the 130 samples"));
    desk.write("v.csv", view(150..178, 6..13));
    desk.refuses(&format!("{line} --missing drop"), "no sample's name is in every view");
}

#[test]
fn the_report_stands_alone_and_has_the_figures_of_the_summary() {
    let desk = study();
    let summary =
        desk.json("mcca u.csv v.csv -k 2 --annotations about.csv --bootstrap 4 --out fit");
    let report = desk.read("fit/report.html");
    let figure = |key: &str| format!(">{:.3}<", summary[key][1][0][1].as_f64().unwrap());
    let (fitted, held_out) = (figure("correlations"), figure("held_out_correlations"));
    for part in [
        "178 samples",
        "held-out mean correlation",
        "CC2: v",
        "Stability",
        "cellar 2",
        &fitted,
        &held_out,
    ] {
        assert!(report.contains(part), "{part}");
    }
    // The held-out curve, the scores of each component and of each view, the circle and the heat map.
    assert_eq!(report.matches("<svg").count(), 7);
    assert!(!report.contains("e-16\n"), "a tick that should be 0");
    let bare = report.replace("xmlns=\"http://www.w3.org/2000/svg\"", "");
    assert!(
        !bare.contains("://") && !bare.contains("<script") && !bare.contains("did not converge")
    );

    desk.run("spca u.csv --weight 0.3 --max-iterations 0 --out fit", 1);
    assert!(desk.read("fit/report.html").contains("did not converge"));
    desk.write("s.csv", ",a,b\na,2,1\nb,1,2\n");
    desk.run("spca s.csv --covariance -k 1 --out fit", 0);
    assert!(desk.read("fit/report.html").contains("75.0%"));
}

#[test]
fn numbered_samples_and_missing_values_are_dropped_alike() {
    let (desk, line) = (Desk::new(), "mcca u.csv v.csv --weight 0.2 --missing drop");
    let numbered = |text: String| format!("id{}", text.replace("\nw", "\n"));
    desk.write("u.csv", view(1..50, 0..6));
    desk.write("v.csv", view(1..50, 6..13));
    let expected = desk.json(line)["solution"].clone();
    desk.write("u.csv", view(1..50, 0..6) + "w50,NA,1,1,1,1,1\n");
    assert_eq!(desk.json(line)["solution"], expected);
    desk.write("u.csv", numbered(view(1..60, 0..6)));
    desk.write("v.csv", numbered(view(1..50, 6..13)));
    assert_eq!(desk.json(line)["solution"], expected);
}
