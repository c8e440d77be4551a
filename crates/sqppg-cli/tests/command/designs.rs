//! Outcomes, designs, lists of counts and p-values.

use serde_json::json;

use crate::common::*;
use crate::studies::{study, view};

/// Each wine's name and cultivar, in reverse order.
fn cultivars() -> Vec<(String, &'static str)> {
    let cultivar =
        |line: &'static str| line.split(',').find(|cell| cell.starts_with("cultivar")).unwrap();
    let named =
        WINE.lines().skip(1).enumerate().map(|(row, line)| (format!("w{row}"), cultivar(line)));
    named.collect::<Vec<_>>().into_iter().rev().collect()
}

fn table(header: &str, row: impl Fn(&str, &str) -> String) -> String {
    format!(
        "{header}\n{}",
        cultivars().iter().map(|(name, label)| row(name, label) + "\n").collect::<String>()
    )
}

#[test]
fn a_view_of_labels_is_an_outcome_however_it_is_saved() {
    let (desk, line) = (study(), "mcca u.csv v.csv y.csv -k 3 --nonzeros 3,4 --folds 0");
    desk.write("y.csv", table(",kind", |name, label| format!("{name},{label}")));
    let summary = desk.json(&format!("{line} --out fit"));
    assert_eq!(
        (&summary["is_outcome"], &summary["sizes"]),
        (&json!([false, false, true]), &json!([6, 7, 3]))
    );
    assert_eq!(
        (&summary["variables"][13], &summary["nonzeros"]),
        (&json!("kind=cultivar A"), &json!(30))
    );
    assert!(summary["correlations"][0][1][2].as_f64().unwrap() > 0.9);
    assert!(desk.read("fit/scores.svg").contains("cultivar C"));
    assert_eq!(desk.run("transform fit u.csv v.csv y.csv", 0).0, desk.read("fit/scores.csv"));
    assert!(
        desk.run("transform fit u.csv v.csv", 0)
            .0
            .starts_with(",u CC1,u CC2,u CC3,v CC1,v CC2,v CC3\n")
    );

    desk.write(
        "all.csv",
        table("wine,age,kind", |name, label| format!("{name},{},{label}", name.len())),
    );
    let from_column = line.replace("y.csv", "--annotations all.csv --outcome-column kind");
    assert_eq!(desk.json(&from_column)["solution"], summary["solution"]);

    let in_order: String =
        cultivars().iter().rev().map(|(_, label)| format!("{label}\n")).collect();
    let code = |label: &str| u32::from(label.as_bytes()[9]);
    let forms = [
        (table("kind\tsample_id", |name, label| format!("{label}\t{name}")), ""),
        (table("\"kind\"", |name, label| format!("\"{name}\" \"{label}\"")), ""),
        (table(",kind", |name, label| format!("{name},{}", code(label))), " --label kind"),
        (
            table(",kind,vat", |name, label| format!("{name},{label},x{}", name.len())),
            " --groups vat",
        ),
        (format!("kind\n{in_order}"), ""),
    ];
    for (content, flags) in forms {
        desk.write("y.csv", &content);
        assert_eq!(
            desk.json(&format!("{line}{flags}"))["solution"],
            summary["solution"],
            "{}",
            &content[..40]
        );
    }
}

