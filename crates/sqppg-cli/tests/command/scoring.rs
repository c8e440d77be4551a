//! `transform` on tables that are not like the training data.

use crate::common::*;

/// A model of `a` and `b`, whose means are 3 and 4. It has no loading on `c`.
fn fitted() -> Desk {
    let desk = Desk::new();
    desk.write("t.csv", "a,b,c\n1,2,1\n2,3,-1\n3,4,0\n4,5,-1\n5,6,1\n");
    let summary = desk.json("spca t.csv -k 1 --weight 0.3 --out fit");
    assert_eq!(summary["solution"][2][0], 0.0);
    desk
}

fn first_score(desk: &Desk, file: &str, flags: &str) -> serde_json::Value {
    desk.write("new.csv", file);
    desk.json(&format!("transform fit new.csv{flags}"))["scores"][0][0].clone()
}

/// The score of a row that is two above the mean in one variable, whose variance is 2.5.
const SCORE: f64 = 0.894_427_191;

#[test]
fn only_the_variables_in_use_matter() {
    let desk = fitted();
    for (file, flags) in [
        ("b,a\n4,5\n1,1\n", ""),
        ("a,c,b,d\n5,,4,inf\n1,<0.1,1,2\n2,3,2,n.d.\n", ""),
        ("a,c,b\n5,NA,4\n1,2,1\n", " --missing drop"),
        ("5,4,NA\n1,1,2\n", ""),
    ] {
        assert_near(&first_score(&desk, file, flags), SCORE, 1e-6);
    }
    desk.write("new.csv", "a,c\n5,4\n1,1\n");
    desk.refuses("transform fit new.csv", "uses: \"b\"");
}

#[test]
fn gaps_are_filled_from_the_model() {
    let desk = fitted();
    for file in ["a,b,c\n5,NA,0\n1,100,0\n", "a,b,c\n5,,0\n"] {
        assert_near(&first_score(&desk, file, " --missing mean"), SCORE, 1e-6);
        desk.refuses("transform fit new.csv", "line 2, column 2");
    }
}
