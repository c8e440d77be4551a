//! The bounds and the terms of h, in scaled units.
//!
//! A *coordinate* is a variable or, from n on, a constraint's slack. A *pair* is a gap and its dual,
//! whose product the barrier holds at μ. Each bound has one pair, each kink has two after those, and
//! each ball one after all others.

use std::ops::Range;

use sqppg_prox::Term;

use crate::units::Units;

/// Its gap is side·(coordinate − limit).
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub coordinate: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    pub side: f64,
    pub limit: f64,
}

impl Bound {
    pub fn gap(&self, v: &[f64]) -> f64 {
        self.side * (v[self.coordinate] - self.limit)
    }
}

/// weight·|e|, where e is a variable or the difference of two.
///
/// The barrier writes e = p − q with p, q > 0 at the cost weight·(p + q). Their duals are weight ∓ u,
/// where u is the slope of the term.
#[derive(Clone, Copy)]
pub(crate) struct Kink {
    pub plus: usize,
    pub minus: Option<usize>,
    pub weight: f64,
    /// The number of differences before this kink.
    pub place: usize,
}

impl Kink {
    /// e, or its change over a step.
    pub fn argument(&self, x: &[f64]) -> f64 {
        x[self.plus] - self.minus.map_or(0.0, |j| x[j])
    }

    /// Adds the gradient of `slope`·e.
    pub fn add_slope(&self, slope: f64, gradient: &mut [f64]) {
        gradient[self.plus] += slope;
        if let Some(j) = self.minus {
            gradient[j] -= slope;
        }
    }
}

/// weight·‖x on a group‖, which the barrier smooths to weight·ρ with ρ² = ‖x‖² + (μ/weight)².
pub(crate) struct Group {
    pub indices: Vec<usize>,
    pub weight: f64,
}

impl Group {
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        self.indices.iter().map(|&j| a[j] * b[j]).sum()
    }

    /// ρ.
    pub fn radius(&self, x: &[f64], mu: f64) -> f64 {
        (self.inner(x, x) + (mu / self.weight).powi(2)).sqrt()
    }
}

/// The constraint Σ|e| ≤ radius over some kinks.
pub(crate) struct Ball {
    /// Its places among the kinks, and among the balls.
    pub kinks: Range<usize>,
    pub place: usize,
    pub radius: f64,
}

#[derive(Default)]
pub(crate) struct Terms {
    pub bounds: Vec<Bound>,
    /// The coordinates whose limits are equal.
    pub fixed: Vec<usize>,
    /// The slacks that have no limit at all.
    pub free_slacks: Vec<usize>,
    pub kinks: Vec<Kink>,
    /// How many of them are differences.
    pub differences: usize,
    pub groups: Vec<Group>,
    pub balls: Vec<Ball>,
    /// (j, w) for w·xⱼ. A kink that lies on or beyond a bound is such a term.
    pub slopes: Vec<(usize, f64)>,
    /// (j, w) for w·xⱼ²/2.
    pub squares: Vec<(usize, f64)>,
}

impl Terms {
    /// `lower` and `upper` are the coordinates' scaled limits.
    pub fn new(of_h: Vec<Term>, units: &Units, lower: &[f64], upper: &[f64]) -> Self {
        let mut terms = Self::default();
        for coordinate in 0..lower.len() {
            if lower[coordinate] == upper[coordinate] {
                terms.fixed.push(coordinate);
                continue;
            }
            let is_free = lower[coordinate].is_infinite() && upper[coordinate].is_infinite();
            if is_free && coordinate >= units.variables.len() {
                terms.free_slacks.push(coordinate);
            }
            for (side, limit) in [(1.0, lower[coordinate]), (-1.0, upper[coordinate])] {
                if limit.is_finite() {
                    terms.bounds.push(Bound { coordinate, side, limit });
                }
            }
        }
        let scaled = |weight: f64, j: usize| weight * units.objective * units.variables[j];
        for term in of_h {
            match term {
                Term::Absolute { index: j, weight } if lower[j] >= 0.0 => {
                    terms.slopes.push((j, scaled(weight, j)))
                }
                Term::Absolute { index: j, weight } if upper[j] <= 0.0 => {
                    terms.slopes.push((j, -scaled(weight, j)))
                }
                Term::Absolute { index: j, weight } => {
                    terms.add_kink(j, None, scaled(weight, j));
                }
                Term::Square { index: j, weight } => {
                    terms.squares.push((j, scaled(weight, j) * units.variables[j]))
                }
                Term::Difference { earlier, later, weight } => {
                    terms.add_kink(later, Some(earlier), scaled(weight, later));
                }
                Term::Center { .. } => {}
                Term::Ball { indices, radius } => {
                    let first = terms.kinks.len();
                    indices.iter().for_each(|&j| terms.add_kink(j, None, 0.0));
                    let (kinks, place) = (first..terms.kinks.len(), terms.balls.len());
                    terms.balls.push(Ball {
                        kinks,
                        place,
                        radius: radius / units.variables[indices[0]],
                    });
                }
                Term::Norm { indices, weight } => {
                    terms.groups.push(Group { weight: scaled(weight, indices[0]), indices });
                }
            }
        }
        terms
    }

    fn add_kink(&mut self, plus: usize, minus: Option<usize>, weight: f64) {
        self.kinks.push(Kink { plus, minus, weight, place: self.differences });
        self.differences += usize::from(minus.is_some());
    }

    pub fn pairs(&self) -> usize {
        self.bounds.len() + 2 * self.kinks.len() + self.balls.len()
    }

    /// Each kink, with the index of its pair for p. That for q is the next.
    pub fn kink_pairs(&self) -> impl Iterator<Item = (&Kink, usize)> {
        self.kinks.iter().zip((self.bounds.len()..).step_by(2))
    }

    /// Those that belong to the objective, and not to a ball.
    pub fn weighted_kinks(&self) -> impl Iterator<Item = (&Kink, usize)> {
        self.kink_pairs().filter(|(kink, _)| kink.weight > 0.0)
    }

    /// Whether the problem is smooth and has no inequality, so that μ plays no part.
    pub fn is_smooth(&self) -> bool {
        self.pairs() == 0 && self.groups.is_empty()
    }

    /// The sum of the slopes and squares.
    pub fn smooth_value(&self, x: &[f64]) -> f64 {
        let linear: f64 = self.slopes.iter().map(|&(j, weight)| weight * x[j]).sum();
        linear + self.squares.iter().map(|&(j, weight)| 0.5 * weight * x[j] * x[j]).sum::<f64>()
    }

    /// Adds the gradient of that sum.
    pub fn add_smooth_gradient(&self, x: &[f64], gradient: &mut [f64]) {
        for &(j, weight) in &self.slopes {
            gradient[j] += weight;
        }
        for &(j, weight) in &self.squares {
            gradient[j] += weight * x[j];
        }
    }
}