#[test]
fn labels_that_cannot_be_an_outcome_are_refused_with_the_cause() {
    let (desk, line) = (study(), "mcca u.csv y.csv --weight 0.1");
    for gap in ["", "NA"] {
        desk.write(
            "y.csv",
            table(",kind", |name, label| {
                format!("{name},{}", if name == "w7" { gap } else { label })
            }),
        );
        desk.refuses(line, "sample \"w7\" has no label in \"kind\"; --missing drop");
        desk.run(&format!("{line} --missing drop --out fit"), 0);
        assert_eq!(desk.read("fit/scores.csv").lines().count(), 178);
    }
    desk.write(
        "y.csv",
        table(",kind", |name, label| format!("{name},{label}")).replacen(
            "cultivar C",
            "Cultivar C",
            1,
        ),
    );
    assert!(desk.run(line, 0).1.contains("perhaps misspelt: \"kind=Cultivar C\"."));
    desk.write("y.csv", table(",remark", |name, _| format!("{name},about {name}")));
    desk.refuses(line, "\"remark\" has 178");
    desk.write(
        "y.csv",
        table(",mass", |name, label| format!("{name},{} kg", label.len() + name.len())),
    );
    desk.refuses(line, " kg");
    desk.write("y.csv", table(",kind", |name, label| format!("{name},{label}")));
    desk.refuses("spca y.csv", "no variable holds numbers");
    desk.refuses("transform fit y.csv y.csv", "needs numbers");
}

#[test]
fn numbers_are_an_outcome_on_request() {
    let desk = study();
    desk.write("y.csv", view(0..178, 12..13));
    desk.refuses("mcca u.csv y.csv -k 2", "rank at most 1");
    let summary = desk.json("mcca u.csv --outcome y.csv -k 2 --permutations 49");
    assert_eq!(
        (&summary["is_outcome"], &summary["p_values"][0]),
        (&json!([false, true]), &json!(0.02))
    );
    assert_eq!(
        summary["solution"],
        desk.json("mcca u.csv ./y.csv --outcome y.csv -k 2")["solution"]
    );
    assert!(desk.run("mcca u.csv v.csv --permutations 49", 0).0.contains("p-values: CC1 0.020"));
}

#[test]
fn a_design_goes_by_the_names_of_the_views_or_by_position() {
    let (desk, line) = (study(), "mcca u.csv v.csv w.csv --weight 0.1 --design d.csv");
    desk.write("v.csv", view(0..178, 6..9));
    desk.write("w.csv", view(0..178, 9..13));
    desk.write("d.csv", "0,1,0\n1,0,0.5\n0,0.5,0\n");
    let expected = desk.json(line)["solution"].clone();
    assert_ne!(expected, desk.json("mcca u.csv v.csv w.csv --weight 0.1")["solution"]);
    for content in [
        ",w,u,v\nw,0,0,0.5\nu,0,0,1\nv,0.5,1,0\n",
        "v.csv,w.csv,u.csv\n0,0.5,1\n0.5,0,0\n1,0,0\n",
        "w,u,v,view\n0,0,1,u\n0.5,1,0,v\n0,0,0.5,w\n",
        "a,b,c\n0,1,0\n1,0,0.5\n0,0.5,0\n",
    ] {
        desk.write("d.csv", content);
        assert_eq!(desk.json(line)["solution"], expected);
    }
    desk.write("d.csv", "v,u,x\n0,1,0\n1,0,0.5\n0,0.5,0\n");
    desk.refuses(line, "are not those of the views");
    desk.write("d.csv", "0,1,0\n1,0,0.5\n1,0.5,0\n");
    desk.refuses(line, "symmetric");
}

#[test]
fn a_path_shows_the_held_out_curve_and_one_choice() {
    let desk = Desk::new();
    let (text, _) = desk.run("spca wine.csv --path --out fit", 0);
    assert!(text.contains("direct") && text.matches("<- chosen").count() == 2, "{text}");
    assert!(
        desk.read("fit/path.csv")
            .starts_with("weight,nonzeros,explained,objective,converged\n0.0,13.0,")
    );
    let summary = desk.json("spca wine.csv");
    let chosen =
        &summary["tuning"]["points"][summary["tuning"]["chosen"].as_u64().unwrap() as usize];
    let again = desk.json(&format!("spca wine.csv --nonzeros {0},{0}", chosen["nonzeros"]));
    assert_eq!(summary["solution"], again["solution"]);
    desk.refuses("spca wine.csv --nonzeros 3,4,5", "3 counts of nonzeros for 2 components");
    desk.refuses("spca wine.csv --nonzeros 3 --path", "cannot be used with");
}
