use std::rc::Rc;

use sqppg_linalg::vector;

use crate::jacobian::Jacobian;
use crate::problem::Slot;
use crate::watch::Watch;

/// A point with everything that one evaluation gives.
pub struct Point<'a> {
    /// The variables: write them, then call [`Instance::evaluate`](crate::method::Instance::evaluate).
    pub x: Vec<f64>,
    /// f(x).
    pub smooth: f64,
    /// f(x) + h(x).
    pub objective: f64,
    /// ∇f(x).
    pub gradient: Vec<f64>,
    /// c(x).
    pub constraints: Vec<f64>,
    /// By how much each cᵢ(x) misses its limits, with its sign.
    pub violations: Vec<f64>,
    /// ‖∇cᵢ(x)‖₂.
    pub row_norms: Vec<f64>,
    pub(crate) slot: Box<dyn Slot + 'a>,
    pub(crate) watch: Rc<Watch<'a>>,
}

impl Point<'_> {
    /// Dc(x).
    pub fn jacobian(&self) -> &dyn Jacobian {
        self.slot.jacobian()
    }

    /// out ← ∇f(x) − Dc(x)ᵀ·multipliers.
    pub fn lagrangian_gradient(&self, multipliers: &[f64], out: &mut [f64]) {
        self.jacobian().apply_adjoint(multipliers, out);
        vector::update(out, &self.gradient, |adjoint, gradient| gradient - adjoint);
    }

    /// Whether the run's time is up or it is interrupted. An inner solve at this point may then
    /// stop short, since the next [`poll`](crate::method::Instance::poll) halts.
    pub fn must_stop(&self) -> bool {
        self.watch.poll().is_err()
    }

    /// The name of the first part that is not finite.
    pub(crate) fn fault(&self) -> Option<&'static str> {
        let parts: [(&[f64], _); 5] = [
            (&[self.smooth], "objective"),
            (&self.constraints, "constraint function"),
            (&self.gradient, "gradient"),
            (&self.row_norms, "constraint Jacobian"),
            (&[self.objective], "regulariser"),
        ];
        parts
            .into_iter()
            .find(|(values, _)| !vector::max_norm(values).is_finite())
            .map(|(_, name)| name)
    }
}
