//! The methods on the generated instances, with each answer checked outside the solver.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use sqppg::prox::L1;
use sqppg::{Jacobian, Observer, Problem, SqpPgOptions, Stopping, Summary};
use sqppg_linalg::vector::max_norm;
use sqppg_manifold::{Baseline, Manifold, RetractionChoice, subgradient_start};
use sqppg_problems::{Mcca, Qcco, StiefelProblem, generate};

use crate::error::Result;
use crate::row::{Family, Row};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Manpg,
    ManpgAda,
    LsqI,
    LsqIi,
    RpnCg,
    SqpPg,
    Accelerated,
    // The accelerated method on first derivatives alone.
    #[value(skip)]
    FirstOrder,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    /// Each method's own stop rule and warm-up
    Paper,
    /// The same start and the same KKT test, at 1e-6, for all
    Kkt,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Retraction {
    /// The nearest-point projection, as in the paper
    Nearest,
    /// The cheapest valid one
    Fastest,
}

/// Everything that determines a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub row: Row,
    pub method: Method,
    pub protocol: Protocol,
    pub retraction: Retraction,
    pub seed: u64,
}

pub struct Outcome {
    pub summary: Summary,
    /// The stationarity relative to the gradient's size, and the violation, both recomputed.
    pub residuals: (f64, f64),
}

impl Outcome {
    pub fn solved(&self) -> bool {
        self.residuals.0.max(self.residuals.1) <= Stopping::default().tolerance
    }
}

pub enum Instance {
    Stiefel(StiefelProblem),
    Qcco(Qcco, Vec<f64>),
    Mcca(Mcca),
}

impl Method {
    fn baseline(self) -> Option<Baseline> {
        match self {
            Self::Manpg => Some(Baseline::ManPg),
            Self::ManpgAda => Some(Baseline::ManPgAda),
            Self::LsqI => Some(Baseline::LsqI),
            Self::LsqIi => Some(Baseline::LsqII),
            Self::RpnCg => Some(Baseline::RpnCg),
            Self::SqpPg | Self::Accelerated | Self::FirstOrder => None,
        }
    }
}

impl Plan {
    /// Drops the choices that make no difference to this run, so that it is not made twice.
    pub fn simplified(mut self) -> Self {
        if self.method.baseline().is_none() || matches!(self.row.family, Family::Cm | Family::Spca)
        {
            self.retraction = Retraction::Nearest;
        }
        if self.method == Method::Accelerated {
            self.protocol = Protocol::Kkt;
        }
        self
    }
}

impl Instance {
    pub fn generate(Row { family, n, k, .. }: Row) -> Result<Self> {
        Ok(match family {
            Family::Cm => Self::Stiefel(generate::compressed_modes(n, k)?),
            Family::Spca => Self::Stiefel(generate::sparse_pca(n, k, 0)?),
            Family::Qcco => {
                generate::qcco(n, k, 0).map(|(problem, feasible)| Self::Qcco(problem, feasible))?
            }
            Family::Mcca => Self::Mcca(generate::mcca(n, k, 0)?),
        })
    }

    pub fn run(&self, plan: Plan, time_limit: f64, observer: &mut dyn Observer) -> Result<Outcome> {
        match self {
            Self::Stiefel(problem) => {
                // ManPG's authors warm their starts, and count that in neither time nor iterations.
                let warmed = plan.protocol == Protocol::Paper
                    && matches!(plan.method, Method::Manpg | Method::ManpgAda);
                let mut start = problem.random_start(plan.seed);
                if warmed {
                    let steps = if problem.is_compressed_modes() { start.len() } else { 500 };
                    start = subgradient_start(problem, &L1::new(plan.row.weight)?, &start, steps)?;
                }
                run(problem, &start, plan, time_limit, observer)
            }
            Self::Qcco(problem, feasible) if plan.seed == 0 => {
                run(problem, feasible, plan, time_limit, observer)
            }
            Self::Qcco(problem, _) => {
                run(problem, &problem.random_start(plan.seed), plan, time_limit, observer)
            }
            Self::Mcca(problem) => {
                run(problem, &problem.random_start(plan.seed), plan, time_limit, observer)
            }
        }
    }
}

fn run(
    problem: &impl Manifold,
    start: &[f64],
    plan: Plan,
    time_limit: f64,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let (h, family) = (L1::new(plan.row.weight)?, plan.row.family);
    let own_rule = plan.protocol == Protocol::Paper && plan.method != Method::Accelerated;
    let mut stopping = Stopping::default();
    (stopping.time_limit, stopping.max_iterations) = (time_limit, usize::MAX);
    if own_rule {
        (stopping.tolerance, stopping.max_iterations) =
            (1e-14, if family == Family::Spca { 20_000 } else { 30_000 });
    }
    let summary = if let Some(baseline) = plan.method.baseline() {
        let mut options = sqppg_manifold::Options::from(baseline);
        let nearest = plan.retraction == Retraction::Nearest;
        options.retraction =
            if nearest { RetractionChoice::NearestPoint } else { RetractionChoice::Fastest };
        (options.stopping, options.own_rule) = (stopping, own_rule);
        sqppg_manifold::solve(problem, &h, start, &options, observer)?
    } else {
        let (mut options, mut published) = (sqppg::Options::default(), SqpPgOptions::default());
        published.step_rule = own_rule.then_some(if family == Family::Mcca { 1e-10 } else { 1e-5 });
        match &mut options.method {
            method if plan.method == Method::SqpPg => *method = sqppg::Method::SqpPg(published),
            sqppg::Method::Accelerated(accelerated) => {
                accelerated.second_order = plan.method == Method::Accelerated
            }
            _ => {}
        }
        options.stopping = stopping;
        sqppg::solve_observed(problem, &h, start, &options, observer)?
    };
    Ok(Outcome { residuals: residuals(problem, plan.row.weight, start, &summary)?, summary })
}

fn residuals(
    problem: &impl Problem,
    weight: f64,
    start: &[f64],
    summary: &Summary,
) -> Result<(f64, f64)> {
    let (x, mut jacobian) = (&summary.x, problem.new_jacobian());
    let (mut gradient, mut pulled, mut c) = (x.clone(), x.clone(), summary.multipliers.clone());
    let mut scale = 0.0;
    for (point, most) in [(start, 1.0), (x, f64::INFINITY)] {
        problem
            .evaluate(point, &mut gradient, &mut c, &mut jacobian)
            .map_err(|_| "the problem interrupted its evaluation")?;
        scale = max_norm(&gradient).min(most).max(scale);
    }
    jacobian.apply_adjoint(&summary.multipliers, &mut pulled);
    for ((target, gradient), &x) in pulled.iter_mut().zip(gradient).zip(x) {
        *target -= gradient;
        *target -= if x == 0.0 { target.clamp(-weight, weight) } else { weight.copysign(x) };
    }
    Ok((max_norm(&pulled) / scale.max(weight), max_norm(&c)))
}
