"""The models as `nlpsol` takes them, and runs of the Ipopt that comes with CasADi."""

import time
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
import sqppg
from models import Model
from nlp import Run


def stated(
    build: Callable[[Model], None], split: bool
) -> tuple[dict[str, Any], dict[str, Any], Any]:
    """The dict for `nlpsol`, the arguments of its call, and the penalties."""
    model = Model(split)
    build(model)
    x = casadi.vertcat(*model.symbols)
    start, lower, upper, weights = np.hstack(model.variable_data)
    floor, ceiling = np.hstack(model.row_data)
    nlp = {"x": x, "f": model.objective, "g": casadi.vertcat(*model.rows)}
    arguments = {"x0": start, "lbx": lower, "ubx": upper, "lbg": floor, "ubg": ceiling}
    return nlp, arguments, [(x, sqppg.L1(weights))] if weights.any() else []


def ipopt(nlp: dict[str, Any], rule: str, time_limit: float, **settings: Any) -> Any:
    own = {"mu_strategy": rule, "max_wall_time": time_limit, "print_level": 0, "sb": "yes"}
    options = {"ipopt": own | settings, "print_time": False, "record_time": True}
    return casadi.nlpsol("rival", "ipopt", nlp, options)


def run_ipopt(solver: Any, rule: str, arguments: dict[str, Any]) -> Run:
    """CasADi's own timers say what the model's evaluations took."""
    began = time.perf_counter()
    result = solver(**arguments)
    seconds, stats = time.perf_counter() - began, solver.stats()
    evaluating = sum(spent for key, spent in stats.items() if key.startswith("t_wall_nlp_"))
    x, multipliers = result["x"].full().ravel(), -result["lam_g"].full().ravel()
    own = stats["t_wall_total"] - evaluating
    return Run(
        x,
        multipliers,
        stats["success"],
        stats["iter_count"],
        seconds,
        own,
        stats["return_status"],
        rule,
    )
