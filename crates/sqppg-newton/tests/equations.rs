//! Both solvers on Θ(x) = Mx + k·max(|x| − 1, 0)·sign x − b, with a planted root.

use sqppg_linalg::Matrix;
use sqppg_newton::*;

struct Planted {
    matrix: Matrix,
    rhs: Vec<f64>,
    at: Vec<f64>,
    slopes: Vec<f64>,
    skew: f64,
}

const STEEP: f64 = 50.0;

impl Planted {
    /// M is a singular Laplacian plus `skew` times a skew-symmetric matrix.
    fn new(n: usize, skew: f64) -> Self {
        let matrix = Matrix::from_fn(n, n, |i, j| match ((i + 1) % n == j, (j + 1) % n == i) {
            (true, _) => -1.0 + skew,
            (_, true) => -1.0 - skew,
            _ => f64::from(i == j) * 2.0,
        });
        let mut equation = Self { matrix, rhs: vec![0.0; n], at: vec![], slopes: vec![], skew };
        let mut rhs = vec![0.0; n];
        equation.residual(&root(n), &mut rhs);
        Self { rhs, ..equation }
    }

    fn product(&self, v: &[f64], out: &mut [f64], transposed: bool) {
        let entry = |i, j| if transposed { self.matrix[(j, i)] } else { self.matrix[(i, j)] };
        (0..v.len()).for_each(|i| out[i] = (0..v.len()).map(|j| entry(i, j) * v[j]).sum());
    }
}

fn root(n: usize) -> Vec<f64> {
    (0..n).map(|i| 1.5 * (1.0 + 2.0 * i as f64).sin()).collect()
}

impl LinearMap for Planted {
    fn dimension(&self) -> usize {
        self.rhs.len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        self.product(v, out, false);
        (0..v.len()).for_each(|i| out[i] += self.slopes[i] * v[i]);
    }
}

impl Equation for Planted {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) {
        self.at = x.to_vec();
        self.product(x, out, false);
        (0..x.len()).for_each(|i| out[i] += STEEP * (x[i] - x[i].clamp(-1.0, 1.0)) - self.rhs[i]);
    }

    fn linearize(&mut self) -> bool {
        self.slopes = self.at.iter().map(|x| if x.abs() > 1.0 { STEEP } else { 0.0 }).collect();
        true
    }

    fn apply_transpose(&mut self, v: &[f64], out: &mut [f64]) {
        self.product(v, out, true);
        (0..v.len()).for_each(|i| out[i] += self.slopes[i] * v[i]);
    }

    fn is_symmetric(&self) -> bool {
        self.skew == 0.0
    }

    fn tolerance(&self) -> f64 {
        1e-10
    }

    fn fixed_point_step(&self) -> Option<f64> {
        self.is_symmetric().then_some(1.0 / (STEEP + 4.0))
    }
}

fn check(n: usize, skew: f64, solve: impl FnOnce(&mut Planted, &mut [f64]) -> Report) -> Report {
    let (mut equation, mut x) = (Planted::new(n, skew), vec![0.0; n]);
    let report = solve(&mut equation, &mut x);
    assert!(report.converged, "{n}, {skew}: {report:?}");
    assert!(x.iter().zip(root(n)).all(|(x, root)| (x - root).abs() < 1e-8));
    assert_eq!(equation.at, x, "the last residual is at the returned point");
    report
}

#[test]
fn assn_finds_the_root_directly_and_by_cg_with_or_without_symmetry() {
    for (n, skew) in [(7, 0.0), (7, 3.0), (100, 0.0), (100, 3.0)] {
        let report = check(n, skew, |equation, x| Assn::new(n).solve(equation, x));
        assert!(report.safeguards > 0, "the singular start needs a safeguard");
    }
}

#[test]
fn the_line_search_finds_the_root_in_few_steps() {
    for n in [7, 100] {
        assert!(
            check(n, 0.0, |equation, x| ConvexNewton::new(n).solve(equation, x)).iterations < 30
        );
    }
}

#[test]
fn cg_stops_on_the_sphere_along_negative_curvature() {
    let mut map = Planted::new(3, 0.0);
    map.slopes = vec![-9.0; 3];
    let (mut limits, mut x) = (CgLimits::new(0.0, 10), [0.0; 3]);
    limits.radius = 2.0;
    let report = ConjugateGradient::new(3).solve(&mut map, &[1.0, 0.0, 0.0], &mut x, limits);
    assert_eq!((report.end, report.least_curvature, x), (CgEnd::Curvature, -7.0, [2.0, 0.0, 0.0]));
}
