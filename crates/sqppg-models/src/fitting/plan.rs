//! How one fit is to choose its variables.

use std::time::Duration;

use crate::error::{Result, ensure};
use crate::{Penalty, Solution, Sparsity, Tuning};

/// The user's penalty, with what has been settled before the fit begins.
#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub penalty: Penalty,
    /// Unless empty, the counts of a [`Request`](crate::selection::Request). They overrule the sparsity.
    pub counts: Vec<usize>,
    /// Whether the components stay in the order of their counts.
    pub keeps_order: bool,
    /// What chose the counts, unless the user did.
    pub tuning: Option<Tuning>,
    /// All the counts that it tried, the fewest first.
    pub tried: Vec<Vec<usize>>,
    /// How long it took.
    pub spent: Duration,
    pub notes: Vec<String>,
}

impl From<Penalty> for Plan {
    fn from(penalty: Penalty) -> Self {
        Self { penalty, ..Self::default() }
    }
}

impl Plan {
    /// With the user's `counts`, if there are any.
    pub fn given(penalty: Penalty, counts: Vec<usize>) -> Result<Self> {
        penalty.check()?;
        ensure!(!counts.contains(&0), "a number of nonzeros is 0, but each must be at least 1");
        ensure!(
            counts.is_empty() || (penalty.sparsity == Sparsity::Automatic && !penalty.path),
            "a list of counts settles the sparsity, so it cannot go with a weight, a share or a path"
        );
        Ok(Self { counts, ..Self::from(penalty) })
    }

    /// Whether the count is still to be chosen.
    pub fn is_open(&self) -> bool {
        self.counts.is_empty() && self.penalty.is_automatic()
    }

    /// Whether it has no use for the unpenalised solution but as one more start.
    pub fn selects_directly(&self) -> bool {
        let has_counts =
            !self.counts.is_empty() || matches!(self.penalty.sparsity, Sparsity::Exactly(_));
        has_counts && !self.penalty.reports_path()
    }

    /// For another draw of the samples behind `solution`: the same counts, or else the same weight.
    pub fn repeated(&self, solution: &Solution) -> Self {
        let mut again = Self { keeps_order: self.keeps_order, ..Self::from(self.penalty) };
        again.penalty.path = false;
        again.penalty.sparsity = match self.penalty.sparsity {
            Sparsity::Nonzeros(count) if solution.fixed_support => Sparsity::Exactly(count),
            counted @ (Sparsity::Nonzeros(_) | Sparsity::Exactly(_)) => counted,
            _ => Sparsity::Weight(solution.weight),
        };
        if solution.fixed_support && !self.counts.is_empty() {
            again.penalty.sparsity = Sparsity::Automatic;
            again.counts.clone_from(&self.counts);
        }
        again
    }
}
