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
