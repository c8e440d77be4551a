//! Small problems for the unit tests of the methods' parts.

use sqppg_core::method::{Instance, Point};
use sqppg_core::{DenseJacobian, FnProblem, Hessian, Interrupted, Problem, Stopping};
use sqppg_prox::Prox;

/// Runs `check` with the problem evaluated at `x`.
pub fn at_point(
    problem: &impl Problem,
    h: &dyn Prox,
    x: &[f64],
    check: impl for<'a> FnOnce(&'a Instance<'a>, Point<'a>),
) {
    let stopping = Stopping::default();
    let instance = Instance::new(problem, h, &stopping).unwrap();
    let mut point = instance.new_point();
    point.x.copy_from_slice(x);
    assert!(instance.evaluate(&mut point).unwrap());
    check(&instance, point);
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// ½‖x − target‖², with no constraints yet.
pub fn distance_to(target: &[f64]) -> FnProblem<'_> {
    FnProblem::new(target.len(), move |x, gradient| {
        for j in 0..x.len() {
            gradient[j] = x[j] - target[j];
        }
        gradient.iter().map(|g| 0.5 * g * g).sum()
    })
}

/// Σx − `total`.
pub fn sum_is(total: f64) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
    move |x, c, jacobian| {
        c[0] = x.iter().sum::<f64>() - total;
        jacobian.fill(1.0);
    }
}

/// ‖x‖² − 1.
pub fn unit_sphere(x: &[f64], c: &mut [f64], jacobian: &mut [f64]) {
    c[0] = x.iter().map(|x| x * x).sum::<f64>() - 1.0;
    for (slope, x) in jacobian.iter_mut().zip(x) {
        *slope = 2.0 * x;
    }
}

/// ½(x₀² + 2x₁² + 4x₂²) subject to Σx = 7, with its Hessian.
pub struct Bowl;

impl Bowl {
    const CURVATURES: [f64; 3] = [1.0, 2.0, 4.0];
    /// Also with h = w‖x‖₁, which is constant on the plane's positive part.
    pub const SOLUTION: [f64; 3] = [4.0, 2.0, 1.0];
}

impl Problem for Bowl {
    type Jacobian = DenseJacobian;

    fn new_jacobian(&self) -> DenseJacobian {
        DenseJacobian::zeros(1, 3)
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut DenseJacobian,
    ) -> Result<f64, Interrupted> {
        sum_is(7.0)(x, c, jacobian.row_mut(0));
        Hessian::apply(&mut Bowl, x, gradient);
        Ok(0.5 * sqppg_linalg::vector::dot(x, gradient))
    }

    fn hessian(&self) -> Option<Box<dyn Hessian + '_>> {
        Some(Box::new(Bowl))
    }
}

impl Hessian for Bowl {
    fn prepare(&mut self, _: &[f64], _: &[f64], _: &[f64]) {}

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        for j in 0..3 {
            out[j] = Self::CURVATURES[j] * v[j];
        }
    }
}
