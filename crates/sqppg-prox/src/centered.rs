use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy};

use crate::error::{check_center, check_length};
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "center";

/// h(x − center), such as the ℓ₁ distance from a current plan.
///
/// Where h alone would give an exact zero, this gives that entry of the centre, bit for bit.
///
/// ```
/// use sqppg_prox::{Centered, L1, Prox};
///
/// let h = Centered::new(L1::new(0.5)?, vec![0.1, 2.0])?;
/// let mut y = [0.0; 2];
/// h.prox(&[0.3, 5.0], &[1.0; 2], &mut y);
/// assert_eq!(y, [0.1, 4.5]);
/// # Ok::<(), sqppg_prox::ProxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Centered<H> {
    inner: H,
    center: Vec<f64>,
}

impl<H: Prox> Centered<H> {
    /// `inner` must have no bounds. Put those on top, with [`Bounded`](crate::Bounded).
    pub fn new(inner: H, center: Vec<f64>) -> Result<Self, ProxError> {
        check_center(&center)?;
        inner.check_dimension(center.len())?;
        if inner.bounds().is_some() {
            return Err(ProxError::NoExactProx {
                name: "shifted regulariser",
                takes: "bounds only on top of its center",
            });
        }
        Ok(Self { inner, center })
    }

    /// Calls `job` with x − center.
    fn with_offset<R>(&self, x: &[f64], job: impl FnOnce(&[f64]) -> R) -> R {
        with_scratch(x.len(), |offset| {
            assign(offset, [x, &self.center], |[x, center]| x - center);
            job(offset)
        })
    }

    /// Calls `job` with the evaluation of the inner prox that belongs to `at`.
    fn with_inner_point(&self, at: ProxPoint<'_>, job: impl FnOnce(ProxPoint<'_>)) {
        self.with_offset(at.input, |input| {
            self.with_offset(at.output, |output| job(ProxPoint::new(input, at.steps, output)));
        });
    }
}

impl<H: Prox> Prox for Centered<H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.with_offset(x, |offset| self.inner.value(offset))
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        self.with_offset(input, |offset| self.inner.prox(offset, steps, output));
        axpy(1.0, &self.center, output);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.center.len(), dimension)
    }

    fn is_separable(&self) -> bool {
        self.inner.is_separable()
    }

    fn is_polyhedral(&self) -> bool {
        self.inner.is_polyhedral()
    }

    fn conform_steps(&self, steps: &mut [f64]) {
        self.inner.conform_steps(steps);
    }

    fn conform_scales(&self, scales: &mut [f64]) {
        self.inner.conform_scales(scales);
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.with_inner_point(at, |at| self.inner.jacobian_product(at, direction, out));
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        self.with_inner_point(at, |at| self.inner.jacobian_diagonal(at, out));
    }

    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.with_inner_point(at, |at| self.inner.project_on_face(at, direction, out));
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        self.with_offset(x, |offset| self.inner.nearest_subgradient(offset, target, out))
    }

    fn admit_bounds(
        &self,
        lower: &[f64],
        upper: &[f64],
        clamp_input: &mut [bool],
    ) -> Result<(), ProxError> {
        let admitted = self.with_offset(lower, |lower| {
            self.with_offset(upper, |upper| self.inner.admit_bounds(lower, upper, clamp_input))
        });
        admitted.map_err(|error| match error {
            ProxError::NoExactProx { name, .. } => ProxError::NoExactProx {
                name,
                takes: "only those that it would take with its center moved to zero",
            },
            other => other,
        })
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        let mut terms = self.inner.terms(dimension)?;
        // Two shifts would not add up exactly.
        if terms.iter().any(|term| matches!(term, Term::Center { .. })) {
            return None;
        }
        terms.extend(Term::centers(&self.center));
        Some(terms)
    }
}
