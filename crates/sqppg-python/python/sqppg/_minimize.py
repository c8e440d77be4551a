"""`minimize`, with scipy's signature."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from . import _native
from ._arrays import Array, Shape
from ._regularizers import Regularizer
from ._result import Result, Status
from ._statement import state

# SLSQP's other options are accepted so that its scripts run; they have no meaning here.
_OPTIONS = {
    "maxiter",
    "time_limit",
    "disp",
    "ftol",
    "eps",
    "iprint",
    "finite_diff_rel_step",
    "workers",
}

Observer = Callable[[int, Array, float, float, float], bool]


@dataclass
class _Settings:
    method: str | None
    tolerance: float | None
    max_iterations: int | None
    time_limit: float | None
    warm: tuple[list[float], float, float] | None
    observer: Observer | None


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | Result,
    args: Any = (),
    method: str | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    h: Regularizer | None = None,
) -> Result:
    """Minimise `fun(x) + h(x)` under constraints and bounds.

    Parameters
    ----------
    fun : `fun(x, *args)` returns the smooth part f(x). NaN or infinity shortens the step.
    x0 : the start, of any shape and not necessarily feasible; or an earlier `Result`.
    args : further arguments for `fun` and `jac`.
    method : "accelerated" (the default) or "sqp-pg", the method as published.
    jac : `jac(x, *args)` returns the gradient; True if `fun` returns (f, gradient); None for
        finite differences.
    hess, hessp : not used.
    bounds : a `Bounds`, or a (lower, upper) pair for each variable with None for a free side.
        No function is evaluated outside them.
    constraints : one or a list of `LinearConstraint`, `NonlinearConstraint`, or
        `{"type": "eq" or "ineq", "fun": c, "jac": c_jac, "args": ()}`. "ineq" means c(x) >= 0.
        A Jacobian has a row per constraint, and may be dense or `scipy.sparse`.
    tol : the tolerance of the KKT test; 1e-6 by default.
    callback : `callback(x)` or `callback(intermediate_result)`, called after each iteration.
        Raising `StopIteration` ends the run.
    options : "maxiter", "time_limit" in seconds, and "disp" to print the outcome.
    h : the regulariser, such as `L1(0.1)`.

    Returns
    -------
    A `Result`. Not converging is its status; bad input raises `ValueError` or `TypeError`, and an
    exception from a callback reaches you unchanged.

    Examples
    --------
    >>> import numpy as np, sqppg
    >>> a = np.array([3.5, -4.5, 0.2])
    >>> sphere = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
    >>> result = sqppg.minimize(
    ...     lambda x: 0.5 * (x - a) @ (x - a), np.ones(3), h=sqppg.L1(0.5), constraints=sphere
    ... )
    >>> result.x.round(4)
    array([ 0.6, -0.8,  0. ])
    """
    options = dict(options or {})
    if unknown := sorted(set(options) - _OPTIONS):
        warnings.warn(f"unknown options: {', '.join(unknown)}", OptimizeWarning, stacklevel=2)
    if hess is not None or hessp is not None:
        warnings.warn("sqppg.minimize does not use hess or hessp", RuntimeWarning, stacklevel=2)
    warm = None
    if isinstance(x0, Result):
        x0, warm = x0.x, (x0.multipliers.tolist(), x0.step_size, x0.gradient_floor)

    statement = state(fun, x0, args, jac, h, bounds, constraints)
    settings = _Settings(
        method=None if method is None else str(method).lower(),
        tolerance=_number(tol, "tol"),
        max_iterations=_count(options.get("maxiter"), "maxiter"),
        time_limit=_number(options.get("time_limit"), "time_limit"),
        warm=warm,
        observer=None if callback is None else _observer(callback, statement.shape),
    )
    result = Result(_native.minimize(statement, statement.h, settings))
    for name in ("x", "jac", "bound_multipliers"):
        result[name] = result[name].reshape(statement.shape).copy()
    result.update(
        status=Status(result.status),
        nfev=statement.objective.calls,
        njev=statement.objective.derivative_calls,
    )
    if options.get("disp"):
        print(f"{result.message}\nobjective {result.fun} after {result.nfev} evaluations")
    return result


def _number(value: Any, name: str) -> float | None:
    if value is not None and not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} is {value!r}, but must be a number")
    return None if value is None else float(value)


def _count(value: Any, name: str) -> int | None:
    number = _number(value, name)
    if number is not None and not number >= 0:
        raise ValueError(f"{name} is {value!r}, but must be zero or more")
    return None if number is None else int(min(number, 2**62))


def _observer(callback: Callable[..., Any], shape: Shape) -> Observer:
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r:.80}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def observe(nit: int, flat: Array, fun: float, infeasibility: float, residual: float) -> bool:
        x = flat.reshape(shape).copy()
        try:
            if wants_result:
                progress = OptimizeResult(
                    x=x, fun=fun, nit=nit, infeasibility=infeasibility, residual=residual
                )
                callback(intermediate_result=progress)
            else:
                callback(x)
        except StopIteration:
            return True
        return False

    return observe
