//! Variables in unlike units, under every regulariser.

use sqppg::prox::*;
use sqppg::{Method, Options, Summary, solve};

use crate::model::{INF, Model, distance, linear};

const N: usize = 12;
/// The regularisers act on the first half of the variables, whose units differ by up to 100.
const UNITS: [f64; N] = [1.0, 0.1, 10.0, 1.0, 3.0, 0.3, 1e-5, 1e5, 1e-3, 1e3, 1e4, 1e-4];

fn target(j: usize) -> f64 {
    2.0 * ((j * j + 1) as f64).sin()
}

/// ½Σ(xⱼ/unitⱼ − targetⱼ)² + ½(Σxⱼ/unitⱼ)², with one of the small variables tied to a large one.
fn bowl(units: &[f64; N]) -> Model<'_> {
    let mut row = [0.0; N];
    (row[0], row[6], row[7]) = (1.0 / units[0], 1.0 / units[6], 2.0 / units[7]);
    let objective = |x: &[f64], gradient: &mut [f64]| {
        let total: f64 = (0..N).map(|j| x[j] / units[j]).sum();
        let mut value = 0.5 * total * total;
        for j in 0..N {
            let gap = x[j] / units[j] - target(j);
            value += 0.5 * gap * gap;
            gradient[j] = (gap + total) / units[j];
        }
        value
    };
    Model::new(objective).equality(linear(&row, -1.0))
}

fn in_units(summary: &Summary, units: &[f64; N]) -> Vec<f64> {
    summary.x.iter().zip(units).map(|(x, unit)| x / unit).collect()
}

/// A user's own, with nothing but its value and prox: the Euclidean norm.
struct Length;

impl Prox for Length {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        assert!(steps.iter().all(|&step| step == steps[0]), "{steps:?}");
        let kept = (1.0 - steps[0] / self.value(input)).max(0.0);
        (0..input.len()).for_each(|i| output[i] = kept * input[i]);
    }
}

fn regularisers() -> Result<Vec<Box<dyn Prox>>, ProxError> {
    Ok(vec![
        Box::new(L1::new(0.8)?),
        Box::new(ElasticNet::new(0.5, 1.0)?),
        Box::new(GroupL2::rows(1.5, 3, 2)?),
        Box::new(Bounded::new(GroupL2::rows(0.5, 2, 3)?, vec![0.0; 6], vec![INF; 6])?),
        Box::new(TotalVariation::new(0.7)?),
        Box::new(Bounded::new(TotalVariation::new(0.2)?, vec![-0.1; 6], vec![0.7; 6])?),
        Box::new(NuclearNorm::new(1.0, 3, 2)?),
        Box::new(Length),
    ])
}

#[test]
fn every_regulariser_reaches_the_same_point_whatever_the_other_units() {
    let mut alike = UNITS;
    alike[6..].fill(1.0);
    for (index, h) in regularisers().unwrap().into_iter().enumerate() {
        let mut reference = bowl(&alike).with_h(BlockSum::new(N).with(0..6, h).unwrap());
        reference.options = Options::default().with_tolerance(1e-10).with_x_scale([1.0; N]);
        let expected = reference.solve(&[0.0; N], true);
        assert!(expected.converged(), "regulariser {index}: {expected}");

        let model = Model { h: reference.h, ..bowl(&UNITS) };
        for summary in model.solve_both(&[0.0; N]) {
            let error = distance(&in_units(&summary, &UNITS), &in_units(&expected, &alike));
            assert!(
                summary.converged() && error < 1e-3,
                "regulariser {index}, off by {error}: {summary}"
            );
            assert_eq!(summary.zeros(), expected.zeros(), "regulariser {index}");
        }
    }
}

#[test]
fn a_group_may_hold_variables_of_any_sizes() {
    // The gradient at the solution balances w·x/‖x‖ in every entry.
    let model = bowl(&UNITS).with_h(GroupL2::new(1e-5, vec![(1..N).collect()]).unwrap());
    let summary = model.solve(&[0.0; N], true);
    let (mut gradient, mut row) = ([0.0; N], [0.0; N]);
    (model.objective)(&summary.x, &mut gradient);
    model.equalities[0](&summary.x, &mut row);
    let length = summary.x[1..].iter().map(|x| x * x).sum::<f64>().sqrt();
    for j in 1..N {
        let slope = gradient[j] - summary.multipliers[0] * row[j] + 1e-5 * summary.x[j] / length;
        assert!(summary.converged() && (slope * UNITS[j]).abs() < 1e-3, "{j}: {slope}, {summary}");
    }
}

#[test]
fn given_sizes_serve_both_methods_and_found_ones_serve_a_warm_start() {
    let found = bowl(&UNITS).solve(&[0.0; N], true);
    for (size, unit) in found.x_scale.iter().zip(UNITS) {
        assert!((0.03..30.0).contains(&(size / unit)), "{:?}", found.x_scale);
    }
    for method in [Method::default(), Method::sqp_pg()] {
        let mut model = bowl(&UNITS);
        model.options = Options::from(method).with_x_scale(UNITS);
        let given = model.solve(&[0.0; N], true);
        assert!(given.converged() && given.iterations < 200, "{given}");
        assert!(distance(&in_units(&given, &UNITS), &in_units(&found, &UNITS)) < 1e-3);
    }
    let model = bowl(&UNITS);
    let again = solve(&model.problem(N), &Zero, &found, &Options::default()).unwrap();
    assert!(again.converged() && again.iterations == 0, "{again}");
}

#[test]
fn wrong_sizes_do_not_loosen_the_verdict() {
    let solution = in_units(&bowl(&UNITS).solve(&[0.0; N], true), &UNITS);
    for method in [Method::default(), Method::sqp_pg()] {
        let mut model = bowl(&UNITS);
        model.options = Options::from(method).with_x_scale([1.0; N]).with_max_iterations(300);
        let summary = model.solve(&[0.0; N], true);
        let error = distance(&in_units(&summary, &UNITS), &solution);
        assert!(!summary.converged() || error < 1e-3, "off by {error}: {summary}");
    }
}
