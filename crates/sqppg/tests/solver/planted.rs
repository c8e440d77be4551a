//! Random problems with a planted solution, rescaled, made redundant, and started far away.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg::prox::L1;
use sqppg::{FnProblem, Method, Options, Summary, solve};

use crate::support::{assert_kkt, largest};

pub const WEIGHT: f64 = 0.5;

/// With d = x − x*: f = ⟨g, d⟩ + ½Σqⱼdⱼ², and cᵢ = ⟨aᵢ, d⟩ + ½Σbᵢⱼdⱼ².
///
/// g is chosen so that x* is a KKT point, and q outweighs the constraints' curvature there.
#[derive(Clone)]
pub struct Planted {
    pub solution: Vec<f64>,
    /// The linear and the quadratic coefficients of f, and then of each cᵢ.
    rows: Vec<[Vec<f64>; 2]>,
    pub weight: f64,
    rng: ChaCha8Rng,
}

impl Planted {
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (n, m) = (rng.random_range(7..16), rng.random_range(1..4));
        let mut vector =
            |size: f64| (0..n).map(|_| rng.random_range(-size..size)).collect::<Vec<f64>>();
        let solution: Vec<f64> = vector(1.0)
            .iter()
            .enumerate()
            .map(|(j, x)| if j % 3 == 2 { 0.0 } else { x + x.signum() })
            .collect();
        let mut rows: Vec<_> = (0..=m).map(|_| [vector(1.0), vector(0.2)]).collect();
        let (multipliers, inside) = (vector(1.0), vector(0.9 * WEIGHT));
        for j in 0..n {
            let slope = if solution[j] == 0.0 { inside[j] } else { WEIGHT.copysign(solution[j]) };
            rows[0][0][j] = (1..=m).map(|i| multipliers[i] * rows[i][0][j]).sum::<f64>() - slope;
            rows[0][1][j] = 2.0 + 5.0 * rows[0][1][j];
        }
        Self { solution, rows, weight: WEIGHT, rng }
    }

    /// Multiplies f + h by `objective`, c by about `constraints`, and x by `variables`.
    fn rescaled(mut self, objective: f64, constraints: f64, variables: f64) -> Self {
        for (i, [linear, quadratic]) in self.rows.iter_mut().enumerate() {
            let factor = if i == 0 { objective } else { constraints.powf(1.0 / i as f64) };
            linear.iter_mut().for_each(|a| *a *= factor / variables);
            quadratic.iter_mut().for_each(|b| *b *= factor / (variables * variables));
        }
        self.solution.iter_mut().for_each(|x| *x *= variables);
        Self { weight: self.weight * objective / variables, ..self }
    }

    /// Adds a copy of one constraint, and a combination of two.
    fn redundant(mut self) -> Self {
        let (first, last) = (self.rows[1].clone(), self.rows[self.rows.len() - 1].clone());
        self.rows.push(
            [0, 1].map(|k| first[k].iter().zip(&last[k]).map(|(a, b)| 2.0 * a - 0.5 * b).collect()),
        );
        self.rows.push(first);
        self
    }

    pub fn start(&mut self, distance: f64) -> Vec<f64> {
        let size = distance * largest(self.solution.iter().copied());
        self.solution.iter().map(|x| x + self.rng.random_range(-size..size)).collect()
    }

    fn row(&self, i: usize, x: &[f64], gradient: &mut [f64]) -> f64 {
        let [linear, quadratic] = &self.rows[i];
        let term = |j: usize| {
            let d = x[j] - self.solution[j];
            gradient[j] = linear[j] + quadratic[j] * d;
            d * (linear[j] + 0.5 * quadratic[j] * d)
        };
        (0..x.len()).map(term).sum()
    }

    pub fn problem(&self) -> FnProblem<'_> {
        let objective = FnProblem::new(self.solution.len(), |x, gradient| self.row(0, x, gradient));
        (1..self.rows.len()).fold(objective, |problem, i| {
            problem.equalities(1, move |x, c, jacobian| c[0] = self.row(i, x, jacobian))
        })
    }

    /// Solves, and holds any claim of convergence to the KKT test.
    fn solve(&mut self, distance: f64, method: Method) -> Summary {
        let (start, mut options) = (self.start(distance), Options::from(method));
        options.stopping.max_iterations = 2000;
        let summary =
            solve(&self.problem(), &L1::new(self.weight).unwrap(), &start, &options).unwrap();
        if summary.converged() {
            assert_kkt(&self.problem(), self.weight, &start, &summary, 1e-6);
        }
        summary
    }
}

const SCALES: [(f64, f64, f64); 7] = [
    (1.0, 1.0, 1.0),
    (1e-9, 1.0, 1.0),
    (1e9, 1.0, 1.0),
    (1.0, 1e-9, 1.0),
    (1.0, 1e5, 1.0),
    (1.0, 1.0, 1e6),
    (1e-4, 1e3, 1e-4),
];

#[test]
fn the_planted_solution_is_found_in_any_units_and_with_redundant_constraints() {
    for (seed, (objective, constraints, variables)) in (0..140).zip(SCALES.into_iter().cycle()) {
        let planted = Planted::new(seed).rescaled(objective, constraints, variables);
        for mut planted in [planted.clone(), planted.redundant()] {
            let summary = planted.solve(0.3, Method::default());
            let error =
                largest(summary.x.iter().zip(&planted.solution).map(|(x, solution)| x - solution));
            assert!(
                summary.converged() && error < 1e-4 * variables && summary.evaluations < 100,
                "seed {seed}: {summary}"
            );
        }
    }
}

#[test]
fn far_starts_mostly_converge_and_never_falsely() {
    let mut failures = Vec::new();
    for (seed, (objective, constraints, variables)) in (0..280).zip(SCALES.into_iter().cycle()) {
        let planted = Planted::new(seed).rescaled(objective, constraints, variables);
        let mut planted = if seed % 2 == 0 { planted } else { planted.redundant() };
        let distance = [10.0, 1e3, 1e6][seed as usize % 3];
        planted.solve(distance, Method::sqp_pg());
        let summary = planted.solve(distance, Method::default());
        failures.extend((!summary.converged()).then(|| format!("seed {seed}: {summary}")));
    }
    assert!(failures.len() <= 5, "{failures:#?}");
}
