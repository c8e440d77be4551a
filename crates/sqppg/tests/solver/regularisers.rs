//! Every regulariser under each method; bounds, inequalities, and each kind of Jacobian.

#[path = "../../examples/minimum_fuel/oscillator.rs"]
pub mod oscillator;

use sqppg::prox::*;
use sqppg::{
    FnProblem, Interrupted, Jacobian, Method, Options, Problem, SparseMatrix, Summary,
    check_derivatives, solve,
};

use crate::hard_cases::sphere;
use crate::support::{Evaluation, assert_kkt, largest};
use oscillator::Oscillator;

const N: usize = 12;

/// x is stationary exactly when the prox maps x + t(AᵀΛ − ∇f) back to it.
#[track_caller]
pub fn assert_fixed_point(problem: &impl Problem, h: &dyn Prox, summary: &Summary) {
    assert!(summary.converged(), "{summary}");
    let at = Evaluation::of(problem, &summary.x);
    let scale = largest(at.gradient.iter().copied());
    let input: Vec<f64> = summary
        .x
        .iter()
        .zip(at.target(&summary.multipliers))
        .map(|(x, target)| x + target / scale)
        .collect();
    let mut output = vec![0.0; input.len()];
    h.prox(&input, &vec![1.0 / scale; input.len()], &mut output);
    assert!(largest(output.iter().zip(&summary.x).map(|(y, x)| y - x)) < 2e-5, "{summary}");
    assert!(largest(at.constraints) <= 1e-6);
}

fn coupled<'a>(inside: impl Fn(&[f64]) -> bool + Sync + 'a) -> FnProblem<'a> {
    constrained(FnProblem::new(N, move |x, gradient| {
        assert!(inside(x), "evaluated outside the bounds at {x:?}");
        let mut value = 0.0;
        for i in 0..N {
            let residual =
                (1.0 + 0.2 * i as f64) * x[i] + 0.3 * x[(i + 5) % N] - 2.0 * ((i * i) as f64).sin();
            gradient[i] += (1.0 + 0.2 * i as f64) * residual;
            gradient[(i + 5) % N] += 0.3 * residual;
            value += 0.5 * residual * residual;
        }
        value
    }))
}

fn constrained(problem: FnProblem<'_>) -> FnProblem<'_> {
    problem.equalities(1, sphere(2.0, 1.0)).equalities(1, |x, c, jacobian| {
        c[0] = x.iter().sum::<f64>() - 2.0;
        jacobian.fill(1.0);
    })
}

/// A user's own, with nothing but its value and prox: the Euclidean norm.
struct Length;

impl Prox for Length {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        let kept = (1.0 - steps[0] / self.value(input)).max(0.0);
        (0..input.len()).for_each(|i| output[i] = kept * input[i]);
    }
}

#[test]
fn all_methods_work_with_every_regulariser_inside_its_bounds() -> Result<(), ProxError> {
    let regularisers: Vec<Box<dyn Prox>> = vec![
        Box::new(Zero),
        Box::new(L1::weighted((0..N).map(|i| 0.2 * i as f64).collect())?),
        Box::new(ElasticNet::new(0.8, 2.0)?),
        Box::new(GroupL2::rows(2.0, 4, 3)?),
        Box::new(TotalVariation::new(0.8)?),
        Box::new(NuclearNorm::new(2.0, 4, 3)?),
        Box::new(Bounded::new(Zero, vec![-0.2; N], vec![0.6; N])?),
        Box::new(Bounded::new(L1::new(0.7)?, vec![-0.1; N], vec![0.8; N])?),
        Box::new(Bounded::new(TotalVariation::new(0.5)?, vec![-0.2; N], vec![0.7; N])?),
        Box::new(Bounded::new(GroupL2::rows(1.0, 6, 2)?, vec![0.0; N], vec![f64::INFINITY; N])?),
        Box::new(
            BlockSum::new(N)
                .with(0..5, TotalVariation::new(1.0)?)?
                .with(6..12, GroupL2::rows(1.5, 3, 2)?)?,
        ),
        Box::new(Length),
    ];
    let start: Vec<f64> = (0..N).map(|i| 0.2 + 0.4 * ((i * i) as f64).sin()).collect();
    let mut refused = Vec::new();
    for (index, h) in regularisers.iter().enumerate() {
        let problem = coupled(|x| h.value(x).is_finite());
        // The published method asks for a feasible start.
        let feasible =
            solve(&constrained(FnProblem::new(N, |_, _| 0.0)), h, &start, &Options::default())
                .unwrap()
                .x;
        for (method, start) in [(Method::default(), &start), (Method::sqp_pg(), &feasible)] {
            println!("regulariser {index}, {method:?}");
            assert_fixed_point(&problem, h, &solve(&problem, h, start, &method.into()).unwrap());
        }
        println!("regulariser {index}, barrier");
        match solve(&problem, h, &start, &Method::barrier().into()) {
            Ok(summary) => assert_fixed_point(&problem, h, &summary),
            Err(error) => refused.push((index, error.to_string().contains("not this regulariser"))),
        }
    }
    assert_eq!(refused, [(5, true), (11, true)], "the nuclear norm, and the user's own");
    Ok(())
}

