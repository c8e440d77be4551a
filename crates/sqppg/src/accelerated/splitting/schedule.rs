//! Where the splitting is used, how softly it begins, and when it hands over.

use sqppg_core::method::Instance;

/// Beyond this many constraints, which is 13 columns, an SQP step costs tens of the splitting's.
const MANY_CONSTRAINTS: usize = 100;
/// Columns are crowded if a row has more nonzeros than this on average. Below it the dual is so
/// sparse that SQP steps stay cheap.
const CROWDED_ROW: f64 = 2.0;
/// Up to this many, they only touch. The dual is then still sparse enough for SQP steps to finish sooner.
const TOUCHING_ROW: f64 = 3.2;

/// R for a start that has its zeros already. Much softer loses them, and stiffer moves them slowly.
const PENALTY_FOR_SUPPORT: f64 = 60.0;
/// R for columns that only touch. A softer one cuts off the thin tails that keep them apart.
const PENALTY_FOR_TAILS: f64 = 200.0;

/// R from a cold start. A softer one finds better minima under a heavy h, and takes more rounds.
const SOFT_PENALTY: f64 = 0.5;
const FIRM_PENALTY: f64 = 1.0;

/// The gap and slope at which the minimum has been chosen. Tighter ones gave the same minima, later.
const CHOSEN_GAP: f64 = 1e-2;
const CHOSEN_SLOPE: f64 = 3e-2;
/// Those at which the support has settled. Looser ones leave modes that still slide to the SQP steps,
/// which then take several times as many iterations; tighter ones save none.
const SETTLED_GAP: f64 = 3e-4;
const SETTLED_SLOPE: f64 = 5e-4;
/// Those for columns that only touch.
const TOUCHING_GAP: f64 = 1e-3;
const TOUCHING_SLOPE: f64 = 3e-3;
/// Both, on a coarse grid, since interpolation undoes the last digit.
const SETTLED_ON_COARSE_GRID: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(in crate::accelerated) struct Schedule {
    pub(super) first_penalty: f64,
    /// SQP steps take over once the relative gap and the slope are below these.
    pub(super) final_gap: f64,
    pub(super) final_slope: f64,
    /// Whether to spend steps on a better minimum under a heavy h.
    pub(super) is_careful: bool,
    /// Whether U starts as a subgradient, which holds the start's zeros in place.
    pub(super) keeps_support: bool,
}

/// With few constraints the splitting only chooses the minimum, and SQP steps are the faster way there.
const FEW: Schedule = Schedule {
    first_penalty: SOFT_PENALTY,
    final_gap: CHOSEN_GAP,
    final_slope: CHOSEN_SLOPE,
    is_careful: true,
    keeps_support: false,
};
/// With many it does most of the work. Care would take three times as long, for 0.3% of the objective.
const MANY: Schedule = Schedule {
    first_penalty: FIRM_PENALTY,
    final_gap: SETTLED_GAP,
    final_slope: SETTLED_SLOPE,
    is_careful: false,
    keeps_support: false,
};
const MANY_ON_COARSE_GRID: Schedule =
    Schedule { final_gap: SETTLED_ON_COARSE_GRID, final_slope: SETTLED_ON_COARSE_GRID, ..MANY };
const TOUCHING: Schedule =
    Schedule { final_gap: TOUCHING_GAP, final_slope: TOUCHING_SLOPE, ..MANY };

impl Schedule {
    /// `None` if SQP steps should begin at once from `x`.
    pub fn choose(
        instance: &Instance<'_>,
        columns: usize,
        x: &[f64],
        is_cold: bool,
        is_coarse: bool,
    ) -> Option<Self> {
        if columns < 2 || instance.h().bounds().is_some() {
            return None;
        }
        let has_many = has_many_constraints(instance);
        let schedule = match (has_many, is_coarse) {
            (false, _) => Self { is_careful: !is_coarse, ..FEW },
            (true, false) => MANY,
            (true, true) => MANY_ON_COARSE_GRID,
        };
        if is_cold && !x.contains(&0.0) {
            Some(schedule)
        } else if !has_many || !is_crowded(x, columns) {
            None
        } else if nonzeros_per_row(x, columns) < TOUCHING_ROW {
            let schedule = if is_coarse { schedule } else { TOUCHING };
            Some(Self { first_penalty: PENALTY_FOR_TAILS, keeps_support: true, ..schedule })
        } else {
            Some(Self { first_penalty: PENALTY_FOR_SUPPORT, keeps_support: true, ..schedule })
        }
    }
}

pub(in crate::accelerated) fn has_many_constraints(instance: &Instance<'_>) -> bool {
    instance.shape().0 > MANY_CONSTRAINTS
}

pub(in crate::accelerated) fn is_crowded(x: &[f64], columns: usize) -> bool {
    nonzeros_per_row(x, columns) > CROWDED_ROW
}

fn nonzeros_per_row(x: &[f64], columns: usize) -> f64 {
    let nonzeros = x.iter().filter(|&&entry| entry != 0.0).count();
    (nonzeros * columns) as f64 / x.len() as f64
}
