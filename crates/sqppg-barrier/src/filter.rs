//! The filter of Wächter and Biegler (2006): a step must lower the violation θ or the barrier function φ.
//! The constants are theirs, but for the last.

/// The shares of θ by which θ or φ must fall.
const VIOLATION_MARGIN: f64 = 1e-5;
const VALUE_MARGIN: f64 = 1e-8;
/// The share of its predicted fall that φ must gain where only φ counts.
const ARMIJO: f64 = 1e-8;
/// It alone counts if α·(−slope)^2.3 > θ^1.1, and θ is small.
const SLOPE_POWER: f64 = 2.3;
const VIOLATION_POWER: f64 = 1.1;
/// θ is small below, and refused above, these multiples of its first value or of one.
const SMALL_VIOLATION: f64 = 1e-4;
const LARGEST_VIOLATION: f64 = 1e4;
/// A cap on θ grows by this factor with each step.
const CAP_GROWTH: f64 = 2.0;

/// θ and φ at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measures {
    pub violation: f64,
    pub value: f64,
}

/// The point that a search begins at.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub measures: Measures,
    /// The slope of φ along the step, and the rounding error of φ.
    pub slope: f64,
    pub rounding: f64,
}

pub(crate) struct Filter {
    /// No point may be as bad as one of these in both measures.
    entries: Vec<Measures>,
    small_violation: f64,
    largest_violation: f64,
    /// A tighter limit on θ, for a while.
    cap: f64,
}

impl Filter {
    pub fn new(first_violation: f64) -> Self {
        let unit = first_violation.max(1.0);
        Self {
            entries: Vec::new(),
            small_violation: SMALL_VIOLATION * unit,
            largest_violation: LARGEST_VIOLATION * unit,
            cap: f64::INFINITY,
        }
    }

    /// Forgets the entries, whose φ was that of another μ.
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Refuses points whose violation is larger than this, until [`relax_cap`](Self::relax_cap).
    pub fn cap_violation(&mut self, violation: f64) {
        self.cap = violation.max(self.small_violation);
    }

    /// After each step. A lasting cap would keep the steps along curved constraints short.
    pub fn relax_cap(&mut self) {
        self.cap *= CAP_GROWTH;
    }

    /// Says whether `trial`, at this `length` of the step, is accepted. If so the filter is updated.
    pub fn accepts(&mut self, origin: &Origin, length: f64, trial: Measures) -> bool {
        let Origin { measures: Measures { violation, value }, slope, rounding } = *origin;
        let is_as_bad = |entry: &Measures| {
            trial.violation >= entry.violation && trial.value - rounding > entry.value
        };
        if trial.violation > self.largest_violation.min(self.cap)
            || self.entries.iter().any(is_as_bad)
        {
            return false;
        }
        let promises_descent =
            slope < 0.0 && length * (-slope).powf(SLOPE_POWER) > violation.powf(VIOLATION_POWER);
        let descends = trial.value - rounding <= value + ARMIJO * length * slope;
        if promises_descent && violation <= self.small_violation {
            return descends;
        }
        let wanted = Measures {
            violation: (1.0 - VIOLATION_MARGIN) * violation,
            value: value - VALUE_MARGIN * violation,
        };
        if is_as_bad(&wanted) {
            return false;
        }
        if !(promises_descent && descends) {
            self.entries.push(wanted);
        }
        true
    }
}
