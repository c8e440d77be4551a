//! A problem that can be solved with its derivatives or without them.

use sqppg::prox::{Bounded, Prox, Zero};
use sqppg::{DifferenceStep, FnProblem, Options, Summary, ValueProblem, solve};

pub const INF: f64 = f64::INFINITY;

/// Returns a value, and adds its gradient to zeros.
pub type Function<'a> = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Sync + 'a>;

pub struct Model<'a> {
    pub objective: Function<'a>,
    pub equalities: Vec<Function<'a>>,
    /// c(x) ≥ 0.
    pub inequalities: Vec<Function<'a>>,
    pub h: Box<dyn Prox>,
    pub step: DifferenceStep,
    pub options: Options,
}

impl<'a> Model<'a> {
    pub fn new(objective: impl Fn(&[f64], &mut [f64]) -> f64 + Sync + 'a) -> Self {
        Self {
            objective: Box::new(objective),
            equalities: Vec::new(),
            inequalities: Vec::new(),
            h: Box::new(Zero),
            step: DifferenceStep::Automatic,
            options: Options::default().with_max_iterations(3000),
        }
    }

    pub fn equality(mut self, c: impl Fn(&[f64], &mut [f64]) -> f64 + Sync + 'a) -> Self {
        self.equalities.push(Box::new(c));
        self
    }

    pub fn inequality(mut self, c: impl Fn(&[f64], &mut [f64]) -> f64 + Sync + 'a) -> Self {
        self.inequalities.push(Box::new(c));
        self
    }

    pub fn with_h(self, h: impl Prox + 'static) -> Self {
        Self { h: Box::new(h), ..self }
    }

    pub fn bounded(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { h: Box::new(Bounded::new(self.h, lower.to_vec(), upper.to_vec()).unwrap()), ..self }
    }

    pub fn solve(&self, start: &[f64], derivatives: bool) -> Summary {
        if !derivatives {
            return self.solve_by_differences(start);
        }
        solve(&self.problem(start.len()), &self.h, start, &self.options).unwrap()
    }

    /// With derivatives, and then without.
    pub fn solve_both(&self, start: &[f64]) -> [Summary; 2] {
        [true, false].map(|derivatives| self.solve(start, derivatives))
    }

    fn check_bounds(&self, x: &[f64]) {
        if let Some((lower, upper)) = self.h.bounds() {
            assert!((0..x.len()).all(|j| lower[j] <= x[j] && x[j] <= upper[j]), "{x:?}");
        }
    }

    pub fn problem(&self, variables: usize) -> FnProblem<'_> {
        let mut problem = FnProblem::new(variables, &self.objective);
        for c in &self.equalities {
            problem = problem.equalities(1, move |x, value, row| value[0] = c(x, row));
        }
        for c in &self.inequalities {
            problem = problem.inequalities(1, move |x, value, row| value[0] = c(x, row));
        }
        problem
    }

    fn solve_by_differences(&self, start: &[f64]) -> Summary {
        let value = |function: &Function<'_>, x: &[f64]| {
            self.check_bounds(x);
            function(x, &mut vec![0.0; x.len()])
        };
        let mut problem =
            ValueProblem::new(start.len(), self.step.clone(), |x| value(&self.objective, x));
        for c in &self.equalities {
            problem = problem.equalities(1, move |x, out| out[0] = value(c, x));
        }
        for c in &self.inequalities {
            problem = problem.inequalities(1, move |x, out| out[0] = value(c, x));
        }
        solve(&problem, &self.h, start, &self.options).unwrap()
    }
}

/// ⟨`coefficients`, x⟩ + `constant`.
pub fn linear(
    coefficients: &[f64],
    constant: f64,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + Sync + use<> {
    let coefficients = coefficients.to_vec();
    move |x, gradient| {
        gradient.copy_from_slice(&coefficients);
        coefficients.iter().zip(x).map(|(a, x)| a * x).sum::<f64>() + constant
    }
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.fold(0.0, |most, gap| if gap.is_nan() { INF } else { gap.max(most) })
}
