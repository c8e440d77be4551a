use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector;

use crate::{ProxError, Term};

/// One evaluation of a prox: `output` = prox(`input`) with these `steps`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProxPoint<'a> {
    /// The argument z.
    pub input: &'a [f64],
    /// The inverse of the metric's diagonal.
    pub steps: &'a [f64],
    /// The result y.
    pub output: &'a [f64],
}

impl<'a> ProxPoint<'a> {
    /// Bundles the arguments and the result of a call to [`Prox::prox`].
    pub fn new(input: &'a [f64], steps: &'a [f64], output: &'a [f64]) -> Self {
        Self { input, steps, output }
    }
}

/// A convex function h whose proximal map is cheap.
///
/// [`value`](Self::value) and [`prox`](Self::prox) are enough. The other methods make the solvers
/// faster, or let h be combined with bounds.
pub trait Prox: Sync {
    /// h(x).
    fn value(&self, x: &[f64]) -> f64;

    /// `output` ← argmin over y of h(y) + Σ (yᵢ − `input`ᵢ)² / (2 `steps`ᵢ).
    ///
    /// The steps are positive, and have been through [`conform_steps`](Self::conform_steps). If the
    /// variables are scaled, each is then multiplied by the square of its variable's scale.
    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]);

    /// Whether h can be a function of this many variables.
    fn check_dimension(&self, _dimension: usize) -> Result<(), ProxError> {
        Ok(())
    }

    /// Whether h is a sum of functions of one variable each, so that its Jacobian is diagonal.
    fn is_separable(&self) -> bool {
        false
    }

    /// Whether h is piecewise linear, so that its Jacobian element is a projector.
    fn is_polyhedral(&self) -> bool {
        false
    }

    /// States which diagonal metrics the prox can take, by shortening `steps` until they are one.
    ///
    /// A separable h takes any. By default every other h gets equal steps.
    fn conform_steps(&self, steps: &mut [f64]) {
        if !self.is_separable() {
            steps.fill(steps.iter().copied().fold(f64::INFINITY, f64::min));
        }
    }

    /// States which scales the variables can have, by lowering `scales` until the prox can take
    /// their squares as steps. By default they are those that
    /// [`conform_steps`](Self::conform_steps) leaves as they are.
    fn conform_scales(&self, scales: &mut [f64]) {
        self.conform_steps(scales);
    }

    /// `out` ← J·`direction` for an element J of the prox's Clarke Jacobian.
    ///
    /// J has eigenvalues in \[0, 1\]. It is symmetric if the steps conform, and J·diag(steps) always
    /// is. The default takes a finite difference.
    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        jacobian_by_differences(self, at, direction, out);
    }

    /// The diagonal of J if h is separable, and otherwise a diagonal matrix that is at least J.
    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        if !self.is_separable() {
            return out.fill(1.0);
        }
        with_scratch(out.len(), |unit_moves| {
            vector::assign(unit_moves, [at.steps], |[step]| step.sqrt());
            self.jacobian_product(at, unit_moves, out);
            vector::update(out, unit_moves, |image, moved| (image / moved).clamp(0.0, 1.0));
        });
    }

    /// Projects `direction` on the *face*, the range of J, along which h is smooth.
    ///
    /// The default, for an h that is not separable, applies J itself.
    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        if !self.is_separable() {
            return self.jacobian_product(at, direction, out);
        }
        self.jacobian_diagonal(at, out);
        vector::update(out, direction, |diagonal, v| if diagonal > 0.0 { v } else { 0.0 });
    }

    /// Writes the element of ∂h(x) nearest to `target`, or returns false if that is not cheap.
    fn nearest_subgradient(&self, _x: &[f64], _target: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// The lower and upper bounds outside which h is infinite, if it has any.
    fn bounds(&self) -> Option<(&[f64], &[f64])> {
        None
    }

    /// Writes the bounds' multipliers z, for which `subgradient` + z is a subgradient of h without
    /// its bounds: positive at a lower bound, negative at an upper one.
    fn bound_multipliers(&self, _x: &[f64], _subgradient: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    /// Says whether clamping the prox's output to these bounds gives the prox of h under them.
    ///
    /// Entries that must also be clamped on the way in are marked in `clamp_input`.
    fn admit_bounds(
        &self,
        lower: &[f64],
        upper: &[f64],
        _clamp_input: &mut [bool],
    ) -> Result<(), ProxError> {
        if self.is_separable() || unbounded(lower, upper) {
            return Ok(());
        }
        Err(ProxError::NoExactProx { name: "regulariser", takes: "none unless it is separable" })
    }

    /// Lets an h whose prox depends on the bounds keep them, before it is asked to admit them.
    #[doc(hidden)]
    fn absorb_bounds(&mut self, _lower: &[f64], _upper: &[f64]) {}

    /// h without its bounds as a sum of terms with positive weights, if it has that form.
    #[doc(hidden)]
    fn terms(&self, _dimension: usize) -> Option<Vec<Term>> {
        None
    }
}

pub(crate) fn unbounded(lower: &[f64], upper: &[f64]) -> bool {
    lower.iter().chain(upper).all(|bound| bound.is_infinite())
}

/// [`Prox::jacobian_product`] from one more evaluation of the prox.
pub fn jacobian_by_differences<H: Prox + ?Sized>(
    h: &H,
    at: ProxPoint<'_>,
    direction: &[f64],
    out: &mut [f64],
) {
    // Sizes are measured in the metric, where variables of unlike units are alike.
    let size_of = |v: &[f64]| {
        let sizes = v.iter().zip(at.steps).map(|(v, step)| v.abs() / step.sqrt());
        sizes.fold(0.0, f64::max)
    };
    let size = size_of(direction);
    if size == 0.0 {
        return out.fill(0.0);
    }
    let shift = 1e-8 * size_of(at.input).max(1e-100) / size;
    with_scratch(out.len(), |moved| {
        vector::assign(moved, [at.input, direction], |[z, v]| z + shift * v);
        h.prox(moved, at.steps, out);
    });
    vector::update(out, at.output, |moved, y| (moved - y) / shift);
}

macro_rules! forward_prox {
    ($pointer:ty $(, $own:item)?) => {
        impl<H: Prox + ?Sized> Prox for $pointer {
            $($own)?
            forward_prox! { methods
                value(x: &[f64]) -> f64;
                prox(input: &[f64], steps: &[f64], output: &mut [f64]) -> ();
                check_dimension(dimension: usize) -> Result<(), ProxError>;
                is_separable() -> bool;
                is_polyhedral() -> bool;
                conform_steps(steps: &mut [f64]) -> ();
                conform_scales(scales: &mut [f64]) -> ();
                jacobian_product(at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) -> ();
                jacobian_diagonal(at: ProxPoint<'_>, out: &mut [f64]) -> ();
                project_on_face(at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) -> ();
                nearest_subgradient(x: &[f64], target: &[f64], out: &mut [f64]) -> bool;
                bounds() -> Option<(&[f64], &[f64])>;
                bound_multipliers(x: &[f64], subgradient: &[f64], out: &mut [f64]) -> ();
                admit_bounds(lower: &[f64], upper: &[f64], clamp_input: &mut [bool]) -> Result<(), ProxError>;
                terms(dimension: usize) -> Option<Vec<Term>>;
            }
        }
    };
    (methods $($method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        $(fn $method(&self, $($argument: $type),*) -> $result { (**self).$method($($argument),*) })*
    };
}

forward_prox!(&H);
forward_prox!(
    Box<H>,
    fn absorb_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        (**self).absorb_bounds(lower, upper);
    }
);