#[test]
fn inequalities_and_bounds_have_their_multipliers() {
    // ½‖x − (3, 3, −1)‖² + 0.5‖x‖₁ with x₀ ≤ 1, x₂ ≥ 0.5, x₀ + x₁ ≤ 3, and a slack ‖x‖² ≤ 100.
    let problem = FnProblem::new(3, |x, gradient| {
        gradient.copy_from_slice(&[x[0] - 3.0, x[1] - 3.0, x[2] + 1.0]);
        gradient.iter().map(|g| 0.5 * g * g).sum()
    })
    .inequalities(1, |x, c, jacobian| {
        c[0] = 3.0 - x[0] - x[1];
        jacobian[..2].fill(-1.0);
    })
    .inequalities(1, sphere(100.0, -1.0));
    let h =
        Bounded::new(L1::new(0.5).unwrap(), vec![-9.0, -9.0, 0.5], vec![1.0, 9.0, 9.0]).unwrap();
    for (method, start) in [
        (Method::default(), [50.0, 50.0, -50.0]),
        (Method::barrier(), [50.0, 50.0, -50.0]),
        (Method::sqp_pg(), [0.0, 0.0, 1.0]),
    ] {
        let summary = solve(&problem, &h, &start, &method.into()).unwrap();
        let found = summary.x.iter().chain(&summary.multipliers).chain(&summary.bound_multipliers);
        let expected = [1.0, 2.0, 0.5, 0.5, 0.0, -1.0, 0.0, 2.0];
        assert!(
            summary.converged() && largest(found.zip(expected).map(|(a, b)| a - b)) < 1e-5,
            "{summary:?}"
        );
        assert_eq!((summary.x[0], summary.x[2], summary.multipliers[1]), (1.0, 0.5, 0.0));
    }
}

#[test]
fn minimum_fuel_control_converges_on_a_coarse_and_a_fine_grid() {
    let small = Oscillator { steps: 5 };
    assert!(check_derivatives(&small, &Zero, &[0.3, -0.7, 0.5].repeat(5)).unwrap().passed());
    let objectives = [500, 5000].map(|steps| {
        let problem = Oscillator { steps };
        let h = problem.regulariser().unwrap();
        let summary = solve(&problem, &h, &vec![0.0; 3 * steps], &Options::default()).unwrap();
        assert_fixed_point(&problem, &h, &summary);
        assert!(summary.method == "barrier" && summary.iterations < 40, "{summary}");
        let between = summary.x.iter().step_by(3).filter(|u| ![-1.0, 0.0, 1.0].contains(u)).count();
        assert!(between < steps / 20, "the control is bang-off-bang");
        summary.objective
    });
    assert!((objectives[0] / objectives[1] - 1.0).abs() < 0.01);
}

/// A chain aᵢ + 0.1aᵢ³ + 0.8bᵢ − 0.5aᵢ₊₁ + z = 1 + sin i, where the last variable z is in every constraint.
struct Chain<const MATRIX_FREE: bool>;
struct Products(SparseMatrix, bool);
const LINKS: usize = 150;

impl Jacobian for Products {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0.apply(v, out);
    }

    fn apply_adjoint(&self, multipliers: &[f64], out: &mut [f64]) {
        self.0.apply_adjoint(multipliers, out);
    }

    fn as_sparse(&self) -> Option<&SparseMatrix> {
        (!self.1).then_some(&self.0)
    }
}

impl<const MATRIX_FREE: bool> Problem for Chain<MATRIX_FREE> {
    type Jacobian = Products;

    fn new_jacobian(&self) -> Products {
        let entries = (0..LINKS)
            .flat_map(|i| [2 * i, 2 * i + 1, 2 * i + 2, 2 * LINKS + 1].map(|j| (i, j, 0.0)));
        Products(SparseMatrix::from_entries(LINKS, 2 * LINKS + 2, entries).unwrap(), MATRIX_FREE)
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut Products,
    ) -> Result<f64, Interrupted> {
        gradient.copy_from_slice(x);
        for (i, row) in jacobian.0.values_mut().chunks_exact_mut(4).enumerate() {
            let [a, b, next] = [x[2 * i], x[2 * i + 1], x[2 * i + 2]];
            c[i] = a + 0.1 * a.powi(3) + 0.8 * b - 0.5 * next + x[2 * LINKS + 1]
                - 1.0
                - (i as f64).sin();
            row.copy_from_slice(&[1.0 + 0.3 * a * a, 0.8, -0.5, 1.0]);
        }
        Ok(x.iter().map(|x| 0.5 * x * x).sum())
    }
}

#[test]
fn sparse_and_matrix_free_jacobians_give_the_same_answer() {
    let (h, start) = (L1::new(1.0).unwrap(), vec![1.0; 2 * LINKS + 2]);
    for options in [Options::default(), Method::sqp_pg().into()] {
        let (sparse, free) = (
            solve(&Chain::<false>, &h, &start, &options).unwrap(),
            solve(&Chain::<true>, &h, &start, &options).unwrap(),
        );
        assert_kkt(&Chain::<false>, 1.0, &start, &sparse, 1e-6);
        assert_kkt(&Chain::<true>, 1.0, &start, &free, 1e-6);
        assert!((sparse.objective - free.objective).abs() < 1e-4);
    }
    let smoothing = TotalVariation::new(0.05).unwrap();
    assert_fixed_point(
        &Chain::<false>,
        &smoothing,
        &solve(&Chain::<false>, &smoothing, &start, &Options::default()).unwrap(),
    );
}
