use crate::common::*;

/// An entry of the operator on `n` points over a length of 50.
fn stencil(n: usize) -> impl Fn(usize, usize) -> f64 {
    move |i, j| {
        let neighbours = (i + 1) % n == j || (j + 1) % n == i;
        (n as f64 / 50.0).powi(2) * (f64::from(i == j) - 0.5 * f64::from(neighbours))
    }
}

#[test]
fn modes_reach_the_reference_value_from_the_grid_and_from_a_file() {
    let (desk, h) = (Desk::new(), stencil(128));
    let row = |i| (0..128).map(|j| h(i, j).to_string()).collect::<Vec<_>>().join(",") + "\n";
    desk.write("h.csv", (0..128).map(row).collect::<String>());
    for source in ["--points 128", "--operator h.csv"] {
        let summary = desk.json(&format!("modes {source} -k 6 --weight 0.4 --out modes"));
        assert_near(&summary["objective"], 8.543505, 5e-4 * 8.543505);
        assert_optimal(&summary, &h);
    }
    assert_eq!(desk.list("modes"), ["modes.csv", "modes.svg", "summary.json"]);
}

#[test]
fn a_potential_adds_to_the_diagonal() {
    let (desk, well) = (Desk::new(), |i: usize| 0.01 * (i as f64 - 20.0).powi(2));
    desk.write("v.csv", (0..40).map(|i| format!("{}\n", well(i))).collect::<String>());
    let summary = desk.json("modes --potential v.csv -k 2 --weight 0.1");
    assert_optimal(&summary, |i, j| stencil(40)(i, j) + f64::from(i == j) * well(i));
    desk.refuses(
        "modes --points 41 --potential v.csv -k 2 --weight 0.1",
        "40 entries, but needs 41",
    );
}

#[test]
fn qcco_reads_its_arrays() {
    // x₁² + 3x₂² + ½‖x‖₁ on the circle of radius 2 is least at (±2, 0), where 2x₁ + ½ = 2Λx₁.
    let desk = Desk::new();
    desk.write("circle.npz", include_bytes!("../data/circle.npz"));
    let summary = desk.json("qcco circle.npz --weight 0.5");
    assert_near(&summary["objective"], 5.0, 1e-5);
    assert_near(&summary["solution"][0][0], 2.0, 1e-6);
    assert_near(&summary["solution"][1][0], 0.0, 0.0);
    assert_near(&summary["multipliers"][0], 1.125, 1e-5);
    desk.write("wrong.npz", include_bytes!("../data/wrong_b.npz"));
    desk.refuses("qcco wrong.npz --weight 0.5", "b has the shape [1, 3], but must have [1, 2]");
}
