"""One problem for three solvers: sqppg, Ipopt and POUNCE get the same functions and derivatives.

Each run's time is split into the model's evaluations and the rest, which is the solver's own.
"""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse
import sqppg
from optimality import Array

RIVALS = {"Ipopt": "cyipopt", "POUNCE": "pounce"}
BARRIER_RULES = ("monotone", "adaptive")
# The rivals read limits beyond this as none.
NO_LIMIT = 1e20

Matrix = scipy.sparse.csr_array


@dataclass
class Nlp:
    """min f(x) + weights @ |x| with floor <= c(x) <= ceiling and lower <= x <= upper.

    For the rivals the matrices must keep their patterns. Without `constraint_hessian`, c is linear.
    """

    x0: Array
    lower: Array
    upper: Array
    floor: Array
    ceiling: Array
    weights: Array
    objective: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    constraints: Callable[[Array], Array]
    jacobian: Callable[[Array], Matrix]
    objective_hessian: Callable[[Array], Matrix]
    constraint_hessian: Callable[[Array, Array], Matrix] | None
    # From (x, multipliers, factor), the lower half of the Hessian of factor * f + multipliers @ c.
    lagrangian_hessian: Callable[[Array, Array, float], Matrix]

    def value(self, x: Array) -> float:
        return self.objective(x) + float(self.weights @ np.abs(x))

    def violation(self, x: Array) -> float:
        c = self.constraints(x)
        gaps = np.concatenate([self.floor - c, c - self.ceiling, self.lower - x, x - self.upper])
        return float(np.max(gaps, initial=0.0))


@dataclass
class Run:
    """`multipliers` belong to the Lagrangian f + h - multipliers @ c."""

    x: Array
    multipliers: Array
    claimed: bool
    iterations: int
    seconds: float
    own_seconds: float
    message: str
    # sqppg's method, or a rival's barrier rule.
    method: str


class Stopwatch:
    """Adds up the time spent in the functions that it wraps."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            self.seconds += time.perf_counter() - began
            return result

        return timed


def with_sqppg(nlp: Nlp, time_limit: float, hessians: bool = True, **settings: Any) -> Run:
    watch = Stopwatch()
    constraint: Any
    if nlp.constraint_hessian is None:
        constraint = scipy.optimize.LinearConstraint(nlp.jacobian(nlp.x0), nlp.floor, nlp.ceiling)
    else:
        constraint = scipy.optimize.NonlinearConstraint(
            watch.wrap(nlp.constraints),
            nlp.floor,
            nlp.ceiling,
            jac=watch.wrap(nlp.jacobian),
            hess=watch.wrap(nlp.constraint_hessian) if hessians else None,
        )
    began = time.perf_counter()
    result = sqppg.minimize(
        watch.wrap(nlp.objective),
        nlp.x0,
        jac=watch.wrap(nlp.gradient),
        hess=watch.wrap(nlp.objective_hessian) if hessians else None,
        bounds=scipy.optimize.Bounds(nlp.lower, nlp.upper),
        constraints=[constraint] if nlp.floor.size else [],
        h=sqppg.L1(nlp.weights) if nlp.weights.any() else None,
        time_limit=time_limit,
        **settings,
    )
    seconds = time.perf_counter() - began
    return Run(
        result.x,
        result.multipliers,
        bool(result.success),
        result.nit,
        seconds,
        seconds - watch.seconds,
        result.message,
        result.method,
    )


def with_rival(
    name: str, rule: str, nlp: Nlp, time_limit: float, hessians: bool = True, **settings: float
) -> Run:
    """`nlp` must have no weights. Beside its rule and `settings`, the rival keeps its defaults."""
    watch, iterations = Stopwatch(), [0]
    jacobian = nlp.jacobian(nlp.x0).tocoo()
    functions = {
        "objective": nlp.objective,
        "gradient": nlp.gradient,
        "constraints": nlp.constraints,
        "jacobian": lambda x: nlp.jacobian(x).data,
        "jacobianstructure": lambda: (jacobian.row, jacobian.col),
        "intermediate": lambda *record, **named: iterations.append(0),
    }
    options: dict[str, Any] = {"mu_strategy": rule, "max_wall_time": float(time_limit)}
    if hessians:
        hessian = nlp.lagrangian_hessian(nlp.x0, np.ones(nlp.floor.size), 1.0).tocoo()
        functions["hessian"] = lambda *arguments: nlp.lagrangian_hessian(*arguments).data
        functions["hessianstructure"] = lambda: (hessian.row, hessian.col)
    else:
        options["hessian_approximation"] = "limited-memory"
    if nlp.constraint_hessian is None:
        options |= dict.fromkeys(("jac_c_constant", "jac_d_constant", "hessian_constant"), "yes")
    model = SimpleNamespace(**{key: watch.wrap(value) for key, value in functions.items()})
    limits = [
        side.clip(-NO_LIMIT, NO_LIMIT) for side in (nlp.lower, nlp.upper, nlp.floor, nlp.ceiling)
    ]
    package = importlib.import_module(RIVALS[name])

    began = time.perf_counter()
    problem = package.Problem(nlp.x0.size, nlp.floor.size, model, *limits)
    for key, value in {**options, **settings, "print_level": 0, "sb": "yes"}.items():
        problem.add_option(key, value)
    x, info = problem.solve(nlp.x0.copy())
    seconds = time.perf_counter() - began
    return Run(
        np.asarray(x),
        -np.asarray(info["mult_g"]),
        # "Solved", or "solved to acceptable level".
        info["status"] in (0, 1),
        max(len(iterations) - 2, 0),
        seconds,
        seconds - watch.seconds,
        str(info["status_msg"]),
        rule,
    )


def kkt_residual(nlp: Nlp, x: Array, multipliers: Array) -> float:
    """The larger of the violation and the stationarity over the largest slope of f or h.

    Only an exact zero or an exact bound counts as one, and only a constraint within 1e-6 of its
    limit may have a multiplier.
    """
    c, gradient = nlp.constraints(x), nlp.gradient(x)
    is_active = np.where(multipliers > 0, c - nlp.floor, nlp.ceiling - c) <= 1e-6
    force = nlp.jacobian(x).T @ np.where(is_active, multipliers, 0.0) - gradient
    least = np.where(x <= nlp.lower, -np.inf, np.where(x > 0, nlp.weights, -nlp.weights))
    most = np.where(x >= nlp.upper, np.inf, np.where(x < 0, -nlp.weights, nlp.weights))
    scale = max(np.abs(gradient).max(), nlp.weights.max())
    return max(float(np.abs(force - force.clip(least, most)).max() / scale), nlp.violation(x))
