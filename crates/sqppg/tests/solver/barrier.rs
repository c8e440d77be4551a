//! The barrier method on large sparse problems, and the default's choice of it.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg::prox::*;
use sqppg::{
    FnProblem, HessianEntries, Interrupted, Method, Options, Problem, SparseMatrix, Summary,
    SymmetricEntries, check_derivatives, solve,
};

use crate::regularisers::assert_fixed_point;
use crate::regularisers::oscillator::Oscillator;
use crate::support::largest;

const N: usize = 600;
const STIFFNESS: f64 = 0.3;

/// With d = x − x*: f = ⟨g, d⟩ + ½‖d‖² + stiffness·Σ cosh(dⱼ − dₖ) over random springs (j, k), and
/// cᵢ = d₃ᵢ + 0.1·d₃ᵢ² + 0.5·d₃ᵢ₊₁ − 0.3·d₃ᵢ₊₄. The slope g makes x* the solution for a given h.
struct Springs {
    solution: Vec<f64>,
    slope: Vec<f64>,
    springs: Vec<(usize, usize)>,
    /// Whether the Hessian's entries include the objective's, and the constraints'.
    gives: (bool, bool),
}

const ROWS: usize = N / 3 - 1;

impl Springs {
    fn new(seed: u64, h: &dyn Prox) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // A prox maps z to x* with the subgradient z − x*.
        let input: Vec<f64> = (0..N).map(|_| rng.random_range(-2.0..2.0)).collect();
        let mut solution = vec![0.0; N];
        h.prox(&input, &[1.0; N], &mut solution);
        let mut slope: Vec<f64> = (0..N).map(|j| solution[j] - input[j]).collect();
        for i in 0..ROWS {
            let multiplier = rng.random_range(-1.0..1.0);
            for (offset, entry) in [(0, 1.0), (1, 0.5), (4, -0.3)] {
                slope[3 * i + offset] += multiplier * entry;
            }
        }
        let springs = (1..N).map(|j| (j, rng.random_range(0..j))).collect();
        Self { solution, slope, springs, gives: (true, true) }
    }

    fn offsets(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.solution).map(|(x, solution)| x - solution).collect()
    }

    #[track_caller]
    fn assert_solved(&self, summary: &Summary) {
        let error = largest(self.offsets(&summary.x));
        assert!(summary.converged() && error < 1e-5, "off by {error:e}: {summary}");
        assert_eq!(summary.method, "barrier");
    }
}

impl Problem for Springs {
    type Jacobian = SparseMatrix;

    fn new_jacobian(&self) -> SparseMatrix {
        let entries = (0..ROWS).flat_map(|i| [0, 1, 4].map(|offset| (i, 3 * i + offset, 0.0)));
        SparseMatrix::from_entries(ROWS, N, entries).unwrap()
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<f64, Interrupted> {
        let (d, mut value) = (self.offsets(x), 0.0);
        for j in 0..N {
            value += d[j] * (self.slope[j] + 0.5 * d[j]);
            gradient[j] = self.slope[j] + d[j];
        }
        for &(j, k) in &self.springs {
            value += STIFFNESS * (d[j] - d[k]).cosh();
            gradient[j] += STIFFNESS * (d[j] - d[k]).sinh();
            gradient[k] -= STIFFNESS * (d[j] - d[k]).sinh();
        }
        for (i, row) in jacobian.values_mut().chunks_exact_mut(3).enumerate() {
            let d = &d[3 * i..];
            c[i] = d[0] + 0.1 * d[0] * d[0] + 0.5 * d[1] - 0.3 * d[4];
            row.copy_from_slice(&[1.0 + 0.2 * d[0], 0.5, -0.3]);
        }
        Ok(value)
    }

    fn hessian_entries(&self) -> Option<&dyn HessianEntries> {
        (self.gives != (false, false)).then_some(self)
    }
}

impl HessianEntries for Springs {
    fn write(
        &self,
        x: &[f64],
        multipliers: &[f64],
        entries: &mut SymmetricEntries,
    ) -> Result<(), Interrupted> {
        let d = self.offsets(x);
        if self.gives.0 {
            (0..N).for_each(|j| entries.add(j, j, 1.0));
            for &(j, k) in &self.springs {
                let curvature = STIFFNESS * (d[j] - d[k]).cosh();
                entries.add(j, j, curvature);
                entries.add(k, k, curvature);
                entries.add(j, k, -curvature);
            }
        }
        if self.gives.1 {
            (0..ROWS).for_each(|i| entries.add(3 * i, 3 * i, -0.2 * multipliers[i]));
        }
        Ok(())
    }

