//! Random, strictly convex problems with a planted solution y*, in variables of size one.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::model::INF;

/// With d = y − y*, the function `level` + ⟨`slope`, d⟩ + `sign`·(½‖B·d‖² + Σ qⱼ(√(1 + dⱼ²) − 1)).
#[derive(Clone)]
pub struct Smooth {
    level: f64,
    slope: Vec<f64>,
    sign: f64,
    b: Vec<Vec<f64>>,
    q: Vec<f64>,
}

/// f + Σ wⱼ|yⱼ| under linear equalities, concave inequalities and bounds. Each part may be missing.
pub struct Convex {
    pub solution: Vec<f64>,
    pub start: Vec<f64>,
    pub objective: Smooth,
    pub equalities: Vec<Smooth>,
    pub inequalities: Vec<Smooth>,
    pub weights: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

fn uniform(rng: &mut ChaCha8Rng, n: usize, low: f64, high: f64) -> Vec<f64> {
    (0..n).map(|_| rng.random_range(low..high)).collect()
}

/// A third of its entries are zero, but never the one at `kept`.
fn sparse_row(rng: &mut ChaCha8Rng, n: usize, kept: usize) -> Vec<f64> {
    let mut row = uniform(rng, n, -1.0, 1.0);
    row.iter_mut().for_each(|entry| *entry *= f64::from(rng.random_bool(0.67)));
    row[kept] += 2.0_f64.copysign(row[kept]);
    row
}

impl Convex {
    pub fn new(rng: &mut ChaCha8Rng, least_equalities: usize) -> Self {
        let n = rng.random_range(2..=12);
        let equalities = rng.random_range(0..=n / 3).max(least_equalities);
        let active = rng.random_range(0..=(n - equalities) / 3);
        let (weight, has_bounds) = (0.5 * f64::from(rng.random_bool(0.4)), rng.random_bool(0.5));

        // The objective's slope is what balances the multipliers and subgradients chosen here.
        let mut slope = vec![0.0; n];
        let mut solution: Vec<f64> =
            uniform(rng, n, -1.0, 1.0).iter().map(|y| y + 0.5 * y.signum()).collect();
        let (mut lower, mut upper) = (vec![-INF; n], vec![INF; n]);
        for j in 0..n {
            let may_be_held = j >= equalities + active && j > 0;
            if may_be_held && rng.random_bool(0.25) {
                solution[j] = 0.0;
                slope[j] = weight * rng.random_range(-0.9..0.9);
                continue;
            }
            slope[j] = -weight * solution[j].signum();
            if has_bounds && may_be_held && rng.random_bool(0.3) {
                lower[j] = solution[j];
                slope[j] += rng.random_range(0.1..1.0);
            } else if has_bounds && rng.random_bool(0.5) {
                lower[j] = solution[j] - rng.random_range(0.5..5.0);
                upper[j] = solution[j] + rng.random_range(0.5..5.0);
            }
        }
        let mut rows = Vec::new();
        for i in 0..equalities + active + rng.random_range(0..3) {
            let is_active = i < equalities + active;
            let row = Smooth {
                level: if is_active { 0.0 } else { rng.random_range(0.5..3.0) },
                slope: sparse_row(rng, n, i % n),
                sign: if i < equalities { 0.0 } else { -1.0 },
                b: vec![uniform(rng, n, -0.5, 0.5)],
                q: uniform(rng, n, 0.0, 0.3),
            };
            let multiplier = f64::from(is_active) * rng.random_range(0.1..1.0);
            (0..n).for_each(|j| slope[j] += multiplier * row.slope[j]);
            rows.push(row);
        }

        let mut b: Vec<Vec<f64>> = (0..n / 2).map(|_| uniform(rng, n, -1.0, 1.0)).collect();
        b.extend((0..n).map(|j| (0..n).map(|k| 0.7 * f64::from(j == k)).collect()));
        let level = rng.random_range(-2.0..2.0);
        let objective = Smooth { level, slope, sign: 1.0, b, q: uniform(rng, n, 0.0, 2.0) };
        let start = if rng.random_bool(0.25) { vec![0.0; n] } else { uniform(rng, n, -3.0, 3.0) };
        let inequalities = rows.split_off(equalities);
        Self {
            solution,
            start,
            objective,
            equalities: rows,
            inequalities,
            weights: vec![weight; n],
            lower,
            upper,
        }
    }

    /// The value of one of its functions at `y`, and the gradient.
    pub fn evaluate(&self, function: &Smooth, y: &[f64]) -> (f64, Vec<f64>) {
        let d: Vec<f64> = y.iter().zip(&self.solution).map(|(y, solution)| y - solution).collect();
        let dot = |row: &[f64]| row.iter().zip(&d).map(|(a, d)| a * d).sum::<f64>();
        let (mut value, mut gradient) =
            (function.level + dot(&function.slope), function.slope.clone());
        for row in &function.b {
            let image = dot(row);
            value += function.sign * 0.5 * image * image;
            (0..d.len()).for_each(|j| gradient[j] += function.sign * image * row[j]);
        }
        for (j, q) in function.q.iter().enumerate() {
            let root = d[j].hypot(1.0);
            value += function.sign * q * (root - 1.0);
            gradient[j] += function.sign * q * d[j] / root;
        }
        (value, gradient)
    }
}
