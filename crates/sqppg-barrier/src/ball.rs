//! The constraint Σ|eⱼ| ≤ r. Its terms are kinks of no weight, and its own gap is g = r − Σ(pⱼ + qⱼ).
//!
//! The dual θ of that gap is the kinks' weight: their duals are θ ∓ u. With σₚ, σ_q and σ as in `newton`,
//! κ = σ·(1/σₚ − 1/σ_q), F the change of a gap if its dual stays, and η the change of a kink's mean dual,
//!
//! ```text
//! du = σ·(de − Fₚ + F_q) + κ·η        dp + dq = Fₚ + F_q + κ·(de − Fₚ + F_q) − 4η/(σₚ + σ_q).
//! ```
//!
//! The sum of the second over the kinks is −dg. That is one more row of the Newton system, for dθ.

use crate::iterate::Variables;
use crate::terms::{Ball, Kink, Terms};

/// How a kink of a ball responds to the ball's dual.
pub(crate) struct Response {
    /// κ, which is the sign of e where that is far from zero.
    pub sign: f64,
    /// 4/(σₚ + σ_q).
    pub softness: f64,
    /// θ less the kink's mean dual, so that η = dθ + lag.
    pub lag: f64,
}

impl Ball {
    /// The index of its own pair.
    pub fn pair(&self, terms: &Terms) -> usize {
        terms.bounds.len() + 2 * terms.kinks.len() + self.place
    }

    /// Each of its kinks, with the index of the pair for p.
    pub fn members<'t>(
        &self,
        terms: &'t Terms,
    ) -> impl Iterator<Item = (&'t Kink, usize)> + use<'t> {
        self.kinks.clone().map(|place| (&terms.kinks[place], terms.bounds.len() + 2 * place))
    }

    pub fn norm(&self, terms: &Terms, v: &[f64]) -> f64 {
        self.members(terms).map(|(kink, _)| v[kink.plus].abs()).sum()
    }

    /// That of the kink whose pairs are k and k + 1.
    pub fn response(&self, terms: &Terms, at: &Variables, k: usize) -> Response {
        let (of_p, of_q) = (at.duals[k] / at.gaps[k], at.duals[k + 1] / at.gaps[k + 1]);
        Response {
            sign: (of_q - of_p) / (of_p + of_q),
            softness: 4.0 / (of_p + of_q),
            lag: at.duals[self.pair(terms)] - 0.5 * (at.duals[k] + at.duals[k + 1]),
        }
    }

    /// Draws `v` towards the `anchor`, until it leaves this `share` of the room that the anchor has.
    /// Says whether the anchor has any.
    pub fn draw_inside(&self, terms: &Terms, anchor: &[f64], share: f64, v: &mut [f64]) -> bool {
        let (least, norm) = (self.norm(terms, anchor), self.norm(terms, v));
        let allowed = (1.0 - share) * (self.radius - least);
        if norm - least > allowed {
            let kept = allowed / (norm - least);
            for (Kink { plus: j, .. }, _) in self.members(terms) {
                v[*j] = anchor[*j] + kept * (v[*j] - anchor[*j]);
            }
        }
        allowed > 0.0
    }

    /// Shares the room that the coordinates leave among its gaps, and gives them duals as bounds get them.
    pub fn centre(&self, terms: &Terms, mu: f64, at: &mut Variables) {
        let room = (self.radius - self.norm(terms, &at.v)).max(f64::EPSILON * self.radius);
        let share = room / (2 * self.kinks.len() + 1) as f64;
        let mut set = |k: usize, gap: f64| (at.gaps[k], at.duals[k]) = (gap, (mu / gap).min(1.0));
        set(self.pair(terms), share);
        for (kink, k) in self.members(terms) {
            set(k, share + at.v[kink.plus].max(0.0));
            set(k + 1, share - at.v[kink.plus].min(0.0));
        }
    }
}