    fn cover_objective(&self) -> bool {
        self.gives.0
    }

    fn cover_constraint(&self, _row: usize) -> bool {
        self.gives.1
    }
}

fn regularisers() -> Result<Vec<Box<dyn Prox>>, ProxError> {
    Ok(vec![
        Box::new(Zero),
        Box::new(L1::new(0.6)?),
        Box::new(ElasticNet::new(0.5, 2.0)?),
        Box::new(GroupL2::rows(1.5, N / 4, 4)?),
        Box::new(TotalVariation::new(0.4)?),
        Box::new(L1Ball::new(200.0)?),
        Box::new(Bounded::new(L1Ball::around(300.0, vec![0.3; N])?, vec![-0.9; N], vec![1.2; N])?),
        Box::new(Centered::new(
            ElasticNet::new(0.5, 1.0)?,
            (0..N).map(|j| 0.1 * (j % 7) as f64).collect(),
        )?),
        Box::new(Bounded::new(L1::new(0.3)?, vec![-1.2; N], vec![1.4; N])?),
        Box::new(Bounded::new(TotalVariation::new(0.3)?, vec![-1.0; N], vec![1.0; N])?),
        Box::new(Bounded::new(
            GroupL2::rows(0.5, N / 2, 2)?,
            vec![0.0; N],
            vec![f64::INFINITY; N],
        )?),
        Box::new(
            BlockSum::new(N)
                .with(0..200, TotalVariation::new(0.5)?)?
                .with(300..N, GroupL2::rows(1.0, 100, 3)?)?,
        ),
    ])
}

/// Which entries are zero, on a bound, or equal to the one before.
fn face(h: &dyn Prox, x: &[f64]) -> Vec<[bool; 3]> {
    let is_on_bound =
        |j: usize| h.bounds().is_some_and(|(lower, upper)| x[j] == lower[j] || x[j] == upper[j]);
    (0..N).map(|j| [x[j] == 0.0, is_on_bound(j), j > 0 && x[j] == x[j - 1]]).collect()
}

#[test]
fn every_regulariser_ends_exactly_on_its_planted_face() {
    for (index, h) in regularisers().unwrap().iter().enumerate() {
        for seed in 0..5 {
            let problem = Springs::new(seed, h);
            let summary = solve(&problem, h, &[0.0; N], &Options::default()).unwrap();
            println!("regulariser {index}, seed {seed}: {} iterations", summary.iterations);
            problem.assert_solved(&summary);
            assert!(face(h, &summary.x) == face(h, &problem.solution) && summary.iterations < 60);
        }
    }
}

/// The springs depend on differences alone, which probes of equal lengths would not find.
#[test]
fn missing_second_derivatives_cost_few_evaluations_and_no_iterations() {
    let h = L1::new(0.6).unwrap();
    let mut problem = Springs::new(7, &h);
    let exact = solve(&problem, &h, &[0.0; N], &Options::default()).unwrap();
    for gives in [(true, false), (false, true), (false, false)] {
        problem.gives = gives;
        assert!(check_derivatives(&problem, &h, &[0.1; N]).unwrap().passed());
        let summary = solve(&problem, &h, &[0.0; N], &Options::default()).unwrap();
        problem.assert_solved(&summary);
        assert!(summary.iterations <= exact.iterations + 1 && summary.evaluations < N, "{summary}");
    }
}

#[test]
fn a_warm_start_takes_a_few_iterations() {
    let problem = Oscillator { steps: 400 };
    let h = problem.regulariser().unwrap();
    let cold = solve(&problem, &h, &[0.0; 1200], &Options::default()).unwrap();
    assert_eq!(solve(&problem, &h, &cold, &Options::default()).unwrap().iterations, 0);

    let first = L1::new(0.6).unwrap();
    let problem = Springs::new(3, &first);
    let mut last = solve(&problem, &first, &[0.0; N], &Options::default()).unwrap();
    for weight in [0.62, 0.64, 0.66] {
        let h = L1::new(weight).unwrap();
        last = solve(&problem, &h, &last, &Options::default()).unwrap();
        assert_fixed_point(&problem, &h, &last);
        assert!(last.iterations <= 5, "{last}");
    }
}

#[test]
fn the_accelerated_method_uses_entries_for_its_newton_steps() {
    let h = L1::new(0.6).unwrap();
    let problem = Springs::new(1, &h);
    let [with, without] = [true, false].map(|second_order| {
        let options = Options::from(Method::accelerated()).with_second_order(second_order);
        solve(&problem, &h, &[0.0; N], &options).unwrap()
    });
    assert!(with.converged() && largest(problem.offsets(&with.x)) < 1e-4, "{with}");
    assert!(with.method == "accelerated" && with.hessian_products > 0);
    assert!(with.evaluations < without.evaluations, "{with}\n{without}");
}

#[test]
fn the_cubic_nearest_to_the_exponential_is_found_among_2000_inequalities() {
    let height = FnProblem::new(5, |x, gradient| {
        gradient[4] = 1.0;
        x[4]
    });
    let problem = height.inequalities(2000, |x, c, jacobian| {
        for (i, row) in jacobian.chunks_exact_mut(5).enumerate() {
            let (t, side) = ((i / 2) as f64 / 499.5 - 1.0, [1.0, -1.0][i % 2]);
            row.copy_from_slice(&[side, side * t, side * t * t, side * t * t * t, 1.0]);
            c[i] = row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - side * t.exp();
        }
    });
    let summary = solve(&problem, &Zero, &[0.0; 5], &Options::default()).unwrap();
    assert!(summary.converged() && (summary.objective - 0.00552836).abs() < 1e-8, "{summary}");
    assert!(summary.method == "barrier" && summary.iterations < 25, "{summary}");
}

/// Wächter and Biegler (2000) show that steps which only keep to the boundary never get there.
#[test]
fn restoration_frees_a_jammed_iterate() {
    let first = FnProblem::new(3, |x, gradient| {
        gradient[0] = 1.0;
        x[0]
    });
    let problem = first.equalities(2, |x, c, jacobian| {
        c.copy_from_slice(&[x[0] * x[0] - x[1] - 1.0, x[0] - x[2] - 0.5]);
        jacobian.copy_from_slice(&[2.0 * x[0], -1.0, 0.0, 1.0, 0.0, -1.0]);
    });
    let h = Bounded::new(Zero, vec![f64::NEG_INFINITY, 0.0, 0.0], vec![f64::INFINITY; 3]).unwrap();
    let summary = solve(&problem, &h, &[-2.0, 3.0, 1.0], &Method::barrier().into()).unwrap();
    let error = largest(summary.x.iter().zip([1.0, 0.0, 0.5]).map(|(x, solution)| x - solution));
    assert!(summary.converged() && error < 1e-6 && summary.x[1] == 0.0, "{summary}");
}

#[test]
fn a_row_without_limits_changes_nothing() {
    struct Free(Springs, [Vec<f64>; 2]);
    impl Problem for Free {
        type Jacobian = SparseMatrix;

        fn new_jacobian(&self) -> SparseMatrix {
            self.0.new_jacobian()
        }

        fn evaluate(
            &self,
            x: &[f64],
            gradient: &mut [f64],
            c: &mut [f64],
            jacobian: &mut SparseMatrix,
        ) -> Result<f64, Interrupted> {
            self.0.evaluate(x, gradient, c, jacobian)?;
            // The constraints are left linear, so that the start has multipliers for all rows.
            jacobian.values_mut().fill(1.0);
            jacobian.apply(x, c);
            gradient.fill(1.0);
            Ok(x.iter().sum())
        }

        fn constraint_limits(&self) -> Option<(&[f64], &[f64])> {
            Some((&self.1[0], &self.1[1]))
        }
    }
    let lower = (0..ROWS).map(|i| if i % 2 == 0 { 1.0 } else { f64::NEG_INFINITY }).collect();
    let problem = Free(Springs::new(0, &Zero), [lower, vec![f64::INFINITY; ROWS]]);
    let h = Bounded::new(Zero, vec![0.0; N], vec![5.0; N]).unwrap();
    let summary = solve(&problem, &h, &[1.0; N], &Method::barrier().into()).unwrap();
    // The rows that have limits share no variable, and each needs a sum of one.
    assert!(summary.converged() && (summary.objective - 100.0).abs() < 1e-6, "{summary}");
}

/// Newton's method frees about one variable an iteration, while the largest residual stays as it is.
#[test]
fn slow_but_steady_progress_is_no_stall() {
    let n = 260;
    let valley = FnProblem::new(n, |x, gradient| {
        let mut value = 0.0;
        for j in 1..n {
            let gap = x[j] - x[j - 1] * x[j - 1];
            value += 100.0 * gap * gap + (1.0 - x[j - 1]).powi(2);
            gradient[j] += 200.0 * gap;
            gradient[j - 1] -= 400.0 * gap * x[j - 1] + 2.0 * (1.0 - x[j - 1]);
        }
        value
    });
    let summary =
        solve(&valley, &Zero, &[-1.2, 1.0].repeat(n / 2), &Method::barrier().into()).unwrap();
    assert!(
        summary.converged() && largest(summary.x[1..].iter().map(|x| x - 1.0)) < 1e-2,
        "{summary}"
    );
}

/// On the straight line every link is too short, and the violation has a saddle.
#[test]
fn a_taut_chain_is_not_infeasible() {
    let links = 120;
    let height = FnProblem::new(2 * links - 2, |x, gradient| {
        gradient.iter_mut().skip(1).step_by(2).for_each(|slope| *slope = 1.0 / links as f64);
        x.iter().skip(1).step_by(2).sum::<f64>() / links as f64
    });
    let chain = height.equalities(links, |x, c, jacobian| {
        let joints = [&[0.0, 0.0], x, &[2.0, 0.0]].concat();
        for (i, row) in jacobian.chunks_exact_mut(x.len()).enumerate() {
            c[i] = -(4.0 / links as f64).powi(2);
            for k in 2 * i..2 * i + 2 {
                let span = joints[k + 2] - joints[k];
                c[i] += span * span;
                for (j, slope) in [(k.wrapping_sub(2), -2.0 * span), (k, 2.0 * span)] {
                    if j < x.len() {
                        row[j] = slope;
                    }
                }
            }
        }
    });
    let start: Vec<f64> = (1..links).flat_map(|i| [2.0 * i as f64 / links as f64, 0.0]).collect();
    let summary = solve(&chain, &Zero, &start, &Options::default()).unwrap();
    // The catenary a·cosh(x/a) has the length 4 for this a, and then this mean height.
    let a: f64 = 0.459280;
    let mean = 0.25 * a * (1.0 - 2.0 * (1.0 / a).cosh());
    assert!(summary.converged() && (summary.objective - mean).abs() < 1e-4, "{summary}");
}

#[test]
fn a_start_on_the_edge_of_the_domain_steps_inside() {
    let entropy = FnProblem::new(3, |x, gradient| {
        (0..3).for_each(|j| gradient[j] = x[j].ln() + 1.0);
        x.iter().map(|x| x * x.ln()).sum()
    });
    let h = Bounded::new(Zero, vec![0.0; 3], vec![f64::INFINITY; 3]).unwrap();
    for method in [Method::default(), Method::barrier()] {
        let summary = solve(&entropy, &h, &[0.0; 3], &method.into()).unwrap();
        assert!(
            summary.converged() && largest(summary.x.iter().map(|x| x.ln() + 1.0)) < 1e-5,
            "{summary}"
        );
    }
}
